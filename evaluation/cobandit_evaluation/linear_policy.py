"""`adaptive`, `independent` or `paper`, run by the server's own code on a temporary database."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from cobandit_evaluation.log import Block
from cobandit_learning.arrays import Vector
from cobandit_learning.features.values import Candidates
from cobandit_learning.request import Request
from cobandit_server import administration
from cobandit_server.engine.session import Session
from cobandit_server.feedback import importing
from cobandit_server.inputs import DecisionRequest, PastDecision
from cobandit_server.jobs.refit import worker_calls
from cobandit_server.metrics import Metrics
from cobandit_server.refusal import RefusalError
from cobandit_server.settings import Settings
from cobandit_store import migrations, models
from cobandit_store.connection import Connection
from cobandit_store.database import Database

_NAME = "evaluation"
_CACHE_BYTES = 128 << 20


class LinearPolicy:
    def __init__(self, db: Connection, settings: Settings) -> None:
        self._now, self._ids = 0.0, count()
        self._session = Session(db, Metrics(0), _CACHE_BYTES, lambda: self._now, may_block=True)
        self._session.run(lambda s: administration.create_campaign(s, _NAME, settings, ""))

    @classmethod
    @contextmanager
    def opened(cls, settings: Settings) -> Iterator["LinearPolicy"]:
        with TemporaryDirectory(prefix="cobandit-") as folder:
            database = Database(f"sqlite:///{Path(folder, 'evaluation.db')}")
            migrations.upgrade(database)
            with closing(database.connect()) as db:
                yield cls(db, settings)

    def probabilities(self, block: Block) -> Vector:
        def rank(session: Session) -> Vector:
            ranked = session.campaign(_NAME).policy.rank(session.db, block.requests, session.now)
            return ranked.rankings.first_slots

        self._now = max(self._now, block.outcomes[0].time)
        # Candidates cache their encoding, so each policy needs its own copy of them.
        block = replace(block, requests=[_unshared(request) for request in block.requests])
        return self._session.run(rank)

    def learn(self, block: Block) -> None:
        entries = [
            PastDecision(
                DecisionRequest(
                    each.task,
                    request_id=f"{next(self._ids):012d}",
                    sent=Candidates.of([each.action]),
                    context=each.context,
                ),
                slot,
                each.reward,
                None,
                each.time,
                _NAME,
            )
            for each, slot in zip(block.outcomes, block.slots.tolist(), strict=True)
        ]
        self._now = max(self._now, block.outcomes[-1].time)
        for result in self._session.run(
            lambda s: importing.import_log(s, s.campaign(_NAME), entries)
        ):
            if isinstance(result, RefusalError):
                raise result
        self._refit_if_due()

    def _refit_if_due(self) -> None:
        session, now = self._session, self._now
        campaign = session.run(lambda s: s.campaign(_NAME))
        if campaign.refit_due(now):
            row = campaign.row
            weight = campaign.remembered(now) + row.learned - row.fitted_learned
            fit = campaign.policy.refit(partial(worker_calls.read, session.db), row, now)
            session.run(
                lambda s: models.finish_refit(s.db, row, fit.arrays if fit else None, weight, now)
            )


def _unshared(request: Request) -> Request:
    return replace(request, candidates=Candidates.of(request.candidates.actions))
