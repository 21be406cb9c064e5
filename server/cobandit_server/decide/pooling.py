"""A list from a large catalogue is made from a pool of it, so that it costs what the pool does."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices
from cobandit_learning.collaborative.events import Visit
from cobandit_learning.collaborative.links import Links
from cobandit_learning.collaborative.recommender import MOST_UNKNOWN
from cobandit_learning.features.listing import Listing
from cobandit_learning.lists import pool
from cobandit_learning.lists.layout import Layout
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.decide.recording import Decision
from cobandit_server.decide.resolving import Resolution
from cobandit_server.engine.session import Session
from cobandit_store.decisions import Offer

AT_RANDOM, WITHOUT_EVENTS = 30, 100  # actions that a pool draws, so that any can come up


class Pooled(NamedTuple):
    resolution: Resolution  # whose request has only the pool, if it has one
    places: Indices | None = None  # of the pool's candidates among all
    links: Links | None = None

    def among_all(self, made: Decision) -> Decision:
        """With its candidates counted as the caller counts them."""
        if (places := self.places) is None:
            return made
        place, offer = places.item, made.offer
        slots = [
            row._replace(
                candidate=place(row.candidate),
                proposal=None if row.proposal is None else place(row.proposal),
            )
            for row in made.slots
            if row.candidate is not None
        ]
        if offer and (whole := self.resolution.whole):
            offered = int(np.count_nonzero(Layout(whole).open_mask([]))) or offer.offered
            listed = places[offer.indices()]
            offer = Offer.of(offered, offer.catalogue_revision, listed, offer.listed, None)
        explained = [(place(each[0]), *each[1:]) for each in made.explained]
        return made._replace(slots=slots, offer=offer, explained=explained)


def pooled(
    session: Session, campaign: Campaign, own: Resolution, visit: Visit, uniform: float
) -> Pooled:
    request, serving, listing = own.request, own.serving, own.request.candidates
    if not (isinstance(listing, Listing) and campaign.takes_a_pool(listing.count)):
        return Pooled(own)
    rng, allowed = np.random.default_rng([2, int(uniform * 2**53)]), request.allowed_mask()
    is_random = serving.holdout and not serving.holdout_keeps_order
    drawn = pool.random_list(request, rng) if is_random and serving.held_out else []
    recommender, links = campaign.recommender, None
    if np.count_nonzero(allowed) <= MOST_UNKNOWN:
        found = np.flatnonzero(allowed)
    else:
        named = listing.places([*own.asked.baseline, *favourites(session, campaign)])
        count = request.slots + (AT_RANDOM if recommender else WITHOUT_EVENTS)
        parts = [named[(named >= 0) & allowed[named]], pool.sample(allowed, count, rng)]
        if recommender:
            best, links = recommender.retrieve(listing, allowed, request.slots, visit, rng.random())
            parts.append(best)
        elif serving.shadow:  # which then serves the first by id
            parts.append(np.flatnonzero(allowed)[: request.slots + len(request.pins)])
        found = np.concatenate([*parts, np.array(drawn, np.intp)])
    places = pool.enough(request, allowed, found, rng)
    if is_random:
        serving = serving._replace(at_random=pool.BeyondThePool(request, places, drawn))
    narrow = own._replace(request=pool.narrowed(request, places), serving=serving, whole=request)
    return Pooled(narrow, places, links)


def favourites(session: Session, campaign: Campaign) -> Sequence[str]:
    """While events know few actions, rewards may know better."""
    if (recommender := campaign.recommender) and not recommender.knows_few:
        return ()
    return campaign.favourites.of(session.db, campaign.row)
