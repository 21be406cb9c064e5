"""Events through erasure, retention and rebuilds."""

from pathlib import Path

from benchmarks.clocked import DAY
from cobandit_client import Candidate, Request
from cobandit_store import campaigns, tables
from cobandit_store.database import Database
from tests import stored_log
from tests.server.calls import on_one_database, refused, stored
from tests.server.dumps import tables_with
from tests.server.test_events import Replica, bought, exported, show
from tests.waiting import eventually


def row_of(server, campaign):
    with stored(server) as db:
        return campaigns.find(db, campaign)


def shown_to(client, campaign):
    return sorted((each.task, each.visitor) for each in client.list_decisions(campaign))


def test_erasing_a_visitor_takes_all_under_each_of_their_ids(server, client, campaign):
    client.create_campaign(campaign)
    ids = ["secret-account", *(f"secret-guest-{n}" for n in range(12))]
    client.record_events(campaign, [bought(id_, n) for id_ in [*ids, "u8"] for n in range(60)])
    offer = [Candidate("a"), Candidate("b")]
    client.select_actions(
        campaign, [Request("north", offer, slots=2, visitor=id_) for id_ in [*ids, "u8"]]
    )
    for guest in ids[1:]:
        client.merge_visitors(campaign, "north", guest, ids[0])
    replica = Replica(server, campaign)
    assert replica.had(ids[0]) and tables_with(server, "secret") == {
        "decisions",
        "events",
        "merges",
    }

    job = client.forget(campaign, task="north", visitor=ids[3])

    assert job.finished and job.erased == len(ids) * (60 + 2)
    assert tables_with(server, "secret") == set()
    assert replica.had(ids[0]) == [] and len(replica.had("u8")) == 60
    assert shown_to(client, campaign) == [("north", "u8")]
    row = row_of(server, campaign)
    assert (row.events, row.event_erasures) == (60, 1)


def test_the_same_id_at_another_task_is_erased_only_if_visitors_are_shared(client):
    for name, left in ("apart", [("south", "u7")]), ("shared", []):
        client.create_campaign(name, shared_visitors=name == "shared")
        for task in "north", "south":
            client.record_events(name, [bought("u7", "a", task=task)])
            show(client, name, "u7", "a", task)
        client.forget(name, task="north", visitor="u7")
        assert [each[:2] for each in exported(client, name)] == shown_to(client, name) == left


@on_one_database
def test_a_visitor_and_a_task_go_together(client, campaign):
    client.create_campaign(campaign)
    with refused("INVALID_ARGUMENT", "task is required"):
        client.forget(campaign, visitor="u7")
    with refused("INVALID_ARGUMENT", "task goes only with visitor"):
        client.forget(campaign, task="north", context={"user": "u7"})


@on_one_database
def test_what_is_erased_is_in_none_of_sqlites_files(server, client, campaign):
    file = Database(server.db).file

    def is_on_disk(text):
        return any(text in Path(path).read_bytes() for path in (file, f"{file}-wal"))

    client.create_campaign(campaign)
    client.record_events(campaign, [bought("first-person", "a"), bought("second-person", "a")])
    client.forget(campaign, task="north", visitor="first-person")
    assert not is_on_disk(b"first-person") and is_on_disk(b"second-person")
    client.delete_campaign(campaign)
    assert not is_on_disk(b"second-person")


def test_an_import_is_undone_and_can_be_made_again(client, campaign):
    client.create_campaign(campaign)
    kept, wrong = bought("u7", "a", 1), [bought(n, "b", 1, task="typo") for n in range(900)]
    client.record_events(campaign, [kept], import_id="right")
    client.record_events(campaign, [kept, *wrong], import_id="wrong")

    assert client.forget(campaign, import_id="wrong").erased == 900

    assert exported(client, campaign) == [("north", "u7", "a")]
    assert [task.name for task in client.list_tasks(campaign)] == ["north"]
    assert client.record_events(campaign, wrong[:1]) == [True]
    assert [each.number for each in client.export_events(campaign)] == [1, 902]


def test_deleting_a_task_or_a_campaign_takes_its_events_and_merges(server, client, campaign):
    client.create_campaign(campaign)
    for task in "north", "south":
        client.record_events(campaign, [bought(f"{task}erner", "a", task=task)])
        client.merge_visitors(campaign, task, f"{task}erner-as-guest", f"{task}erner")

    client.delete_task(campaign, "north")
    eventually(lambda: not client.get_campaign(campaign).jobs)
    assert tables_with(server, "northerner") == set()
    assert tables_with(server, "southerner") == {"events", "merges"}
    assert client.get_campaign(campaign).events == 1
    client.delete_campaign(campaign)
    assert tables_with(server, "southerner") == set()


def test_retention_counts_from_the_recording_and_keeps_needed_merges(server, client, campaign):
    client.create_campaign(campaign)
    for guest, account in ("g1", "gone"), ("g2", "active"):
        client.record_events(campaign, [bought(guest, "early")])
        client.merge_visitors(campaign, "north", guest, account)
    replica = Replica(server, campaign)
    assert replica.had("gone") == ["early"]
    server.wait(2 * DAY)
    client.record_events(campaign, [bought("active", "dated long ago", 1000)])
    client.update_campaign(campaign, retention=DAY)

    def merged():
        return [row.visitor for row in stored_log.of_campaign(server.db, campaign, tables.merges)]

    eventually(lambda: merged() == ["g2"], "the unneeded merge is pruned")
    assert (replica.had("gone"), replica.had("g2")) == ([], ["dated long ago"])
    assert client.get_campaign(campaign).events == 1


def test_a_rebuild_keeps_events_merges_and_the_tasks_that_only_have_events(
    server, client, campaign
):
    client.create_campaign(campaign)
    client.record_events(campaign, [bought("g", "a", 1, task=f"t{n}") for n in range(300)])
    client.merge_visitors(campaign, "t0", "g", "u7")
    job, count = client.rebuild_campaign(campaign, holdout=0.1, wait=0), 300
    while not client.get_job(campaign, job.id).finished or count == 300:
        client.record_events(campaign, [bought("g", "a", task=f"a{count}")])
        count += 1

    described = client.get_campaign(campaign)
    assert (described.events, described.tasks, described.settings["holdout"]) == (count, count, 0.1)
    assert len(list(client.list_tasks(campaign))) == count
    again = [bought("g", "a", 1, task="t0"), bought("g", "b", 2, task="t0")]
    assert client.record_events(campaign, again) == [False, True]
    assert Replica(server, campaign).had("u7", "t0") == ["a", "b"]


@on_one_database
def test_visitors_can_be_made_shared_only_before_the_first_event(client, campaign):
    client.create_campaign(campaign)
    assert client.rebuild_campaign(campaign, shared_visitors=True).error == ""
    client.record_events(campaign, [bought("u7", "a")])
    with refused("FAILED_PRECONDITION", "once there are events"):
        client.rebuild_campaign(campaign, shared_visitors=None)
