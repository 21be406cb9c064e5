"""Guests who buy what they are shown and log in, and the check of what is then stored."""

from collections import Counter
from dataclasses import dataclass, field
from functools import partial

from cobandit_client import Candidate, Client, Event
from tests.faults.traffic import RETRIED, TASKS, Traffic
from tests.waiting import PATIENCE

CAMPAIGN = "events"


@dataclass
class Visit:
    task: str
    guest: str
    account: str
    price: float
    counted: list[bool] = field(default_factory=list)  # of the purchase, for each answer


def create_campaign(address):
    with Client(address, timeout=PATIENCE) as client:
        client.create_campaign(CAMPAIGN, event_rewards={"click": 1, "purchase": "value"})


class EventTraffic(Traffic):
    """Every call is repeated until it is answered, so each visit ends whole."""

    def discrepancies(self, address):
        found = Counter(f"a call got {e.code.name}" for e in self.errors if e.code not in RETRIED)
        with Client(address, timeout=PATIENCE) as client:
            found.update(self._compare(client))
        return dict(found)

    def _visit(self, client, rng, guest):
        task, account = f"task-{rng.integers(TASKS)}", f"account-{rng.integers(5)}"
        self.ledger.append(visit := Visit(task, guest, account, float(rng.integers(2, 99))))
        offer, named = [Candidate(guest)], {"visitor": guest, "request_id": guest}
        self._insist(partial(client.select_action, CAMPAIGN, task, offer, **named))
        sent = [
            Event(task, guest, guest, "click", event_id=f"click-{guest}"),
            Event(task, guest, guest, "purchase", value=visit.price, event_id=f"order-{guest}"),
        ]
        for _ in range(2):
            visit.counted.append(self._insist(partial(client.record_events, CAMPAIGN, sent))[1])
            self._insist(partial(client.merge_visitors, CAMPAIGN, task, guest, account))
        self.rewards += 1

    def _compare(self, client):
        assert self.ledger, "there was no traffic to check"
        events = list(client.export_events(CAMPAIGN))
        if [event.number for event in events] != list(range(1, len(events) + 1)):
            yield "events' numbers have gaps"
        if not client.get_campaign(CAMPAIGN).events == len(events) == 2 * len(self.ledger):
            yield "the count of events is wrong"
        owners = {event.event_id: event.visitor for event in events}
        rewards = {entry.request_id: entry.reward for entry in client.export_log(CAMPAIGN)}
        for visit in self.ledger:
            if (owner := owners.get(f"order-{visit.guest}")) != visit.account:
                yield "merge lost" if owner else "event lost"
            if visit.counted[1] is not False:
                yield "event counted twice"
            if rewards.get(visit.guest) != 1 + visit.price:
                yield "an event's reward is lost or doubled"
