import os
import re
import shutil
import signal
import sqlite3
from contextlib import closing

import pytest

from cobandit_client import Client
from cobandit_store import backup, migrations
from cobandit_store.database import Database
from tests.faults.checker import discrepancies
from tests.faults.traffic import CAMPAIGNS, Traffic, create_campaigns
from tests.faults.watching import state
from tests.operations import sample
from tests.waiting import PATIENCE


def url(file):
    return f"sqlite:///{file}"


@pytest.mark.slow
def test_a_backup_under_traffic_holds_all_that_came_before_it(run, start_server, tmp_path):
    live, saved = url(tmp_path / "live.db"), tmp_path / "it's #1, isn't it?.db"
    server = start_server(db=live)
    create_campaigns(server.address)
    with Traffic(server.address) as traffic:
        traffic.wait_for_rewards(60)
        earlier = {told.request_id for told in traffic.ledger if told.reward is not None}
        assert run("db", "backup", saved, "--db", live, "--json").json["bytes"] > 0
        traffic.wait_for_rewards(30)
    assert "in use" in run("db", "restore", saved, "--db", live, "--force").error
    assert discrepancies(traffic, live, [server.address]) == {}

    # The crash leaves a write-ahead log, which must not be replayed into the restored file.
    server.process.kill()
    server.process.wait()
    assert run("db", "restore", saved, "--db", live, "--force").status == 0
    with Client((restored := start_server(db=live)).address, timeout=PATIENCE) as client:
        log = [entry for name in CAMPAIGNS for entry in client.export_log(name)]
    rewarded = {entry.request_id for entry in log if entry.reward is not None}
    assert earlier <= rewarded
    assert len(rewarded) < traffic.rewards
    traffic.ledger = [t for t in traffic.ledger if t.request_id in {e.request_id for e in log}]
    for told in traffic.ledger:
        told.reward = told.reward if told.request_id in rewarded else None
    assert discrepancies(traffic, live, [restored.address]) == {}


def test_a_restored_database_gives_the_same_answers(
    run, filled, filled_answers, start_server, tmp_path
):
    saved, new = tmp_path / "saved.db", url(tmp_path / "new.db")
    assert run("db", "backup", saved, "--db", url(filled)).status == 0
    assert run("db", "restore", saved, "--db", new).status == 0
    with Client(start_server(db=new).address, timeout=PATIENCE) as client:
        sample.assert_same(sample.answers(client), filled_answers)
        assert [event.visitor for event in client.export_events("paper")] == ["u7"]


def test_a_restore_brings_no_revoked_key_back_and_loses_no_later_one(run, filled, tmp_path):
    db = "--db", url(filled)
    leaked = run("key", "create", "leaked", "--role", "operator", *db, "--json").json
    run("db", "backup", tmp_path / "saved.db", *db)
    run("key", "revoke", leaked["id"], *db)
    run("key", "create", "later", "--role", "operator", *db)
    before = run("key", "list", *db, "--json").json
    assert run("db", "restore", tmp_path / "saved.db", *db, "--force").err == ""
    assert run("key", "list", *db, "--json").json == before

    filled.write_text("damaged")
    assert "revoke again" in run("db", "restore", tmp_path / "saved.db", *db, "--force").err


def test_a_backup_is_as_private_as_its_database(run, filled, tmp_path):
    filled.chmod(0o600)
    run("db", "backup", tmp_path / "saved.db", "--db", url(filled))
    assert (tmp_path / "saved.db").stat().st_mode & 0o777 == 0o600


def test_nothing_is_overwritten_without_force(run, filled, tmp_path):
    other = tmp_path / "other.db"
    other.write_text("precious")
    for command in ["backup", other, "--db", url(filled)], ["restore", filled, "--db", url(other)]:
        assert "--force" in run("db", *command).error
        assert other.read_text() == "precious"
        assert run("db", *command, "--force").status == 0
        assert state(url(other)) == state(url(filled))
        other.write_text("precious")


@pytest.mark.parametrize("command", ["backup", "restore"])
def test_a_database_is_never_copied_onto_itself(run, filled, command):
    assert "itself" in run("db", command, filled, "--db", url(filled), "--force").error


def cut_short(file):
    file.write_bytes(file.read_bytes()[:-5000])


def zero_a_page(file):
    with closing(sqlite3.connect(file)) as db:
        [(page,)] = db.execute("SELECT rootpage FROM sqlite_master WHERE name = 'outcomes'")
        [(size,)] = db.execute("PRAGMA page_size")
    with file.open("r+b") as opened:
        opened.seek((page - 1) * size)
        opened.write(bytes(size))


def make_newer(file):
    with closing(sqlite3.connect(file)) as db, db:
        db.execute(f"UPDATE {migrations.VERSION_TABLE} SET version_num = '999'")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (cut_short, "malformed|corrupt"),
        (zero_a_page, "malformed|corrupt"),
        (make_newer, "from a newer cobandit"),
        (lambda file: file.write_text("some notes\n" * 100), "not a database"),
        (lambda file: file.write_text(""), "not a cobandit database"),
    ],
)
def test_a_bad_backup_is_refused_and_the_database_kept(run, filled, tmp_path, damage, cause):
    live = tmp_path / "live.db"
    migrations.upgrade(Database(url(live)))
    before = live.read_bytes()
    damage(filled)
    error = run("db", "restore", filled, "--db", url(live), "--force").error
    assert re.search(cause, error) and str(filled) in error
    assert live.read_bytes() == before
    assert not list(tmp_path.glob(".cobandit*"))


@pytest.mark.parametrize("command", ["backup", "restore"])
def test_a_killed_copy_leaves_no_draft(run, filled, tmp_path, monkeypatch, command):
    def killed(source, draft):
        draft.write_bytes(b"half")
        assert signal.getsignal(signal.SIGTERM) != signal.SIG_DFL, "it would die here"
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(backup, "copy", killed)
    new = tmp_path / "new.db"
    file, database = (new, filled) if command == "backup" else (filled, new)
    assert run("db", command, file, "--db", url(database)).error == "cobandit: interrupted"
    assert not new.exists() and not list(tmp_path.glob(".cobandit*"))


def test_a_mistyped_database_is_not_made_and_backed_up(run, tmp_path):
    error = run("db", "backup", tmp_path / "saved.db", "--db", url(tmp_path / "typo.db")).error
    assert "there is no database" in error
    assert not list(tmp_path.iterdir())


def test_postgres_is_pointed_to_its_own_tools(run, postgres_url, tmp_path):
    assert "pg_dump" in run("db", "backup", tmp_path / "saved.db", "--db", postgres_url).error


SERVICE_USER = 10001
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to give files away")


def owners(folder):
    return {(file.stat().st_uid, file.stat().st_gid) for file in folder.iterdir()}


@as_root
@pytest.mark.parametrize("is_lost", [False, True], ids=["replaced", "lost"])
def test_what_root_restores_belongs_to_the_service(run, filled, tmp_path, is_lost):
    (folder := tmp_path / "data").mkdir()
    live = folder / "live.db"
    filled.chmod(0o400 if is_lost else 0o600)
    os.chown(folder if is_lost else shutil.copy(filled, live), SERVICE_USER, SERVICE_USER)

    assert run("db", "restore", filled, "--db", url(live), "--force").status == 0

    assert live.stat().st_mode & 0o777 == 0o600
    with Database(url(live)).held():  # which makes the lock file, if none was left
        assert owners(folder) == {(SERVICE_USER, SERVICE_USER)}


@as_root
def test_a_database_that_root_makes_for_a_key_belongs_to_the_service(run, tmp_path):
    os.chown(tmp_path, SERVICE_USER, SERVICE_USER)

    run("key", "create", "admin", "--role", "operator", "--db", url(tmp_path / "new.db"))

    assert owners(tmp_path) == {(SERVICE_USER, SERVICE_USER)}


def test_the_folder_is_synced_once_the_file_has_its_name(run, filled, tmp_path, monkeypatch):
    (folder := tmp_path / "new").mkdir()
    fsync, synced = os.fsync, set()

    def watched(descriptor):
        fsync(descriptor)
        if os.path.samestat(os.fstat(descriptor), folder.stat()):
            synced.update(file.name for file in folder.glob("*.db"))

    monkeypatch.setattr(os, "fsync", watched)

    run("db", "backup", folder / "saved.db", "--db", url(filled))
    assert synced == {"saved.db"}
    run("db", "restore", filled, "--db", url(folder / "restored.db"))
    assert synced == {"saved.db", "restored.db"}
