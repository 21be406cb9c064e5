"""Exports that go on where the last one ended."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import grpc

from cobandit_client.call import Item, Listing
from cobandit_client.errors import CobanditError, mistyped
from cobandit_client.values import text


@dataclass(slots=True)
class Cursor:
    """Where an export ended. Store its `text` along with the rows, and give it to the next.

    An export changes it once its last row has been read. Empty, it stands for the beginning.
    """

    text: str = ""


def from_cursor(listing: Listing[Item], cursor: Cursor | None, accept_loss: bool) -> Listing[Item]:
    if cursor is None:
        return listing
    if not isinstance(cursor, Cursor):
        raise mistyped("cursor", "a Cursor", cursor)
    listing.request.cursor = text("cursor", cursor.text)
    listing.request.accept_loss = bool(accept_loss)

    def read(page: Any) -> Iterator[Item]:
        if not (page.next_page_token or page.next_cursor):
            raise CobanditError(grpc.StatusCode.UNIMPLEMENTED, "the server is too old for cursors")
        yield from listing.read(page)
        cursor.text = page.next_cursor or cursor.text

    return replace(listing, read=read, slow=True)
