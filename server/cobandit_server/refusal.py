"""The one kind of error that reaches a caller."""

from typing import Self

from grpc import StatusCode


class RefusalError(ValueError):
    def __init__(self, code: StatusCode, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message

    def detached(self) -> Self:
        """Without the traceback, whose frames would keep it and the whole request in a cycle."""
        self.__traceback__ = self.__context__ = None
        return self

    def told(self) -> tuple[StatusCode, str]:
        return self.detached().code, self.message


def invalid(message: str) -> RefusalError:
    return RefusalError(StatusCode.INVALID_ARGUMENT, message)


def not_found(kind: str, name: str) -> RefusalError:
    return RefusalError(StatusCode.NOT_FOUND, f"{kind} {quoted(name)} does not exist")


def not_now(message: str) -> RefusalError:
    return RefusalError(StatusCode.FAILED_PRECONDITION, message)


def try_again(reason: str) -> RefusalError:
    return RefusalError(StatusCode.UNAVAILABLE, f"{reason}; try again")


def unforeseen() -> RefusalError:
    """The cause may name what the caller must not see."""
    return RefusalError(StatusCode.INTERNAL, "the server failed; its log has the cause")


def quoted(text: str) -> str:
    """A caller's text, short and with no character that a terminal or a log would act on."""
    return repr(text if len(text) <= 80 else f"{text[:77]}...")
