"""The other names of a product. A Shopify catalogue has handles, and its orders SKUs and titles."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from cobandit_client import Candidate
from cobandit_files.column_roles import normalised_name

SKUS, TITLES = ("sku", "variantsku"), ("title", "name")
VARIANTS = "variantskus", "configurablevariationssku"
PRODUCT = "product"  # the feature that has the file's id, where the action has another


def index(actions: Mapping[str, Any], names: Collection[str]) -> dict[str, str]:
    """The action with each value of these features, where only one has it."""
    owners = defaultdict(set)
    for action_id, features in actions.items():
        for name, value in features.items() if isinstance(features, Mapping) else ():
            if normalised_name(name) in names:
                for each in value if isinstance(value, list) else [value]:
                    owners[str(each).casefold()].add(action_id)
    return {value: ids.pop() for value, ids in owners.items() if len(ids) == 1}


def under_known_ids(listed: Mapping[str, Candidate], live: Collection[str]) -> dict[str, Candidate]:
    """If orders came first, a product's history is under its SKUs. A second id would have none."""
    new = {id_: each.features for id_, each in listed.items() if id_ not in live}
    owners, known = index(new, TITLES) | index(new, (*SKUS, *VARIANTS)), {}
    for id_ in live:
        if id_ not in listed and (owner := owners.get(id_.casefold())):
            known[id_] = owner
    renamed = set(known.values())
    found = {id_: each for id_, each in listed.items() if id_ not in renamed}
    for id_, owner in known.items():
        features: Any = listed[owner].features
        found[id_] = replace(listed[owner], action_id=id_, features={PRODUCT: owner, **features})
    return found
