"""Many items in one call, of which a bad one fails alone."""

from collections.abc import Callable, Iterable
from io import BytesIO
from typing import Any, Generic, TypeVar

from google.protobuf.message import Message

from cobandit_client.errors import CobanditError, read_error
from cobandit_client.values import listed

Item = TypeVar("Item")
Result = TypeVar("Result")

# glibc keeps freed memory only up to twice the largest block that it has seen freed. Without this
# untouched one, each batch's buffers are paged in afresh, which is a third of the client's work.
bytes(8 << 20)


class Batch(Generic[Result]):
    """`request` is `envelope` with the items in its `field`, encoded; or None if there are none.

    `write` fills in an item's message. It returns None, or the item's result if that is known
    without asking. `read` takes the server's result for an item that did not fail.
    """

    def __init__(
        self,
        envelope: Message,
        field: str,
        items: Iterable[Item],
        write: Callable[[Any, Item], Result | None],
        read: Callable[[Any], Result],
    ) -> None:
        self._read = read
        self._known: list[Result | CobanditError | None] = []
        # Messages laid end to end decode as one. Small ones stay in the processor's cache, which
        # encodes matrices several times faster than one message of megabytes does.
        encoded = BytesIO()
        encoded.write(envelope.SerializeToString())
        for item in listed("a batch", items):
            part = type(envelope)()
            known: Result | CobanditError | None
            try:
                known = write(getattr(part, field).add(), item)
            except CobanditError as error:
                known = error
            if known is None:
                encoded.write(part.SerializeToString())
            self._known.append(known)
        self.request = encoded.getvalue() if None in self._known else None

    def results(self, response: Any) -> list[Result | CobanditError]:
        """One for each item, in order."""
        return self.merged(
            read_error(result.error) if result.HasField("error") else self._read(result)
            for result in (() if response is None else response.results)
        )

    def merged(self, answers: Iterable[Result | CobanditError]) -> list[Result | CobanditError]:
        """The answers to the items that were sent, among the results of those that were not."""
        each = iter(answers)
        return [next(each) if known is None else known for known in self._known]

    def sent(self, results: list[Result | CobanditError]) -> list[Result | CobanditError]:
        """The reverse of `merged`."""
        return [result for result, known in zip(results, self._known, strict=True) if known is None]
