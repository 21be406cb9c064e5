"""Logs decisions that something else made, with their outcomes."""

from collections.abc import Sequence

from grpc import StatusCode

from cobandit_learning.features.values import Candidates
from cobandit_server import costs
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.handler import Handler
from cobandit_server.engine.session import Session
from cobandit_server.feedback import finality
from cobandit_server.feedback.appending import Outcome, append
from cobandit_server.inputs import PastDecision
from cobandit_server.refusal import RefusalError, invalid, quoted
from cobandit_store import decisions
from cobandit_store.arrays import pack
from cobandit_store.decisions import Content, DecisionRow, SlotKey
from cobandit_store.log import Slot
from cobandit_store.outcomes import State

_FIRST_IMPORTED = 16  # entries in a step


def import_log(
    session: Session, campaign: Campaign, entries: Sequence[PastDecision]
) -> list[bool | RefusalError]:
    """Says of each entry whether it was new."""
    db, settings, now = session.db, campaign.settings, session.now
    campaign.lock(db)
    found = decisions.find(db, campaign.row.origin, [entry.id for entry in entries])
    taken = {row.key: row.action_id for rows in found.values() for row in rows}
    new_tasks, task_refusals = campaign.check_tasks(db, [entry.id[1] for entry in entries])
    new: dict[SlotKey, PastDecision] = {}
    results: list[bool | RefusalError] = []
    for entry in entries:
        key = *entry.id, entry.slot
        try:
            if entry.reward is None and campaign.miss is None:
                raise invalid("reward is required, as the campaign has no default reward")
            if is_new := key not in taken and key not in new:
                if refusal := task_refusals.get(entry.id[1]):
                    raise refusal
                settings.check_actions("candidates", [entry.action])
                settings.check_context(Candidates.of([entry.action]), entry.context)
                new[key] = entry
            else:
                _check_repeat(entry, taken[key] if key in taken else new[key].action.id)
            results.append(is_new)
        except RefusalError as refusal:
            results.append(refusal)

    rows = [(_row(campaign, entry, now), _content(entry), None) for entry in new.values()]
    decisions.insert(db, campaign.row.origin, rows)
    campaign.add_tasks(db, new_tasks & {entry.id[1] for entry in new.values()}, now)
    outcomes = [
        # Retention counts from the import.
        Outcome(Slot(row), State.LEARNED, now, campaign.miss)
        if entry.reward is None
        else Outcome(Slot(row), State.LEARNED, now, entry.reward, reports=1)
        for (row, *_), entry in zip(rows, new.values(), strict=True)
    ]
    append(session, campaign, outcomes, len({entry.id for entry in new.values()} - found.keys()))
    finality.number(session, campaign, list(new))
    session.count(campaign, imported_outcomes=len(new))
    return results


def _check_repeat(entry: PastDecision, first_action: str) -> None:
    """Two logs may number their rows alike, and the second would be lost in silence."""
    if first_action and entry.action.id and first_action != entry.action.id:
        shown = f"request_id {quoted(entry.id[0])} is that of an entry for {quoted(first_action)}"
        raise RefusalError(StatusCode.ALREADY_EXISTS, shown)


def _row(campaign: Campaign, entry: PastDecision, now: float) -> DecisionRow:
    return DecisionRow(
        *entry.id,
        entry.slot,
        decided_at=now if entry.time is None else min(entry.time, now),  # or it would never decay
        action_id=entry.action.id,
        probability=entry.probability,
        warmup=campaign.status.warming_up,
        model_version=campaign.status.model_version,
        import_id=entry.import_id,
        pinned=entry.pinned or None,
        turn=entry.turn,
    )


def _content(entry: PastDecision) -> Content:
    if entry.action.vector is None:
        return Content(None, entry.action.wire, None, entry.context_wire)
    return Content(None, None, pack(entry.action.vector), entry.context_wire)


def _size(campaign: Campaign, entry: PastDecision) -> int:
    stored = (len(entry.action.wire) + len(entry.context_wire)) // 8
    own = costs.size(campaign.status.width, 1, stored, len(entry.context.names))
    if campaign.settings.is_online or not campaign.settings.named:
        return own
    # A linear policy gives an id its column only between steps. So a step at most doubles a young
    # campaign's outcomes, as a rebuild's does.
    return max(own, costs.STEP // max(campaign.row.learned, _FIRST_IMPORTED))


IMPORT = Handler(1, import_log, _size)
