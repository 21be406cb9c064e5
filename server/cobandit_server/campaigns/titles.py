"""What people call an action."""

from collections.abc import Iterable

from cobandit_learning.features.meaning import names_a_code
from cobandit_learning.features.texts import folded
from cobandit_learning.features.values import Action
from cobandit_server import codec
from cobandit_store import actions
from cobandit_store.connection import Connection

FEATURES = "title", "name", "description"
_READ_AT_ONCE, _MOST_BYTES = 32, 8 << 20  # as an action may take a megabyte


def title_of(action: Action) -> str:
    texts = {folded(name[0]): name[-1] for name in action.named.names if len(name) == 2}
    return next((text for name in FEATURES if isinstance(text := texts.get(name), str)), "")


def codes_of(action: Action) -> list[str]:
    """The texts of features such as `variant sku`, by which people also ask for it."""
    named = (name for name in action.named.names if len(name) == 2 and names_a_code(name[0]))
    return [text for _, text in named if isinstance(text, str)]


def in_catalogue(db: Connection, origin: int, task: str, ids: Iterable[str]) -> dict[str, str]:
    """Of those that are live for this task. Very large actions leave the later ones without."""
    wanted, room = list(dict.fromkeys(ids)), _MOST_BYTES
    found: dict[str, str] = {}
    for start in range(0, len(wanted), _READ_AT_ONCE):
        wires = actions.on_offer(db, origin, task, wanted[start : start + _READ_AT_ONCE])
        found |= {id_: title_of(codec.action("catalogue", wire)) for id_, wire in wires.items()}
        if (room := room - sum(map(len, wires.values()))) < 0:
            break
    return found
