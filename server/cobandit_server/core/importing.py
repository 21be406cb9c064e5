"""Learns decisions that something else made."""

from collections import Counter
from collections.abc import Sequence

from cobandit_learning.request import Request
from cobandit_server.core import counting
from cobandit_server.core.admission import Admission
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.recording import Recorder
from cobandit_server.core.reward_window import NO_RECEIPTS
from cobandit_server.core.session import Session
from cobandit_server.core.settling import Final, settle
from cobandit_server.inputs import PastDecision
from cobandit_server.refusal import RefusalError, invalid
from cobandit_store import decisions


def import_log(
    session: Session, campaign: Campaign, entries: Sequence[PastDecision]
) -> list[bool | RefusalError]:
    """Says of each entry whether it was new."""
    keys = [(entry.selection.request_id, entry.selection.task) for entry in entries]
    found = decisions.find_repeated(session.db, campaign.id, set(keys))
    taken = {(key, row.slot) for key, rows in found.items() for row in rows}
    results: list[bool | RefusalError] = [False] * len(entries)
    new: dict[int, float] = {}  # each new entry's place, and its reward
    for n, (key, entry) in enumerate(zip(keys, entries, strict=True)):
        reward = campaign.settings.default_reward if entry.reward is None else entry.reward
        if reward is None:
            results[n] = invalid("reward is required, as the campaign has no default reward")
        elif (key, entry.slot) not in taken and not _is_renumbered(entry, found.get(key, ())):
            taken.add((key, entry.slot))
            new[n] = reward
    admission = Admission(session, campaign, [entries[n].selection for n in new])
    requests: dict[int, Request] = {}
    for n in new:
        try:
            requests[n] = admission.request(entries[n].selection)
        except RefusalError as refusal:
            results[n] = refusal
    rankings = campaign.policy.review(session.db, list(requests.values()), session.now)
    recorder = Recorder(campaign, session.now)
    finals: list[Final] = []
    for (n, request), ranked in zip(requests.items(), rankings, strict=True):
        entry, reward, results[n] = entries[n], new[n], True
        row = recorder.slot_row(
            entry.selection,
            request,
            ranked,
            slot=entry.slot,
            candidate=0,
            probability=entry.probability,
            has_request=False,
        )
        if row.shown is not None:
            row = row._replace(shown=row.shown + entry.selection.context_wire)
        # A time in the future would never fade. Retention counts from the import.
        decided_at = session.now if entry.time is None else min(entry.time, session.now)
        row = row._replace(decided_at=decided_at, closes_at=session.now, import_id=entry.import_id)
        finals.append(Final(row, reward, None if entry.reward is None else NO_RECEIPTS))
    if finals:
        decisions.insert(session.db, [final.row for final in finals])
        counting.shown(session.db, [final.row for final in finals])
        admission.save(decisions=len({final.row[1:3] for final in finals} - found.keys()))
        reported = Counter(final.row.task for final in finals if final.receipts)
        settle(session, campaign, finals, reported, imported=True)
        session.count(campaign, imported_outcomes=len(finals))
    return results


def _is_renumbered(entry: PastDecision, rows: Sequence[decisions.DecisionRow]) -> bool:
    """Whether another import has the entry in another slot, as it counted slots from 1.

    The first release gave an import no id, and may have found no column for the action's.
    """
    if not rows or not entry.import_id:
        return False
    ids = {action.id for action in entry.selection.actions or ()}
    return any(
        row.import_id != entry.import_id
        and (row.action_id in ids if row.action_id else not row.import_id)
        for row in rows
    )
