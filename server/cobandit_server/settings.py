"""A campaign's settings: which make sense, and which may change."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import Any

from cobandit.namespaces import CONTROL
from cobandit_learning import online
from cobandit_learning.factor.algorithm import Factor, LiteralFactor
from cobandit_learning.features.values import Action, Candidates, Named
from cobandit_learning.linear.adaptive import Adaptive
from cobandit_learning.linear.independent import Independent
from cobandit_learning.linear.paper import Paper
from cobandit_learning.linear.protocols import Algorithm
from cobandit_learning.policy import SettingError
from cobandit_server import demands, limits
from cobandit_server.refusal import invalid, not_now, quoted
from cobandit_store.campaigns import Silence

POLICIES: dict[str, Any] = {
    "factor": Factor,
    "adaptive": Adaptive,
    "independent": Independent,
    "paper": Paper,
}
LONGEST_WINDOW = 30 * 24 * 3600
OWN_VALUE, MOST_REWARDED_KINDS = "value", 100
CHOICES = RANDOM, BEST_SELLERS, FIRST = "random", "best_sellers", "first"  # of the holdout
NEEDS_AN_ORDER = (
    "holdout_choice 'first' serves your own order, and a whole catalogue has none: send the list "
    "that you would show as `baseline`, or choose 'best_sellers'"
)
_SMALL = 1000  # values on offer times those of the context: too few to reach any policy's limit
# Marks the stored settings of a campaign that was created or rebuilt since format 2.
_INTERPRETS = "interprets_features"

_LIVE = {
    "exploration",
    "max_rank",
    "reward_window",
    "half_life",
    "holdout",
    "holdout_choice",
    "retention",
    "shadow",
    "event_rewards",
    "ignore_silence",
}
_WHY_FIXED = {
    "dimension": "the stored features have this length",
    "max_dimension": "it decides which column a name has",
    "seed": "the choices would no longer repeat",
    "default_reward": "outcomes before and after would mean different things",
    "aggregation": "outcomes before and after would mean different things",
    "shared_visitors": "the stored events are filed by it",
}


@dataclass(frozen=True)
class Settings:
    given: Mapping[str, Any]
    algorithm: Algorithm | online.Algorithm
    dimension: int | None = None
    max_dimension: int = 512
    seed: int | None = None
    reward_window: float = LONGEST_WINDOW
    default_reward: float | None = None
    ignore_silence: bool = False
    aggregation: str | None = None  # unset, a second reward is refused and not just ignored
    half_life: float | None = None
    holdout: float = 0.0
    holdout_choice: str = RANDOM
    retention: float | None = None
    shadow: bool = False
    event_rewards: Mapping[str, float | str] | None = None  # by kind: a number, or OWN_VALUE
    shared_visitors: bool = False
    is_literal: bool = False  # whether its model takes names, numbers and texts just as they come

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Settings:
        dense = "dimension" in given or "max_dimension" in given
        given = {"policy": "adaptive" if dense else "factor", **given}
        if "event_rewards" in given:
            given["event_rewards"] = _event_rewards(given["event_rewards"])
        for name, value in given.items():
            if isinstance(value, float) and not abs(value) <= limits.MAGNITUDE:
                raise invalid(f"settings.{name} must be finite and within ±{limits.MAGNITUDE:g}")
        own = {name: given[name] for name in given.keys() & _field_names(cls)}
        rest = {name: given[name] for name in given.keys() - own.keys() - {"policy"}}
        settings = cls(given, _algorithm(given["policy"], rest), **own)
        settings._check()
        return settings

    @classmethod
    def from_json(cls, text: str) -> Settings:
        given = json.loads(text)
        return cls.of(given) if given.pop(_INTERPRETS, False) else cls.of(given)._literal()

    def to_json(self) -> str:
        return json.dumps(
            {**self.given, **({} if self.is_literal else {_INTERPRETS: True})}, sort_keys=True
        )

    def changed(self, new: Mapping[str, Any], reset: Iterable[str]) -> Settings:
        given = {name: self.given[name] for name in self.given.keys() - set(reset)} | dict(new)
        for name in sorted((given.keys() | self.given.keys()) - _LIVE):
            unset = False if name == "shared_visitors" else None
            if given.get(name, unset) != self.given.get(name, unset):
                reason = _WHY_FIXED.get(name, "what has been learned depends on it")
                cure = "`cobandit campaign rebuild` changes it"
                raise not_now(f"settings.{name} cannot change on a live campaign: {reason}. {cure}")
        return Settings.of(given)._literal() if self.is_literal else Settings.of(given)

    def rebuilt(self, new: Mapping[str, Any], reset: Iterable[str]) -> Settings:
        """Earlier settings that do not apply to a new policy are dropped."""
        given = {name: self.given[name] for name in self.given.keys() - set(reset)}
        if (policy := new.get("policy", given.get("policy"))) in POLICIES:
            known = {"policy"} | _field_names(Settings) | _field_names(POLICIES[policy])
            known -= {"max_dimension"} if issubclass(POLICIES[policy], online.Algorithm) else set()
            given = {name: given[name] for name in given.keys() & known}
        after = Settings.of(given | dict(new))
        if self.named and not after.named:
            raise not_now("settings.dimension cannot be set, as the log has named features")
        if (after.dimension or 0) < (self.dimension or 0):
            has = f"the log has vectors of {self.dimension} numbers"
            raise not_now(f"settings.dimension can only grow, as {has}")
        return after

    def differences(self, other: Settings) -> list[str]:
        """The settings that differ. One that is given its default is as good as unset."""

        def value(of: Settings, name: str) -> object:
            return getattr(of, name, getattr(of.algorithm, name, of.given.get(name)))

        names = sorted({*self.given, *other.given}, key=lambda name: (name != "policy", name))
        return [name for name in names if value(self, name) != value(other, name)]

    @property
    def named(self) -> bool:
        return self.dimension is None

    @cached_property
    def is_online(self) -> bool:
        return isinstance(self.algorithm, online.Algorithm)

    @cached_property
    def needs_an_order(self) -> bool:
        return bool(self.holdout) and self.holdout_choice == FIRST and not self.shadow

    @property
    def most_columns(self) -> int:
        return self.dimension or self.max_dimension

    @property
    def floor(self) -> float:
        """What an action gets when nobody looks at it."""
        return self.default_reward or 0.0

    @property
    def sums_rewards(self) -> bool:
        """Where events are rewards, a click and a purchase add up."""
        return self.aggregation == "sum" if self.aggregation else bool(self.event_rewards)

    @property
    def infers_misses(self) -> bool:
        """Whether the traffic decides what silence means."""
        return self.default_reward is None and not (self.ignore_silence or self.event_rewards)

    def miss(self, silence: int) -> float | None:
        """What a slot without a reward counts as, given the campaign's `Silence`."""
        if self.default_reward is not None or self.ignore_silence:
            return self.default_reward
        # No event says that nothing happened.
        return 0.0 if self.event_rewards or silence == Silence.MISS else None

    def worth(self, kind: str, value: float | None) -> float | None:
        """Of an event as a reward. None if it is none."""
        given = self.event_rewards and self.event_rewards.get(kind)
        return value if given == OWN_VALUE else given if isinstance(given, int | float) else None

    def check_actions(self, field: str, actions: Sequence[Action]) -> None:
        """Refuses features of the wrong kind or length."""
        dimension = self.dimension
        for n, action in enumerate(actions):
            if action.vector is not None:
                self.check_vector(f"{field}[{n}].vector", len(action.vector))
            elif dimension and action.named.names:
                raise invalid(f"{field}[{n}].features: this campaign takes {dimension} numbers")

    def check_context(
        self, candidates: Candidates, context: Named, *, shortlisted: bool = False
    ) -> None:
        if not self.named:
            if context.names:
                cure = "create the campaign without a dimension"
                raise invalid(f"context needs named features: {cure}")
        elif (candidates.count + candidates.values) * (1 + len(context.names)) <= _SMALL:
            return
        elif self.is_online:
            demands.check_factor(candidates, context, shortlisted=shortlisted)
        else:
            demands.check_linear(candidates, context, self.most_columns)

    def check_listed(self, field: str, actions: Sequence[Action]) -> None:
        """For a catalogue, in which one action that is too large would stop every decision."""
        self.check_actions(field, actions)
        if self.named and self.is_online:
            demands.check_room_for_a_context(field, actions)

    def check_vector(self, field: str, length: int) -> None:
        if self.named:
            raise invalid(f"{field}: this campaign has no dimension, and takes named features")
        if length != self.dimension:
            raise invalid(f"{field} has {length} features, but the dimension is {self.dimension}")

    def _literal(self) -> Settings:
        """A linear policy's vocabulary knows this of itself."""
        own = self.algorithm
        algorithm = LiteralFactor(**asdict(own)) if isinstance(own, Factor) else own
        return replace(self, algorithm=algorithm, is_literal=True)

    def _check(self) -> None:
        most = limits.DIMENSION
        rules = {
            "dimension": (self.named or 1 <= self.given["dimension"] <= most, f"from 1 to {most}"),
            "max_dimension": (16 <= self.max_dimension <= most, f"from 16 to {most}"),
            "rank": (self.given.get("rank", 0) <= self.most_columns, "at most the dimension"),
            "reward_window": (1 <= self.reward_window <= LONGEST_WINDOW, "1 second to 30 days"),
            "aggregation": (self.aggregation in {None, "first", "sum"}, "'first' or 'sum'"),
            "half_life": (self.half_life is None or self.half_life >= 1e-3, "0.001 s or more"),
            "holdout": (0 <= self.holdout < 1, "at least 0 and below 1"),
            "holdout_choice": (self.holdout_choice in CHOICES, f"one of {', '.join(CHOICES)}"),
            "retention": (self.retention is None or self.retention >= 0, "0 seconds or more"),
        }
        for name, (holds, wanted) in rules.items():
            if not holds:
                raise invalid(f"settings.{name} must be {wanted}")
        if self.ignore_silence and self.default_reward is not None:
            raise invalid("settings.ignore_silence and default_reward exclude each other")
        if self.is_online and "max_dimension" in self.given:
            policy = self.given["policy"]
            raise invalid(f"settings.max_dimension does not apply to the {policy} policy")
        if not self.named and "max_dimension" in self.given:
            raise invalid("settings.max_dimension is for named features: leave out the dimension")


def _event_rewards(given: Mapping[str, object]) -> dict[str, object]:
    if len(given) > MOST_REWARDED_KINDS:
        raise invalid(f"settings.event_rewards may have at most {MOST_REWARDED_KINDS} kinds")
    for kind, worth in given.items():
        where = f"settings.event_rewards[{quoted(kind)}]"
        if not 0 < len(kind.encode()) <= limits.NAME_BYTES or CONTROL.search(kind):
            raise invalid(f"{where}: a kind is one line of 1 to {limits.NAME_BYTES} bytes")
        if isinstance(worth, int | float) and not isinstance(worth, bool):
            if not abs(worth) <= limits.MAGNITUDE:
                raise invalid(f"{where} must be finite and within ±{limits.MAGNITUDE:g}")
        elif not (isinstance(worth, str) and worth == OWN_VALUE):
            raise invalid(f'{where} must be a number, or "{OWN_VALUE}" for the event\'s own value')
    return dict(sorted(given.items()))


def _field_names(cls: Any) -> set[str]:
    return {field.name for field in fields(cls)}


def _algorithm(name: str, given: Mapping[str, Any]) -> Algorithm | online.Algorithm:
    if name not in POLICIES:
        raise invalid(f"settings.policy must be one of {', '.join(POLICIES)}, not {quoted(name)}")
    if foreign := given.keys() - _field_names(POLICIES[name]):
        raise invalid(f"settings.{min(foreign)} does not apply to the {name} policy")
    try:
        algorithm: Algorithm | online.Algorithm = POLICIES[name](**given)
    except SettingError as error:
        raise invalid(f"settings.{str(error)[:200]}") from None
    return algorithm
