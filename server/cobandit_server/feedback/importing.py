"""Learns decisions that something else made."""

from collections import Counter
from collections.abc import Sequence

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.decide import recording
from cobandit_server.decide.admission import Admission
from cobandit_server.engine.session import Session
from cobandit_server.feedback import finalising
from cobandit_server.feedback.reward_window import NO_IDEMPOTENCY_KEYS
from cobandit_server.inputs import PastDecision
from cobandit_server.refusal import RefusalError, invalid
from cobandit_store import decisions


def import_log(
    session: Session, campaign: Campaign, entries: Sequence[PastDecision]
) -> list[bool | RefusalError]:
    """Says of each entry whether it was new."""
    keys = [(entry.request.request_id, entry.request.task) for entry in entries]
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
    admission = Admission(session, campaign, [entries[n].request for n in new])
    for n in list(new):
        try:
            admission.admit(entries[n].request)
            results[n] = True
        except RefusalError as refusal:
            results[n] = refusal
            del new[n]
    if new:
        admitted = [entries[n] for n in new]
        reviewed = campaign.policy.review(session.db, [e.request for e in admitted], session.now)
        slots = recording.imported_slots(campaign, session.now, admitted, reviewed)
        slots["reward"] = list(new.values())
        slots["receipts"] = [None if e.reward is None else NO_IDEMPOTENCY_KEYS for e in admitted]
        campaign.add_counts(session.db, decisions=len({keys[n] for n in new} - found.keys()))
        admission.save_new_tasks()
        session.count(campaign, **campaign.policy.save(session.db, campaign.row))
        reported = Counter([entry.request.task for entry in admitted if entry.reward is not None])
        finalising.learn(session, campaign, slots, reported, imported=True)
        session.count(campaign, imported_outcomes=slots.rows)
    return results


def _is_renumbered(entry: PastDecision, rows: Sequence[decisions.DecisionRow]) -> bool:
    """Whether another import has the entry in another slot, as it counted slots from 1.

    The first release gave an import no id, and may have found no column for the action's.
    """
    if not rows or not entry.import_id:
        return False
    ids = (entry.request.sent and entry.request.sent.ids) or [""]
    return any(
        row.import_id != entry.import_id
        and (row.action_id in ids if row.action_id else not row.import_id)
        for row in rows
    )
