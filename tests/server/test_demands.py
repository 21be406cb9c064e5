"""A request is refused by what its policy would need for it, and for nothing else."""

from bisect import bisect_left

import pytest

from cobandit.v1 import values_pb2
from cobandit_client import CATALOGUE, Candidate, LogEntry
from cobandit_learning.factor.algorithm import Factor
from cobandit_learning.factor.table import MOST_SLOTS, WEIGHT
from cobandit_learning.features.values import Action, Candidates, Named
from cobandit_learning.online import Outcome, RewardRule
from cobandit_server import codec, demands, limits
from cobandit_server.campaigns import catalogue_writes
from cobandit_server.refusal import RefusalError
from cobandit_store import campaigns
from tests.learning.shelves import Shelved
from tests.server.calls import on_one_database, refused, stored

KINDS = {
    "numbers": lambda count: [(f"n{n}",) for n in range(count)],
    "tags": lambda count: [("tags", f"t{n}") for n in range(count)],
    "one embedding": lambda count: [("e", n) for n in range(count)],
    "many embeddings": lambda count: [(f"e{n // 2}", n % 2) for n in range(count)],
}


def named(kind, count):
    return Named(tuple(KINDS[kind](count)), (0.5,) * count)


def is_refused(action, context):
    try:
        demands.check_factor(Candidates.of([action]), context)
    except RefusalError:
        return True
    return False


@pytest.mark.parametrize(
    ("of_action", "size", "of_context"),
    [
        ("numbers", 150, "numbers"),
        ("numbers", 150, "one embedding"),
        ("one embedding", 2000, "tags"),
        ("one embedding", 2000, "many embeddings"),
    ],
)
def test_factor_keeps_its_size_with_the_largest_outcome_that_is_taken(of_context, of_action, size):
    action, counts = Action("a", named(of_action, size)), range(limits.FEATURES.most)
    most = bisect_left(counts, True, key=lambda n: is_refused(action, named(of_context, n))) - 1
    model = Factor().model(RewardRule())
    blank = model.nbytes

    model.learn([Outcome("t", named(of_context, most), action, 1.0)])

    assert 8 << 20 < model.nbytes - blank < 1.5 * MOST_SLOTS * WEIGHT.itemsize


@on_one_database
@pytest.mark.parametrize(
    ("policy", "limit"), [("factor", limits.WEIGHTS), ("adaptive", limits.CROSSES)]
)
def test_many_embeddings_are_refused_whichever_way_they_come(client, policy, limit):
    client.create_campaign("c", policy=policy)
    large = Candidate("large", {"picture": [0.5] * 8000})
    context = {f"seen{n}": [1.0, 2.0] for n in range(4000)}
    client.put_actions("c", [Candidate("small"), large])

    for offer in [large], ["small", "large"], CATALOGUE:
        with refused("INVALID_ARGUMENT", limit.what):
            client.select_action("c", "t", offer, context=context)
    entry = LogEntry(task="t", request_id="r", action=large, context=context, reward=1.0)
    [refusal] = client.import_log("c", [entry])

    assert limit.what in refusal.message
    assert client.get_campaign("c").decisions == 0


@on_one_database
def test_factor_takes_what_it_scores_with_ease_and_no_more(client):
    client.create_campaign("c")
    client.put_actions("c", [Candidate(str(n), {"title": f"product {n}"}) for n in range(4000)])

    client.select_action("c", "t", CATALOGUE, context={f"c{n}": "yes" for n in range(30)})
    embedded = Candidate("a", {"text": [0.5] * 3072, "price": 3})
    client.select_action("c", "t", [embedded], context={"query": [0.5] * 3072, "hour": 9})
    with refused("INVALID_ARGUMENT", limits.PAIRS.what):
        client.select_action("c", "t", CATALOGUE, context={"seen": list(map(str, range(6000)))})


def test_a_shortlist_is_counted_and_not_the_whole_catalogue():
    actions = [Action(str(n), Named((("sku", str(n)),), (1.0,))) for n in range(20_000)]
    catalogue, context = Candidates.of(actions, reused=True), named("tags", 2000)

    demands.check_factor(catalogue, context, shortlisted=True)

    with pytest.raises(RefusalError, match="pairs of features"):
        demands.check_factor(catalogue, context)
    with pytest.raises(RefusalError, match="pairs of features"):
        demands.check_factor(catalogue, named("numbers", 4000), shortlisted=True)


@on_one_database
def test_no_change_to_a_catalogue_leaves_a_small_context_no_room(client):
    def numbers(start, count):
        return {f"n{n}": 0.5 for n in range(start, start + count)}

    client.create_campaign("c")
    client.put_actions("c", [Candidate("a", numbers(0, 3200)), Candidate("b", {"e": [0.5] * 8192})])

    with refused("INVALID_ARGUMENT", "actions[0].features and a context of 10 numbers"):
        client.put_actions("c", [Candidate("c", numbers(0, 3300))])
    with refused("INVALID_ARGUMENT", limits.WEIGHTS.what):
        client.update_actions("c", [Candidate("a", numbers(3200, 100))])

    assert client.select_action("c", "t", CATALOGUE, context=numbers(0, demands.SMALL_CONTEXT))


def test_a_catalogue_is_held_to_its_bytes_and_may_always_shrink(server, client, monkeypatch):
    def sized(id_, size, name="text"):
        action = values_pb2.Candidate(action_id=id_, features={name: {"category": "x" * size}})
        return [codec.action("actions", action.SerializeToString())]

    client.create_campaign("c")
    client.put_actions("c", [Candidate(id_, {"text": "x" * 20_000}) for id_ in "ab"])
    monkeypatch.setattr(limits, "CATALOGUE_BYTES", limits.CATALOGUE_BYTES._replace(most=35_000))

    with stored(server) as db:
        place = db, campaigns.find(db, "c"), ""
        catalogue_writes.put_actions(*place, sized("a", 19_000))
        catalogue_writes.update_actions(*place, sized("a", 6000), [])
        catalogue_writes.put_actions(*place, sized("c", 6000))
        with pytest.raises(RefusalError, match="35,000 bytes in a catalogue"):
            catalogue_writes.put_actions(*place, sized("d", 6000))
        with pytest.raises(RefusalError, match="35,000 bytes in a catalogue"):
            catalogue_writes.update_actions(*place, sized("c", 6000, "more"), [])


@on_one_database
def test_factor_is_rebuilt_from_a_log_that_only_a_linear_policy_takes(client):
    client.create_campaign("c", policy="independent", max_dimension=16)
    large = Candidate("large", {"picture": [0.5] * 8000})
    context = {f"seen{n}": [1.0, 2.0] for n in range(1000)}
    entry = LogEntry(task="t", request_id="r", action=large, context=context, reward=1.0)
    assert client.import_log("c", [entry]) == [True]

    client.rebuild_campaign("c", policy="factor")

    assert client.select_action("c", "t", [Candidate("a")]).action_id == "a"
    assert client.get_campaign("c").settings["policy"] == "factor"


def test_a_listing_is_refused_only_for_an_action_that_it_still_has():
    def numbers(id_, count):
        features = {f"n{n}": {"number": 1.0} for n in range(count)}
        return codec.action(
            "", values_pb2.Candidate(action_id=id_, features=features).SerializeToString()
        )

    shelved = Shelved([numbers(f"p{n}", 2) for n in range(9)])
    context = numbers("", 200).named
    demands.check_factor(shelved.change([]), context)
    with pytest.raises(RefusalError, match="action 'p3' and the context"):
        demands.check_factor(shelved.change([numbers("p3", 200)]), context)
    demands.check_factor(shelved.change([numbers("p3", 3)]), context)
