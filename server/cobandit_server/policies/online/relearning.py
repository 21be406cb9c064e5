"""Teaches a model the outcomes that its base lacks, each as it stands in the end.

Imported ones come first and shuffled, as a file may be sorted by reward. The others follow in the
order of their decisions, from which a model can tell when rewards changed.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cobandit_learning.arrays import Indices
from cobandit_learning.online import Model
from cobandit_server.policies.online.published import Base
from cobandit_server.policies.online.replay import STEP, Logged, Source, logged, teach
from cobandit_server.policies.policy import Reader
from cobandit_server.policies.position_bias import PositionBias
from cobandit_store import outcomes
from cobandit_store.connection import Connection
from cobandit_store.outcomes import Closed, State

PAGE = 10_000  # outcomes whose numbers are read at once
RUN = 16  # imported outcomes that are read together


@dataclass(frozen=True)
class Relearning:
    read: Reader
    source: Source
    base: Base
    until: int  # the number of the last outcome
    now: float
    closed_by: float = math.inf  # the end of the last window

    @property
    def is_empty(self) -> bool:
        return not any(self._pages())

    def teach(self, model: Model) -> None:
        rng = np.random.default_rng(0)
        by_page = (sorted(each.number for each in page if each.imported) for page in self._pages())
        imported = np.concatenate([np.array(each, np.intp) for each in by_page])
        # The exposures that they were logged with were measured before most of them had come.
        exposures = self.read(partial(PositionBias.stored, campaign_id=self._id)).exposures
        runs = RUN * rng.permutation(-(-len(imported) // RUN))
        for at in range(0, len(runs), STEP):
            places = (runs[at : at + STEP, None] + np.arange(RUN)).ravel()
            rows = self._rows(imported[places[places < len(imported)]])
            rows = [Logged(s, r._replace(exposure=exposures.item(r.slot))) for s, r in rows]
            self._teach(model, [rows[n] for n in rng.permutation(len(rows))])
        for page in self._pages():
            live = sorted(each for each in page if not each.imported)
            ends, numbers = np.array([each[:2] for each in live]).reshape(-1, 2).T
            numbers = numbers[np.lexsort([rng.random(len(ends)), ends])].astype(np.intp)
            for at in range(0, len(numbers), STEP):
                rows = self._rows(numbers[at : at + STEP])
                self._teach(model, sorted(rows, key=lambda row: row.sent.decided_at))

    def _pages(self) -> Iterator[list[Closed]]:
        """By the ends of their windows. Some were appended after the base had passed theirs."""
        base, owner = self.base, (self.source.campaign_id, self.source.origin)

        def lacking(rows: Sequence[Closed]) -> list[Closed]:
            return [row for row in rows if base.whole_to < row.number <= self.until]

        def page(after: float, db: Connection) -> tuple[list[Closed], float]:
            end = min(outcomes.end_of_window(db, owner[0], after, PAGE) or math.inf, self.closed_by)
            return lacking(outcomes.closed_between(db, *owner, after, end)), end

        after = base.closed_by
        late = after and self.read(lambda db: outcomes.closed_by(db, *owner, after, base.number))
        yield lacking(late or [])
        while after < self.closed_by:
            rows, after = self.read(partial(page, after))
            yield rows

    def _rows(self, numbers: Indices) -> list[Logged]:
        return self.read(partial(self._standing, numbers.tolist()))

    def _standing(self, numbers: Sequence[int], db: Connection) -> list[Logged]:
        """Those that no later one corrects. They retract only what the base has."""
        found = {row.number: row for row in outcomes.with_numbers(db, self._id, numbers)}
        rows = [found[number] for number in numbers if number in found]
        # Only a miss or a sum can have been corrected.
        unsure = {r.key for r in rows if not r.reports or r.receipts or r.retracts is not None}
        of_slots, standing = outcomes.find(db, self._id, unsure), []
        for row in rows:
            if not (own := of_slots.get(row.key)):
                standing.append(row)
            elif not any(row.number < each.number <= self.until for each in own):
                known = next(filter(self.base.has, reversed(own)), None)
                retracts = known.reward if known and known.state == State.LEARNED else None
                standing.append(row._replace(retracts=retracts))
        return logged(self.source, standing, db)[0]

    def _teach(self, model: Model, rows: Sequence[Logged]) -> None:
        lessons = [each for row in rows for each in self.source.lessons(*row)]
        # A decision from a clock that was ahead weighs as of now.
        teach(model, [e._replace(time=self.now) if e.time > self.now else e for e in lessons])

    @property
    def _id(self) -> int:
        return self.source.campaign_id
