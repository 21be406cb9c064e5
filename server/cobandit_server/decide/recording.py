"""Decisions, as the rows that they leave in the log."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices, Matrix
from cobandit_learning.features.values import Action, Candidates
from cobandit_learning.lists.draw import Draw
from cobandit_learning.lists.scores import Scores
from cobandit_learning.request import Request
from cobandit_server import codec
from cobandit_server.account import Account
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.decide.resolving import Resolution
from cobandit_server.engine.session import Session
from cobandit_server.policies.policy import Note
from cobandit_store import campaigns, decisions, pending, statistics_queue
from cobandit_store.arrays import pack
from cobandit_store.decisions import LISTED, Content, DecisionRow, Offer
from cobandit_store.pending import PendingRow
from cobandit_store.statistics_queue import Change

MOST_LISTED = 100  # of a whole catalogue, besides those served and the best


class Chosen(NamedTuple):
    """Each has an entry for each request."""

    scores: Sequence[Scores]
    draws: Sequence[Draw]
    notes: Sequence[Note]
    regrets: Sequence[float | None]
    signals: Sequence[Sequence[bytes | None]]


class Caption(NamedTuple):
    title: str
    reason: str


class Decision(NamedTuple):
    """One that is read back for a retry has only its `slots`."""

    slots: Sequence[DecisionRow]
    # Each candidate's place, id, probability of coming first, expected reward and width.
    explained: Sequence[tuple[int, str, float, float, float]] = ()
    contents: Sequence[Content] = ()
    windows: Sequence[PendingRow] = ()
    offer: Offer | None = None
    actions: Sequence[Action] = ()  # that its rows name by their digests
    left_out: Sequence[str] = ()
    captions: Sequence[Caption] = ()  # of a preview's slots
    account: Account = Account()


class _Listing(NamedTuple):
    offer: Offer
    actions: Sequence[Action]  # that it lists
    best: float  # the highest expected reward among those
    vectors: Matrix | None  # of all candidates, if they came with the request


def record(
    session: Session, campaign: Campaign, resolved: Sequence[Resolution], chosen: Chosen
) -> list[Decision]:
    scores, draws, notes, regrets, signals = chosen
    listings = _listings(campaign, resolved, scores, draws)
    parts = zip(resolved, scores, draws, listings, notes, regrets, signals, strict=True)
    return [_decision(campaign, session.now, *own) for own in parts]


def empty(resolved: Resolution) -> Decision:
    """A list for which the rules leave nothing. It is not logged."""
    return Decision((), left_out=resolved.left_out, account=resolved.account(0))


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
    campaign.decided_here += count
    campaign.opened_here += len(rows)
    session.count(campaign, decisions=count, feature_overflows=campaign.new_overflows())
    session.count_regret(campaign, "estimated_regret", regrets)

    def finish() -> None:
        offered = chain.from_iterable(each.actions for each in made)
        campaign.candidate_log.keep(db, offered, session.now, campaign.lock)
        campaigns.confirm_revision(db, campaign.row)

    # Last of all, as their locks must not come before the campaign's row.
    session.before_commit.append(finish)


def _decision(
    campaign: Campaign,
    now: float,
    resolved: Resolution,
    scores: Scores,
    drawn: Draw,
    listing: _Listing,
    note: Note,
    regret: float | None,
    signals: Sequence[bytes | None],
) -> Decision:
    asked, request, status = resolved.asked, resolved.request, campaign.status
    candidates, account = request.candidates, resolved.account(len(drawn.served))
    lead_expected = scores.expected.item(drawn.served[drawn.lead or 0])
    offer, actions, best, vectors = listing
    closes_at = now + campaign.settings.reward_window
    due_at = pending.NEVER if asked.deferred else now
    slots, contents, windows, shown = [], [], [], []
    for slot, served in enumerate(drawn.served):
        turn = slot if drawn.turns is None else drawn.turns[slot]
        slots.append(
            DecisionRow(
                *asked.id,
                slot,
                now,
                candidates.action_id(served),
                drawn.probabilities[slot],
                status.warming_up and not (signals[slot] and campaign.settings.is_online),
                status.model_version,
                slots=asked.list_length and len(drawn.served),
                candidate=served,
                expected_reward=scores.expected.item(served),
                width=scores.widths.item(served),
                holdout=drawn.held_out,
                deferred=asked.deferred,
                proposal=drawn.proposals[slot] if drawn.proposals else None,
                regret=None if slot else regret,
                was_best=None if slot else lead_expected >= best - 1e-12 * abs(best),
                request_digest=None if slot else asked.digest(),
                slot_id=(asked.slot_ids[slot] or None) if asked.slot_ids else None,
                visitor=asked.visitor or None,
                pinned=turn is None or None,
                turn=None if turn == slot else turn,
                period=None if turn is None else resolved.period,
                unordered=None if slot else asked.is_unordered,
            )
        )
        rules = None if slot or not any(account) else account.to_json()
        rest = None if slot else asked.context_wire, signals[slot], rules
        if vectors is None:
            shown.append(candidates.actions[served])  # unlisted if it is barred from slot 0
            contents.append(Content(shown[-1].digest or None, None, None, *rest))
        else:
            contents.append(Content(None, None, pack(vectors[served]), *rest))
        windows.append(
            PendingRow(*asked.id, slot, closes_at, campaign.id, *note.stored[slot], due_at)
        )
    each_one = explained(request, scores, drawn) if asked.explaining else ()
    logged = contents, windows, offer, [*actions, *shown]
    return Decision(slots, each_one, *logged, resolved.left_out, account=account)


def _listings(
    campaign: Campaign,
    resolved: Sequence[Resolution],
    scores: Sequence[Scores],
    draws: Sequence[Draw],
) -> list[_Listing]:
    """All are packed at once, as NumPy is slow on many small arrays."""
    asked, requests = [each.asked for each in resolved], [each.request for each in resolved]
    places = list(map(_places, requests, scores, draws))
    chances, expected = [each.first_slot for each in draws], [each.expected for each in scores]
    actions, vectors = [], []
    for n, (own, (_, kept), request) in enumerate(zip(asked, places, requests, strict=True)):
        candidates, dimension = request.candidates, campaign.settings.dimension
        # Vectors seldom repeat, so they stay with the request, and only their ids go by digest.
        vectors.append(candidates.vectors(dimension) if dimension and own.sent else None)
        actions.append(candidates.actions if vectors[n] is None else _bare(candidates))
        if kept is not None:
            chances[n], expected[n] = chances[n][kept], expected[n][kept]
            actions[n] = [actions[n][place] for place in kept.tolist()]
    starts = np.cumsum([0, *map(len, actions)])
    listed = np.empty(starts[-1], LISTED)
    listed["probability"], listed["expected"] = np.concatenate(chances), np.concatenate(expected)
    listed["digest"] = [action.digest for own in actions for action in own]
    best = np.maximum.reduceat(listed["expected"], starts[:-1]).tolist()
    data, spans = listed.tobytes(), pairwise((starts * LISTED.itemsize).tolist())
    found = []
    for n, (start, end) in enumerate(spans):
        (offered, kept), matrix = places[n], vectors[n]
        revision = None if asked[n].sent else campaign.row.catalogue_revision
        offer = Offer.of(offered, revision, kept, data[start:end], matrix)
        found.append(_Listing(offer, actions[n], best[n], matrix))
    return found


def _bare(candidates: Candidates) -> list[Action]:
    return list(map(codec.bare_action, candidates.ids or [""] * candidates.count))


def _places(request: Request, scores: Scores, drawn: Draw) -> tuple[int, Indices | None]:
    """How many were on offer for the first draw, and those to list, unless that is all sent."""
    expected, chances, on_offer = scores.expected, drawn.first_slot, drawn.on_offer
    offered = request.candidates.count if on_offer is None else len(on_offer)
    if scores.scored is not None:
        on_offer = np.sort(
            scores.scored if on_offer is None else np.intersect1d(on_offer, scores.scored)
        )
        chances = np.where(np.isnan(expected), 0.0, chances)
    listable = offered if on_offer is None else len(on_offer)
    if listable <= MOST_LISTED or not request.candidates.reused:
        return offered, on_offer
    best = expected.argmax() if on_offer is None else on_offer[expected[on_offer].argmax()]
    if len(possible := np.flatnonzero(chances)) > MOST_LISTED:
        possible = possible[np.argpartition(chances[possible], -MOST_LISTED)[-MOST_LISTED:]]
    listed = np.union1d(possible, [int(best), *drawn.served, *(drawn.proposals or ())])
    return offered, np.setdiff1d(listed, list(request.pins.values())) if request.pins else listed


def explained(
    request: Request, scores: Scores, drawn: Draw
) -> list[tuple[int, str, float, float, float]]:
    allowed = request.allowed()
    allowed = allowed[~np.isnan(scores.expected[allowed])]
    ids = map(request.candidates.action_id, allowed.tolist())
    numbers = (own[allowed].tolist() for own in (drawn.first_slot, scores.expected, scores.widths))
    return list(zip(allowed.tolist(), ids, *numbers, strict=True))
