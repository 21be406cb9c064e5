"""`adaptive`, `independent` or `paper`, run by the server's own code on a temporary database."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from cobandit.v1.log_pb2 import LogEntry
from cobandit_evaluation.log import Block
from cobandit_evaluation.policies import first_slots
from cobandit_learning.arrays import Vector
from cobandit_learning.features.values import Named
from cobandit_server import administration
from cobandit_server.engine.session import Session
from cobandit_server.feedback import importing
from cobandit_server.inputs import PastDecision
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
        self._session.run(lambda s: administration.create_campaign(s, _NAME, settings, "", ""))

    @classmethod
    @contextmanager
    def opened(cls, settings: Settings) -> Iterator["LinearPolicy"]:
        with TemporaryDirectory(prefix="cobandit-") as folder:
            database = Database(f"sqlite:///{Path(folder, 'evaluation.db')}")
            migrations.upgrade(database)
            with closing(database.connect()) as db:
                yield cls(db, settings)

    def probabilities(self, block: Block) -> Vector:
        self._now = max(self._now, block.outcomes[0].time)
        scores = self._session.run(
            lambda s: s.campaign(_NAME).policy.score(s.db, block.requests, s.now)
        )
        return first_slots(block.requests, scores)

    def learn(self, block: Block) -> None:
        entries = [
            PastDecision(
                (f"{next(self._ids):012d}", each.task),
                slot,
                each.action,
                each.context,
                _encoded(each.context),
                each.reward,
                probability=None,
                time=each.time,
                import_id=_NAME,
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


def _encoded(context: Named) -> bytes:
    """As a call would have brought it."""
    entry = LogEntry()
    for (key, *place), value in context.items():
        feature = entry.context[key]
        match place:
            case []:
                feature.number = value
            case [str(tag)]:
                feature.tags.values.append(tag)
            case _:
                feature.embedding.values.append(value)
    return entry.SerializeToString()
