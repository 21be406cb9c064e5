"""Visitors to forty shops, who want what suits the weather and look less at the lower slots.

Run it as `python -m cobandit_simulator.weather_shops`, once the campaign `shops` has its products.
"""

import random
import time
from collections.abc import Iterator
from typing import Any

from cobandit_client import CATALOGUE, Client, Decision, Request, Reward
from cobandit_simulator.made_up import made_up_shop

CAMPAIGN, DAYS, VISITS = "shops", 8, 5  # to each shop in a day
WANTED = {"rain": "boots", "sun": "sandals", "snow": "coat"}
THRIFTY = {f"shop-{number}": number % 2 == 0 for number in range(40)}
SKUS = {
    *("wellingtons", "rain-boots", "hiking-boots"),
    *("flip-flops", "beach-shoes", "leather-sandals"),
    *("fleece", "parka", "down-jacket"),
}
SEEN = 1.0, 0.6, 0.4


def visit(client: Client, seed: int = 0) -> Iterator[int]:
    """Gives the clicks of each day."""
    dice = random.Random(seed)
    products = {action.action_id: action.features for action in client.list_actions(CAMPAIGN)}
    for _ in range(DAYS):
        visits = [(shop, dice.choice(list(WANTED))) for shop in list(THRIFTY) * VISITS]
        pages = [Request(shop, CATALOGUE, context={"weather": w}, slots=3) for shop, w in visits]
        clicks = []
        for (shop, weather), page in zip(
            visits, client.select_actions(CAMPAIGN, pages), strict=True
        ):
            if not isinstance(page, Decision):
                raise page
            for slot, shown in enumerate(page.slots):
                if dice.random() < SEEN[slot] * _appeal(products[shown.action_id], shop, weather):
                    clicks.append(Reward(page.id, 1.0, slot=slot))
        client.report_rewards(CAMPAIGN, clicks)
        yield len(clicks)
        time.sleep(3)  # so that those who have not clicked count as misses
        client.refresh(CAMPAIGN)  # waits for learning, which a real shop need not do


def _appeal(product: Any, shop: str, weather: str) -> float:
    suits_weather = product["kind"] == WANTED[weather]
    suits_purse = (product["price"] < 50) == THRIFTY[shop]
    return float(0.02 + 0.5 * suits_weather + 0.2 * suits_purse)


if __name__ == "__main__":
    with made_up_shop(CAMPAIGN, SKUS) as connected:
        for day, count in enumerate(visit(connected), 1):
            print(f"Day {day}: {count} clicks from {len(THRIFTY) * VISITS} visitors", flush=True)
