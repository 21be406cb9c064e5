"""Awkward names stay text, or are refused, in SQL, metric labels, logs and the terminal."""

import json
import logging

import pytest

from cobandit_client import Candidate, Client, CobanditError
from cobandit_server import logs
from cobandit_server.refusal import quoted
from tests.faults.watching import metric
from tests.waiting import PATIENCE

KEPT = [
    "'; DROP TABLE tasks; --",
    'a"} 1 # \\n\\',
    "%s %(name)s :name $1 ? {0} _%",
    "{a,NULL}",
    "a/b/../c",
    "магазин 商店 متجر 🛒",
    "\u202eevil\u2028line",
    " ",
]
REFUSED = ["a\0b", "a\nb", "a\rb", "\x1b[2J", "\x9b2J"]


@pytest.fixture
def client(each_server):
    with Client(each_server.address, timeout=PATIENCE) as connected:
        yield connected


@pytest.mark.parametrize("name", KEPT)
def test_a_name_comes_back_as_it_went_in(client, each_server, run, campaign, name):
    campaign += name
    client.create_campaign(campaign)
    client.put_actions(campaign, [Candidate(name, {name: name})], task=name)
    for task in name, "bystander":
        offer = [name] if task == name else [Candidate("other")]
        decision = client.select_action(campaign, task, offer, request_id=name.replace("/", ""))
        assert client.report_reward(campaign, decision.id, 1.0, regret=0.5, reward_id=name)

    [entry] = [entry for entry in client.export_log(campaign) if entry.task == name]
    assert (entry.action.action_id, entry.action.features) == (name, {name: name})
    labels = {"campaign": campaign, "task": name}
    assert metric(each_server, "cobandit_task_reported_regret_total", **labels) == 0.5
    shown = run("task", "list", campaign, "--server", each_server.address).out
    assert len(shown.splitlines()) == 3 and shown.replace("\n", "").isprintable()

    client.delete_task(campaign, name)
    assert [task.name for task in client.list_tasks(campaign)] == ["bystander"]
    client.delete_campaign(campaign)


@pytest.mark.parametrize("name", REFUSED)
def test_a_control_character_is_refused_in_any_id(client, campaign, name):
    client.create_campaign(campaign)
    one = [Candidate("one")]
    for attempt in [
        lambda: client.create_campaign(name),
        lambda: client.select_action(campaign, name, one),
        lambda: client.select_action(campaign, "task", one, request_id=name),
        lambda: client.select_action(campaign, "task", [Candidate(name)]),
        lambda: client.report_reward(campaign, f"task/{name}", 1.0),
        lambda: client.retire_actions(campaign, [name]),
    ]:
        with pytest.raises(CobanditError, match=r"INVALID_ARGUMENT.*control character") as refused:
            attempt()
        assert refused.value.message.isprintable()
    assert client.get_campaign(campaign).tasks == 0


@pytest.mark.parametrize("policy", ["factor", "adaptive"])
def test_a_feature_may_have_control_characters_which_reports_leave_out(client, campaign, policy):
    client.create_campaign(campaign, policy=policy)
    features = dict(zip(REFUSED, REFUSED, strict=True))
    decision = client.select_action(campaign, "task", [features], context=features)
    client.report_reward(campaign, decision.id, 1.0)
    [entry] = client.export_log(campaign)
    assert entry.context == entry.action.features == features
    assert "".join(client.get_campaign(campaign).feature_names).isprintable()


@pytest.mark.parametrize("log_format", ["text", "json"])
def test_a_name_in_the_log_stays_on_its_line(capsys, monkeypatch, log_format):
    monkeypatch.setattr(logging.root, "handlers", [])
    logs.configure(log_format, "info")
    for name in KEPT + REFUSED:
        logging.getLogger("cobandit_server").error("the refit of %s failed", quoted(name))
    logging.captureWarnings(False)
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == len(KEPT + REFUSED) and "".join(lines).isprintable()
    if log_format == "json":
        assert KEPT[0] in json.loads(lines[0])["message"]
