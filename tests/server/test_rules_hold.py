"""No list ever breaks a rule, whoever chooses it. Here the rules are read again, plainly."""

import operator
import random
from collections import Counter
from dataclasses import replace

import pytest

from benchmarks.clocked import HOUR
from cobandit_client import CATALOGUE, Candidate, Event, Request, Reward, Rules
from tests.server.calls import on_one_database
from tests.server.small_pools import SCORED, with_small_pools
from tests.server.test_events import at

ORDERINGS = {"$lt": operator.lt, "$lte": operator.le, "$gt": operator.gt, "$gte": operator.ge}
VALUES = {"brand": "abcde", "tags": "uvwxyz", "price": range(1, 30), "new": [True, False]}
VISITORS, KINDS = [f"u{n}" for n in range(12)], ["purchase", "view"]
CAMPAIGNS = {
    "factor": ({}, 300),
    "factor, few actions": ({"holdout": 0.3}, 9),
    "best sellers": ({"holdout": 0.5, "holdout_choice": "best_sellers"}, 300),
    "own list": ({"holdout": 0.5, "holdout_choice": "first"}, 40),
    "shadow": ({"shadow": True}, 300),
    "adaptive": ({"policy": "adaptive", "holdout": 0.3}, 120),
    "independent": ({"policy": "independent"}, 40),
}


def values_of(action, name):
    found = action.features.get(name, [])
    return found if isinstance(found, list) else [found]


def holds(op, operand, values):
    if op == "$exists":
        return bool(values) == operand
    if op in ORDERINGS:
        return any(ORDERINGS[op](value, operand) for value in values)
    matches = any(v in (operand if op in ("$in", "$nin") else [operand]) for v in values)
    return matches == (op in ("$eq", "$in"))


def passes(action, given):
    def part(key, value):
        if key in ("$and", "$or"):
            return (all if key == "$and" else any)(passes(action, each) for each in value)
        conditions = value if isinstance(value, dict) else {"$eq": value}
        return all(holds(*each, values_of(action, key)) for each in conditions.items())

    return all(part(*each) for each in given.items())


def any_action(dice, id_, now):
    features = {name: dice.choice(values) for name, values in VALUES.items()}
    features["tags"] = dice.sample(VALUES["tags"], dice.randint(1, 3))
    features = {name: value for name, value in features.items() if dice.random() < 0.9}
    past, coming = at(now - HOUR), at(now + HOUR)
    span = dice.choice([(None, None)] * 5 + [(past, coming), (None, past), (coming, None)])
    return Candidate(id_, features, *span)


def any_filter(dice, depth=2):
    if depth and dice.random() < 0.4:
        return {dice.choice(["$and", "$or"]): [any_filter(dice, depth - 1) for _ in range(2)]}
    name = dice.choice(list(VALUES))
    one, some = dice.choice(VALUES[name]), dice.choices(VALUES[name], k=3)
    conditions = [one, {"$eq": one}, {"$ne": one}, {"$in": some}, {"$nin": some}]
    conditions += [{"$exists": dice.random() < 0.8}]
    conditions += [{op: one} for op in ORDERINGS if name == "price"]
    return {name: dice.choice(conditions)}


def any_rules(dice, ids, slots, chance):
    pinned = min(slots, dice.randint(1, 2))
    given = {
        "filter": any_filter(dice),
        "pins": dict(zip(dice.sample(range(slots), pinned), dice.sample(ids, pinned), strict=True)),
        "max_per": {name: dice.randint(1, 2) for name in dice.sample(["brand", "tags", "new"], 2)},
        "exclude_had": dice.sample(KINDS, dice.randint(1, 2)),
    }
    return {name: value for name, value in given.items() if dice.random() < chance}


def fits(actions, every):
    return all(
        count <= most
        for rules in every
        for name, most in rules.max_per.items()
        for count in Counter(v for action in actions for v in values_of(action, name)).values()
    )


def check(request, decision, saved, catalogue, had, now):
    own = [request.filter or {}, request.pins or {}, request.max_per or {}, request.exclude_had]
    every = [*saved, Rules(filter=own[0], pins=own[1], max_per=own[2], exclude_had=own[3] or ())]
    barred = {*request.exclude, *request.viewing, *(id_ for r in saved for id_ in r.exclude)}
    kinds = {kind for rules in every for kind in rules.exclude_had}
    barred |= {e.action_id for e in had if e.visitor == request.visitor and e.kind in kinds}
    offered = catalogue if request.candidates is CATALOGUE else request.candidates
    allowed = {
        id_: action
        for id_ in offered
        if (action := catalogue[id_]).action_id not in barred
        and (action.available_from or now) <= now
        and not (action.available_until and action.available_until <= now)
        and all(passes(action, rules.filter) for rules in every)
    }
    served = [slot.action_id for slot in decision.slots]
    assert len(set(served)) == len(served) <= request.slots and set(served) <= allowed.keys()
    shown = [allowed[id_] for id_ in served]
    assert fits(shown, every)
    assert bool(decision.shortfall) == (len(served) < request.slots)
    if decision.shortfall:
        assert not [a for a in allowed.values() if a not in shown and fits([*shown, a], every)]
    pins = {}
    for slot, id_ in (pin for rules in every for pin in sorted(rules.pins.items())):
        is_free = slot < request.slots and slot not in pins and id_ not in pins.values()
        if is_free and id_ in allowed and fits([allowed[i] for i in (*pins.values(), id_)], every):
            pins[slot] = id_
    marked = {n: slot.action_id for n, slot in enumerate(decision.slots) if slot.pinned}
    assert list(marked.values()) == [pins[slot] for slot in sorted(pins)]
    assert decision.shortfall or marked == pins


@on_one_database
@pytest.mark.parametrize("kind", CAMPAIGNS)
def test_no_list_breaks_a_rule_or_is_shorter_than_it_need_be(server, client, kind):
    play(server, client, kind, *CAMPAIGNS[kind])


@pytest.mark.parametrize(
    "kind",
    [
        "factor, few actions",
        *(
            pytest.param(each, marks=pytest.mark.slow)
            for each in ("best sellers", "shadow", "adaptive")
        ),
    ],
)
def test_nor_does_one_from_a_pool_of_the_catalogue(monkeypatch, sqlite_url, kind):
    with with_small_pools(monkeypatch, sqlite_url) as server:
        play(server, server.client, kind, CAMPAIGNS[kind][0], 2 * SCORED)


def play(server, client, kind, settings, count):
    dice = random.Random(kind)
    client.create_campaign("c", seed=0, **settings)
    ids = [f"p{n}" for n in range(count)]
    catalogue = {id_: any_action(dice, id_, server.now) for id_ in ids}
    client.put_actions("c", catalogue.values())
    had, saved, seen = [], [Rules(), Rules()], Counter()
    for stage in range(4):  # the first is the warm-up, with no events and no saved rules
        requests = [
            Request(
                "t",
                dice.choice([CATALOGUE, CATALOGUE, dice.sample(ids, 7)]),
                slots=(slots := dice.randint(1, 8)),
                visitor=dice.choice([None, *VISITORS]),
                exclude=dice.sample(ids, 2),
                viewing=dice.sample(ids, dice.randint(0, 1)),
                baseline=dice.sample(ids, 3),
                preview=dice.random() < 0.2,
                **any_rules(dice, ids, slots, 0.6),
            )
            for _ in range(50)
        ]
        decisions = client.select_actions("c", requests)
        for request, decision in zip(requests, decisions, strict=True):
            check(request, decision, saved, catalogue, had, at(server.now))
            seen.update(short=bool(decision.shortfall), full=not decision.shortfall)
            seen.update(pinned=any(slot.pinned for slot in decision.slots))
        client.report_rewards("c", [Reward(d.id, dice.random(), slot=0) for d in decisions if d.id])
        new = [
            Event("t", v, id_, dice.choice(KINDS)) for v in VISITORS for id_ in dice.sample(ids, 2)
        ]
        client.record_events("c", new)
        had += new
        client.refresh("c")
        changed = {id_: any_action(dice, id_, server.now) for id_ in dice.sample(ids, 4)}
        client.put_actions("c", changed.values(), "t" if stage == 2 else None)
        catalogue |= changed
        mild = {"filter": {"price": {"$ne": stage}}, "exclude": dice.sample(ids, 1)}
        saved = [replace(Rules(**any_rules(dice, ids, 3, 0.4)), **mild) for _ in range(2)]
        for task, rules in zip(["t", None], saved, strict=True):
            client.set_rules("c", rules, task)
    assert min(seen.values()) >= 10, seen
