"""Finds a file's products in a campaign's catalogue, and adds those that it has never had."""

from collections.abc import Mapping
from typing import Any

from grpc import StatusCode

from cobandit import limits
from cobandit_client import Campaign, Candidate, Client, CobanditError
from cobandit_files.batches import batches
from cobandit_files.column_roles import normalised_name
from cobandit_files.events.event_file import EventFile
from cobandit_files.events.lines import id_from_title
from cobandit_files.events.spool import Product
from cobandit_files.feature_sizes import weight
from cobandit_files.product_names import SKUS, TITLES, VARIANTS, index


class Stocking:
    """`renamed` has the catalogue's id for each product that the file calls something else.

    `missing` has the best sellers that the catalogue lacks, and `no_room` the number of others.
    `campaign` is None if it does not exist yet.
    """

    def __init__(self, client: Client, campaign: Campaign | None, file: EventFile) -> None:
        self._client, self._tasks = client, file.tasks()
        settings = campaign.settings if campaign else {}
        live: dict[str, Any] = {}
        if campaign:
            for owner in None, *self._tasks:
                actions = client.list_actions(campaign.name, owner)
                live |= {action.action_id: action.features for action in actions}
        capacity = min(limits.CATALOGUE, limits.CELLS // (settings.get("max_dimension") or 1))
        # A campaign with a dimension needs a vector for each action, which no order has.
        room = 0 if settings.get("dimension") else capacity - len(live)
        named = {each.action_id for each in file.products() if each.action_id in live}
        others = _OtherNames({id_: live[id_] for id_ in live.keys() - named})
        parents = index(live, VARIANTS)
        self.renamed: dict[str, str] = {}
        self.missing: list[Candidate] = []
        self.no_room = 0
        for product in file.products():
            if product.action_id in live:
                continue
            known = product.other_id if product.other_id in live else None
            if known := known or parents.get(product.action_id.casefold()) or others.find(product):
                self.renamed[product.action_id] = known
            elif not product.only_returned and len(self.missing) < room:
                self.missing.append(_candidate(product))
            else:
                self.no_room += not product.only_returned

    def add(self, campaign: str) -> int:
        """To the shared catalogue or, if the key may not change that, to the one task's own."""
        try:
            return self._add(campaign, None)
        except CobanditError as error:
            if error.code is not StatusCode.PERMISSION_DENIED or len(self._tasks) > 1:
                raise
            return self._add(campaign, self._tasks[0])

    def _add(self, campaign: str, owner: str | None) -> int:
        calls = batches(self.missing, lambda each: weight(each.features))
        return sum(self._client.put_actions(campaign, c, owner, only_new=True) or 0 for c in calls)


class _OtherNames:
    """A Shopify catalogue has handles for ids, whereas its orders have SKUs and titles."""

    def __init__(self, actions: Mapping[str, Any]) -> None:
        self._by_sku, self._by_title = index(actions, SKUS), index(actions, TITLES)
        self._with_variants = {
            action_id
            for action_id, features in actions.items()
            if isinstance(features, Mapping)
            and any(normalised_name(name).startswith("variant") for name in features)
        }

    def find(self, product: Product) -> str | None:
        if found := self._by_sku.get(product.action_id.casefold()):
            return found
        if not (title := product.title):
            return None
        # A line of a variant is called "Shirt - Blue".
        whole, stem = (self._by_title.get(t.casefold()) for t in (title, title.rsplit(" - ", 1)[0]))
        if whole and product.action_id == id_from_title(title):
            return whole
        return next((each for each in (whole, stem) if each in self._with_variants), None)


def _candidate(product: Product) -> Candidate:
    features = {"title": product.title, "price": product.price or None}
    return Candidate(product.action_id, {n: v for n, v in features.items() if v} or None)
