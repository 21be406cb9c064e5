"""The model behind `interpretation`."""

from collections.abc import Sequence

from cobandit_learning.factor.interpretation import of_outcome, of_request
from cobandit_learning.factor.model import FactorModel
from cobandit_learning.lists.scores import Scores
from cobandit_learning.online import Outcome
from cobandit_learning.reasons import Reasons
from cobandit_learning.request import Request


class InterpretingModel(FactorModel):
    def score(self, requests: Sequence[Request], now: float) -> list[Scores]:
        return super().score(list(map(of_request, requests)), now)

    def reasons(self, request: Request, chosen: int, now: float) -> Reasons:
        return super().reasons(of_request(request), chosen, now)

    def learn(self, outcomes: Sequence[Outcome]) -> None:
        super().learn(list(map(of_outcome, outcomes)))
