"""How many rows a job takes in a step, from how long its last steps took."""

from cobandit_server import costs

FEWEST_ROWS, FIRST_ROWS, MOST_ROWS = 2, 16, 1000
ROW_SECONDS = 0.7 * costs.STEP_SECONDS  # for all of a step's rows
STEPS_A_PROBE = 32


class StepSizer:
    """Follows one stage of a job.

    A step also has a fixed cost, which on PostgreSQL is near all that it may take. Fewer rows do
    not lessen that, so it is left out: now and then a probe of the fewest rows measures it.
    """

    def __init__(self) -> None:
        self._rows = FIRST_ROWS
        self._steps = 0
        self._fixed_seconds = 0.0

    @property
    def rows(self) -> int:
        return FEWEST_ROWS if self._is_probing else self._rows

    def note(self, seconds: float) -> None:
        """What a step of `rows` took."""
        if self._is_probing:
            self._fixed_seconds = min(seconds, costs.STEP_SECONDS)  # it may have loaded a cache
        else:
            fitting = self._rows * ROW_SECONDS / max(seconds - self._fixed_seconds, 1e-6)
            self._rows = int(
                min(max(fitting, self._rows / 4, FEWEST_ROWS), 2 * self._rows, MOST_ROWS)
            )
        self._steps += 1

    @property
    def _is_probing(self) -> bool:
        return self._steps % STEPS_A_PROBE == 2  # soon, but after the stage's set-up
