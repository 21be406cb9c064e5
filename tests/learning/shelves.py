"""A catalogue on a shelf, without a server."""

from cobandit_learning.features.listing import Listing
from cobandit_learning.features.order import RETIRED, Order
from cobandit_learning.features.shelf import Shelf
from cobandit_server.campaigns import shelving
from cobandit_store.actions import ActionRow


class Shelved:
    def __init__(self, actions):
        self.decodes, self._names, self._actions = 0, {}, {}
        self._shelf = Shelf(shelving.decoder(None)._replace(whole=self._decode))
        self._put(sorted(actions, key=lambda each: each.id))
        self._order = Order(self._shelf.ids.array)

    def change(self, actions, retired=()):
        self._order = self._order.changed(dict.fromkeys(retired, RETIRED) | self._put(actions))
        values = int(self._order.arranged(self._shelf.sizes.array).sum())
        return Listing(self._shelf, self._order, values, self._names)

    def _put(self, actions):
        self._actions |= {each.wire: each for each in actions}
        rows = [ActionRow(1, each.id, *shelving.saved(each)) for each in actions]
        return shelving.put(self._shelf, rows, self._names)

    def _decode(self, wire):
        self.decodes += 1
        return self._actions[wire]
