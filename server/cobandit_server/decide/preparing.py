"""The passes over a whole catalogue that a request needs, cut up so that other calls go on."""

from collections.abc import Iterator

from cobandit_learning.features.filters import conditions
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.decide import ruling
from cobandit_server.engine.session import Session
from cobandit_server.inputs import DecisionRequest


def steps(session: Session, campaign: Campaign, asked: DecisionRequest) -> Iterator[None]:
    """Each is short, and is never taken again."""
    if not campaign.catalogue.size(asked.task)[0]:
        return
    listing = campaign.catalogue.listing(asked.task)
    for rules in ruling.sources(session, campaign, asked).values():
        filtered = [each.feature for each in conditions(rules.filter)] if rules.filter else []
        yield from listing.indexing([*filtered, *rules.max_per])
    if campaign.takes_a_pool(listing.count):
        yield from campaign.recommender.preparing(listing) if campaign.recommender else ()
    elif not campaign.recommender:
        yield from listing.decoding()
