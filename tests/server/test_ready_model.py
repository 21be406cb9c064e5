"""`factor` does between calls what the next decision would otherwise wait for."""

from contextlib import closing
from functools import partial

import pytest

from cobandit_client import Candidate, Client
from cobandit_learning.features.values import Candidates
from cobandit_learning.request import Request
from cobandit_server import codec
from cobandit_server.costs import Need
from cobandit_server.engine.session import Session
from cobandit_server.jobs.refit import worker_calls
from cobandit_server.metrics import Metrics
from cobandit_server.policies.online import policy as online
from cobandit_store import chunks, models
from cobandit_store.database import Database
from tests.server.calls import scores, teach

OFFER = [Candidate("a"), Candidate("b")]


@pytest.fixture
def replica(start_server, postgres_url, monkeypatch):
    """A real server's client, and a second replica's session, which loads no snapshot in place."""
    monkeypatch.setattr(online, "MOST_CHUNKS_IN_PLACE", 0)
    with (
        Client(start_server(db=postgres_url).address) as client,
        closing(Database(postgres_url).connect()) as db,
    ):
        client.create_campaign("c")
        teach(client, "c", 100 * [("t", OFFER)], lambda _, decision: float(decision.index))
        session = Session(db, Metrics(0), 1 << 30, lambda: 0.0)
        assert need(session) is Need.MODEL
        assert need(session, may_block=True) is None
        yield client, session


def need(session, may_block=False):
    def ask(session):
        campaign = session.campaign("c")
        return campaign.load_model(session.db, campaign.row.outcomes, may_block=may_block)

    return session.run(ask)


def expected(session):
    def rank(session):
        request = Request("t", Candidates.of([codec.bare_action(id_) for id_ in "ab"]))
        [own] = session.campaign("c").policy.score(session.db, [request], session.now)
        return own.expected.tolist()

    return session.run(rank)


@pytest.mark.parametrize("preloads", [True, False])
def test_a_model_that_was_learned_anew_is_ready_once_it_is_published(replica, preloads):
    client, session = replica
    db, before = session.db, expected(session)
    with db.transaction():
        leased = models.take_lease(db, session.row("c"), 1e10, 2e10)
    policy = session.run(lambda s: s.campaign("c").policy)
    fit = policy.refit(partial(worker_calls.read, db), leased._replace(refit_demand=1), 0.0)
    with db.transaction():
        for chunk in fit.chunks:
            chunks.save(db, leased.id, leased.lease_epoch, chunk)

    loading = policy.prepare(fit.arrays)
    with db.transaction():
        assert not loading.step(db, 0.0)
    assert need(session) is None and expected(session) == before
    with db.transaction():
        assert models.finish_refit(db, leased, fit.arrays, 0.0, 0.0)
    if preloads:
        loading.hand_over()

    assert need(session) is (None if preloads else Need.MODEL)
    if preloads:
        assert expected(session) == scores(client, "c", "t", OFFER)[:, 0].tolist() != before
