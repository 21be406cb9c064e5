"""Lists in pages. A token is the key of the last item, so no page shifts when items come or go."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeVar

from google.protobuf.message import Message

from cobandit_server import limits
from cobandit_server.refusal import RefusalError, invalid

M = TypeVar("M", bound=Message)

DEFAULT_SIZE = 100
ROWS_AT_ONCE = 50  # of those that may be large, so that few are read beyond the page


class PagedRequest(Protocol):
    page_size: int
    page_token: str


def unknown_token() -> RefusalError:
    return invalid("page_token is not one that this call gave")


class Page:
    def __init__(self, request: PagedRequest, most: int = limits.PAGE_SIZE) -> None:
        if "\0" in request.page_token:
            raise unknown_token()
        self.after = request.page_token
        self.size = min(request.page_size or DEFAULT_SIZE, most)

    @property
    def limit(self) -> int:
        """Rows to read: the last only shows that more follow."""
        return self.size + 1

    def shorten(self, most: int) -> None:
        self.size = min(self.size, most)

    def cut(
        self, rows: Iterable[Any], convert: Callable[[Any], M], token: Callable[[M], str]
    ) -> tuple[list[M], str]:
        """The page's items, and the token of the next."""
        items: list[M] = []
        room = limits.PAGE_BYTES
        for row in rows:
            if len(items) == self.size:
                return items, token(items[-1])
            item = convert(row)
            room -= item.ByteSize()
            if items and room < 0:
                return items, token(items[-1])
            items.append(item)
        return items, ""
