import json

import numpy as np
import pytest

from cobandit import limits
from cobandit_client import Candidate, Client

LOG = "shop,sku,click,price,device\ns1,a,1,2.5,phone\ns1,a,1,2.5,phone\ns2,b,0,4,desk\n"


@pytest.fixture
def load(operate, campaign, tmp_path):
    def load(content, *flags):
        (tmp_path / "log").write_text(content)
        return operate("import", campaign, tmp_path / "log", *flags)

    return load


def logged(client, campaign):
    return sorted(client.export_log(campaign), key=lambda entry: entry.task)


def test_rows_are_learned_with_their_features_and_context(load, client, campaign):
    client.create_campaign(campaign)

    outcome = load(LOG, "--context", "device")

    assert "context device: category" in outcome.out
    assert "Imported 3 of 3" in outcome.out
    assert [(e.task, e.action, e.context, e.reward) for e in logged(client, campaign)][1:] == [
        ("s1", Candidate("a", {"price": 2.5}), {"device": "phone"}, 1),
        ("s2", Candidate("b", {"price": 4}), {"device": "desk"}, 0),
    ]


def test_a_rerun_counts_only_what_the_file_has_gained(load, client, campaign):
    client.create_campaign(campaign)
    load(LOG)

    report = load((LOG + "s1,a,1,2.5,phone\n").replace(",", ";"), "--json").json

    assert (report["counted"], report["already_counted"]) == (1, 3)
    assert client.get_campaign(campaign).learned == 4


def test_a_column_that_is_named_as_context_does_not_compete_for_a_role(load, client, campaign):
    client.create_campaign(campaign)

    assert load("shop,visitor_id,sku,click\ns,v1,a,1\n", "--context", "visitor_id").status == 0
    [entry] = client.export_log(campaign)
    assert (entry.task, entry.context) == ("s", {"visitor_id": "v1"})


def test_an_interrupted_import_is_finished_by_the_same_command(load, client, campaign, monkeypatch):
    client.create_campaign(campaign)
    content = "task,action,reward\n" + "t,a,1\nt,a,0\n" * 600
    send = Client.import_log

    def send_and_interrupt(*arguments, **options):
        send(*arguments, **options)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Client, "import_log", send_and_interrupt)
        assert "same command" in load(content).err

    assert load(content, "--json").json["counted"] == 200
    assert client.get_campaign(campaign).learned == 1200


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("t,a,,0.5,", "no reward"),
        ("t,a,1,0,", "the probability 0"),
        ("t,,1,0.5,", "no action"),
        ("t" * 257 + ",a,1,0.5,", "column 'task': 'ttt"),
        ("t,a\tb,1,0.5,", "column 'action': 'a\\tb' holds a line break"),
        ("t,b,1,0.5,r/1", "request id 'r%2F1' is on line 2 too"),
    ],
)
def test_a_bad_last_row_changes_nothing(load, client, campaign, row, cause):
    client.create_campaign(campaign)
    content = "task,action,reward,probability,request_id\nt,a,1,0.5,r/1\n" + "t,a,1,1,\n" * 1000

    assert f"line 1003: {cause}" in load(content + row).error
    assert client.get_campaign(campaign).learned == 0


def test_a_row_that_only_the_server_refuses_undoes_the_import(load, client, campaign, monkeypatch):
    client.create_campaign(campaign)
    monkeypatch.setattr(limits, "SLOTS", 10_000)

    error = load("task,action,reward,slot\nt,a,1,0\nt,a,1,5000\n").error

    assert "line 3: the server refused it: 'slot" in error
    assert logged(client, campaign) == []


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("100,2024-01-01,r,a", "the slot 100"),
        ("0,1969-12-31,r,a", "before 1970"),
        (f"0,2024-01-01,{'r/' * 70},a", "request id is over the limit"),
        ("0,2024-01-01,r," + "|".join(map(str, range(8193))), "8,193 values"),
    ],
    ids=["slot", "time", "request id", "features"],
)
def test_a_dry_run_finds_what_the_server_would_refuse(load, client, campaign, cells, cause):
    client.create_campaign(campaign)
    content = f"task,action,reward,slot,time,request_id,tags\nt,a,1,0,,,\nt,a,1,{cells}\n"

    assert cause in load(content, "--dry-run").error


def test_bad_rows_are_named_and_can_be_set_aside(load, client, campaign, caplog, tmp_path):
    client.create_campaign(campaign)
    header, bad = "shop,sku,click,note\n", ['s,b,maybe,"two\nlines"\n', "s,c\n", 's,"d,0,x\n']
    content = header + "s,a,1,x\n".join(["", *bad, ""])

    assert "line 3: column 'click'" in load(content).error
    assert "line 6: 2 fields" in caplog.text
    assert "line 8: a quotation mark" in caplog.text
    assert load(content, "--skip-bad-rows", "--dry-run", "--json").json["bad_rows"] == 3
    assert logged(client, campaign) == list(tmp_path.glob("*bad*")) == []

    assert load(content, "--skip-bad-rows", "--json").json["counted"] == 4
    assert (tmp_path / "log.bad-rows.csv").read_text() == header + "".join(bad)
    load(content, "--skip-bad-rows")
    assert (tmp_path / "log.bad-rows-2.csv").exists()


@pytest.mark.parametrize(
    ("header", "flags", "slots"),
    [
        ("position", (), [0, 2]),
        ("slot", (), [0, 2]),
        ("slot", ("--first-slot", 0), [1, 3]),
        ("position", ("--context", "position"), [0, 0]),
    ],
)
def test_slots_that_start_at_one_are_shifted(load, client, campaign, caplog, header, flags, slots):
    client.create_campaign(campaign)
    load(f"shop,sku,click,{header}\na,x,1,1\nb,x,0,3\n", *flags)

    assert [entry.slot for entry in logged(client, campaign)] == slots
    assert ("start at 1" in caplog.text) == (not flags)


def test_a_log_of_clicks_alone_is_refused(load, client, campaign):
    client.create_campaign(campaign)
    assert "`cobandit events import`" in load("shop,sku,click\n" + "s,a,1\n" * 100).error
    assert not logged(client, campaign)


def test_equal_rewards_and_future_times_get_a_notice(load, client, campaign, caplog):
    client.create_campaign(campaign)
    load("shop,sku,click,time\n" + "s,a,1,2020-01-01\ns,a,0,2020-01-01\n" * 6, "--dry-run")
    assert not caplog.text
    load("shop,sku,click,time\n" + "s,a,1,2999-01-01\n" * 12, "--dry-run")
    assert "every reward is 1" in caplog.text
    assert "12 times are in the future" in caplog.text


def test_context_columns_are_matched_by_pattern_and_never_left_out(load, client, campaign):
    client.create_campaign(campaign)
    rows = "".join(f"s{n:02},a,{n % 2},{n},c{n}\n" for n in range(60))
    load(f"shop,sku,click,guest_id,guest_key\n{rows}", "--context", "guest_*")

    assert logged(client, campaign)[7].context == {"guest_id": "7", "guest_key": "c7"}


def test_a_dry_run_sends_nothing(load, client, campaign):
    client.create_campaign(campaign)

    assert "Checked 3 entries" in load(LOG, "--dry-run").out
    assert client.get_campaign(campaign).learned == 0


def test_a_misspelt_column_in_a_flag_is_an_error(load, client, campaign):
    client.create_campaign(campaign)

    assert "no column 'prize'" in load(LOG, "--kind", "prize=ignore").error
    assert "no column 'shoppe'" in load(LOG, "--column", "task=shoppe").error
    assert "no feature 'devise'" in load(LOG, "--context", "devise").error


def test_an_empty_reward_gets_the_default(load, client, campaign):
    client.create_campaign(campaign, default_reward=-1, reward_window=60)
    load("action,reward\na,\n", "--task", "t")

    assert [(entry.task, entry.reward) for entry in logged(client, campaign)] == [("t", -1)]


def test_items_are_joined_by_id(load, client, campaign, tmp_path, caplog):
    client.create_campaign(campaign)
    (tmp_path / "items").write_text("movieId,genres\n7,x|y\n")

    load("1::7::4::978300760\n2::8::3::978300761\n", "--items", tmp_path / "items")

    first, second = logged(client, campaign)
    assert (first.action, first.time.year) == (Candidate("7", {"genres": ["x", "y"]}), 2000)
    assert second.action == Candidate("8")
    assert "1 of 2 rows have an action that is not listed" in caplog.text


def test_bare_ids_get_the_catalogues_features(load, client, campaign):
    client.create_campaign(campaign, dimension=2)
    client.put_actions(campaign, [Candidate("a", [1, 2])])

    assert "line 2: the action 'z'" in load("task,action,reward\nt,z,1\n").error
    load("task,action,reward\nt,a,1\n")

    assert logged(client, campaign)[0].action.features.tolist() == [1, 2]


def test_a_logs_columns_are_joined_with_the_catalogue(load, client, campaign):
    client.create_campaign(campaign)
    client.put_actions(campaign, [Candidate("a", {"price": 3, "kind": "tea"})])

    load("task,action,reward,badge,price\nt,a,1,new,2\n")

    assert logged(client, campaign)[0].action.features == {
        "price": 2,
        "kind": "tea",
        "badge": "new",
    }


def test_numbered_columns_make_a_vector_in_their_order(load, client, campaign):
    client.create_campaign(campaign, dimension=3)

    assert "line 2: 2 numbers" in load("task,reward,x1,x2\nt,1,1,2\n").error
    load("task,reward,x10,x1,x2\nt,1,10,1,2\n")

    assert logged(client, campaign)[0].action.features.tolist() == [1, 2, 10]


def test_enough_history_ends_the_warmup(load, client, campaign):
    client.create_campaign(campaign, policy="paper", dimension=3, rank=1, tasks=2, warmup_rounds=10)
    vectors = np.random.default_rng(0).normal(size=(40, 3)).tolist()
    rows = [{"task": n % 2, "vector": x, "reward": x[0]} for n, x in enumerate(vectors)]

    assert load("\n".join(map(json.dumps, rows[:5])), "--json").json["phase"] == "warmup"
    assert load("\n".join(map(json.dumps, rows)), "--json").json["phase"] == "optimistic"
    assert abs(client.get_campaign(campaign).basis[0, 0]) > 0.9
