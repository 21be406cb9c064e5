"""PostgreSQL as its operators set it up: other URLs, encodings, defaults and timeouts."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import quote

import grpc
import psycopg
import pytest
from sqlalchemy import make_url, text

from cobandit.v1.campaigns_pb2 import CreateCampaignRequest
from cobandit.v1.service_pb2_grpc import CobanditStub
from cobandit_client import Client
from cobandit_store import campaigns, migrations
from cobandit_store.database import Database
from cobandit_store.errors import SetupError
from tests.faults.postgres import PASSWORD, own_cluster
from tests.postgres_database import new_postgres_database
from tests.waiting import PATIENCE, eventually


def ask(url, statement):
    with closing(Database(url).connect()) as db, db.transaction():
        return db.read(text(statement))[0][0]


def set_default(url, setting):
    with psycopg.connect(url, autocommit=True) as admin:
        admin.execute(f"ALTER DATABASE {make_url(url).database} SET {setting}")


@pytest.fixture(scope="module")
def cluster():
    with own_cluster() as running:
        yield running


@pytest.mark.parametrize(
    "place",
    [
        "127.0.0.1:{dead},127.0.0.1:{port}/postgres",
        "[::ffff:127.0.0.1]:{dead},localhost:{port}/postgres?application_name=a",
        "localhost,127.0.0.1/postgres?port={port}",
        "/postgres?host=127.0.0.1,127.0.0.1&port={dead},{port}",
        "/postgres?host=127.0.0.1:{dead}&host=127.0.0.1:{port}",
        "{folder}:{port}/postgres",
        "{folder}/postgres?port={port}",
        "127.0.0.1:{dead},{folder}:{port}/postgres",
        "/postgres?host={folder}&port={port}",
        ":{port}/postgres?host={folder}",
    ],
)
def test_libpqs_urls_reach_the_database(cluster, place):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        folder, dead = quote(str(cluster.folder), safe=""), held.getsockname()[1]
        place = place.format(dead=dead, port=cluster.port, folder=folder)
        url = f"postgresql://owner:{PASSWORD}@{place}"

        assert ask(url, "SHOW port") == str(cluster.port)
        assert PASSWORD not in str(Database(url))


def test_a_host_that_only_reads_is_passed_over(cluster):
    with own_cluster() as standby, standby.read_only():
        eventually(lambda: ask(standby.url(), "SHOW transaction_read_only") == "on")
        url = cluster.url().replace("@", f"@127.0.0.1:{standby.port},")

        assert ask(url, "SHOW port") == str(cluster.port)
        assert ask(f"{url}?target_session_attrs=any", "SHOW port") == str(standby.port)


def test_several_hosts_are_named_in_messages_and_a_bad_one_is_refused():
    assert "host=a,b&port=1,2" in str(Database("postgres://me:secret@a:1,b:2/db?password=secret"))
    with pytest.raises(SetupError, match="cannot be read"):
        Database("postgresql://a:port,b/db")


def encoded(encoding):
    return new_postgres_database(f"ENCODING {encoding} LOCALE 'C' TEMPLATE template0")


def test_an_encoding_that_lacks_letters_is_refused_before_any_table_is_made():
    with encoded("LATIN1") as url:
        with pytest.raises(SetupError, match=r"encoding LATIN1.*--encoding UTF8"):
            migrations.upgrade(Database(url))
        assert ask(url, "SELECT count(*) FROM pg_tables WHERE schemaname = 'public'") == 0


def test_a_database_without_an_encoding_keeps_any_name():
    with encoded("SQL_ASCII") as url:
        migrations.upgrade(database := Database(url))
        with closing(database.connect()) as db, db.transaction():
            campaigns.insert(db, "茶🍵", "", "{}", 0.0)
            assert campaigns.find(db, "茶🍵").name == "茶🍵"


@pytest.mark.parametrize(
    "setting",
    [
        "default_transaction_isolation = 'repeatable read'",
        "default_transaction_isolation = serializable",
        "statement_timeout = 200",
        "lock_timeout = 200",
    ],
)
def test_replicas_start_together_whatever_the_defaults(postgres_url, setting):
    waiting = """
        SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()
        AND wait_event = 'advisory' AND query_start < now() - interval '300 ms'
    """
    with ThreadPoolExecutor() as threads, psycopg.connect(postgres_url, autocommit=True) as first:
        set_default(postgres_url, setting)
        first.execute("SELECT pg_advisory_lock(%s)", [int.from_bytes(b"cobandit")])
        starts = [threads.submit(migrations.upgrade, Database(postgres_url)) for _ in range(2)]
        eventually(lambda: first.execute(waiting).fetchone() == (2,) or starts[0].done())

    assert [start.exception() for start in starts] == [None, None]


def test_a_statement_past_a_limit_is_no_outage(postgres_url):
    with pytest.raises(psycopg.errors.ProgramLimitExceeded):
        ask(postgres_url, "SELECT repeat('ab', 2000000000)")


@pytest.mark.slow
def test_a_statement_timeout_fails_one_call_and_not_the_server(postgres_url, start_server):
    set_default(postgres_url, "statement_timeout = 500")
    server = start_server(db=postgres_url)

    with grpc.insecure_channel(server.address) as channel, psycopg.connect(postgres_url) as other:
        other.execute("LOCK TABLE campaigns IN EXCLUSIVE MODE")
        with pytest.raises(grpc.RpcError) as raised:
            CobanditStub(channel).CreateCampaign(CreateCampaignRequest(campaign="c"), PATIENCE)

    assert raised.value.code() is grpc.StatusCode.UNAVAILABLE
    assert raised.value.details() == "the database cancelled a statement; try again"
    with Client(server.address, timeout=PATIENCE) as client:
        client.create_campaign("c")
    log = server.log.read_text()
    assert "statement timeout" in log and "unavailable" not in log
