"""The policy's settings. Its model is imported on first use, as numba is slow to load."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cobandit_learning.factor import digests, terms
from cobandit_learning.features.values import Action, Candidates, Named
from cobandit_learning.online import Algorithm, Model, Outcome, RewardRule
from cobandit_learning.policy import Arrays, check_exploration_and_rank
from cobandit_learning.request import Request


@dataclass(frozen=True)
class Factor(Algorithm):
    exploration: float = 1.0  # multiplies every width and temperature; 0 is greedy
    max_rank: int | None = None

    def __post_init__(self) -> None:
        check_exploration_and_rank(self.exploration, self.max_rank)

    def model(self, rule: RewardRule, arrays: Arrays | None = None) -> Model:
        from cobandit_learning.factor.interpretation import InterpretingModel

        return InterpretingModel(rule, self.exploration, self.max_rank, arrays)

    def digest(self, task: str) -> bytes:
        return digests.of_task(task)

    def context_digest(self, values: Named) -> bytes:
        from cobandit_learning.factor.interpretation import of_erased

        return digests.of_context(of_erased(values))

    def outcome_digest(self, outcomes: Sequence[Outcome]) -> bytes:
        from cobandit_learning.factor.interpretation import of_outcome

        return digests.of_outcomes(map(of_outcome, outcomes))

    def feature_names(self, action: Action) -> list[str]:
        from cobandit_learning.factor.interpretation import of_action

        return terms.labels(of_action(action))


class LiteralFactor(Factor):
    """For a campaign that formats 1 and 2 stored, whose hashes are of features as they came."""

    def model(self, rule: RewardRule, arrays: Arrays | None = None) -> Model:
        from cobandit_learning.factor.model import FactorModel

        return FactorModel(rule, self.exploration, self.max_rank, arrays)

    def context_digest(self, values: Named) -> bytes:
        return digests.of_context(values)

    def outcome_digest(self, outcomes: Sequence[Outcome]) -> bytes:
        return digests.of_outcomes(outcomes)

    def feature_names(self, action: Action) -> list[str]:
        return terms.labels(action)


def compile_hot_loops() -> None:
    """Or loads them from the last start, by taking a small model through all that it can do."""
    from cobandit_learning.factor import trends

    algorithm, actions = Factor(), [Action("a", Named((("price",),), (1.0,))), Action("b")]
    algorithm.model(RewardRule(half_life=1.0))
    model = algorithm.model(RewardRule())
    contexts = [Named((("side", side),), (1.0,)) for side in "lr"]
    # Rewards that fall halfway.
    model.learn(
        [
            Outcome("tu"[n % 2], contexts[n // 2 % 2], actions[n % 3 // 2], n * (n < 200), time=n)
            for n in range(400)
        ]
    )
    trends.alert_of(np.uint64(0))  # type: ignore[arg-type]
    model.reasons(Request("t", Candidates.of(actions)), 0, 0.0)
    model.summary(["t"], 0.0)
    model.forget(algorithm.digest("t"))
