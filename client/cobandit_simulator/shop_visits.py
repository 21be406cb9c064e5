"""The made-up shop's customers come to its front page, and click and buy what suits them.

Run it as `python -m cobandit_simulator.shop_visits`, once the campaign `shop` has its orders.
"""

import random
from collections.abc import Iterator, Sequence

from cobandit_client import CATALOGUE, Client, Decision, Event, Request
from cobandit_simulator.made_up import made_up_shop
from cobandit_simulator.shop import GROUPS, ORDERS, Product, favourites

CAMPAIGN, TASK, ROUNDS, AT_ONCE = "shop", "web", 6, 100
SEEN = 1.0, 0.7, 0.5  # how often each slot is looked at
CLICKS_LIKED, CLICKS_OTHER, BUYS_CLICKED, BUYS_ANYWAY = 0.4, 0.03, 0.3, 0.1


def visit(client: Client, seed: int = 0) -> Iterator[int]:
    """Each customer comes once in a round. Gives the clicks of each round."""
    liked = {f"c{n}": [*one, *other] for n, (one, other) in enumerate(favourites(ORDERS), 1)}
    dice, customers = random.Random(seed), list(liked)
    for _ in range(ROUNDS):
        clicks = 0
        for first in range(0, len(customers), AT_ONCE):
            some = customers[first : first + AT_ONCE]
            pages = [Request(TASK, CATALOGUE, visitor=each, slots=len(SEEN)) for each in some]
            events: list[Event] = []
            for customer, page in zip(some, client.select_actions(CAMPAIGN, pages), strict=True):
                if not isinstance(page, Decision):
                    raise page
                events += _responses(dice, customer, liked[customer], page)
            client.record_events(CAMPAIGN, events)
            clicks += sum(event.kind == "click" for event in events)
        yield clicks


def _responses(
    dice: random.Random, customer: str, liked: Sequence[Product], page: Decision
) -> Iterator[Event]:
    skus = [product.sku for product in liked]
    for seen, slot in zip(SEEN, page.slots, strict=False):
        if dice.random() < seen * (CLICKS_LIKED if slot.action_id in skus else CLICKS_OTHER):
            yield Event(TASK, customer, slot.action_id, "click")
            if dice.random() < BUYS_CLICKED:
                yield Event(TASK, customer, slot.action_id, "purchase")
    if dice.random() < BUYS_ANYWAY:
        yield Event(TASK, customer, dice.choice(skus), "purchase")


if __name__ == "__main__":
    with made_up_shop(CAMPAIGN, {each.sku for own in GROUPS.values() for each in own}) as connected:
        for number, count in enumerate(visit(connected), 1):
            print(f"Round {number}: {count} clicks", flush=True)
