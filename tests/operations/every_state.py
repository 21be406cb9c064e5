"""Small campaigns whose rows are in every state that a release can leave, and what it says of them.

An upgrade must say the same: at once, after a refit, and after the open decisions have ended.
"""

import dataclasses
from collections.abc import Mapping
from datetime import UTC, datetime
from enum import Enum

import grpc
import numpy as np
from sqlalchemy import inspect, text

from cobandit.v1.decisions_pb2 import ReportRewardRequest, SelectActionRequest
from cobandit.v1.service_pb2_grpc import CobanditStub
from cobandit_client import CATALOGUE, Candidate, Client, CobanditError, LogEntry
from cobandit_store.database import Database
from tests.waiting import PATIENCE, eventually

WINDOW = 600
NAMED, VECTORS = {"max_dimension": 64}, {"dimension": 3}
PAPER = VECTORS | {"policy": "paper", "rank": 2, "warmup_rounds": 3}
AT_REST = {
    "factor": {"holdout": 0.3},
    "factor vectors": VECTORS | {"policy": "factor"},
    "adaptive": NAMED | {"half_life": 5000},
    "summed": {"aggregation": "sum"},
    "defaults": VECTORS | {"default_reward": 0.0},
    "shadow": {"shadow": True},
    "pruned": VECTORS | {"retention": 100},
    "pruned paper": PAPER | {"retention": 100},
    "rebuilt": {},
}
# Each has a job that was stopped halfway.
BUSY = {"relearning": {}, "fitting": VECTORS, "deleting": NAMED, "sweeping": NAMED, "counting": {}}
# They depend on the order in which a job learns the log again.
OF_THE_MODEL = {"estimate", "expected_now", "reasons", "advantage", "weights", "gram"}


class Clock:
    """Stands still until it is moved."""

    def __init__(self, now):
        self.now = now

    def __call__(self):
        return self.now


class Visits:
    """One campaign's traffic."""

    def __init__(self, client, address, clock, name):
        self.client, self.address, self.clock, self.name = client, address, clock, name
        self.is_named = "dimension" not in (AT_REST | BUSY)[name]
        self.rng = np.random.default_rng(len(name))
        self.actions = [self._action(n) for n in range(4)]

    def decide(self, request_id, task="north", candidates=None, **options):
        self.clock.now += 0.25
        context = {"user": f"u{self.rng.integers(3)}"} if self.is_named else None
        options |= {"context": context, "request_id": request_id}
        return self.client.select_action(self.name, task, candidates or self.actions, **options)

    def reward(self, decision, slot=0, **options):
        index = decision.slots[slot].index if slot else decision.index
        reward = round(index / 4 + self.rng.normal(0, 0.3), 2)
        self.client.report_reward(self.name, decision.id, reward, slot=slot, **options)

    def of_the_past(self):
        """Their windows close before the database is saved."""
        self.client.put_actions(self.name, self.actions)
        for turn in range(4):
            self.reward(self.decide(f"past-{turn}", "西", CATALOGUE))
            for slot in range(2):
                self.reward(self.decide(f"past-list-{turn}", slots=2), slot)
        twice = self.decide("past-twice")
        self.reward(twice, reward_id="a")
        if self.name == "summed":
            self.reward(twice, reward_id="b")
        self.decide("expired")
        self.reward(self.decide("lapsed", deferred=True))

    def of_today(self):
        client, name = self.client, self.name
        self.reward(self.decide("excluding", exclude=["item-0", "item-2"]))
        client.cancel_decision(name, self.decide("cancelled", slots=2).id)
        client.cancel_decision(name, self.decide("withdrawn", deferred=True).id)
        self.reward(activated := self.decide("activated", deferred=True))
        client.activate_decision(name, activated.id)
        if self.is_named:
            large = Candidate("large", {"tags": [f"{n}{'-' * 200}" for n in range(6)]})
            listed = self.decide("large", candidates=[large, self.actions[0]], slots=2)
            for slot in range(2):
                self.reward(listed, slot)
        then = datetime.fromtimestamp(self.clock.now - 7200, UTC)
        contexts = [{"user": f"u{n}"} if self.is_named else None for n in range(3)]
        imported = [
            LogEntry("west", "imported", self.actions[n], n / 2, slot=n, context=own, time=then)
            for n, own in enumerate(contexts)
        ]
        client.import_log(name, imported, import_id="first")
        client.import_log(name, [LogEntry("west", "bare", self.actions[3], 1.0, probability=0.5)])

    def since_the_last_refit(self):
        self.reward(self.decide("half-rewarded", slots=3), slot=2)
        self.reward(summed := self.decide("rewarded"))
        if self.name == "summed":
            self.reward(summed, reward_id="second")
        self.decide("open", "西")
        self.decide("deferred", deferred=True)
        self.reward(self.decide("deferred-rewarded", deferred=True))
        request = SelectActionRequest(
            campaign=self.name,
            task="north",
            request_id="named-slots",
            action_ids=[action.action_id for action in self.actions],
            named_slots=[{"id": "top", "exclude": ["item-3"]}, {"id": "side"}],
        )
        with grpc.insecure_channel(self.address) as channel:
            CobanditStub(channel).SelectAction(request, PATIENCE)

    def _action(self, n):
        vector = self.rng.normal(size=3).round(2)
        named = {"price": vector[0], "colour": "red" if n % 2 else "blue"}
        return Candidate(f"item-{n}", named if self.is_named else vector)


def answers(address, url, clock):
    """By stage and campaign, as plain values. It changes the campaigns, and moves the clock."""
    with Client(address, timeout=PATIENCE) as client:
        _wait_until_at_rest(url, clock)
        found = {"names": [campaign.name for campaign in client.list_campaigns()]}
        found["opened"] = {name: _of_campaign(client, name, name in AT_REST) for name in _ALL}

        # `factor`'s refits depend on when they come.
        linear = [n for n in AT_REST if client.get_campaign(n).settings["policy"] != "factor"]
        for name in linear:
            client.report_reward(name, "西/open", 0.9)
            client.refresh(name)
        found["refitted"] = {name: _tasks(client, name) for name in linear}

        found["replies"] = {name: _go_on(client, address, name) for name in _ALL}
        for name in "pruned", "pruned paper":
            client.update_campaign(name, retention=None)
        clock.now += 2 * WINDOW
        _wait_until_at_rest(url, clock)
        found["closed"] = {name: _summary(client, name) for name in _ALL}
    return _plain(found)


def wait_until_closed(client, name):
    def is_closed():
        return not {"open", "deferred"} & {entry.state for entry in client.export_log(name)}

    eventually(is_closed, f"the windows of {name} have closed")


def as_far_as_known(found, expected):
    """Without the fields that later releases have added."""
    if isinstance(found, dict) and isinstance(expected, dict):
        return {key: as_far_as_known(found[key], expected[key]) for key in expected}
    if isinstance(found, list) and isinstance(expected, list) and len(found) == len(expected):
        return list(map(as_far_as_known, found, expected))
    return found


_ALL = [*AT_REST, *BUSY]


def _wait_until_at_rest(url, clock):
    engine = Database(url).engine
    if inspect(engine).has_table("pending"):
        work = ["pending WHERE closes_at <= :now", "statistics_queue"]
    else:
        work = ["decisions WHERE state = 0 AND closes_at <= :now", "events", "increments"]
    work += ["jobs WHERE stage < 8", "campaigns WHERE name IS NULL"]
    query = text(" UNION ALL ".join(f"SELECT 1 FROM {rows}" for rows in work))

    def is_at_rest():
        with engine.connect() as connection:
            return not connection.execute(query, {"now": clock.now}).first()

    eventually(is_at_rest, "the server has no work left")


def _of_campaign(client, name, with_model):
    log = list(client.export_log(name, with_candidates=True))
    ids = sorted({f"{e.task}/{e.request_id}" for e in log if not e.request_id.startswith("past")})
    found = {
        "summary": _summary(client, name),
        "log": log,
        "latest": [decision.id for decision in client.list_decisions(name)],
        "decisions": [client.get_decision(name, id_) for id_ in ids if "/many" not in id_],
        "actions": [list(client.list_action_results(name, task, sort="id")) for task in _SCOPES],
        "tasks": _tasks(client, name),
    }
    return _plain(found, () if with_model else OF_THE_MODEL)


_SCOPES = "", "north"


def _tasks(client, name):
    return [client.get_task(name, task.name) for task in client.list_tasks(name)]


def _summary(client, name):
    campaign = client.get_campaign(name)
    return {
        "settings": campaign.settings,
        "counts": [campaign.decisions, campaign.rewards, campaign.learned, campaign.pruned],
        "lift": campaign.lift,
        "statistics": client.get_statistics(name),
        "rewards": [
            f"{entry.task}/{entry.request_id} {entry.slot} {entry.state} {entry.reward}"
            for entry in client.export_log(name)
        ],
    }


def _go_on(client, address, name):
    """What retries and late calls are told."""

    def reply(call, *arguments, **options):
        try:
            return call(name, *arguments, **options)
        except CobanditError as error:
            return error.code.name

    earlier = client.get_decision(name, "north/rewarded").slots[0].reward
    retried = client.select_action(name, "north", CATALOGUE, request_id="half-rewarded", slots=3)
    by_id = ReportRewardRequest(
        campaign=name, decision_id="north/named-slots", slot_id="side", reward=0.7
    )
    with grpc.insecure_channel(address) as channel:
        CobanditStub(channel).ReportReward(by_id, PATIENCE)
    return [
        [[slot.index, slot.action_id, slot.probability] for slot in retried.slots],
        reply(client.report_reward, "north/rewarded", earlier),
        reply(client.report_reward, "north/rewarded", 5.0, reward_id="second"),
        reply(client.report_reward, "north/rewarded", 2.0, reward_id="third"),
        reply(client.report_reward, "north/past-twice", 3.0, reward_id="b"),
        reply(client.report_reward, "north/half-rewarded", 0.5, slot=1),
        reply(client.report_reward, "north/cancelled", 1.0, slot=0),
        reply(client.report_reward, "north/expired", 1.0),
        reply(client.report_reward, "north/lapsed", 1.0),
        reply(client.cancel_decision, "north/rewarded"),
        reply(client.cancel_decision, "north/cancelled"),
        reply(client.cancel_decision, "north/deferred"),
        reply(client.activate_decision, "north/withdrawn"),
        reply(client.activate_decision, "north/activated"),
        reply(client.activate_decision, "north/deferred-rewarded"),
        reply(client.import_log, [LogEntry("west", "bare", Candidate("item-3"), 1.0)]),
    ]


def _plain(value, without=()):
    """Mappings of the client's become pairs, so that only fields and our own names are keys."""
    if dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        if "influence" in fields:  # a task's: the count of refits is no part of the answer
            del fields["model_version"]
        return {
            name: _plain(sorted(own.items()) if isinstance(own, Mapping) else own, without)
            for name, own in fields.items()
            if name not in without
        }
    if isinstance(value, Mapping):
        return {key: _plain(own, without) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(own, without) for own in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, datetime):
        return value.isoformat()
    return value.value if isinstance(value, Enum) else value
