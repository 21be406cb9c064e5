"""Several shops learn from clicks alone which product to feature, and a newcomer gains at once.

    cobandit serve &
    python examples/shops.py [HOST:PORT]

The shops and their visitors are made up. Everything else is what a real shop would write.
"""

import random
import sys
import time
from itertools import product
from typing import Any
from uuid import uuid4

from cobandit_client import CATALOGUE, Candidate, Client, CobanditError, Request

CAMPAIGN = f"shops-{uuid4().hex[:8]}"
NIGHT = 1.5  # seconds, after which a visitor who has not clicked is taken for a miss
DAYS = 10
VISITORS = 60  # for each shop and day

PRICES = {"basic": 0.2, "classic": 0.5, "deluxe": 0.9}  # in hundreds of euros
PRODUCTS: dict[str, dict[str, Any]] = {
    f"{line}-{kind}": {"kind": kind, "price": price}
    for kind, (line, price) in product(["boots", "sandals", "coat", "hat"], PRICES.items())
}

# The truth, which the service never sees: the weather decides what visitors want, and the
# customers of each shop mind prices more or less.
WANTED = {"rain": "boots", "sun": "sandals", "snow": "coat"}
THRIFT = {"aspen": 1.0, "birch": 0.7, "cedar": 0.2, "elm": -0.6, "fir": -1.0, "newcomer": 0.0}

dice = random.Random(0)


def click_chance(shop: str, weather: str, action_id: str) -> float:
    suits_the_weather: bool = PRODUCTS[action_id]["kind"] == WANTED[weather]
    price: float = PRODUCTS[action_id]["price"]
    return 0.2 + 0.5 * suits_the_weather - 0.5 * THRIFT[shop] * (price - 0.5)


def open_for_a_day(client: Client, shop: str) -> float:
    """Features one product to each visitor, reports the clicks, and returns the click rate."""
    weathers = dice.choices(list(WANTED), k=VISITORS)
    requests = [Request(shop, CATALOGUE, context={"weather": weather}) for weather in weathers]
    clicks = []
    for weather, decision in zip(weathers, client.select_actions(CAMPAIGN, requests), strict=True):
        if isinstance(decision, CobanditError):
            raise decision
        if dice.random() < click_chance(shop, weather, decision.action_id):
            clicks.append((decision.id, 1.0))
    # A visitor who does not click is never reported: the default reward stands for that.
    client.report_rewards(CAMPAIGN, clicks)
    return len(clicks) / VISITORS


def main(address: str = "127.0.0.1:50051") -> None:
    *founders, newcomer = THRIFT
    with Client(address) as client:
        client.create_campaign(CAMPAIGN, default_reward=0, holdout=0.1, seed=0)
        client.put_actions(CAMPAIGN, [Candidate(*item) for item in PRODUCTS.items()])

        for day in range(1, DAYS + 1):
            rates = [open_for_a_day(client, shop) for shop in founders]
            print(f"Day {day:2}: {sum(rates) / len(rates):.0%} of visitors click")
            time.sleep(NIGHT)
            client.refresh(CAMPAIGN)

        rate = open_for_a_day(client, newcomer)
        print(f"A shop opens on day {DAYS + 1}: {rate:.0%} of its first {VISITORS} visitors click")

        if lift := client.get_campaign(CAMPAIGN).lift:
            print(f"The holdout, shown products at random: {lift.holdout_mean:.0%} click")
            print(f"Lift in clicks a visitor, at 95%: {lift.lower:+.2f} to {lift.upper:+.2f}")
        print(f"To see what was learned: cobandit campaign show {CAMPAIGN} --server {address}")


if __name__ == "__main__":
    main(*sys.argv[1:])
