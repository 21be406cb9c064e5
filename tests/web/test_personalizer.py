"""Azure Personalizer's API, through Microsoft's own clients."""

import json
import random
import shutil
from pathlib import Path

import pytest
from azure.ai.personalizer import PersonalizerAdministrationClient, PersonalizerClient
from azure.cognitiveservices import personalizer as older
from azure.core.credentials import AzureKeyCredential
from azure.core.exceptions import ClientAuthenticationError, HttpResponseError
from msrest.authentication import CognitiveServicesCredentials

from cobandit_client import Client, Event
from tests import programs
from tests.waiting import eventually
from tests.web.calls import http

CONTEXT = [{"user": {"tier": " gold ", "age": 31, "likes": "a|b"}}, {"note": "two\nlines " * 40}]
ACTIONS = [
    {"id": name, "features": [{"taste": taste, "facts": {"hot": True, "mix": [0.5, 1.0]}}]}
    for name, taste in [("tea", "mild"), ("coffee", "bitter"), ("cocoa", "sweet")]
]


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "*")


def endpoint(server, campaign, task="site"):
    return f"{server.http_url}/azure/{campaign}/{task}"


@pytest.fixture
def newer(server, client, campaign):
    client.create_campaign(campaign, seed=0)
    with PersonalizerClient(endpoint(server, campaign) + "/", AzureKeyCredential("any")) as azure:
        yield azure


def under_a_namespace(length, features):
    return [{"n" * length: {f"{n:x}": {} if n % 2 else 1 for n in range(features)}}]


def log(client, campaign):
    return [(entry.state, entry.reward) for entry in client.export_log(campaign)]


def test_the_older_client_ranks_activates_and_rewards(server, client, campaign):
    client.create_campaign(campaign)
    azure = older.PersonalizerClient(
        endpoint(server, campaign) + "/", CognitiveServicesCredentials("any")
    )
    actions = [older.models.RankableAction(**each) for each in ACTIONS]
    request = older.models.RankRequest(
        actions=actions,
        context_features=CONTEXT,
        excluded_actions=["tea"],
        event_id="a/b c",
        defer_activation=True,
    )

    answer = azure.rank(request)
    azure.events.reward("a/b c", 0.5)

    assert (answer.event_id, answer.ranking[0].id) == ("a/b c", answer.reward_action_id)
    assert {each.id: each.probability for each in answer.ranking} == {
        "tea": 0,
        "coffee": 0.5,
        "cocoa": 0.5,
    }
    assert azure.rank(request).as_dict() == answer.as_dict()
    assert log(client, campaign) == [("deferred", 0.5)]
    azure.events.activate("a/b c")
    assert log(client, campaign) == [("learned", 0.5)]
    with pytest.raises(older.models.ErrorResponseException) as caught:
        azure.rank(older.models.RankRequest(actions=actions * 2))
    assert caught.value.error.error.code == "InvalidRankRequest"


def test_slots_keep_their_exclusions_and_take_rewards_by_id(newer, client, campaign):
    slots = [
        {"id": "top", "baselineAction": "cocoa", "features": [{"size": "large"}]},
        {"id": "side", "baselineAction": "tea", "excludedActions": ["coffee", "cocoa"]},
    ]
    answers = [
        newer.rank_multi_slot({"actions": ACTIONS, "slots": slots, "eventId": f"e{n:02}"})
        for n in range(12)
    ]
    newer.activate_multi_slot("e00")
    newer.reward_multi_slot("e00", {"reward": [{"slotId": "side", "value": 1}]})

    served = {
        tuple((slot["id"], slot["rewardActionId"]) for slot in each["slots"]) for each in answers
    }
    assert served == {(("top", first), ("side", "tea")) for first in ("coffee", "cocoa")}
    assert log(client, campaign)[:2] == [("open", None), ("learned", 1)]
    assert [entry.probability for entry in client.export_log(campaign)][:2] == [0.5, 1]
    with pytest.raises(HttpResponseError, match="slot_id 'bottom'"):
        newer.reward_multi_slot("e00", {"reward": [{"slotId": "bottom", "value": 1}]})
    client.update_campaign(campaign, shadow=True)
    answer = newer.rank_multi_slot({"actions": ACTIONS, "slots": slots})
    assert [slot["rewardActionId"] for slot in answer["slots"]] == ["cocoa", "tea"]


def test_what_personalizer_took_in_silence_raises_nothing(newer, client, campaign):
    event_id = newer.rank({"actions": ACTIONS})["eventId"]
    for each, value in (event_id, 1), (event_id, 0), ("unknown", 1):
        newer.reward(each, {"value": value})
    newer.activate("unknown")
    assert log(client, campaign) == [("learned", 1)]


def test_equal_rewards_add_up_under_a_sum(newer, client, campaign):
    client.rebuild_campaign(campaign, aggregation="sum", reward_window=600)
    event_id = newer.rank({"actions": ACTIONS})["eventId"]
    for _ in range(2):
        newer.reward(event_id, {"value": 0.25})
    assert log(client, campaign) == [("learned", 0.5)]


def test_old_logs_warm_up_live_traffic(newer, run, server, client, campaign, tmp_path):
    def offered(n):  # ids come and go, so that only the features can carry over
        ids = [f"{each['id']}-{n // 6}" for each in ACTIONS]
        pairs = zip(ids, ACTIONS, strict=True)
        return [
            {"_tag": id_, "i": {"constant": 1, "id": id_}, "j": a["features"]} for id_, a in pairs
        ]

    lines = [
        {
            "_label_cost": -(n % 3 == 1),
            "_labelIndex": n % 3,
            "EventId": f"old{n}",
            "c": {"FromUrl": CONTEXT, "_multi": offered(n)},
        }
        for n in range(45)
    ]
    (tmp_path / "log.json").write_text("\n".join(map(json.dumps, lines)))
    assert (
        run(
            "import", campaign, tmp_path / "log.json", "--task", "site", "--server", server.address
        ).status
        == 0
    )

    renamed = [each | {"id": f"new-{each['id']}"} for each in ACTIONS]
    answer = newer.rank({"actions": renamed, "contextFeatures": CONTEXT, "eventId": "live"})

    tea, coffee, cocoa = (
        c.expected_reward for c in client.get_decision(campaign, "site/live").candidates
    )
    assert coffee > max(tea, cocoa) + 0.4
    assert answer["rewardActionId"] == "new-coffee"
    entries = {entry.request_id: entry for entry in client.export_log(campaign)}
    live, old = entries["live"], entries["old1"]
    assert (live.context, live.action.features) == (old.context, old.action.features)
    assert live.context["user.tier"] == "gold" and live.action.features["facts.mix"] == [0.5, 1]


@pytest.mark.parametrize("policy", ["factor", "adaptive", "independent"])
def test_the_ranking_goes_from_better_to_worse(server, client, campaign, policy):
    client.create_campaign(campaign, policy=policy, seed=0)
    rng, ids = random.Random(0), list("abcde")
    entries = [
        {
            "task": f"t{n % 3}",
            "request_id": n,
            "action": {"action_id": ids[n % 5], "features": {"kind": ids[n % 5]}},
            "reward": rng.gauss(n % 5, 0.1),
        }
        for n in range(150)
    ]
    http(server, "POST", f"/v1/campaigns/{campaign}/log", {"entries": entries})
    client.refresh(campaign)
    actions = [{"id": id_, "features": [{"kind": id_}]} for id_ in ids]

    def ranking(event_id):
        body = {"actions": actions, "excludedActions": ["d"], "eventId": event_id}
        answer = http(server, "POST", f"/azure/{campaign}/t0/personalizer/v1.0/rank", body)
        return "".join(each["id"] for each in answer.json()["ranking"])

    assert [ranking("first"), ranking("first")] == ["ecbad", "ecbad"]
    client.update_campaign(campaign, shadow=True)
    assert ranking("in the shadow") == "abced"


def test_a_shortlist_leads_the_ranking_of_a_retry_too(newer, client, campaign):
    ids = [f"p{n}" for n in range(300)]
    sales = [(f"v{v}-{n}", ids[n]) for n in range(300) for v in range(1 + 8 * (n % 100 == 99))]
    client.record_events(campaign, [Event("site", *sale, "purchase") for sale in sales])
    client.refresh(campaign)
    body = {"actions": [{"id": id_} for id_ in ids], "eventId": "e"}

    first, again = ([each["id"] for each in newer.rank(body)["ranking"]] for _ in range(2))

    assert {"p99", "p199", "p299"} <= set(first[:4]) and first[:4] == again[:4]
    assert sorted(first) == sorted(again) == sorted(ids)


@pytest.mark.parametrize("letter", ["x", "é", "商", "🛒", "/"])
def test_an_id_may_have_256_characters(newer, client, campaign, letter):
    one, two, three = (letter * 255 + end for end in "123")
    actions = [{"id": id_, "features": []} for id_ in (one, two)]
    slots = [
        {"id": two, "baselineAction": two, "excludedActions": [one]},
        {"id": three, "baselineAction": one},
    ]

    ranked = newer.rank({"actions": actions, "excludedActions": [one], "eventId": one})
    newer.reward(one, {"value": 1})
    filled = newer.rank_multi_slot({"actions": actions, "slots": slots, "eventId": two})
    newer.reward_multi_slot(two, {"reward": [{"slotId": three, "value": 2}]})

    assert (ranked["eventId"], ranked["rewardActionId"]) == (one, two)
    assert [each["id"] for each in ranked["ranking"]] == [two, one]
    assert [tuple(slot.values()) for slot in filled["slots"]] == [(two, two), (three, one)]
    assert {reward for _, reward in log(client, campaign)} == {1, None, 2}
    with pytest.raises(HttpResponseError, match="limit of 256 characters"):
        newer.rank({"actions": [{"id": letter * 257}]})


def test_management_routes_name_the_command(server, campaign):
    admin = PersonalizerAdministrationClient(endpoint(server, campaign), AzureKeyCredential("any"))
    for call, command in [
        (admin.get_service_configuration, "cobandit campaign update"),
        (admin.reset_model, "cobandit campaign rebuild"),
        (admin.get_log_properties, "cobandit export"),
        (lambda: list(admin.list_evaluations()), "cobandit evaluate"),
    ]:
        with pytest.raises(HttpResponseError, match=command):
            call()


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({}, "actions is required"),
        ({"actions": [{"features": []}]}, "id is required"),
        (
            {"actions": ACTIONS, "excludedActions": ["tea", "coffee", "cocoa"]},
            "every candidate is excluded",
        ),
        (
            {"actions": ACTIONS, "contextFeatures": [{"_text": 2}]},
            "contextFeatures must be",
        ),
        (
            {"actions": ACTIONS, "contextFeatures": [json.loads('{"a":' * 50 + "1" + "}" * 50)]},
            "nested",
        ),
        (
            {"actions": ACTIONS, "contextFeatures": under_a_namespace(60_000, 7000)},
            "the names are over the limit of 1,048,576",
        ),
        (
            {"actions": [{"id": n, "features": under_a_namespace(3000, 300)} for n in range(20)]},
            "characters of names with their namespaces",
        ),
    ],
)
def test_a_bad_request_gets_personalizers_error(newer, server, campaign, body, cause):
    answer = http(server, "POST", f"/azure/{campaign}/site/personalizer/v1.1-preview.3/rank", body)
    assert (answer.status_code, answer.json()["error"]["code"]) == (400, "InvalidRankRequest")
    assert cause in answer.json()["error"]["message"]


@pytest.fixture
def guarded(start_server, run):
    """A server with the campaign `news`, and the keys of its task `site` and of all its tasks."""
    server = start_server("--http", "127.0.0.1:0")
    with Client(server.address) as client:
        client.create_campaign("news")
    flags = "--role", "platform", "--campaign", "news", "--db", server.db
    keys = [run("key", "create", t, "--task", t, *flags).out.strip() for t in ("site", "s*")]
    eventually(lambda: "s*" in http(server, "GET", "/v1/caller", key=keys[1]).text, "they hold")
    return server, *keys


def test_a_key_reaches_only_its_own_task_which_it_names_at_the_root(guarded):
    server, key, wider_key = guarded

    def rank(url, secret, **more):
        azure = PersonalizerClient(url, AzureKeyCredential(secret))
        return azure.rank({"actions": ACTIONS, **more})

    assert rank(endpoint(server, "news"), key)["rewardActionId"]
    with pytest.raises(ClientAuthenticationError):
        rank(endpoint(server, "news"), "wrong")
    with pytest.raises(HttpResponseError, match="may not use task 'other'"):
        rank(endpoint(server, "news", "other"), key)
    rank(server.http_url + "/", key, eventId="root")
    assert http(server, "GET", "/v1/campaigns/news/decisions/site%2Froot", key=key).ok
    with pytest.raises(HttpResponseError, match="key of one campaign and one task"):
        rank(server.http_url, wider_key)


@pytest.mark.slow
def test_the_node_client_works_or_is_told_how_to(guarded, tmp_path):
    (server, key, wider_key), folder = guarded, tmp_path / "caller"
    node, npm = programs.program("node", "nodejs"), programs.program("npm", "npm")
    source = Path(__file__).with_name("personalizer_node")
    shutil.copytree(source, folder, ignore=shutil.ignore_patterns("node_modules"))
    programs.run(npm, "ci", "--no-audit", "--prefer-offline", cwd=folder)

    def call(*arguments):
        return programs.attempt(node, "caller.js", *arguments, cwd=folder)

    url = endpoint(server, "news")
    at_the_root = call(server.http_url, key, "first")
    with_a_base = call(server.http_url, wider_key, "second", f"{url}/personalizer/v1.0")

    for done, event_id in (at_the_root, "first"), (with_a_base, "second"):
        assert done.returncode == 0, done.stderr
        path = f"/v1/campaigns/news/decisions/site%2F{event_id}"
        [slot] = http(server, "GET", path, key=key).json()["slots"]
        assert (slot["action_id"], slot["state"]) == (done.stdout.strip(), "learned")
    assert "set its baseUri" in call(url, key, "third").stderr
