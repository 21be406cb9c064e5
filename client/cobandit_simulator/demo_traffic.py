"""Made-up shops for the console's demo. Clicks depend on the weather and on the shop."""

import math
import random
from collections.abc import Callable
from itertools import product
from typing import Any

from cobandit_client import CATALOGUE, Candidate, Candidates, Client, Decision, Request

WINDOW = 600.0  # seconds
VISITORS = 45  # for each shop, in an average hour

_PRICES = {"basic": 25, "classic": 60, "deluxe": 120}
PRODUCTS: dict[str, dict[str, Any]] = {
    f"{line}-{style}-{kind}": {"kind": kind, "style": style, "price": price}
    for kind, style, (line, price) in product(
        ["boots", "sandals", "coat", "hat"], ["sport", "city"], _PRICES.items()
    )
}
_WANTED_BY_WEATHER = {"rain": "boots", "sun": "sandals", "snow": "coat"}
# How much each shop's customers like high prices, and sport.
_PREFERENCES = {
    "aspen": (1.0, 0.9),
    "davos": (0.7, 1.1),
    "whistler": (0.3, 0.7),
    "milan": (1.1, -0.9),
    "paris": (0.7, -1.1),
    "vienna": (0.3, -0.5),
    "leeds": (-0.8, -0.9),
    "porto": (-1.1, -0.4),
    "lodz": (-0.4, -1.1),
    "tromso": (-0.5, 0.9),
    "cairns": (-1.1, 1.0),
    "cork": (-0.8, 0.3),
}


class DemoTraffic:
    """Three campaigns: one with a holdout, one in shadow mode, and one that is set up wrongly."""

    def __init__(self, client: Client) -> None:
        self._client, self._rng = client, random.Random(0)
        clicks: Any = {"default_reward": 0, "reward_window": WINDOW}
        client.create_campaign("front-page", holdout=0.1, **clicks)
        client.create_campaign("newsletter", shadow=True, **clicks)
        client.create_campaign("checkout", reward_window=WINDOW, ignore_silence=True)
        for name in "front-page", "newsletter", "checkout":
            client.put_actions(name, [Candidate(*item) for item in PRODUCTS.items()])

    def send(self, time: float, hours: float) -> None:
        """Sends the traffic of so many hours at once."""
        busy = hours * VISITORS * (1 - 0.6 * math.cos(2 * math.pi * (time / 86_400 - 0.1)))
        self._visit("front-page", busy, lambda: CATALOGUE)
        self._visit("newsletter", busy / 5, lambda: self._rng.sample(list(PRODUCTS), 6))
        self._visit("checkout", busy / 10, lambda: CATALOGUE)

    def _visit(self, campaign: str, visitors: float, offer: Callable[[], Candidates]) -> None:
        rng = self._rng
        contexts = [
            {
                "weather": rng.choice(list(_WANTED_BY_WEATHER)),
                "device": rng.choice(["phone", "laptop"]),
            }
            for _ in range(int(visitors * len(_PREFERENCES) + rng.random()))
        ]
        requests = [
            Request(rng.choice(list(_PREFERENCES)), offer(), context=each) for each in contexts
        ]
        decisions = self._client.select_actions(campaign, requests)
        clicks = [
            (decision.id, 1.0)
            for request, context, decision in zip(requests, contexts, decisions, strict=True)
            if isinstance(decision, Decision)
            and rng.random()
            < _click_chance(str(request.task), context["weather"], decision.action_id)
        ]
        self._client.report_rewards(campaign, clicks)


def _click_chance(shop: str, weather: str, action_id: str) -> float:
    features, (for_price, for_sport) = PRODUCTS[action_id], _PREFERENCES[shop]
    log_odds = (
        -3.3
        + 1.2 * (features["kind"] == _WANTED_BY_WEATHER[weather])
        + for_price * (features["price"] - 68) / 70
    )
    log_odds += 0.55 * for_sport * (1 if features["style"] == "sport" else -1)
    return 1 / (1 + math.exp(-log_odds))
