"""The tasks that were used last, within a budget of memory."""

from collections import OrderedDict
from collections.abc import Collection, Sequence
from itertools import chain

from cobandit_learning.history import History, Outcome, fading
from cobandit_learning.linear import Belief, Model
from cobandit_server.core.linear import histories
from cobandit_server.core.linear.state import SharedState
from cobandit_store import tasks
from cobandit_store.connection import Connection

# Measured sizes of the Python objects around the arrays.
_LEARNER_BYTES = 1500
_OUTCOME_BYTES = 300


class Learner:
    """A task's history, and the belief that was last formed from it."""

    __slots__ = (
        "_belief",
        "_model",
        "_stage",
        "_taught",
        "foreign_writes",
        "history",
        "size",
        "task",
    )

    def __init__(self, task: str, history: History, foreign_writes: int = 0) -> None:
        self.task, self.history = task, history
        self.foreign_writes = foreign_writes  # the campaign's, when the history was last checked
        self.size = 0  # as the cache has counted it
        self._belief: Belief | None = None
        self._model: Model | None = None
        self._stage = 0, 0.0, False  # its settled position, its moment, and whether it is revised
        self._taught = 0  # of the recent outcomes

    @property
    def has_belief(self) -> bool:
        return self._belief is not None

    def belief(self, state: SharedState, moment: float) -> Belief:
        return beliefs([self], state.model, state.dimension, moment)[0]

    def lagging_belief(
        self, model: Model, dimension: int, moment: float
    ) -> tuple[Belief, list[Outcome]]:
        """With the outcomes that the caller must now teach it."""
        history, revision = self.history, model.revision
        revised = revision.tasks.get(self.task)
        if revised and history.position < revised.position:
            revised = None
        stage = history.settled_position, moment, revised is not None
        if self._belief is None or self._model is not model or self._stage != stage:
            settled = history.settled_evidence(dimension, moment)
            if revised:
                kept = fading(moment - revision.time, history.half_life)
                self._belief = model.belief(revised.added_to(settled, kept))
                model.revise(self._belief, kept * revised.moments)
            else:
                self._belief = model.belief(settled)
            self._model, self._stage, self._taught = model, stage, 0
        news, self._taught = history.recent[self._taught :], len(history.recent)
        return self._belief, news

    def take_belief(self, other: "Learner") -> None:
        """From one with the same history."""
        self._belief, self._model = other._belief, other._model
        self._stage, self._taught = other._stage, other._taught

    def drop_belief(self, unless_under: Model | None = None) -> None:
        if self._model is not unless_under:
            self._belief = self._model = None

    def measure(self) -> int:
        settled = self.history.settled.rows
        recent = len(self.history.recent) * (_OUTCOME_BYTES + 8 * self.history.settled.dimension)
        belief = self._belief.nbytes if self._belief else 0
        return _LEARNER_BYTES + settled.nbytes + recent + belief


def beliefs(
    learners: Sequence[Learner], model: Model, dimension: int, moment: float
) -> Sequence[Belief]:
    """Each up to date with its history and the model."""
    pairs = [learner.lagging_belief(model, dimension, moment) for learner in learners]
    found, news = [belief for belief, _ in pairs], [outcomes for _, outcomes in pairs]
    if outcomes := list(chain.from_iterable(news)):
        rows = learners[0].history.evidence_of(outcomes, dimension, moment).rows
        model.learn_all(found, rows, list(map(len, news)))
    return found


class Learners:
    def __init__(self, budget: int) -> None:
        self.size = 0
        self._budget = budget
        self._cached: OrderedDict[tuple[int, str], Learner] = OrderedDict()
        # By campaign: the model last used, and the tasks that may have beliefs under it.
        self._believers: dict[int, tuple[Model, set[str]]] = {}

    def find(
        self, db: Connection, state: SharedState, names: Collection[str]
    ) -> dict[str, Learner]:
        """Those that exist, with every outcome that any replica has committed."""
        found = {n: learner for n in names if (learner := self._cached.get((state.id, n)))}
        checked = state.sums.foreign_writes
        unsure = [n for n in names if n not in found or found[n].foreign_writes != checked]
        if not unsure:
            return found
        rows = tasks.find(db, state.id, unsure)
        cached = {name: found[name].history for name in rows if name in found}
        histories.catch_up(db, state, cached, {name: rows[name].learned for name in cached})
        for name in cached:
            found[name].foreign_writes = checked
        missing = (row for name, row in rows.items() if name not in found)
        loaded = histories.load(db, state, missing)
        return found | {name: Learner(name, history, checked) for name, history in loaded.items()}

    def keep(self, state: SharedState, task: str, learner: Learner) -> None:
        """Marks it as just used, and makes room for it."""
        key, size = (state.id, task), learner.measure()
        self.size += size - learner.size
        learner.size = size
        self._cached[key] = learner
        self._cached.move_to_end(key)
        self.note_belief(state, task)
        while self.size > self._budget and len(self._cached) > 1:
            (campaign_id, name), oldest = self._cached.popitem(last=False)
            self._believers[campaign_id][1].discard(name)
            self._release(oldest)

    def teach(self, state: SharedState, task: str, after: int, outcomes: list[Outcome]) -> None:
        """Spares a cached task from reading back what this server has just written."""
        learner = self._cached.get((state.id, task))
        if learner and learner.history.position == after:
            learner.history.extend(outcomes)
            self.keep(state, task, learner)

    def in_use(self, state: SharedState, most: int) -> list[Learner]:
        """Those used last, as many as could be copied within a quarter of the budget."""
        found, room = [], self._budget // 4
        for (campaign_id, _), learner in reversed(self._cached.items()):
            if campaign_id == state.id:
                found.append(learner)
                room -= learner.size
                if room < 0 or len(found) > most:
                    return found[:-1]
        return found

    def forget(self, campaign_id: int) -> None:
        if self._believers.pop(campaign_id, None) is None:
            return
        for key in [key for key in self._cached if key[0] == campaign_id]:
            self._release(self._cached.pop(key))

    def note_belief(self, state: SharedState, task: str) -> None:
        self.follow_model(state)
        if (state.id, task) in self._cached:
            self._believers[state.id][1].add(task)

    def follow_model(self, state: SharedState) -> None:
        """Or idle tasks' beliefs would keep every old model alive."""
        model, names = self._believers.get(state.id, (None, set()))
        if model is not state.model:
            learners = [self._cached[state.id, name] for name in names]
            for learner in learners:
                learner.drop_belief(unless_under=state.model)
            self._believers[state.id] = state.model, {e.task for e in learners if e.has_belief}

    def _release(self, learner: Learner) -> None:
        self.size -= learner.size
        learner.size = 0
        learner.drop_belief()  # a batch may still hold the learner
