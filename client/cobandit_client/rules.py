"""Rules that are saved on the server, and the history of those and of settings."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from cobandit.filters import FilterError, plain_object, write_filter
from cobandit.v1 import rules_pb2 as pb
from cobandit_client.call import Call, Listing, read_nothing
from cobandit_client.errors import invalid, mistyped
from cobandit_client.records import read_alike
from cobandit_client.settings import Settings, read_settings
from cobandit_client.values import Id, count, identifier, identifiers, own_task, text, texts


@dataclass(frozen=True, slots=True, kw_only=True)
class Rules:
    """What every list must meet. Each is as in `select_action`."""

    filter: Mapping[str, Any] = field(default_factory=dict)
    pins: Mapping[int, Id] = field(default_factory=dict)
    max_per: Mapping[str, int] = field(default_factory=dict)
    exclude_had: Collection[str] = ()
    exclude: Collection[Id] = ()


@dataclass(frozen=True, slots=True)
class AppliedRule:
    """One rule, and what it did to a list."""

    # A field of `Rules`, or "availability".
    rule: str
    # "campaign", "task" or "request".
    source: str
    text: str
    effect: str


@dataclass(frozen=True, slots=True)
class Change:
    """One of `settings` and `rules` is set, as it was from `time` on."""

    time: datetime
    # Empty if it is for all tasks.
    task: str
    summary: str
    # The name of the key that made it, if any.
    key: str
    # Of the lift.
    begins_period: bool
    settings: Settings | None
    rules: Rules | None


def set_rules(campaign: str, rules: Rules, task: Id | None = None) -> Call[None]:
    """Replace the rules of a campaign, or of one task. `Rules()` removes them.

    The campaign's, the task's and a request's own all apply. Rules that do not fit the catalogue
    are refused, as when a filter would leave no action.
    """
    if not isinstance(rules, Rules):
        raise mistyped("rules", "a Rules", rules)
    message = pb.SetRulesRequest(campaign=text("campaign", campaign), task=own_task(task))
    message.rules.SetInParent()
    write_rules(message.rules, rules)
    message.rules.exclude.extend(identifiers("exclude", rules.exclude))
    return Call("SetRules", message, read_nothing, slow=True)


def get_rules(campaign: str, task: Id | None = None) -> Call[Rules]:
    """The rules that are saved on a campaign, or for one task."""
    message = pb.GetRulesRequest(campaign=text("campaign", campaign), task=own_task(task))
    return Call("GetRules", message, _read_rules)


def list_changes(campaign: str, task: Id | None = None) -> Listing[Change]:
    """Every change of settings or rules, the latest first. With a task, none of another's."""
    message = pb.ListChangesRequest(campaign=text("campaign", campaign), task=own_task(task))
    return Listing("ListChanges", message, lambda page: map(_read_change, page.changes))


def write_rules(message: Any, rules: Any) -> None:
    """The four that saved rules and a request have in common."""
    if given := _mapping("filter", rules.filter):
        try:
            write_filter(message.filter, given)
        except FilterError as error:
            raise invalid(f"filter {error}") from None
    for slot, id_ in _mapping("pins", rules.pins).items():
        message.pins[count("a slot in pins", slot)] = identifier(f"pins[{slot}]", id_)
    for name, most in _mapping("max_per", rules.max_per).items():
        message.max_per[text("a feature in max_per", name)] = count(f"max_per[{name!r}]", most)
    if rules.exclude_had is not None:
        message.exclude_had.extend(texts("exclude_had", rules.exclude_had))


def _mapping(name: str, given: object) -> Mapping[Any, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise mistyped(name, "a mapping", given)
    return given or {}


def _read_rules(message: pb.Rules) -> Rules:
    return Rules(
        filter=plain_object(message.filter),
        pins=dict(sorted(message.pins.items())),
        max_per=dict(sorted(message.max_per.items())),
        exclude_had=tuple(message.exclude_had),
        exclude=tuple(message.exclude),
    )


def _read_change(message: pb.Change) -> Change:
    settings = read_settings(message.settings) if message.HasField("settings") else None
    rules = _read_rules(message.rules) if message.HasField("rules") else None
    return read_alike(Change, message, settings=settings, rules=rules)
