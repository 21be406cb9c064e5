"""What can go wrong in the store, by what the caller should do about it."""


class ConflictError(Exception):
    """Another writer got in the way. Nothing was committed, and a fresh attempt should work."""


class UnavailableError(Exception):
    """The database is down or full. The message is for the operator's log, not for callers."""


class CancelledStatementError(UnavailableError):
    """The database gave up on one statement, as at its statement_timeout, and takes others."""


class SetupError(ValueError):
    """The database cannot be used as it was given. The message is for the operator."""
