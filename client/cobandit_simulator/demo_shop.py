"""One made-up shop for the console's demo: a year of orders, and then lists, clicks and sales."""

import random
from collections import defaultdict
from datetime import UTC, datetime, timedelta

from cobandit.limits import BATCH
from cobandit_client import CATALOGUE, Candidate, Client, Decision, Event, Request, Rules
from cobandit_simulator.shop import GROUPS, order_lines

CAMPAIGN, TASK = "shop", "web"
ORDERS, FIRST_ORDER = 3000, 1001
VISITS = 60  # in an hour
RULES_AFTER = 20  # hours

_DEPARTMENTS = {product.sku: name for name, group in GROUPS.items() for product in group}
_PRICES = {product.sku: product.price for group in GROUPS.values() for product in group}


class DemoShop:
    """Customers click more on the departments that they have bought from."""

    def __init__(self, client: Client, now: float) -> None:
        self._client, self._rng, self._hours = client, random.Random(0), 0.0
        rewards = {"click": 1, "purchase": 5}
        client.create_campaign(
            CAMPAIGN, holdout=0.2, holdout_choice="best_sellers", event_rewards=rewards
        )
        products = [
            Candidate(each.sku, {"title": each.title, "department": name, "price": each.price})
            for name, group in GROUPS.items()
            for each in group
        ]
        client.put_actions(CAMPAIGN, products)
        self._bought: dict[str, list[str]] = defaultdict(list)
        events, end = [], datetime.fromtimestamp(now, UTC)
        for line in order_lines(ORDERS, seed=0):
            order, _, customer, sku, *_ = map(str, line)
            time = end - timedelta(days=365 * (1 - (int(order) - FIRST_ORDER) / ORDERS))
            events.append(Event(TASK, customer or order, sku, "purchase", time, _PRICES[sku]))
            if customer:
                self._bought[customer].append(_DEPARTMENTS[sku])
        for start in range(0, len(events), BATCH):
            client.record_events(CAMPAIGN, events[start : start + BATCH])

    def send(self, hours: float) -> None:
        """Sends the traffic of so many hours at once."""
        if self._hours < RULES_AFTER <= self._hours + hours:
            self._client.set_rules(CAMPAIGN, Rules(max_per={"department": 3}))
        self._hours += hours
        rng, events = self._rng, []
        visitors = rng.sample(list(self._bought), int(hours * VISITS + rng.random()))
        requests = [Request(TASK, CATALOGUE, visitor=each, slots=4) for each in visitors]
        lists = self._client.select_actions(CAMPAIGN, requests)
        for visitor, shown in zip(visitors, lists, strict=True):
            for slot in shown.slots if isinstance(shown, Decision) else ():
                bought, sku = self._bought[visitor], slot.action_id
                if rng.random() < 0.02 + 0.4 * bought.count(_DEPARTMENTS[sku]) / len(bought):
                    events.append(Event(TASK, visitor, sku, "click"))
                    if rng.random() < 0.2:
                        events.append(Event(TASK, visitor, sku, "purchase", value=_PRICES[sku]))
        self._client.record_events(CAMPAIGN, events)
