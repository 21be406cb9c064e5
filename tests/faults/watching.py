"""What can be seen of a server from outside: its health, its metrics and its database."""

from functools import cache

import grpc
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub
from sqlalchemy import func, select

from benchmarks.metrics import scrape
from cobandit_store import tables
from cobandit_store.database import Database
from tests.waiting import PATIENCE


def health(server):
    with grpc.insecure_channel(server.address) as channel:
        answer = HealthStub(channel).Check(HealthCheckRequest(), timeout=PATIENCE)
    return HealthCheckResponse.ServingStatus.Name(answer.status)


def samples(server):
    return scrape(server.metrics_address)


def metric(server, name, **labels):
    """The sum of the series that have these labels."""
    found = [s for s in samples(server) if s.name == name and labels.items() <= s.labels.items()]
    return sum(sample.value for sample in found)


def rows(url, query):
    with _engine(url).connect() as connection:
        return connection.execute(query).all()


_queued = select(func.sum(tables.statistics_queue.c.decisions)).where(
    tables.statistics_queue.c.campaign_id == tables.campaigns.c.id
)
ALL_DECISIONS = tables.campaigns.c.decisions + func.coalesce(_queued.scalar_subquery(), 0)


def state(url):
    """All that a call can change. The rest changes in the background too."""
    campaigns = tables.campaigns.c
    own = ["id", "name", "settings", "revision", "tasks", "rewards", "learned"]
    kept = [
        tables.decisions,
        tables.pending,
        tables.outcomes,
        tables.tasks,
        tables.actions,
        tables.features,
        tables.sums,
    ]
    queries = [select(*campaigns[tuple(own)], ALL_DECISIONS), *map(select, kept)]
    with _engine(url).connect() as connection:
        return [set(connection.execute(query)) for query in queries]


@cache
def _engine(url):
    return Database(url).engine
