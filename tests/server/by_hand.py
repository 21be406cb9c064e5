"""A session on a stopped server's database, to act at an exact point of a job."""

from contextlib import closing, contextmanager

from cobandit.v1.decisions_pb2 import SelectActionRequest
from cobandit_server.api import requests, rpc
from cobandit_server.api.access import Caller
from cobandit_server.decide.path import answer
from cobandit_server.engine.session import Session
from cobandit_server.jobs import stepping
from cobandit_server.metrics import Metrics
from cobandit_store import jobs
from cobandit_store.database import Database


def decision_request(**fields):
    wire = SelectActionRequest(**fields).SerializeToString()
    message = rpc.request_type(SelectActionRequest.DESCRIPTOR).FromString(wire)
    return requests.decision_request(message, Caller(None))


class ByHand:
    def __init__(self, session):
        self._session = session

    def run(self, work, *arguments):
        """On campaign `c`."""
        return self._session.run(lambda s: work(s, s.campaign("c"), *arguments))

    def decide(self, **fields):
        self.run(answer, [decision_request(**fields)])

    def step_until(self, holds):
        def step(session, campaign):
            job, *_ = jobs.unfinished(session.db, campaign.row.origin)
            return stepping.step(session, "c", job, most=4).job

        while not holds(job := self.run(step)):
            assert job.steps < 100


@contextmanager
def by_hand(server):
    """The server then starts again, and finishes the job."""
    server.stop()
    try:
        with closing(Database(server.db).connect()) as db:
            yield ByHand(Session(db, Metrics(0), 1 << 20, lambda: server.now))
    finally:
        server.restart()
