"""Every RPC with every kind of key, against the table in docs/guides/production.md."""

import re
from contextlib import closing
from pathlib import Path

import grpc
import pytest

from cobandit_client import CATALOGUE, Candidate, Client, CobanditError, Event, Request, Rules
from cobandit_server.keys import Role, new_key
from cobandit_simulator import local_server
from cobandit_store import api_keys, migrations, tables
from cobandit_store.database import Database
from tests.faults.valid_requests import METHODS, finish_a_job, prepare, send, valid_request
from tests.faults.watching import health, samples, state
from tests.waiting import PATIENCE
from tests.web.calls import http, over_http

MANUAL = Path(__file__).parents[2] / "docs/guides/production.md"
CAMPAIGN, SHOP = "shops", "https://shop.example"
TOO_FEW = "too few actions are left; a preview says why"


def documented():
    """For each RPC, what the manual says of each role: yes, no or own."""
    table = re.search(r"^\| Calls \|.*?\n\n", MANUAL.read_text(), re.M | re.S)[0].splitlines()
    (_, *roles), _, *lines = [re.findall(r"\| (.*?) (?=\|)", line) for line in table if line]
    roles = [role.strip("`") for role in roles]
    return {
        method: dict(zip(roles, cells, strict=True))
        for methods, *cells in lines
        for method in re.findall(r"`(\w+)`", methods)
    }


class Site:
    def __init__(self, folder):
        self.db = f"sqlite:///{folder / 'cobandit.db'}"
        made = {role: new_key("test", role, None, [], None) for role in Role if not role.is_limited}
        for role in Role.PLATFORM, Role.BROWSER:
            made[role] = new_key("test", role, CAMPAIGN, ["own", "eu-*"], None)
        secret, row = new_key("test", Role.OPERATOR, None, [], None)
        made["revoked"] = secret, row._replace(revoked_at=1.0)
        migrations.upgrade(Database(self.db))
        with closing(Database(self.db).connect()) as db, db.transaction():
            for _, row in made.values():
                api_keys.insert(db, row)
        self.keys = {str(kind): secret for kind, (secret, _) in made.items()}
        self.keys |= {"none": None, "mistyped": self.keys["operator"][:-1]}

    def client(self, kind):
        return Client(self.server.address, api_key=self.keys[kind], timeout=PATIENCE)

    def reset(self):
        with self.client("operator") as client:
            for campaign in list(client.list_campaigns()):
                client.delete_campaign(campaign.name)
            # Deleting has revoked them. Any deletion also has the server read its keys at once.
            with Database(self.db).engine.begin() as connection:
                revived = tables.api_keys.update().values(revoked_at=None, tasks='["own", "eu-*"]')
                connection.execute(revived.filter_by(campaign=CAMPAIGN))
            client.delete_campaign(client.create_campaign("passing").name)
            prepare(client, CAMPAIGN, ["own", "other"])
            prepare(client, "elsewhere")

    def status(self, kind, method, request):
        """A call that is refused must also have changed nothing."""
        before = state(self.db)
        [(status, _)] = send(self.channel, method, request, self.keys[kind])
        if state(self.db) != before:
            assert status == "OK"
            self.reset()
        return status


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("access"))
    flags = ["--log-level", "debug", "--http", "127.0.0.1:0", "--http-allow-origin", SHOP]
    with (
        local_server(site.db, flags) as site.server,
        grpc.insecure_channel(site.server.address) as site.channel,
    ):
        site.reset()
        yield site
        shown = site.server.log.read_text() + str(samples(site.server))
        assert not any(key in shown for key in site.keys.values() if key)


def test_the_manual_has_a_rule_for_each_rpc_and_role():
    assert documented().keys() == set(METHODS)
    assert all(rule.keys() == set(Role) for rule in documented().values())


@pytest.mark.parametrize("method", list(METHODS))
def test_a_key_may_call_only_what_the_manual_says(site, method):
    statuses = {"yes": "OK", "own": "OK", "no": "PERMISSION_DENIED"}
    expected = {role: statuses[cell] for role, cell in documented()[method].items()}
    expected |= dict.fromkeys(["none", "mistyped", "revoked"], "UNAUTHENTICATED")
    request = valid_request(method, CAMPAIGN)
    if method == "GetJob":
        finish_a_job(site.channel, CAMPAIGN, site.keys["operator"])
    refused = {kind: status for kind, status in expected.items() if status != "OK"}
    assert {
        kind: over_http(site.server, method, request, site.keys[kind]) for kind in refused
    } == refused
    assert {kind: site.status(kind, method, request) for kind in site.keys} == expected

    for role in (role for role, cell in documented()[method].items() if cell == "own"):
        strangers = ["other", "unheard-of", "own2", "own/other", "OWN", "eu", "*"]
        for campaign, task in [("elsewhere", "own"), *((CAMPAIGN, task) for task in strangers)]:
            request = valid_request(method, campaign, task)
            assert site.status(role, method, request) == "PERMISSION_DENIED", task
            assert over_http(site.server, method, request, site.keys[role]) == "PERMISSION_DENIED"


@pytest.mark.parametrize("method", ["PutActions", "RetireActions"])
def test_a_platform_cannot_change_the_shared_catalogue(site, method):
    request = valid_request(method, CAMPAIGN, task="")
    assert site.status("platform", method, request) == "PERMISSION_DENIED"


@pytest.mark.parametrize(
    "method",
    [
        *("ListActionResults", "GetStatistics", "GetFeatureEffects", "ListDecisions"),
        *("GetAction", "CountEvents", "GetCoverage"),
    ],
)
def test_a_platform_cannot_see_all_tasks_together(site, method):
    request = valid_request(method, CAMPAIGN, task="")
    assert site.status("platform", method, request) == "PERMISSION_DENIED"
    assert site.status("read-only", method, request) == "OK"


@pytest.mark.parametrize("shared_visitors", [False, True])
def test_a_platform_finds_nothing_of_other_tasks(site, shared_visitors):
    with site.client("operator") as operator, site.client("platform") as platform:
        operator.rebuild_campaign(CAMPAIGN, shared_visitors=shared_visitors)
        for task in "own", "eu-1", "other":
            mark = f"x-{task}"
            operator.put_actions(CAMPAIGN, [Candidate(mark, [1.0, 0.0])], task=task)
            operator.select_action(CAMPAIGN, task, [mark], visitor=mark, request_id=mark)
            events = [Event(task, mark, mark, mark), Event(task, "everywhere", "shared", mark)]
            operator.record_events(CAMPAIGN, events)
        operator.merge_visitors(CAMPAIGN, "other", "guest-of-other", "everywhere")

        queries = "x-", "o", "other", "x-other", "other/x-other", "everywhere", "open"
        answers = [
            *(platform.search(CAMPAIGN, query) for query in queries),
            platform.get_visitor(CAMPAIGN, "own", "everywhere"),
            platform.count_events(CAMPAIGN, "own"),
            platform.get_coverage(CAMPAIGN, "own"),
            platform.get_action(CAMPAIGN, "shared", task="own"),
        ]
        assert "other" not in str(answers)
        assert {(hit.kind, hit.task) for hit in answers[0].hits} == {
            (kind, task) for kind in ("action", "visitor", "decision") for task in ("own", "eu-1")
        }
        with pytest.raises(CobanditError, match="does not exist"):
            platform.get_action(CAMPAIGN, "x-other", task="own")
        with pytest.raises(CobanditError, match="does not exist"):
            platform.get_visitor(CAMPAIGN, "own", "x-other")
    site.reset()


def test_a_platform_cannot_learn_the_names_of_other_tasks(site):
    request = valid_request("GetTask", CAMPAIGN)
    request.nearest = 1
    assert site.status("platform", "GetTask", request) == "PERMISSION_DENIED"


@pytest.mark.parametrize("method", ["SelectActions", "ReportRewards"])
def test_an_item_cannot_name_another_campaign_than_its_batch(site, method):
    request = valid_request(method, CAMPAIGN)
    request.requests[0].campaign = "elsewhere"
    assert site.status("platform", method, request) == "INVALID_ARGUMENT"


def test_an_id_that_another_task_has_used_gives_nothing_of_that_task(site):
    with site.client("platform") as platform, site.client("operator") as operator:
        decision = platform.select_action(
            CAMPAIGN, "eu-7", CATALOGUE, request_id="open", explain=True
        )
        assert decision.id == "eu-7/open"
        assert [candidate.action_id for candidate in decision.candidates] == ["shared"]
        with pytest.raises(CobanditError, match="private"):
            platform.select_action(CAMPAIGN, "eu-7", ["private"])
        assert platform.report_reward(CAMPAIGN, decision.id, 1.0)
        rewards = {task.name: task.rewards for task in operator.list_tasks(CAMPAIGN)}
    assert rewards == {"eu-7": 1, "other": 0, "own": 0}


def test_a_deleted_campaigns_key_does_not_open_a_new_one_of_its_name(site):
    with site.client("operator") as operator, site.client("platform") as platform:
        assert list(platform.list_actions(CAMPAIGN))
        operator.delete_campaign(CAMPAIGN)
        prepare(operator, CAMPAIGN)
        with pytest.raises(CobanditError, match="revoked"):
            list(platform.list_actions(CAMPAIGN))
    site.reset()


def test_a_deleted_tasks_keys_cannot_start_it_again(site, run):
    words = "key", "create", "one", "--role", "platform", "--campaign", CAMPAIGN, "--task", "own"
    site.keys["single"] = run(*words, "--db", site.db).out.strip()
    with site.client("operator") as operator:
        operator.delete_task(CAMPAIGN, "own")
        for kind, words in ("browser", "may not use task"), ("single", "revoked"):
            with site.client(kind) as client, pytest.raises(CobanditError, match=words):
                client.select_action(CAMPAIGN, "own", CATALOGUE)
        with site.client("platform") as platform:
            platform.select_action(CAMPAIGN, "eu-1", CATALOGUE)
        assert [task.name for task in operator.list_tasks(CAMPAIGN)] == ["eu-1", "other"]
    del site.keys["single"]
    site.reset()


def test_a_browser_is_told_nothing_of_the_model_or_of_other_visitors(site):
    event = Event("own", "u7", "shared", "purchase", event_id="order-1")
    with site.client("operator") as operator, site.client("browser") as browser:
        operator.record_events(CAMPAIGN, [event])
        for _ in range(20):
            made = operator.select_actions(CAMPAIGN, [("own", CATALOGUE)] * 20)
            operator.report_rewards(CAMPAIGN, [(each.id, 5 + each.index) for each in made])
        operator.refresh(CAMPAIGN)
        assert operator.select_action(CAMPAIGN, "own", CATALOGUE).expected_reward > 0

        single = browser.select_action(CAMPAIGN, "own", CATALOGUE, slots=2, visitor="u7")
        [batched] = browser.select_actions(CAMPAIGN, [Request("own", CATALOGUE, slots=2)])
        choices = single, batched, *single.slots, *batched.slots
        assert {(each.expected_reward, each.width) for each in choices} == {(0, 0)}
        for option in "explain", "preview":
            with pytest.raises(CobanditError, match=f"may not use {option}"):
                browser.select_action(CAMPAIGN, "own", CATALOGUE, **{option: True})
        with pytest.raises(CobanditError) as refusal:
            browser.select_action(CAMPAIGN, "own", CATALOGUE, filter={"cost": {"$lt": 5}})
        assert refusal.value.code is grpc.StatusCode.PERMISSION_DENIED
        operator.set_rules(CAMPAIGN, Rules(exclude=["private"]), task="own")
        for excluded in [], ["shared"]:
            short = browser.select_action(CAMPAIGN, "own", CATALOGUE, slots=2, exclude=excluded)
            assert (short.shortfall, short.rules) == (TOO_FEW, ())
        with pytest.raises(CobanditError, match=r"already has another$"):
            browser.report_reward(CAMPAIGN, made[0].id, 1)
        guess = Event("own", "u7", "private", "purchase", event_id="order-1")
        assert browser.record_events(CAMPAIGN, [event, guess]) == [True, True]
        with pytest.raises(CobanditError, match="may not use import_id"):
            browser.record_events(CAMPAIGN, [event], import_id="x")
        assert operator.get_campaign(CAMPAIGN).events == 1
    site.reset()


def test_only_a_browsers_key_works_from_another_origin(site):
    def status(kind, path=f"/v1/campaigns/{CAMPAIGN}/events", **headers):
        answer = http(site.server, "POST", path, {"events": []}, site.keys[kind], headers=headers)
        assert answer.status_code == 200 or "browser role" in answer.text
        return answer.status_code

    assert status("browser", Origin=SHOP) == 200
    for kind in "operator", "platform":
        assert status(kind, Origin=SHOP) == 403
        assert status(kind, f"/azure/{CAMPAIGN}/own/personalizer/v1.0/rank", Origin=SHOP) == 403
        # The console, directly and behind a proxy that changes the host.
        assert status(kind, Origin=site.server.http_url) == 200
        assert status(kind, Origin=SHOP, **{"Sec-Fetch-Site": "same-origin"}) == 200


def test_a_platform_can_show_its_own_task(site, run):
    words = "task", "show", CAMPAIGN, "own", "--server", site.server.address, "--json"
    assert run(*words, "--api-key", site.keys["platform"]).json["nearest"] == []


def test_health_needs_no_key(site):
    assert health(site.server) == "SERVING"
