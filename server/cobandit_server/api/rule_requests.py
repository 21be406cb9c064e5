"""Rules, from the wire to checked values."""

import re
from functools import lru_cache
from typing import Any

from google.protobuf import json_format

from cobandit.filters import plain_object
from cobandit.v1 import rules_pb2
from cobandit_learning.features.filters import conditions
from cobandit_learning.features.texts import folded
from cobandit_learning.lists.rules import Rules
from cobandit_server import limits, rules
from cobandit_server.api.access import Caller, denied
from cobandit_server.codec import LONGEST_CACHED
from cobandit_server.refusal import invalid, quoted

# Shops' exports have these. Filters could find their values by trial, as in a guessing game.
_TRADE_SECRET = re.compile(
    "cost(?!ume)|cogs|margin|markup|profit|supplier|wholesale|(purchase|buy(ing)?|trade)price"
)


def of_request(request: Any, caller: Caller) -> Rules | None:
    """From a `SelectActionRequest`."""
    own = rules_pb2.Rules(pins=request.pins, max_per=request.max_per)
    own.exclude_had.extend(request.exclude_had)
    own.filter.MergeFromString(request.filter.SerializeToString())
    wire = own.SerializeToString(deterministic=True)
    found = (_remembered if len(wire) <= LONGEST_CACHED else _checked)(wire)
    if found is None:
        return None
    slots = len(request.named_slots) or request.slots or 1
    if (last := max(found.pins, default=0)) >= slots:
        raise invalid(
            f"pins: there is no slot {last}, as the list has {slots} and they count from 0"
        )
    if caller.is_public:
        filtered = [each.feature for each in conditions(found.filter)] if found.filter else []
        for name in filter(
            lambda name: _TRADE_SECRET.search(folded(name)), [*filtered, *found.max_per]
        ):
            raise denied(f"the feature {quoted(name)}: save that rule on the campaign instead")
    return found


def plain(message: rules_pb2.Rules) -> dict[str, Any]:
    """As JSON has it, with only those that are set."""
    limits.RULE_BYTES.check("rules", message.ByteSize())
    try:
        found = json_format.MessageToDict(message, preserving_proto_field_name=True)
    except (ValueError, json_format.Error):
        raise invalid("filter: a number is not finite") from None
    found["filter"] = plain_object(message.filter)
    return {name: value for name, value in found.items() if value}


def _checked(wire: bytes) -> Rules | None:
    return rules.checked(plain(rules_pb2.Rules.FromString(wire)))


_remembered = lru_cache(1024)(_checked)  # a page sends the same ones every time
