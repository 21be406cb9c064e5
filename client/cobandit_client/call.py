"""A call as a value: what to send and how to read the answer, with no word on how it travels."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from google.protobuf.message import Message

from cobandit_client.errors import CobanditError

Item = TypeVar("Item")
Result = TypeVar("Result")
Method = TypeVar("Method", bound=Callable[..., Any])

PAGE_SIZE = 500


@dataclass(frozen=True, slots=True)
class Call(Generic[Result]):
    method: str
    # None if the answer is known without asking. `read` is then given None too.
    request: Message | bytes | None
    read: Callable[[Any], Result]
    # Whether its work grows with the campaign, so that it needs the long deadline.
    slow: bool = False
    # Whether its answer may run to megabytes.
    large: bool = False
    # For a client that opted in: takes what came of the call, and stands in where there was an
    # outage.
    fallback: Callable[[Result | CobanditError], Result | CobanditError] | None = None


@dataclass(frozen=True, slots=True)
class Listing(Generic[Item]):
    """A call that is answered in pages."""

    method: str
    request: Any
    read: Callable[[Any], Iterable[Item]]
    slow: bool = False

    def next_page(self) -> Call[tuple[Iterable[Item], bool]]:
        """The call for a page's items, and for whether another page follows."""
        self.request.page_size = PAGE_SIZE
        return Call(self.method, self.request, self._turn_page, self.slow, large=True)

    def _turn_page(self, response: Any) -> tuple[Iterable[Item], bool]:
        self.request.page_token = response.next_page_token
        return self.read(response), bool(response.next_page_token)


def read_nothing(response: object) -> None:
    """For calls whose success is their whole answer."""


def read_counted(result: Any) -> bool:
    return bool(result.counted)


def method_of(build: Callable[..., Any], method: Method) -> Method:
    """Gives a client's method the name, text and arguments of the function that builds its call."""
    own = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
    method.__name__ = method.__qualname__ = build.__name__
    method.__doc__ = build.__doc__
    signature = inspect.Signature([own, *inspect.signature(build).parameters.values()])
    vars(method)["__signature__"] = signature
    return method
