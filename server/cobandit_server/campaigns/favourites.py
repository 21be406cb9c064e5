"""The actions that rewards have lately favoured, for a shortlist that events cannot fill."""

from collections import Counter, deque

from cobandit_store import decisions, outcomes
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection

WINDOW = 5000  # outcomes
MOST = 100  # actions


class Favourites:
    """One that is any good is shown again, so it stays in the window."""

    def __init__(self) -> None:
        self._read = 0
        self._rewarded: deque[tuple[int, str, float]] = deque()  # each with its outcome's number
        self._best: list[str] = []

    def of(self, db: Connection, campaign: CampaignRow) -> list[str]:
        if campaign.outcomes == self._read:
            return self._best
        start = campaign.outcomes - WINDOW
        new = outcomes.between(db, campaign.id, max(self._read, start), campaign.outcomes)
        paid = {row.key: (row.number, row.reward) for row in new if row.reward and row.reward > 0}
        slots = decisions.find_slots(db, campaign.origin, paid)
        self._rewarded += sorted((paid[s.key][0], s.action_id, paid[s.key][1]) for s in slots)
        while self._rewarded and self._rewarded[0][0] <= start:
            self._rewarded.popleft()
        totals: Counter[str] = Counter()
        for _, action_id, reward in self._rewarded:
            totals[action_id] += reward  # type: ignore[assignment]
        self._read, self._best = campaign.outcomes, [id_ for id_, _ in totals.most_common(MOST)]
        return self._best
