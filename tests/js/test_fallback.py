"""In an outage, a page and a back end in Python must come to the same list."""

import json
import random
from datetime import UTC, datetime

from cobandit_client import CATALOGUE, Candidate, Client, CobanditError, Request, Slot
from tests.js.package import CLIENT
from tests.programs import program, run

IDS = list("abcdef")
TIMES = [None, None, None, datetime(2001, 1, 1, tzinfo=UTC), datetime(2201, 1, 1, tzinfo=UTC)]
SCRIPT = """
import { json } from "node:stream/consumers";
import { Client } from "./src/index.js";

const client = new Client(process.argv[1], { fallback: true });
const { results } = await client.selectActions("c", { requests: await json(process.stdin) });
const list = ({ slots }) => slots.map((each) => [each.index, each.action_id, each.pinned]);
console.log(JSON.stringify(results.map(({ decision }) => (decision ? list(decision) : null))));
"""


def random_request(rng):
    """As the Python client takes it, and as JSON."""

    def some(most):
        return rng.sample(IDS, rng.randint(0, most))

    rules = [{}, {}, {"filter": {"n": 1}}, {"max_per": {"n": 1}}, {"exclude_had": ["buy"]}]
    both = {"exclude": some(2), "viewing": some(1), "baseline": some(4), **rng.choice(rules)}
    ids, slots = rng.sample(IDS, 4), rng.randint(1, 5)
    pinned = some(min(slots, 2))
    both["pins"] = dict(zip(rng.sample(range(slots), len(pinned)), pinned, strict=True))
    own = sent = {"slots": slots}
    if rng.random() < 0.5:
        barred = [some(2) for _ in range(slots)]
        own = {"named_slots": [Slot(exclude=each) for each in barred]}
        sent = {"named_slots": [{"exclude": each} for each in barred]}
    times = {i: {rng.choice(["available_from", "available_until"]): rng.choice(TIMES)} for i in ids}
    offers = [
        (CATALOGUE, {"whole_catalogue": True}),
        (ids, {"action_ids": ids}),
        (
            [Candidate(id_, {"n": 1}, **time) for id_, time in times.items()],
            {"candidates": [{"action_id": id_, **time} for id_, time in times.items()]},
        ),
    ]
    offer, offered = rng.choice(offers)
    return Request("t", offer, **both, **own), {"task": "t", **offered, **both, **sent}


def test_both_clients_make_the_same_list(nowhere):
    rng = random.Random(0)
    requests, bodies = zip(*(random_request(rng) for _ in range(1000)), strict=True)
    with Client(nowhere, fallback=True) as client:
        expected = [
            None
            if isinstance(each, CobanditError)
            else [[slot.index, slot.action_id, slot.pinned] for slot in each.slots]
            for each in client.select_actions("c", requests)
        ]
    node = program("node", "nodejs"), "--input-type=module", "-e", SCRIPT, f"http://{nowhere}"

    made = run(*node, cwd=CLIENT, input=json.dumps(bodies, default=datetime.isoformat))

    assert 0 < expected.count(None) < 400
    for body, own, python in zip(bodies, json.loads(made), expected, strict=True):
        assert own == python, body
