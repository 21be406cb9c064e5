"""Rules are tried on the catalogue before they are saved, as a slip would spoil every page."""

import numpy as np

from cobandit_learning.features.filters import conditions
from cobandit_learning.lists.rules import Rules
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.decide import ruling
from cobandit_server.refusal import not_found, not_now, quoted
from cobandit_store.connection import Connection

_ANY_TASK = "\x01"  # it has only the shared catalogue, as no caller's name holds this
_NAMED = 20  # features, in a refusal


def check(db: Connection, campaign: Campaign, task: str, rules: Rules) -> None:
    ruling.check_features_are_named(campaign, rules)
    catalogue, task = campaign.catalogue, task or _ANY_TASK
    catalogue.catch_up(db, campaign.row, [task])
    if not catalogue.size(task)[0]:
        return
    candidates = catalogue.listing(task)
    columns = candidates.columns
    for id_ in rules.pins.values():
        if candidates.places([id_]) < 0:
            raise not_found("pins: catalogue action", id_)
    filtered = [each.feature for each in conditions(rules.filter)] if rules.filter else []
    ruling.check_spelling([*filtered, *rules.max_per], columns)
    left, excluded = np.ones(len(candidates), bool), candidates.places(rules.exclude)
    left[excluded[excluded >= 0]] = False
    if rules.filter:
        ruling.check_types(rules.filter, columns, is_catalogue=True)
        left &= rules.filter.passes(columns)
    if not left.any():
        why = ""
        if unknown := [name for name in filtered if not columns[name].is_used]:
            known = ", ".join(map(quoted, columns.names[:_NAMED]))
            why = f", as none has the feature {quoted(unknown[0])}. They have {known or 'none'}"
        raise not_now(f"these rules would leave none of the catalogue's {len(left):,} actions{why}")
