import pytest

from cobandit_client import Client, CobanditError
from cobandit_store import tables
from tests.faults.watching import rows
from tests.waiting import PATIENCE, eventually

PLATFORM = ["--role", "platform", "--campaign", "shops", "--task", "a", "--task", "eu-*"]


def status(address, key):
    with Client(address, api_key=key, timeout=PATIENCE) as client:
        try:
            list(client.list_campaigns())
        except CobanditError as error:
            return error.code.name
    return "OK"


def test_a_key_is_shown_once_listed_and_revoked(run, db_url):
    made = run("key", "create", "Acme", *PLATFORM, "--rate", 5, "--db", db_url, "--json").json
    secret = made.pop("key")
    assert (made["campaign"], made["tasks"], made["rate"]) == ("shops", ["a", "eu-*"], 5)
    assert run("key", "list", "--db", db_url, "--json").json == [made]
    assert secret[-20:] not in str(rows(db_url, tables.api_keys.select()))

    assert run("key", "revoke", made["id"], "--db", db_url).status == 0
    [listed] = run("key", "list", "--db", db_url, "--json").json
    assert listed["revoke_time"] and not made["revoke_time"]
    assert "Acme" in run("key", "list", "--db", db_url).out


def test_only_the_secret_is_printed_and_a_new_database_is_pointed_out(run, sqlite_url):
    first, second = (
        run("key", "create", "me", "--role", "operator", "--db", sqlite_url) for _ in range(2)
    )
    [line] = first.out.splitlines()
    assert line.startswith("cb_") and " " not in line
    assert "made a new database" in first.err and not second.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["me", "--role", "platform"], "needs a campaign"),
        (["me", "--role", "operator", "--task", "a"], "only a platform's or a browser's key"),
        (["me", "--role", "king"], "--role"),
        (["me", "--role", "operator", "--rate", "nan"], "rate"),
        (["me\x1b[2J", "--role", "operator"], "control character"),
    ],
)
def test_a_key_that_makes_no_sense_is_not_made(run, sqlite_url, tmp_path, words, cause):
    error = run("key", "create", *words, "--db", sqlite_url).error
    assert cause in error and error.isprintable()
    assert not list(tmp_path.iterdir())


def test_a_secret_given_for_an_id_is_not_repeated(run, sqlite_url):
    secret = run("key", "create", "me", "--role", "operator", "--db", sqlite_url).out.strip()
    error = run("key", "revoke", secret, "--db", sqlite_url).error
    assert "no key has this id" in error and secret not in error


def test_listing_does_not_make_a_database(run, sqlite_url, tmp_path):
    assert "there is no database" in run("key", "list", "--db", sqlite_url).error
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_keys_and_revocation_reach_every_replica(run, postgres_url, start_server):
    addresses = [start_server(db=postgres_url).address for _ in range(2)]

    def everywhere(key, wanted):
        eventually(
            lambda: {status(each, key) for each in addresses} == {wanted}, f"all say {wanted}"
        )

    everywhere(None, "OK")
    made = run("key", "create", "me", "--role", "read-only", "--db", postgres_url, "--json").json
    everywhere(None, "UNAUTHENTICATED")
    everywhere(made["key"], "OK")
    run("key", "revoke", made["id"], "--db", postgres_url)
    everywhere(made["key"], "UNAUTHENTICATED")
    # With its last key revoked, a server stays closed.
    assert {status(each, None) for each in addresses} == {"UNAUTHENTICATED"}


def test_a_key_over_its_rate_is_refused_and_others_are_not(run, sqlite_url, start_server):
    slow, other = (
        run("key", "create", "me", "--role", "operator", *rate, "--db", sqlite_url).out.strip()
        for rate in (["--rate", 0.001], [])
    )
    address = start_server(db=sqlite_url).address
    assert status(address, slow) == "OK"
    with Client(address, api_key=slow) as client, pytest.raises(CobanditError) as refused:
        client.get_campaign("any")
    assert str(refused.value).startswith("RESOURCE_EXHAUSTED")
    assert "limit of 0.001 calls a second" in refused.value.message
    assert status(address, other) == "OK"
