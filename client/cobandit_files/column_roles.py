"""Matches columns to roles by name. A role is the task, the action, the reward and so on."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache

# The usual names of each role's column, which may also end in "id".
USUAL_NAMES = {
    "task": "task user customer shop store platform tenant rater member visitor",
    "action": "action item movie film product sku article book song joke arm",
    "reward": "reward rating score stars click clicked",
    "time": "time timestamp datetime date eventtime createdat ts",
    "probability": "probability propensity propensityscore prob pscore",
    "request_id": "requestid eventid",
    "slot": "slot",
    "candidates": "candidates offered",
    "sample_weight": "sampleweight samplingweight pdrop",
    "available_from": "availablefrom",
    "available_until": "availableuntil",
}
# These are tried if no column has a usual name.
OTHER_NAMES = {
    "task": "client account merchant seller site storename shopname kunde filiale tienda magasin",
    "action": "handle variantsku itemcode itemno itemnumber productcode productnumber skucode "
    "artikel artikelnummer artnr produkt producto produit",
    "reward": "clicks isclick isclicked wasclicked hasclicked didclick converted conversion "
    "purchased bought klick klicks geklickt clic clics",
    "time": "eventtimestamp eventdate eventts occurredat shownat loggedat insertedat createdon "
    "timeutc timestamputc datetimeutc createdatutc zeit uhrzeit zeitstempel datum fecha",
    "probability": "actionprob actionprobability",
    "slot": "position pos slotindex slotnumber slotposition displayposition",
    "sample_weight": "samplingrate samplerate",
    # Not start_date or release_date, as a course is sold before it starts, and a film has a year.
    "available_from": "availabilitydate availabilitystarts availableon availableat availablesince "
    "availabledate dateavailable productavailabilitydate validfrom activefrom onlinefrom "
    "onlinedate visiblefrom showfrom publishfrom publishat launchdate gültigab verfügbarab",
    "available_until": "availableto availabletill availabilityends expirationdate expirydate "
    "expiresat expireson expires expiry validuntil validto validthrough activeuntil activeto "
    "onlineto onlineuntil offlinedate visibleuntil visibleto showuntil publishuntil unpublishat "
    "discontinueon gültigbis verfügbarbis",
}


@lru_cache(maxsize=4096)
def normalised_name(name: str) -> str:
    """A column's name without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", name.casefold()) or name


@dataclass(frozen=True)
class Roles:
    """The roles that one kind of file has."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    by_position: bool = False
    """Whether the first columns take the required roles, in order, if no name matches."""
    companion: bool = False
    """Whether it is read beside another file, so that a --column may name a column of that."""
    features: bool = True
    """Whether the other columns are features."""
    context: tuple[str, ...] = ()
    """Names, or patterns with `*`, of columns that describe the visitor."""

    def is_context(self, column: str) -> bool:
        return any(matches(column, pattern) for pattern in self.context)

    def guessed(self, columns: Collection[str], chosen: Mapping[str, str]) -> dict[str, str]:
        """For each role that has no column yet, a column with one of its `OTHER_NAMES`."""
        named = self.named(columns, chosen)
        taken = {column for names in named.values() for column in names}
        free = [column for column in columns if column not in taken and not self.is_context(column)]
        guesses: dict[str, str] = {}
        for role in self.required + self.optional:
            if role not in named and role not in chosen:
                names = OTHER_NAMES.get(role, "").split()
                found = [c for n in names for c in _matching(free, f"{n}id") or _matching(free, n)]
                guesses |= {role: found[0]} if found else {}
        return guesses

    def named(self, columns: Collection[str], chosen: Mapping[str, str]) -> dict[str, list[str]]:
        """For each role that has any, the columns with its chosen name or a usual one."""
        chosen = self._applicable(columns, chosen)
        taken = {normalised_name(name) for name in chosen.values()}
        free = [column for column in columns if normalised_name(column) not in taken]
        found = {
            role: _matching(columns, chosen[role]) if role in chosen else _usual(free, role)
            for role in self.required + self.optional
        }
        if self.required == ("action",) and "action" not in chosen and not found["action"]:
            found["action"] = _matching(free, "id")
        return {role: names for role, names in found.items() if names}

    def assign(self, columns: list[str], chosen: Mapping[str, str]) -> dict[str, str]:
        """The one column of each role."""
        chosen = self._applicable(columns, chosen)
        found = self.named(columns, chosen)
        for role, names in found.items():
            # Of `shop` and `visitor_id`, the one that is named as context is not the task.
            names = found[role] = [name for name in names if not self.is_context(name)] or names
            if len(names) > 1:
                raise ValueError(
                    f"the {role} could be in any of {listed(names)}: "
                    f"choose with --column {role}=NAME"
                )
        assigned = {role: names[0] for role, names in found.items()}
        in_order = dict(zip(self.required, columns, strict=False))
        needed = {role: name for role, name in assigned.items() if role in self.required}
        if self.by_position and needed.items() <= in_order.items():
            assigned |= {
                role: name
                for role, name in in_order.items()
                if role not in chosen and not any(_usual([name], other) for other in USUAL_NAMES)
            }
        for role in self.required + self.optional:
            if role in chosen and role not in assigned:
                raise ValueError(f"no column {chosen[role]!r} among {listed(columns)}")
            if role in self.required and role not in assigned:
                raise ValueError(
                    f"no {role} column among {listed(columns)}: name it with --column {role}=NAME"
                )
        return assigned

    def _applicable(self, columns: Collection[str], chosen: Mapping[str, str]) -> dict[str, str]:
        return {
            role: name
            for role, name in chosen.items()
            if role in self.required + self.optional
            and (not self.companion or _matching(columns, name))
        }


def matches(column: str, pattern: str) -> bool:
    if "*" in pattern:
        return fnmatchcase(column.casefold(), pattern.casefold())
    return normalised_name(column) == normalised_name(pattern)


def _matching(columns: Iterable[str], name: str) -> list[str]:
    wanted = normalised_name(name)
    alike = [column for column in columns if normalised_name(column) == wanted]
    return [name] if name in alike else alike


def _usual(columns: list[str], role: str) -> list[str]:
    """The role's own name beats the other usual ones, and `movie_id` beats `movie`."""
    found = {
        name: _matching(columns, f"{name}id") or _matching(columns, name)
        for name in USUAL_NAMES[role].split()
    }
    if role == "time" and sum(map(bool, found.values())) > 1:
        del found["date"]
    return found.get(normalised_name(role)) or [
        column for names in found.values() for column in names
    ]


def listed(columns: list[str]) -> str:
    return ", ".join(map(repr, columns[:12])) + (", ..." if len(columns) > 12 else "")
