"""Many items in one call, of which a bad one fails alone."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, Generic, TypeVar

from google.protobuf.message import Message

from cobandit.opaque import opaque_class
from cobandit_client.errors import CobanditError, read_error
from cobandit_client.values import listed

Item = TypeVar("Item")
Result = TypeVar("Result")


class Batch(Generic[Result]):
    """`request` is `envelope` with the items in its `field`, encoded; or None if there are none.

    `encode` gives an item's message as bytes, or the item's result if that is known without
    asking. `read` takes the server's result for an item that did not fail.
    """

    def __init__(
        self,
        envelope: Message,
        field: str,
        items: Iterable[Item],
        encode: Callable[[Item], bytes | Result],
        read: Callable[[Any], Result],
    ) -> None:
        self._read = read
        self._known: list[Result | CobanditError | None] = []
        parts = []
        for item in listed("a batch", items):
            encoded: bytes | Result | CobanditError
            try:
                encoded = encode(item)
            except CobanditError as error:
                encoded = error
            if isinstance(encoded, bytes):
                parts.append(encoded)
                self._known.append(None)
            else:
                self._known.append(encoded)
        self.request = _joined(envelope, field, parts) if parts else None

    def results(self, response: Any) -> list[Result | CobanditError]:
        """One for each item, in order."""
        read, results = self._read, () if response is None else response.results[:]
        return self.merged(
            [read_error(each.error) if each.HasField("error") else read(each) for each in results]
        )

    def merged(self, answers: Iterable[Result | CobanditError]) -> list[Result | CobanditError]:
        """The answers to the items that were sent, among the results of those that were not."""
        each = iter(answers)
        return [next(each) if known is None else known for known in self._known]

    def sent(self, results: list[Result | CobanditError]) -> list[Result | CobanditError]:
        """The reverse of `merged`."""
        return [result for result, known in zip(results, self._known, strict=True) if known is None]


def _joined(envelope: Message, field: str, parts: list[bytes]) -> bytes:
    """Messages end to end are read as one."""
    items = _with_encoded_items(envelope.DESCRIPTOR, field)(**{field: parts})
    return b"".join([envelope.SerializeToString(), items.SerializeToString()])


@cache
def _with_encoded_items(envelope: Any, field: str) -> Any:
    return opaque_class(envelope, {envelope.name: [field]})
