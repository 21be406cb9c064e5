"""Makes decisions, and logs them."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from cobandit_learning import choice
from cobandit_learning.arrays import Indices, Vector
from cobandit_learning.choice import Distribution, Holdout
from cobandit_learning.policy import Ranking
from cobandit_learning.request import Request
from cobandit_learning.restricted_slots import RestrictedSlots
from cobandit_server.core import counting
from cobandit_server.core.admission import Admission
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.policy import Ranked
from cobandit_server.core.recording import Recorder
from cobandit_server.core.regret import RegretEstimate
from cobandit_server.core.session import Session
from cobandit_server.inputs import Selection
from cobandit_server.refusal import RefusalError
from cobandit_server.settings import Settings
from cobandit_store import decisions
from cobandit_store.decisions import DecisionRow


class Explained(NamedTuple):
    candidate: int
    action_id: str
    probability: float
    expected_reward: float
    width: float


class Answer(NamedTuple):
    slots: list[DecisionRow]
    explained: Sequence[Explained] = ()


class _Draw(NamedTuple):
    holdout: bool
    uniform: float


def decide(
    session: Session, campaign: Campaign, selections: Sequence[Selection]
) -> list[Answer | RefusalError]:
    keys = [(selection.request_id, selection.task) for selection in selections]
    known = decisions.find_repeated(session.db, campaign.id, set(keys))
    results: dict[tuple[str, str], Answer | RefusalError] = {k: Answer(v) for k, v in known.items()}
    new: dict[tuple[str, str], Selection] = {}
    for key, selection in zip(keys, selections, strict=True):
        if key not in known:
            new.setdefault(key, selection)
    admission = Admission(session, campaign, new.values())
    requests: dict[tuple[str, str], Request] = {}
    for key, selection in new.items():
        try:
            requests[key] = admission.request(selection)
        except RefusalError as refusal:
            results[key] = refusal
    draws = _draws(session, campaign, len(requests))
    for request, draw in zip(requests.values(), draws, strict=True):
        request.needs_every_width |= draw.holdout or campaign.settings.shadow
    rankings = campaign.policy.rank(session.db, list(requests.values()), session.now)
    recorder, regret = Recorder(campaign, session.now), RegretEstimate(session, campaign)
    made: list[Answer] = []
    for (key, request), ranked, draw in zip(requests.items(), rankings, draws, strict=True):
        results[key] = answer = _serve(campaign.settings, recorder, new[key], request, ranked, draw)
        made.append(answer)
        if amount := regret.add(request, ranked.ranking, answer.slots[0].candidate):
            answer.slots[0] = answer.slots[0]._replace(regret=amount)

    def save() -> None:
        rows = [row for answer in made for row in answer.slots]
        decisions.insert(session.db, rows)
        counting.shown(session.db, rows)
        recorder.save_requests(session.db)
        admission.save(len(made))
        campaign.note_changes(session.db, requests)
        recorder.save_candidates(session.db)

    if made:
        # Last, so that no lock is held while other campaigns are scored.
        session.before_commit.append(save)
        session.count(campaign, decisions=len(made))
        session.count_regret(campaign, "estimated_regret", regret.by_task)
    if campaign.row.lease_until <= session.now and campaign.refit_due(session.now):
        session.after_commit.append(lambda: session.on_refit_due(campaign.name))
    return [results[key] for key in keys]


def _draws(session: Session, campaign: Campaign, count: int) -> list[_Draw]:
    """With a seed they depend only on how many decisions came before, not on batching."""
    rng, settings = session.rng, campaign.settings
    if settings.seed is not None:
        bits = np.random.PCG64(settings.seed).advance(2 * campaign.row.decisions)
        rng = np.random.Generator(bits)
    holdout = 0.0 if settings.shadow else settings.holdout
    return [_Draw(side < holdout, rest) for side, rest in rng.random((count, 2)).tolist()]


def _serve(
    settings: Settings,
    recorder: Recorder,
    selection: Selection,
    request: Request,
    ranked: Ranked,
    draw: _Draw,
) -> Answer:
    ranking, holdout = ranked.ranking, _holdout(settings, request)
    own, proposals = _own(request, ranking), None
    if settings.shadow:
        proposals = own.draw(request.slots, draw.uniform)
        own = _as_offered(request)
    drawing = holdout.distribution if holdout and draw.holdout else own
    served = drawing.draw(request.slots, draw.uniform)
    row = partial(recorder.slot_row, selection, request, ranked, holdout=draw.holdout)
    slots = [
        row(
            slot=slot,
            candidate=served[slot],
            probability=probability,
            proposal=proposals[slot] if proposals else None,
        )
        for slot, probability in enumerate(own.probabilities(served, holdout))
    ]
    candidates = request.candidates
    first = own.first_slot(len(candidates))
    if holdout:
        other = holdout.distribution.first_slot(len(candidates))
        first = (1 - holdout.share) * first + holdout.share * other
    best = recorder.add_request(
        selection, request, ranking.expected, first, served + (proposals or [])
    )
    slots[0] = slots[0]._replace(was_best=slots[0].expected_reward >= best - 1e-12 * abs(best))
    if not selection.explain:
        return Answer(slots)
    chances, expected, widths = first.tolist(), ranking.expected.tolist(), ranking.widths.tolist()
    explained = [
        Explained(c, candidates.action_id(c), chances[c], expected[c], widths[c])
        for c in request.allowed().tolist()
    ]
    return Answer(slots, explained)


def _holdout(settings: Settings, request: Request) -> Holdout | None:
    if not settings.holdout or settings.shadow:
        return None
    is_first = settings.holdout_choice == "first"
    return Holdout(settings.holdout, (_as_offered if is_first else _at_random)(request))


def _own(request: Request, ranking: Ranking) -> Distribution:
    if request.permitted is None:
        return ranking.distribution
    count = len(request.candidates)

    def choose(left: Indices) -> Vector:
        # A ranking works its distribution out from what its request says at the time.
        before = request.excluded, request.slots
        request.excluded, request.slots = np.delete(np.arange(count), left), 1
        chances = ranking.distribution.first_slot(count)
        request.excluded, request.slots = before
        return chances

    return RestrictedSlots(request.permitted, choose)


def _as_offered(request: Request) -> Distribution:
    if request.permitted is None:
        return choice.as_offered(request.allowed(), request.slots)
    count = len(request.candidates)
    return RestrictedSlots(
        request.permitted, lambda left: choice.as_offered(left, 1).first_slot(count)
    )


def _at_random(request: Request) -> Distribution:
    if request.permitted is None:
        return choice.at_random(request.allowed())
    count = len(request.candidates)
    return RestrictedSlots(request.permitted, lambda left: choice.at_random(left).first_slot(count))
