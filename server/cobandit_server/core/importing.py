"""Learns decisions that something else made."""

from collections import Counter
from collections.abc import Sequence

from cobandit_server.core.campaign import Campaign
from cobandit_server.core.reward_window import NO_RECEIPTS
from cobandit_server.core.scoring import Scorer
from cobandit_server.core.session import Session
from cobandit_server.core.settling import Final, settle
from cobandit_server.inputs import PastDecision
from cobandit_server.refusal import RefusalError, invalid
from cobandit_store import decisions


def import_log(
    session: Session, campaign: Campaign, entries: Sequence[PastDecision]
) -> list[bool | RefusalError]:
    """Says of each entry whether it was new."""
    selections = [entry.selection for entry in entries]
    found = decisions.find(session.db, campaign.id, {(s.request_id, s.task) for s in selections})
    slots = {key: {row.slot for row in rows} for key, rows in found.items()}
    scorer = Scorer(session, campaign, selections)
    finals: list[Final] = []
    results: list[bool | RefusalError] = []
    for entry in entries:
        key = entry.selection.request_id, entry.selection.task
        is_new = entry.slot not in slots.get(key, ())
        try:
            if is_new:
                finals.append(_final(session, campaign, scorer, entry))
                slots.setdefault(key, set()).add(entry.slot)
            results.append(is_new)
        except RefusalError as refusal:
            results.append(refusal)
    if finals:
        decisions.insert(session.db, [final.row for final in finals])
        scorer.save(decisions=len(slots) - len(found))
        reported = Counter(final.row.task for final in finals if final.receipts)
        settle(session, campaign, finals, reported, imported=True)
        session.count(campaign, imported_outcomes=len(finals))
    return results


def _final(session: Session, campaign: Campaign, scorer: Scorer, entry: PastDecision) -> Final:
    reward = campaign.settings.default_reward if entry.reward is None else entry.reward
    if reward is None:
        raise invalid("reward is required, as the campaign has no default reward")
    row = scorer.row(
        scorer.score(entry.selection, best_only=False), entry.slot, 0, entry.probability, False
    )
    # A time in the future would never fade. Retention counts from the import.
    decided_at = session.now if entry.time is None else min(entry.time, session.now)
    row = row._replace(decided_at=decided_at, closes_at=session.now)
    return Final(row, reward, None if entry.reward is None else NO_RECEIPTS)
