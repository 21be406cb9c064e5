"""Bursts of outcomes: a refit waits for their end, and may then have to learn all anew."""

from cobandit_store.campaigns import CampaignRow

# The refit after an import learns all of it anew, so one in the middle only delays that. A burst
# of outcomes has ended after a pause of about a fifth of the time that it takes to learn them.
PAUSE_AN_OUTCOME, LONGEST_BURST = 2e-5, 600.0  # seconds
BUSY, SMALLEST_FLOOD, FLOOD_SHARE = 100, 500, 0.01  # outcomes in a look, in a burst, and of all


class BurstTimer:
    """Follows one campaign's row from look to look."""

    def __init__(self, row: CampaignRow, now: float) -> None:
        self._row = row
        self._changed_at = now
        self._fitted_at = now  # when it last had a new model, or needed none

    def should_refit(self, row: CampaignRow, now: float, *, is_due: bool) -> bool:
        before, self._row = self._row, row
        has_new_model = before.model_version != row.model_version
        if has_new_model or before.learned != row.learned:
            self._changed_at = now
        if has_new_model or not is_due:
            self._fitted_at = now
            return False
        pause = (row.learned - row.fitted_learned) * PAUSE_AN_OUTCOME
        has_paused = before.learned == row.learned and now - self._changed_at >= pause
        return has_paused or now - self._fitted_at > LONGEST_BURST


class FloodGauge:
    """Where misses are inferred, a burst is all misses or all rewards, as in a nightly upload.

    That sways a model that learns in order, as a sorted file does.
    """

    def __init__(self, row: CampaignRow) -> None:
        self._learned = self._at_start = row.learned

    def has_ebbed(self, row: CampaignRow) -> bool:
        before, self._learned = self._learned, row.learned
        if row.learned - before >= BUSY:
            return False
        burst, self._at_start = before - self._at_start, row.learned
        return burst > max(SMALLEST_FLOOD, FLOOD_SHARE * row.learned)
