"""Applies the saved rules and a request's own to its candidates, and says what each did."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np

from cobandit_learning.arrays import Mask
from cobandit_learning.features.columns import Columns
from cobandit_learning.features.filters import Compared, Filter, conditions
from cobandit_learning.features.listing import Listing, columns_of
from cobandit_learning.features.values import Candidates
from cobandit_learning.lists.layout import Layout
from cobandit_learning.lists.rules import Rules, with_room
from cobandit_learning.request import Cap, Request
from cobandit_server import spelling
from cobandit_server.account import Applied
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.inputs import DecisionRequest
from cobandit_server.refusal import invalid, quoted
from cobandit_store import history

LONGEST_TEXT = 300  # of a rule, as each decision keeps it
REQUEST = "request"


def applied(
    session: Session, campaign: Campaign, asked: DecisionRequest, request: Request
) -> tuple[Request, list[Applied]]:
    """Gives the request as the rules leave it, and what each did."""
    if asked.rules:
        check_features_are_named(campaign, asked.rules)
    ruling = _Ruling(session, campaign, asked, request)
    ruling.remove_unwanted()
    ruling.remove_had()
    ruling.add_caps()
    ruling.add_pins(request.permitted)
    if not ruling.applied:
        return request, []
    allowed, pins, permitted = ruling.allowed, ruling.pins, request.permitted
    count = int(np.count_nonzero(allowed))
    slots, excluded = min(request.slots, count), None if count == len(allowed) else ~allowed
    is_pooled = isinstance(request.candidates, Listing) and campaign.takes_a_pool(len(allowed))
    if permitted is None:
        pins = _moved_up(pins, slots)
    else:  # whose slots keep their places, and the list ends at the first that has nothing
        permitted = permitted & allowed
        slots = request.slots
    ruled = request._replace(
        excluded=excluded if excluded is None or is_pooled else np.flatnonzero(excluded),
        slots=slots,
        needs_every_width=request.needs_every_width or bool(pins or ruling.caps),
        permitted=permitted,
        pins=pins,
        caps=ruling.caps,
    )
    if permitted is not None and 0 not in pins and not Layout(ruled).open_mask([]).any():
        ruled = ruled._replace(slots=0)
    return ruled, ruling.applied


def still_wanted(
    session: Session, campaign: Campaign, asked: DecisionRequest, candidates: Candidates
) -> Mask:
    """For a retry. What the visitor has had since may be the very thing that was served."""
    ruling = _Ruling(session, campaign, asked, Request(asked.task, candidates))
    ruling.remove_unwanted()
    return ruling.allowed


def why_short(
    asked: DecisionRequest, request: Request, rules: Sequence[Applied], served: int
) -> str:
    offered, left = len(request.candidates), int(np.count_nonzero(request.allowed_mask()))
    why = f"there are {offered:,} candidates" if offered > 1 else "there is one candidate"
    if left < offered:
        removing = [each for each in rules if each.effect.startswith("removed")]
        causes = [f"{each.rule} {each.effect}" for each in removing if each.effect != "removed 0"]
        why = f"{left:,} of {offered:,} candidates may be served"
        why += f" ({'; '.join(causes)})" if causes else ""
    if served < left:
        limits = ["max_per"] * bool(request.caps) + ["named_slots"] * bool(asked.slot_exclusions)
        why += f", and no more of them fit {' and '.join(limits)}"
    return f"{served} of {asked.list_length or 1} slots are filled: {why}"


class _Ruling:
    """Each step narrows `allowed`, or adds caps or pins."""

    def __init__(
        self, session: Session, campaign: Campaign, asked: DecisionRequest, request: Request
    ) -> None:
        self._session, self._campaign, self._asked = session, campaign, asked
        self._candidates, self._sources = request.candidates, sources(session, campaign, asked)
        self.allowed, self.caps, self.pins = request.allowed_mask(), list[Cap](), dict[int, int]()
        self.applied: list[Applied] = []

    def remove_unwanted(self) -> None:
        """Those that nobody may be shown."""
        offered, now = self._candidates, self._session.now
        if offered.is_timed and (removed := self._keep(~offered.unavailable(now))):
            self.applied.append(Applied("availability", "", "", f"removed {removed:,}"))
        for source, rules in self._having("exclude"):
            self._note(source, rules, "exclude", f"removed {self._remove(rules.exclude):,}")
        for source, rules in self._having("filter"):
            assert rules.filter is not None
            columns = columns_of(self._candidates)
            if source == REQUEST:  # a saved rule was checked then, and never fails a page
                check_types(rules.filter, columns, is_catalogue=self._candidates.reused)
                idle = [c.feature for c in conditions(rules.filter) if c.passes_without_feature]
                check_spelling(idle if self._candidates.reused else (), columns)
            effect = f"removed {self._keep(rules.filter.passes(columns)):,}"
            names = (each.feature for each in conditions(rules.filter))
            self._note(source, rules, "filter", "; ".join([effect, *_unknown(names, columns)]))

    def remove_had(self) -> None:
        asked, campaign = self._asked, self._campaign
        for source, rules in self._having("exclude_had"):
            effect = "the request names no visitor"
            if asked.visitor:
                named, db = (asked.task, asked.visitor), self._session.db
                had = campaign.histories.had(db, campaign.row, named, rules.exclude_had)
                effect = f"removed {self._remove(had):,}"
            self._note(source, rules, "exclude_had", effect)

    def add_caps(self) -> None:
        for source, rules in self._having("max_per"):
            columns = columns_of(self._candidates)
            if source == REQUEST and self._candidates.reused:
                check_spelling(rules.max_per, columns)
            self.caps += [Cap(columns[name], most) for name, most in rules.max_per.items()]
            effect = "; ".join(_unknown(rules.max_per, columns)) or "held"
            self._note(source, rules, "max_per", effect)

    def add_pins(self, permitted: Mask | None) -> None:
        """After all else. `permitted` has a row for each slot, if those have exclusions."""
        for source, rules in self._having("pins"):
            effects = []
            rows = self._candidates.places(rules.pins.values()).tolist()
            for (slot, id_), row in zip(rules.pins.items(), rows, strict=True):
                if obstacle := self._obstacle(slot, row, permitted):
                    effects.append(f"{quoted(id_)} gave way, as {obstacle}")
                else:
                    effects.append(f"pinned {quoted(id_)}")
                    self.pins[slot] = row
            self._note(source, rules, "pins", _cut("; ".join(effects)))

    def _obstacle(self, slot: int, row: int, permitted: Mask | None) -> str | None:
        pinned = list(self.pins.values())
        if slot >= (self._asked.list_length or 1):
            return f"the list has no slot {slot}"
        if row < 0:
            return "it is not on offer"
        if not self.allowed[row] or not (permitted is None or permitted[slot, row]):
            return "it is excluded or filtered out"
        if slot in self.pins or row in pinned:
            return "another pin came first"
        return None if with_room(self.caps, pinned, self.allowed)[row] else "it would break max_per"

    def _having(self, rule: str) -> list[tuple[str, Rules]]:
        return [(source, rules) for source, rules in self._sources.items() if rule in rules.texts]

    def _keep(self, wanted: Mask) -> int:
        """Gives how many that removed."""
        before = np.count_nonzero(self.allowed)
        self.allowed &= wanted
        return int(before - np.count_nonzero(self.allowed))

    def _remove(self, ids: Collection[str]) -> int:
        rows = self._candidates.places(set(ids))
        rows = rows[(rows >= 0) & self.allowed[rows]]
        self.allowed[rows] = False
        return len(rows)

    def _note(self, source: str, rules: Rules, rule: str, effect: str) -> None:
        self.applied.append(Applied(rule, source, _cut(rules.texts[rule]), effect))


def check_features_are_named(campaign: Campaign, rules: Rules) -> None:
    if (rules.filter or rules.max_per) and not campaign.settings.named:
        rule = "filter" if rules.filter else "max_per"
        raise invalid(f"{rule} needs named features: create the campaign without a dimension")


def check_types(whole: Filter, columns: Columns, *, is_catalogue: bool) -> None:
    """A few candidates may by chance all have a number where others have text, as sizes do."""
    for each in conditions(whole):
        column = columns[each.feature]
        is_telling = column.is_used and (is_catalogue or isinstance(each, Compared))
        if is_telling and (holds := each.mismatch(column)):
            raise invalid(f"filter: the feature {quoted(each.feature)} holds {holds}")


def check_spelling(names: Iterable[str], columns: Columns) -> None:
    """Of a whole catalogue. A name like no other may be of a feature that is yet to come."""
    for name in names:
        if not columns[name].is_used and (meant := spelling.meant(name, columns.names)):
            cure = f"did you mean {quoted(meant)}?"
            raise invalid(f"no action has the feature {quoted(name)}; {cure}")


def _unknown(names: Iterable[str], columns: Columns) -> Iterator[str]:
    """The first, which is enough to go on."""
    for name in names:
        if not columns[name].is_used:
            meant = spelling.meant(name, columns.names)
            hint = f" (did you mean {quoted(meant)}?)" if meant else ""
            yield f"no candidate has the feature {quoted(name)}{hint}"
            return


def sources(session: Session, campaign: Campaign, asked: DecisionRequest) -> Mapping[str, Rules]:
    """In the order in which their pins win."""
    found: dict[str, Rules | None] = {}
    if campaign.row.rules_revision:
        for source, task in ("task", asked.task), ("campaign", history.ALL_TASKS):
            found[source] = campaign.saved_rules.of(session.db, campaign.row, task)
    found[REQUEST] = asked.rules
    return {source: rules for source, rules in found.items() if rules}


def _moved_up(pins: Mapping[int, int], slots: int) -> dict[int, int]:
    """Into a list of that many slots, in their order."""
    found, end = {}, slots
    for slot in sorted(pins, reverse=True):
        end = min(slot, end - 1)
        found[end] = pins[slot]
    return found


def _cut(text: str) -> str:
    return text if len(text) <= LONGEST_TEXT else f"{text[: LONGEST_TEXT - 1]}…"
