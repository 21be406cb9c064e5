"""Who chooses each list, in a campaign that has a holdout or is in shadow mode."""

from collections.abc import Sequence
from hashlib import blake2b

import numpy as np

from cobandit_learning.arrays import Vector
from cobandit_learning.lists.draw import Serving
from cobandit_server.campaigns import visitors
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.decide.resolving import Resolution
from cobandit_server.engine.session import Session
from cobandit_server.settings import BEST_SELLERS, RANDOM
from cobandit_store import events, participants
from cobandit_store.participants import Participant


def with_servings(
    session: Session, campaign: Campaign, resolved: Sequence[Resolution], uniforms: Sequence[float]
) -> list[Resolution]:
    """A request without a visitor is held out by its number in `uniforms`."""
    settings = campaign.settings
    if settings.shadow:
        return [_served(each, Serving(shadow=True), None) for each in resolved]
    if settings.holdout_choice == BEST_SELLERS and campaign.recommender is None:
        return list(resolved)  # nothing has been sold, so there is nothing to compare with
    sides, found = _sides_of_visitors(session, campaign, resolved), []
    for each, uniform in zip(resolved, uniforms, strict=True):
        share, held_out = settings.holdout, uniform < settings.holdout
        if each.asked.visitor:
            share = float(held_out := sides[each.asked.task, each.asked.visitor])
        serving = Serving(share, held_out, settings.holdout_choice != RANDOM)
        found.append(_served(each, serving, campaign.row.holdout_since))
    return found


def with_own_order(campaign: Campaign, own: Resolution) -> Resolution:
    """Once its candidates are final."""
    serving = own.serving
    if not (serving.shadow or (serving.holdout and serving.holdout_keeps_order)):
        return own
    return own._replace(serving=serving._replace(own_order=_own_order(campaign, own)))


def _served(own: Resolution, serving: Serving, period: float | None) -> Resolution:
    request = own.request
    if serving.shadow or serving.held_out:  # then any candidate may be served
        request = request._replace(needs_every_width=True)
    return own._replace(request=request, serving=serving, period=period)


def _own_order(campaign: Campaign, own: Resolution) -> Vector | None:
    """The baseline, and after it best sellers if the caller has given no other order."""
    asked, candidates, recommender = own.asked, own.request.candidates, campaign.recommender
    is_of_sales = campaign.settings.holdout_choice == BEST_SELLERS and not campaign.settings.shadow
    ranks = None
    if recommender and candidates.ids and (is_of_sales or candidates.reused):
        ranks = recommender.popularity(candidates, asked.task)
    if is_of_sales or not asked.baseline:
        return ranks
    ranks = np.zeros(len(candidates)) if ranks is None else ranks.copy()
    named = [candidates.rows[id_] for id_ in asked.baseline if id_ in candidates.rows]
    ranks[named] = ranks.max() + np.arange(len(named), 0, -1)
    return ranks


def _sides_of_visitors(
    session: Session, campaign: Campaign, resolved: Sequence[Resolution]
) -> dict[visitors.Named, bool]:
    """Whether each is held out. Those who are new to the period join it."""
    db, row = session.db, campaign.row
    named = [(each.asked.task, each.asked.visitor) for each in resolved if each.asked.visitor]
    people = visitors.resolve(db, row, campaign.settings, named)
    keys = {each: (row.holdout_since, events.visitor_key(*people[each].visitor)) for each in named}
    known, new = participants.find(db, row.origin, keys.values()), []
    for (task, _), key in keys.items():
        if key not in known:
            is_held_out = _uniform(session, campaign, key[1]) < campaign.settings.holdout
            known[key] = Participant(*key, task, session.now, row.last_event, is_held_out)
            new.append(known[key])
    if new:  # as late as the candidates are kept, since no lock may come before the campaign's row
        session.before_commit.append(lambda: participants.insert(db, row.origin, new))
    return {each: bool(known[key].holdout) for each, key in keys.items()}


def _uniform(session: Session, campaign: Campaign, visitor: int) -> float:
    """The same on every replica, and unrelated between periods and campaigns."""
    seed, row = campaign.settings.seed, campaign.row
    salt = row.holdout_since if seed is None else len(campaign.periods(session.db))
    digest = blake2b(ascii((seed, salt, visitor)).encode(), digest_size=6).digest()
    return int.from_bytes(digest) / 2**48
