"""Values mean what callers mean: codes as numbers, the words of texts, any spelling of a name."""

import numpy as np
import pytest

from cobandit_client import Candidate, LogEntry, Request
from tests.server.calls import on_one_database, scores, teach
from tests.server.dumps import tables_with
from tests.server.test_forget import prune_the_log

pytestmark = on_one_database
each_policy = pytest.mark.parametrize("policy", ["factor", "adaptive"])
OFFER = [Candidate("a"), Candidate("b")]
ANN = 1234567890123456789


def learn(client, rows):
    """From contexts, actions and rewards."""
    entries = [
        LogEntry("t", f"r{n}", action, float(reward), context=context)
        for n, (context, action, reward) in enumerate(rows)
    ]
    client.import_log("c", entries)
    client.refresh("c")


def expected(client, offer, context=None):
    return scores(client, "c", "t", offer, context=context)[:, 0]


def lead_of_b(client, context):
    return np.diff(expected(client, OFFER, context)).item()


@pytest.mark.parametrize(
    ("policy", "name"), [("factor", "area"), ("factor", "postcode"), ("adaptive", "postcode")]
)
def test_a_code_sent_as_a_number_is_learned_and_shared_with_its_text(client, policy, name):
    client.create_campaign("c", policy=policy, seed=0)
    codes = range(10115, 10127)
    learn(client, [({name: c}, OFFER[n], c % 2 == n) for c in codes for n in (0, 1)] * 12)
    for kind in int, float, str:
        leads = [lead_of_b(client, {name: kind(code)}) * (code % 2 * 2 - 1) for code in codes]
        assert min(leads) > 0.3


@each_policy
@pytest.mark.parametrize(
    ("good", "bad", "form"),
    [("storm", "budget", "The {} of\nday {}"), ("台风", "预算", "今日{}新闻{}")],
)
def test_a_new_headline_gains_from_its_words(client, policy, good, bad, form):
    client.create_campaign("c", policy=policy, seed=0)

    def headline(word, n):
        return Candidate(f"{word}{n}", {"headline": form.format(word, n) + " and more" * 40})

    learn(client, [({}, headline(w, n), w == good) for n in range(40) for w in (good, bad)])
    assert np.diff(expected(client, [headline(bad, 99), headline(good, 99)])) > 0.4


def test_long_texts_that_begin_alike_are_told_apart(client):
    client.create_campaign("c", seed=0)
    offer = [Candidate("", {"text": "again " * 1000 + end}) for end in "ab"]
    learn(client, [({}, offer[n], n) for n in (0, 1)] * 20)
    assert np.diff(expected(client, offer)) > 0.5


@each_policy
def test_words_and_codes_never_take_a_page_over_a_limit(client, policy):
    client.create_campaign("c", policy=policy)
    essay = " ".join(f"word{n} and" for n in range(3000))
    context = {f"n{n}": n for n in range(8000)} | {"query": essay}
    action = {f"text {n} " * 60: f"{essay[n * 900 :]}" for n in range(11)}
    teach(client, "c", [Request("t", [action], context=context)], lambda *_: 1.0)
    assert client.get_campaign("c").learned == 1


@each_policy
def test_every_spelling_of_a_name_is_one_feature(client, policy):
    client.create_campaign("c", policy=policy, seed=0)

    def tv(name, inches):
        return Candidate("", {name: inches + 0.5})

    rows = [({"Device Type": "pc"}, tv("Screen Size", n), n > 4) for n in range(10)]
    learn(client, 4 * rows)
    first = expected(client, [tv("Screen Size", 1), tv("Screen Size", 8)], {"Device Type": "pc"})
    assert np.diff(first) > 0.3
    offer = [tv("screen_size", 1), tv("screenSize", 8)]
    for context in {" device type": "pc"}, {"device_type": "pc", "DEVICETYPE": "pc "}:
        assert expected(client, offer, context) == pytest.approx(first)


def test_two_spellings_of_an_embedding_or_a_number_count_once(client):
    client.create_campaign("c", seed=0)
    learn(client, [({}, Candidate("", {"V": [n, -n], "N": n / 3}), n % 2) for n in range(30)])
    one = {"V": [1.0, 2.0], "N": 0.5}
    alone, both = scores(client, "c", "t", [one, one | {"v": [5.0, 6.0, 7.0], "n": 9.5}])[:, 0]
    assert both == pytest.approx(alone)


@each_policy
@pytest.mark.parametrize("is_pruned", [False, True])
def test_an_erasure_under_any_spelling_leaves_no_word(server, policy, is_pruned):
    client = server.client
    client.create_campaign("c", policy=policy, seed=0, reward_window=60)
    if is_pruned:  # so that it cannot be learned again
        teach(client, "c", [Request("t", OFFER)], lambda *_: 1.0)
        prune_the_log(server)
    secret = {"User Id": ANN, "query": "cheap Zanzibar flights"}, {"title": "Quixotic cheap tours"}
    other = {"user_id": ANN + 1, "Query": "cheap trains"}, {"Title": "Plain cheap tours"}
    learn(client, [(c, Candidate("", f), n % 2) for c, f in (secret, other) for n in range(10)])
    assert "decisions" in tables_with(server, "anzibar")
    assert client.forget("c", context={"userid": str(ANN)}).erased == 10
    for word in "anzibar", "uixotic", str(ANN):
        assert not tables_with(server, word)
    assert any("“cheap”" in name for name in client.get_campaign("c").feature_names)
