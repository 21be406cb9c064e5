"""The rows that a decision leaves in the log."""

from collections.abc import Sequence

import numpy as np

from cobandit.v1 import log_pb2
from cobandit_learning.arrays import Indices, Vector
from cobandit_learning.request import Action, Request
from cobandit_learning.restricted_slots import open_to_next
from cobandit_server import inputs
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.policy import Ranked
from cobandit_server.inputs import Selection
from cobandit_store import requests
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionRow, State
from cobandit_store.requests import RequestRow

MOST_LISTED = 100  # of a whole catalogue, besides those served and the best
LARGEST_COPIED = 1024  # bytes of an action that each slot's row repeats


class Recorder:
    def __init__(self, campaign: Campaign, now: float) -> None:
        self._campaign, self._now, self._status = campaign, now, campaign.policy.status()
        self._revision = campaign.row.catalogue_revision
        self._requests: list[RequestRow] = []
        self._offered: list[Action] = []

    def add_request(
        self,
        selection: Selection,
        request: Request,
        expected: Vector,
        first_slot: Vector,
        served: Sequence[int],
    ) -> float:
        """Gives the highest expected reward. What shadow mode proposed counts as `served`."""
        campaign, candidates, places = self._campaign, request.candidates, request.allowed()
        if request.permitted is not None:
            places = open_to_next(request.permitted, [])
        offered, vectors = len(places), None
        if candidates.reused and offered > MOST_LISTED:
            places = _likeliest(first_slot, [*served, places[expected[places].argmax()]])
        dimension = campaign.settings.dimension
        if dimension and not selection.from_catalogue:
            # Vectors seldom repeat, so they stay with the request, and only ids go by digest.
            vectors = requests.pack_vectors(candidates.vectors(dimension)[places])
            actions = (
                [inputs.bare_action(candidates.ids[n]) for n in places.tolist()]
                if candidates.ids
                else []
            )
        else:
            actions = [candidates.actions[n] for n in places.tolist()]
        listed = np.empty(len(places), requests.LISTED)
        listed["index"], listed["probability"] = places, first_slot[places]
        listed["expected"] = expected[places]
        listed["digest"] = [action.digest for action in actions] or 0
        self._offered += actions
        self._requests.append(
            RequestRow(
                campaign_id=campaign.row.origin,
                request_id=selection.request_id,
                task=selection.task,
                context=selection.context_wire,
                offered=offered,
                catalogue_revision=self._revision if selection.from_catalogue else None,
                candidates=listed.tobytes(),
                vectors=vectors,
                dimension=None if vectors is None else dimension,
            )
        )
        return float(listed["expected"].max())

    def save_requests(self, db: Connection) -> None:
        requests.insert(db, self._requests)

    def save_candidates(self, db: Connection) -> None:
        """Only with the campaign's row held."""
        self._campaign.candidate_log.keep(db, self._offered, self._now)

    def slot_row(
        self,
        selection: Selection,
        request: Request,
        ranked: Ranked,
        *,
        slot: int,
        candidate: int,
        probability: float | None,
        holdout: bool = False,
        proposal: int | None = None,
        has_request: bool = True,
    ) -> DecisionRow:
        settings, shown, digest = self._campaign.settings, None, None
        if settings.named:
            action, entry = request.candidates.actions[candidate], log_pb2.LogEntry()
            if has_request and len(action.wire) > LARGEST_COPIED:
                entry.action.action_id, digest = action.id, action.digest
            else:
                entry.action.MergeFromString(action.wire)
            shown = entry.SerializeToString()
        note, features = ranked.remember(candidate)
        return DecisionRow(
            campaign_id=self._campaign.id,
            request_id=selection.request_id,
            task=selection.task,
            slot=slot,
            state=State.OPEN,
            reward=None,
            receipts=None,
            position=None,
            target=None,
            weight=None,
            note=note,
            slots=selection.slots and request.slots,
            candidate=candidate,
            action_id=request.candidates.action_id(candidate),
            probability=probability,
            expected_reward=ranked.ranking.expected.item(candidate),
            width=ranked.ranking.widths.item(candidate),
            warmup=self._status.warming_up,
            holdout=holdout,
            model_version=self._status.model_version,
            decided_at=self._now,
            closes_at=self._now + settings.reward_window,
            features=features,
            shown=shown,
            digest=digest,
            proposal=proposal,
            deferred=selection.deferred or None,
            slot_id=(selection.slot_ids[slot] or None) if selection.slot_ids else None,
        )


def _likeliest(probabilities: Vector, served: Sequence[int]) -> Indices:
    possible = np.flatnonzero(probabilities)
    if len(possible) > MOST_LISTED:
        possible = possible[np.argpartition(probabilities[possible], -MOST_LISTED)[-MOST_LISTED:]]
    return np.union1d(possible, served)
