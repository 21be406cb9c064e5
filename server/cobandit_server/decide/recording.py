"""The rows that decisions leave in the log."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from cobandit_learning.features.values import Action
from cobandit_learning.request import RequestBatch
from cobandit_server import features
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.decide import listing
from cobandit_server.decide.drawing import Chances, Drawn
from cobandit_server.inputs import DecisionRequest, PastDecision
from cobandit_server.policies.policy import Ranked
from cobandit_store.columns import Columns
from cobandit_store.decisions import State

LARGEST_COPIED = 1024  # bytes of an action that each slot's row repeats


class Record(NamedTuple):
    slots: Columns  # of the table `decisions`, in the order of `Drawn`
    requests: Columns
    actions: Sequence[Action]  # that those list


def record(
    campaign: Campaign,
    now: float,
    batch: RequestBatch[DecisionRequest],
    ranked: Ranked,
    drawn: Drawn,
    chances: Chances,
    regrets: list[float | None],
) -> Record:
    settings, rankings = campaign.settings, ranked.rankings
    listed = listing.of_batch(batch, rankings, drawn, settings.dimension)
    asked = [batch[n] for n in drawn.requests]
    served = list(zip(asked, drawn.candidates, strict=True))
    places = rankings.starts[drawn.requests] + drawn.candidates
    expected, of_later_slots = rankings.expected[places], [None] * (len(asked) - len(batch))
    was_best = expected[: len(batch)] >= listed.best - 1e-12 * np.abs(listed.best)
    slots = _open_slots(campaign, asked)
    slots.update(
        ranked.stored_columns(drawn.requests, drawn.candidates),
        slot=drawn.slots,
        slots=[request.list_length and request.slots for request in asked],
        candidate=drawn.candidates,
        action_id=[request.candidates.action_id(c) for request, c in served],
        probability=drawn.probabilities,
        expected_reward=expected.tolist(),
        width=rankings.widths[places].tolist(),
        holdout=[chances.holdouts[n] for n in drawn.requests],
        decided_at=now,
        closes_at=now + settings.reward_window,
        proposal=drawn.proposals,
        regret=regrets + of_later_slots,
        was_best=was_best.tolist() + of_later_slots,
        deferred=[request.deferred or None for request in asked],
        slot_id=[
            (request.slot_ids[slot] or None) if request.slot_ids else None
            for request, slot in zip(asked, drawn.slots, strict=True)
        ],
    )
    if settings.named:
        slots.update(_shown([request.candidates.actions[c] for request, c in served]))
    revision = campaign.row.catalogue_revision
    requests = Columns(
        len(batch),
        campaign_id=campaign.row.origin,
        request_id=slots["request_id"][: len(batch)],
        task=slots["task"][: len(batch)],
        context=[request.context_wire for request in batch],
        offered=listed.offered,
        catalogue_revision=[revision if request.from_catalogue else None for request in batch],
        candidates=listed.packed,
        vectors=listed.vectors,
        dimension=[None if each is None else settings.dimension for each in listed.vectors],
    )
    return Record(slots, requests, listed.actions)


def imported_slots(
    campaign: Campaign, now: float, entries: Sequence[PastDecision], reviewed: Mapping[str, Any]
) -> Columns:
    """They have no row in `requests`, so each holds the whole action and the context itself."""
    requests = [entry.request for entry in entries]
    actions = [request.candidates.actions[0] for request in requests]
    slots = _open_slots(campaign, requests)
    slots.update(
        reviewed,
        slot=[entry.slot for entry in entries],
        slots=0,
        candidate=0,
        action_id=[action.id for action in actions],
        probability=[entry.probability for entry in entries],
        holdout=False,
        # A time in the future would never decay.
        decided_at=[now if entry.time is None else min(entry.time, now) for entry in entries],
        closes_at=now,  # retention counts from the import
        import_id=[entry.import_id for entry in entries],
    )
    if campaign.settings.named:
        slots["shown"] = [
            (_entry_of if len(action.wire) <= LARGEST_COPIED else _encode_entry)(action)
            + request.context_wire
            for request, action in zip(requests, actions, strict=True)
        ]
    return slots


def _open_slots(campaign: Campaign, requests: Sequence[DecisionRequest]) -> Columns:
    status = campaign.policy.status()
    return Columns(
        len(requests),
        campaign_id=campaign.id,
        request_id=[request.request_id for request in requests],
        task=[request.task for request in requests],
        state=State.OPEN,
        warmup=status.warming_up,
        model_version=status.model_version,
    )


def _shown(actions: Sequence[Action]) -> dict[str, Any]:
    """Of a large action a row has only the id, and the table of candidates has the rest."""
    digests = [each.digest if len(each.wire) > LARGEST_COPIED else None for each in actions]
    shown = [
        _entry_of(action if digest is None else features.bare_action(action.id))
        for action, digest in zip(actions, digests, strict=True)
    ]
    return {"shown": shown, "digest": digests}


def _encode_entry(action: Action) -> bytes:
    wire: bytes = features.OpaqueEntry(action=[action.wire]).SerializeToString()
    return wire


_entry_of = lru_cache(maxsize=8192)(_encode_entry)
