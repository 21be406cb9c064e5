"""Puts stored actions on a shelf, having read as little of each as will do."""

from collections.abc import Sequence
from functools import partial

from cobandit_learning.collaborative import likeness
from cobandit_learning.features.shelf import Decoder, Shelf, Stored
from cobandit_learning.features.texts import folded
from cobandit_learning.features.values import Action
from cobandit_server import codec, inputs
from cobandit_store.actions import ActionRow, Saved


def decoder(dimension: int | None) -> Decoder:
    return Decoder(partial(_decoded, dimension), codec.some_features)


def saved(action: Action) -> Saved:
    """With what would otherwise take decoding it."""
    return Saved(action.wire, action.size, likeness.hashed(action))


def put(shelf: Shelf, rows: Sequence[ActionRow], feature_names: dict[str, str]) -> dict[str, int]:
    """Gives the slot of each that is live, and adds the names of their features."""
    new, keys = [], set[str]()
    for _, id_, wire, size, hashed in rows:
        if wire is None:
            continue
        if size is None or hashed is None:  # an earlier release stored it
            _, size, hashed = saved(shelf.decoder.whole(wire))
        own, available = codec.outline(wire)
        keys.update(own)
        new.append(Stored(id_, wire, size, hashed, available))
    for key in sorted(keys):
        name = inputs.abridged(key)
        feature_names[folded(name)] = name
        shelf.spellings.setdefault(folded(name), set()).add(key)
    return dict(zip([each.id for each in new], shelf.add(new), strict=True))


def _decoded(dimension: int | None, wire: bytes) -> Action:
    return codec.widened(codec.action("catalogue", wire), dimension)
