"""The JSON API."""

import json
import socket
import time
from datetime import UTC, datetime, timedelta
from urllib.parse import quote, urlsplit

import pytest
from jsonschema import Draft202012Validator

from cobandit_client import Candidate, Client, CobanditError
from cobandit_server.api.http.routes import ROUTES
from cobandit_server.settings import Settings
from cobandit_store import campaigns, tasks
from tests.faults.valid_requests import JOB, METHODS, prepare, valid_request
from tests.programs import attempt, plain_shell
from tests.server.calls import stored
from tests.web.calls import http, over_http

JSON = {"Content-Type": "application/json"}
FEATURES = {"price": 3.0, "on_sale": True, "colour": "red", "tags": ["a", "b"], "text": [0.5, 1.0]}


@pytest.fixture
def post(server, client, campaign):
    client.create_campaign(campaign)
    return lambda path, body=None, **more: http(
        server, "POST", f"/v1/campaigns/{campaign}/{path}", body, **more
    )


def test_every_rpc_has_a_route_and_a_place_in_the_document(server):
    paths = http(server, "GET", "/openapi.json").json()["paths"]
    assert ROUTES.keys() == set(METHODS) and len(set(ROUTES.values())) == len(ROUTES)
    for name, (verb, path) in ROUTES.items():
        operation = paths[path][verb.lower()]
        assert operation["operationId"] == name and operation["summary"]


@pytest.mark.parametrize("method", list(METHODS))
def test_every_rpc_is_answered(server, client, campaign, method):
    named = method != "SelectActions"  # which sends a matrix
    prepare(client, campaign, named=named)
    request = valid_request(method, campaign, named=named)
    if method == "GetJob":
        http(
            server,
            "POST",
            f"/v1/campaigns/{campaign}/forget",
            {"import_id": "x", "request_id": JOB},
        )
    assert over_http(server, method, request) == "OK"


def test_plain_features_and_numeric_ids_reach_the_log(post, client, campaign):
    body = {"task": 7, "request_id": 1, "candidates": [{"action_id": 42, "features": FEATURES}]}
    body["context"] = {"device": "phone", "gone": None}
    decision = post("decisions", body).json()

    assert (
        decision.items()
        >= {
            "decision_id": "7/1",
            "action_id": "42",
            "index": 0,
            "probability": 1,
            "slots": [],
        }.items()
    )
    reward = {"decision_id": decision["decision_id"], "reward": 1}
    assert [post("rewards", reward).json() for _ in range(2)] == [
        {"counted": True},
        {"counted": False},
    ]
    assert post("decisions", body).json() == decision
    [entry] = client.export_log(campaign)
    assert (entry.action.features, entry.context["device"], entry.reward) == (FEATURES, "phone", 1)


def test_a_bare_id_is_the_catalogues_if_there_is_one(post, client, campaign):
    assert post("decisions", {"task": "t", "candidates": ["a", 2]}).status_code == 200
    client.put_actions(campaign, [Candidate("a", {"price": 5})])
    mixed = ["a", {"action_id": "b", "features": {"price": 1}}]
    decision = post("decisions", {"task": "t", "candidates": mixed}).json()
    offered = client.get_decision(campaign, decision["decision_id"]).candidates
    assert [each.features for each in offered] == [{"price": 5}, {"price": 1}]
    with_typo = post("decisions", {"task": "t", "candidates": ["a", "typo"]}).json()
    assert with_typo["left_out"] == ["typo"]


def test_a_reward_for_a_list_names_its_action_or_its_slot(post):
    made = post("decisions", {"task": "t", "candidates": ["a", "b"], "slots": 2}).json()
    reward = {"decision_id": made["decision_id"], "reward": 1}
    assert post("rewards", reward).status_code == 400
    assert "error" in post("rewards/batch", {"requests": [reward]}).json()["results"][0]
    for which in {"slot": 0}, {"action_id": made["slots"][1]["action_id"]}:
        assert post("rewards", reward | which).json() == {"counted": True}


def test_names_may_hold_slashes_and_percent_signs(server, campaign):
    name, task = f"{campaign}/é %2F?", "eu/1#"
    assert http(
        server, "POST", "/v1/campaigns", {"campaign": name, "settings": {"holdout": 0.5}}
    ).ok
    base = f"/v1/campaigns/{quote(name, safe='')}"
    decision = http(server, "POST", f"{base}/decisions", {"task": task, "candidates": ["a"]}).json()
    assert http(server, "GET", f"{base}/tasks/{quote(task, safe='')}").json()["name"] == task
    assert (
        http(server, "GET", f"{base}/decisions/{quote(decision['decision_id'])}").json()["task"]
        == task
    )
    found = http(server, "GET", base).json()
    assert (found["settings"], found["lift"]["lower"]) == (
        {"policy": "factor", "holdout": 0.5},
        None,
    )


@pytest.mark.parametrize("name", [".", ".."])
def test_a_name_that_no_url_can_hold_is_refused(post, server, client, campaign, name):
    event = {"task": name, "visitor": "v", "action_id": "a", "kind": "view"}
    entry = {"task": name, "request_id": "r", "action": "a", "reward": 1}
    rank = {"actions": [{"id": "a"}], "eventId": name}
    for answer in [
        http(server, "POST", "/v1/campaigns", {"campaign": name}).json(),
        post("decisions", {"task": name, "candidates": ["a"]}).json(),
        post("events", {"events": [event]}).json()["results"][0],
        post("log", {"entries": [entry]}).json()["results"][0],
        post("rebuild", {"request_id": name}).json(),
        http(server, "POST", f"/azure/{campaign}/t/personalizer/v1.0/rank", rank).json(),
    ]:
        assert f"cannot be {name!r}" in answer["error"]["message"]
    assert client.get_campaign(campaign).tasks == 0


def test_such_a_name_of_an_earlier_release_is_given_as_a_field(server):
    with stored(server) as db:
        campaigns.insert(db, "..", "", Settings.of({}).to_json(), 0.0)
        tasks.insert(db, campaigns.find(db, "..").id, ["."], 0.0)
    names, base = {"campaign": "..", "task": "."}, "/v1/campaigns/-"

    made = http(server, "POST", f"{base}/decisions", names | {"candidates": ["a"]}).json()

    assert made["decision_id"].startswith("./")
    assert http(server, "GET", f"{base}/tasks/-", params=names).json()["name"] == "."
    assert "campaign '-' does not exist" in http(server, "GET", base).text
    assert http(server, "DELETE", base, params={"campaign": ".."}).ok


def test_the_document_allows_null_where_the_server_takes_it(post, server):
    document = http(server, "GET", "/openapi.json").json()
    operation = document["paths"][ROUTES["SelectAction"].path]["post"]
    schema = operation["requestBody"]["content"]["application/json"]["schema"]
    allows = Draft202012Validator(schema | {"components": document["components"]}).is_valid
    candidate = {"action_id": "a", "features": None}
    body = dict.fromkeys(schema["properties"]) | {"task": "t", "candidates": [candidate]}

    assert allows(body) and post("decisions", body).ok
    assert not allows(body | {"task": None}) and not post("decisions", body | {"task": None}).ok


def test_a_refusal_has_the_words_of_grpc(post, client, campaign):
    with pytest.raises(CobanditError) as caught:
        client.select_action(campaign, "t", [Candidate("a")], exclude=["a"])
    answer = post("decisions", {"task": "t", "candidates": ["a"], "exclude": ["a"]})
    error = {"code": "FAILED_PRECONDITION", "message": caught.value.message}
    assert (answer.status_code, answer.json()) == (409, {"error": error})
    items = [{"decision_id": "t/none", "reward": 1}]
    assert (
        post("rewards/batch", {"requests": items}).json()["results"][0]["error"]["code"]
        == "NOT_FOUND"
    )


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        ('{"task": "t", "candidates": ["a"], "contxt": {}}', 400, "did you mean context?"),
        ('{"task": 1.5, "candidates": ["a"]}', 400, "task must be text, not a number"),
        ('{"task": "\\ud800", "candidates": ["a"]}', 400, "not valid Unicode"),
        ('{"task": "t", "candidates": ["a"], "slots": -1}', 400, "slots must be a whole number"),
        ('{"task": "t", "candidates": ["a"], "context": {"x": {"y": 1}}}', 400, "context['x']"),
        ('{"task": "t", "candidates": ["a"], "context": {"x": 1e999}}', 400, "must be finite"),
        ('{"task": "t", "candidates": ["a"], "context": {"x": NaN}}', 400, "NaN is not"),
        ('{"task": "t", "candidates": ["a"], "campaign": "other"}', 400, "in the path"),
        ('{"task": "t", "matrix": [[1], [1, 2]]}', 400, "of one length"),
        ("[]", 400, "the body must be an object"),
        ('{"task": ', 400, "not JSON"),
        pytest.param("[" * 100_000, 400, "nested more than", id="deep"),
        pytest.param("[" + "[]," * 1_000_001, 413, "lists and objects", id="wide"),
        pytest.param("[" * 100 + '"%s"' % ("x" * 2**20), 400, "nested more than", id="large, deep"),
        pytest.param(f'{{"exclude": {[10**9] * 100_001}}}', 400, "100,000 values", id="long"),
        ('{"pins": {"1": "a", "01": "b"}}', 400, "a slot is a whole number from 0, not '01'"),
        pytest.param(f'{{"filter": {{"a": {[1] * 25_000}}}}}', 400, "25,000 names", id="filter"),
        pytest.param(f'{{"matrix": {[[0.5] * 30] * 10_001}}}', 400, "10,000 cand", id="many"),
    ],
)
def test_a_bad_body_is_refused_with_its_cause(post, client, campaign, body, status, cause):
    answer = post("decisions", data=body, headers=JSON)
    assert (answer.status_code, client.get_campaign(campaign).decisions) == (status, 0)
    assert cause in answer.json()["error"]["message"]


def test_a_large_batch_is_refused_by_its_count_before_it_is_parsed(post):
    body = '{"requests": [' + f'{{"task": "{"t" * 2000}"}}, ' * 1000 + "not JSON]}"
    message = post("decisions/batch", data=body, headers=JSON).json()["error"]["message"]
    assert message == "requests: 1,001 is over the limit of 1,000 items in a batch"


@pytest.mark.parametrize("field", ["candidates", "action_ids"])
def test_a_large_batch_is_refused_at_its_first_offer_that_is_too_long(post, field):
    body = '{"requests": [' + json.dumps({field: ["x" * 100] * 11_000}) + ", not JSON]}"
    message = post("decisions/batch", data=body, headers=JSON).json()["error"]["message"]
    assert message.startswith(f"{field}: 11,000 is over the limit of 10,000")


def test_a_large_body_within_the_limits_arrives_whole(post, client, campaign):
    features = {"text": '"[{,\\' * 20_000, "mix": [1, 1.0, -0.5, 0.123456789, 1e-7, 123456789]}
    offer = [{"action_id": str(n), "features": features} for n in range(10)]
    assert post("decisions", {"task": "t", "candidates": offer}).ok
    post("actions", {"actions": offer})
    assert [each.features for each in client.list_actions(campaign)] == [features] * 10


def test_a_time_in_a_query_may_have_its_plus_sign_unencoded(post, server, campaign):
    post("decisions", {"task": "t", "candidates": ["a"]})
    later = (datetime.now(UTC) + timedelta(hours=3)).replace(tzinfo=None)

    def steps(start):
        path = f"/v1/campaigns/{campaign}/statistics?start_time={start}"
        return len(http(server, "GET", path).json()["hours"])

    assert steps(f"{later.isoformat()}+05:00") == steps(f"{later:%Y-%m-%d+%H:%M}+0500") == 1
    assert steps(f"{later:%Y-%m-%d+%H:%M}") == 0


def raw(server, text):
    """The start of the answer to a request that is left unfinished."""
    address = urlsplit(server.http_url)
    with socket.create_connection((address.hostname, address.port), timeout=60) as link:
        for start in range(0, len(text), 40_000):
            link.sendall(text[start : start + 40_000].encode())
            time.sleep(0.05)
        return link.recv(4096).decode()


@pytest.mark.parametrize(
    ("rest", "status"),
    [
        ("Content-Length: 99999999999\r\n\r\n", 413),
        ("Content-Length: 100\r\n\r\n{", 408),
        pytest.param("Filler: " + "x" * 119_000, 400, id="headers"),
    ],
)
def test_it_does_not_wait_for_what_is_too_large_or_too_slow(server, rest, status):
    start = "POST /v1/campaigns HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    assert raw(server, start + rest).startswith(f"HTTP/1.1 {status}")


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Content-Type": "text/plain"}, 415),
        ({"Host": "evil.example:80"}, 403),
        ({"Host": "127.0.0.1.evil.example"}, 403),
        ({"Origin": "https://evil.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Host": "localhost:8", "Origin": "http://localhost:8"}, 200),
        ({"Host": "[::1]:8"}, 200),
    ],
)
def test_a_web_page_cannot_drive_it(post, client, campaign, headers, status):
    body = json.dumps({"task": "t", "candidates": ["a"]})
    answer = post("decisions", data=body, headers=JSON | headers)
    assert (answer.status_code, client.get_campaign(campaign).decisions) == (status, status == 200)
    assert "access-control-allow-origin" not in answer.headers


def test_a_host_and_an_origin_can_be_allowed(start_server):
    site = "https://shop.example"
    server = start_server(
        "--http", "127.0.0.1:0", "--http-allow-host", "bandit", "--http-allow-origin", site
    )
    headers = {"Host": "bandit:80", "Origin": site, "Access-Control-Request-Method": "POST"}
    for verb in "OPTIONS", "GET":
        answer = http(server, verb, "/v1/campaigns", headers=headers)
        assert (answer.status_code, answer.headers["access-control-allow-origin"]) == (200, site)
    assert "Retry-After" in answer.headers["access-control-expose-headers"]
    assert http(server, "GET", "/healthz", headers={"Origin": f"{site}.evil"}).status_code == 403


def test_unknown_routes_answer_in_json(server):
    for path in "/v2", "/v1/campaigns/", "/console", "/console/", "/console/%2e%2e/app.py":
        assert http(server, "GET", path).json()["error"]["code"] == "NOT_FOUND"
    for path, verbs in ("/v1/campaigns", "GET HEAD POST"), ("/console/main.js", "GET HEAD"):
        answer = http(server, "PUT", path)
        assert (answer.status_code, answer.json()["error"]["code"]) == (405, "UNIMPLEMENTED")
        assert sorted(answer.headers["allow"].split(", ")) == verbs.split()


@pytest.mark.parametrize(("path", "kind"), [("/", "text/html"), ("/console/main.js", "javascript")])
def test_the_consoles_files_have_security_headers_and_are_sent_once(server, path, kind):
    first = http(server, "GET", path)
    again = http(server, "GET", path, headers={"If-None-Match": first.headers["etag"]})
    assert (first.status_code, again.status_code) == (200, 304)
    assert kind in first.headers["content-type"]
    for answer in first, again:
        assert answer.headers["content-security-policy"].startswith("default-src 'none'")
        assert answer.headers["x-content-type-options"] == "nosniff"
        assert answer.headers["cache-control"] == "no-cache"


@pytest.mark.slow
def test_schemathesis_finds_no_fault(start_server, tmp_path):
    server = start_server("--http", "127.0.0.1:0")
    with Client(server.address) as client:
        prepare(client, "shops", named=True)
    # Real names take most requests past the first look-up. No erasure is waited for.
    (tmp_path / "schemathesis.toml").write_text(
        '[parameters]\n"path.campaign" = "shops"\n"path.task" = "own"\n"query.wait" = 0\n'
    )
    kinds = "status_code", "content_type", "response_schema"
    checks = ",".join(["not_a_server_error", *(f"{kind}_conformance" for kind in kinds)])
    flags = [
        "--seed=0",
        "--max-examples=10",
        "--phases=fuzzing",
        "--exclude-method=DELETE",
        f"--checks={checks}",
    ]
    flags += ["--generation-database=none", "--suppress-health-check=all", "--request-timeout=60"]
    done = attempt(
        "schemathesis",
        "run",
        f"{server.http_url}/openapi.json",
        *flags,
        cwd=tmp_path,
        env=plain_shell() | {"NO_PROXY": "*"},
    )
    assert done.returncode == 0, done.stdout[-5000:]
    assert "Traceback" not in server.log.read_text()
