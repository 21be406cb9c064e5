"""Decisions, as the rows that they leave in the log."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices, Matrix, Vector
from cobandit_learning.features.values import Action
from cobandit_learning.lists.draw import Draw
from cobandit_learning.lists.restricted_slots import open_to_next
from cobandit_server import codec
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.inputs import DecisionRequest
from cobandit_server.policies.policy import Choice, Note
from cobandit_store import campaigns, decisions, pending, statistics_queue
from cobandit_store.arrays import pack
from cobandit_store.decisions import LISTED, PLACE, Content, DecisionRow, Offer
from cobandit_store.pending import PendingRow
from cobandit_store.statistics_queue import Change

MOST_LISTED = 100  # of a whole catalogue, besides those served and the best


class Decision(NamedTuple):
    """One that is read back for a retry has only its `slots`."""

    slots: Sequence[DecisionRow]
    # Each candidate's place, id, probability of coming first, expected reward and width.
    explained: Sequence[tuple[int, str, float, float, float]] = ()
    contents: Sequence[Content] = ()
    windows: Sequence[PendingRow] = ()
    offer: Offer | None = None
    actions: Sequence[Action] = ()  # that its rows name by their digests


def record(
    campaign: Campaign,
    now: float,
    asked: DecisionRequest,
    choice: Choice,
    drawn: Draw,
    note: Note,
    regret: float | None,
) -> Decision:
    candidates, scores, status = choice.request.candidates, choice.scores, campaign.status
    # Vectors seldom repeat, so they stay with the request, and only their ids go by digest.
    dimension = campaign.settings.dimension if asked.sent else None
    vectors = candidates.vectors(dimension) if dimension else None
    offer, actions = _offer(campaign, asked, choice, drawn, vectors)
    best = float(offer.candidates()["expected"].max())
    slots, contents, windows = [], [], []
    for slot, served in enumerate(drawn.served):
        expected = scores.expected.item(served)
        slots.append(
            DecisionRow(
                *asked.id,
                slot,
                decided_at=now,
                action_id=candidates.action_id(served),
                probability=drawn.probabilities[slot],
                warmup=status.warming_up,
                model_version=status.model_version,
                slots=asked.list_length and len(drawn.served),
                candidate=served,
                expected_reward=expected,
                width=scores.widths.item(served),
                holdout=drawn.held_out,
                deferred=asked.deferred,
                proposal=drawn.proposals[slot] if drawn.proposals else None,
                regret=None if slot else regret,
                was_best=None if slot else expected >= best - 1e-12 * abs(best),
                slot_id=(asked.slot_ids[slot] or None) if asked.slot_ids else None,
            )
        )
        context = None if slot else asked.context_wire
        if vectors is None:
            actions = [*actions, candidates.actions[served]]  # its slot's may not be listed
            contents.append(Content(actions[-1].digest or None, None, None, context))
        else:
            contents.append(Content(None, None, pack(vectors[served]), context))
        closes_at = now + campaign.settings.reward_window
        windows.append(PendingRow(*asked.id, slot, closes_at, campaign.id, *note.stored[slot]))
    explained = _explained(choice, drawn) if asked.explaining else ()
    return Decision(slots, explained, contents, windows, offer, actions)


def write(
    session: Session, campaign: Campaign, made: Sequence[Decision], new_tasks: set[str]
) -> None:
    """Most commits never take the campaign's row, so replicas do not wait for each other."""
    db, origin, count = session.db, campaign.row.origin, len(made)
    rows, shown = [], []
    regrets: dict[str, float] = defaultdict(float)
    for each in made:
        for row, content, window in zip(each.slots, each.contents, each.windows, strict=True):
            rows.append((row, content, None if row.slot else each.offer))
            if not row.deferred:
                shown.append(Change(row, window.closes_at, shown=1))
            if row.regret:
                regrets[row.task] += row.regret
    decisions.insert(db, origin, rows)
    pending.insert(db, origin, chain.from_iterable(each.windows for each in made))
    is_seeded = campaign.settings.seed is not None  # so the next draws depend on the count
    statistics_queue.append(db, campaign.id, shown, decisions=0 if is_seeded else count)
    if is_seeded:
        campaign.add_counts(db, decisions=count)
    campaign.add_tasks(db, new_tasks, session.now)
    offered = chain.from_iterable(each.actions for each in made)
    campaign.candidate_log.keep(db, offered, session.now, campaign.lock)
    campaign.decided_here += count
    session.count(campaign, decisions=count, feature_overflows=campaign.new_overflows())
    session.count_regret(campaign, "estimated_regret", regrets)
    # Last of all, as its lock must not come before the campaign's row.
    session.before_commit.append(lambda: campaigns.confirm_revision(db, campaign.row))


def _offer(
    campaign: Campaign, asked: DecisionRequest, choice: Choice, drawn: Draw, vectors: Matrix | None
) -> tuple[Offer, Sequence[Action]]:
    """With the actions that it lists."""
    request, candidates = choice.request, choice.request.candidates
    probabilities, expected, actions = drawn.first_slot, choice.scores.expected, candidates.actions
    if vectors is not None:
        actions = list(map(codec.bare_action, candidates.ids or [""] * candidates.count))
    places = None if request.excluded is None else request.allowed()
    if request.permitted is not None:
        places = open_to_next(request.permitted, [])
    offered = candidates.count if places is None else len(places)
    if candidates.reused and offered > MOST_LISTED:
        places = _likeliest(places, expected, drawn)
    if places is not None:
        probabilities, expected = probabilities[places], expected[places]
        actions = [actions[place] for place in places.tolist()]
        vectors = None if vectors is None else vectors[places]
    listed = np.empty(len(actions), LISTED)
    listed["probability"], listed["expected"] = probabilities, expected
    listed["digest"] = [action.digest for action in actions]
    offer = Offer(
        offered,
        catalogue_revision=None if asked.sent else campaign.row.catalogue_revision,
        dimension=None if vectors is None else vectors.shape[1],
        places=None if places is None else places.astype(PLACE).tobytes(),
        listed=listed.tobytes(),
        vectors=None if vectors is None else decisions.pack_vectors(vectors),
    )
    return offer, actions


def _likeliest(on_offer: Indices | None, expected: Vector, drawn: Draw) -> Indices:
    best = expected.argmax() if on_offer is None else on_offer[expected[on_offer].argmax()]
    possible = np.flatnonzero(chances := drawn.first_slot)
    if len(possible) > MOST_LISTED:
        possible = possible[np.argpartition(chances[possible], -MOST_LISTED)[-MOST_LISTED:]]
    return np.union1d(possible, [int(best), *drawn.served, *(drawn.proposals or ())])


def _explained(choice: Choice, drawn: Draw) -> list[tuple[int, str, float, float, float]]:
    allowed, scores = choice.request.allowed(), choice.scores
    ids = map(choice.request.candidates.action_id, allowed.tolist())
    numbers = (own[allowed].tolist() for own in (drawn.first_slot, scores.expected, scores.widths))
    return list(zip(allowed.tolist(), ids, *numbers, strict=True))
