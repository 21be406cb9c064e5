"""Asks a campaign's present model about what the log holds, within a bound on the work."""

from collections.abc import Sequence

import numpy as np

from cobandit_learning.arrays import Vector
from cobandit_learning.features.values import Action, Candidates, Named
from cobandit_learning.reasons import Reasons
from cobandit_learning.request import Request
from cobandit_learning.signals import Signals
from cobandit_server import codec, costs
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.campaigns.histories import STRANGER
from cobandit_server.engine.session import Session

BUDGET = 60 * costs.STEP
_REASONS = 20  # times the cost of scoring


class CurrentModel:
    """Its answers are None in a random warm-up, and once the budget is spent.

    Unless it is given signals or a visitor, it takes those of an unknown visitor.
    """

    def __init__(self, session: Session, campaign: Campaign) -> None:
        self._session, self._campaign, self._left = session, campaign, BUDGET
        campaign.load_model(session.db, campaign.row.outcomes, may_block=True)
        campaign.load_recommender(session.db, campaign.row.last_event, may_block=True)

    def expected(self, task: str, context: Named, actions: Sequence[Action]) -> Vector | None:
        request, session = self._afford(task, context, actions, 1), self._session
        if request is None:
            return None
        return self._campaign.policy.score(session.db, [request], session.now)[0].expected

    def reasons(
        self,
        task: str,
        context: Named,
        actions: Sequence[Action],
        chosen: int,
        signals: Signals | None = None,
        visitor: str = "",
    ) -> Reasons | None:
        request, session = self._afford(task, context, actions, _REASONS, visitor), self._session
        if request is None or len(actions) < 2:
            return None
        request = request if signals is None else request._replace(signals=signals)
        return self._campaign.policy.explain(session.db, request, chosen, session.now)

    def _afford(
        self, task: str, context: Named, actions: Sequence[Action], times: int, visitor: str = ""
    ) -> Request | None:
        campaign = self._campaign
        recommender = campaign.recommender if campaign.settings.is_online else None
        if not actions or (campaign.status.warming_up and not recommender):
            return None
        offered = Candidates.of(
            [codec.widened(each, campaign.settings.dimension) for each in actions]
        )
        cost = costs.size(campaign.status.width, len(actions), offered.values, len(context.names))
        if cost > self._left:
            return None
        self._left -= times * cost
        if not recommender:
            return Request(task, offered, context)
        db, history = self._session.db, STRANGER
        if visitor:
            [history] = campaign.histories.of(
                db, campaign.row, [(task, visitor)], self._session.now
            )
        signals = recommender.signals(offered, history.visit(task), np.arange(len(actions)))
        return Request(task, offered, context, signals=signals)
