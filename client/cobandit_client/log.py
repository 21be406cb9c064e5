"""The log of decisions, in and out."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from datetime import UTC, datetime
from enum import StrEnum

from cobandit.v1 import log_pb2
from cobandit_client.batch import Batch
from cobandit_client.call import Call, Listing, read_counted
from cobandit_client.candidates import Candidate, read_candidate, write_candidate
from cobandit_client.cursor import Cursor, from_cursor
from cobandit_client.errors import CobanditError, mistyped
from cobandit_client.features import Features, read_features, write_context
from cobandit_client.values import Id, count, identifier, is_whole, number, text, write_time


class EntryState(StrEnum):
    """An entry is expired if its window closed with no reward and no default."""

    OPEN = "open"
    LEARNED = "learned"
    EXPIRED = "expired"
    CANCELLED = "cancelled"
    DEFERRED = "deferred"


STATES = {log_pb2.EntryState.Value(f"ENTRY_STATE_{state.name}"): state for state in EntryState}


@dataclass(frozen=True, slots=True, init=False)
class LogEntry:
    """One action that was shown, and what came of it. Task, request id and slot make it unique."""

    task: str
    request_id: str
    action: Candidate
    reward: float | None = None
    _: KW_ONLY
    slot: int = 0
    context: Features | None = None
    probability: float | None = None
    # Of the decision. One without a time zone is taken to be in UTC.
    time: datetime | None = None
    # Whether a pin put it there, and when it was drawn among its list's unless that is its slot.
    pinned: bool = False
    turn: int | None = None
    # An export fills in the rest, and an import ignores it.
    state: EntryState | None = None
    holdout: bool = False
    model_version: int = 0
    # If they were asked for and logged: all that could have been chosen, and `action`'s place.
    candidates: tuple[Candidate, ...] = ()
    chosen: int = 0
    offered: int = 0
    # Of the import that it came with. In a sample, those with one `run` were imported in a row.
    import_id: str = ""
    run: int = 0

    def __init__(
        self,
        task: Id,
        request_id: Id,
        action: Candidate,
        reward: float | None = None,
        *,
        slot: int = 0,
        context: Features | None = None,
        probability: float | None = None,
        time: datetime | None = None,
        pinned: bool = False,
        turn: int | None = None,
        state: EntryState | None = None,
        holdout: bool = False,
        model_version: int = 0,
        candidates: tuple[Candidate, ...] = (),
        chosen: int = 0,
        offered: int = 0,
        import_id: str = "",
        run: int = 0,
    ) -> None:
        assign = object.__setattr__  # as the class is frozen
        # Ids are text from the start, so that they equal those of an exported entry.
        assign(self, "task", _as_text("task", task))
        assign(self, "request_id", _as_text("request_id", request_id))
        assign(self, "action", action)
        assign(self, "reward", reward)
        assign(self, "slot", slot)
        assign(self, "context", context)
        assign(self, "probability", probability)
        assign(self, "time", time)
        assign(self, "pinned", pinned)
        assign(self, "turn", turn)
        assign(self, "state", state)
        assign(self, "holdout", holdout)
        assign(self, "model_version", model_version)
        assign(self, "candidates", candidates)
        assign(self, "chosen", chosen)
        assign(self, "offered", offered)
        assign(self, "import_id", import_id)
        assign(self, "run", run)


def _as_text(field: str, id_: Id) -> Id:
    """An id of a wrong type is left, so that its entry fails alone in a batch."""
    return identifier(field, id_) if type(id_) is not str and is_whole(id_) else id_


def import_log(
    campaign: str, entries: Iterable[LogEntry | bytes], *, import_id: Id = ""
) -> Call[list[bool | CobanditError]]:
    """Learn up to 1,000 past decisions. Each gets True, False if the log had it, or its error.

    `import_id` is stored with them, so that `forget` can erase one import. An entry may also be
    a serialised `LogEntry` message.
    """
    message = log_pb2.ImportLogRequest(campaign=text("campaign", campaign))
    message.import_id = identifier("import_id", import_id)
    batch = Batch[bool](message, "entries", entries, encode_entry, read_counted)
    return Call("ImportLog", batch.request, batch.results, slow=True)


def export_log(
    campaign: str,
    *,
    with_candidates: bool = False,
    sample_imports: bool = False,
    cursor: Cursor | None = None,
    accept_loss: bool = False,
) -> Listing[LogEntry]:
    """Every entry in the log, by request id, task and slot, or a sample of the imported ones.

    With a `cursor`, those that have become final since it was last used, so that each comes once.
    If retention has removed some of them it raises, unless you `accept_loss`.
    """
    message = log_pb2.ExportLogRequest(campaign=text("campaign", campaign))
    message.with_candidates = bool(with_candidates)
    message.sample_imports = bool(sample_imports)
    listing = Listing("ExportLog", message, lambda page: map(_read_entry, page.entries))
    return from_cursor(listing, cursor, accept_loss)


def encode_entry(entry: LogEntry | bytes) -> bytes:
    if isinstance(entry, bytes):
        return entry
    if not isinstance(entry, LogEntry):
        raise mistyped("an entry", "a LogEntry", entry)
    message = log_pb2.LogEntry(task=identifier("task", entry.task))
    message.request_id = identifier("request_id", entry.request_id)
    message.slot = count("slot", entry.slot)
    write_candidate(message.action, entry.action)
    write_context(message.context, entry.context)
    if entry.reward is not None:
        message.reward = number("reward", entry.reward)
    if entry.probability is not None:
        message.probability = number("probability", entry.probability)
    if entry.time is not None:
        write_time(message.time, "time", entry.time)
    message.pinned = bool(entry.pinned)
    if entry.turn is not None:
        message.turn = count("turn", entry.turn)
    return message.SerializeToString()


def _read_entry(message: log_pb2.LogEntry) -> LogEntry:
    return LogEntry(
        message.task,
        message.request_id,
        read_candidate(message.action),
        message.reward if message.HasField("reward") else None,
        slot=message.slot,
        context=read_features(message.context) or None,
        probability=message.probability if message.HasField("probability") else None,
        time=message.time.ToDatetime(UTC) if message.HasField("time") else None,
        pinned=message.pinned,
        turn=message.turn if message.HasField("turn") else None,
        state=STATES.get(message.state),
        holdout=message.holdout,
        model_version=message.model_version,
        candidates=tuple(map(read_candidate, message.candidates)),
        chosen=message.chosen,
        offered=message.offered,
        import_id=message.import_id,
        run=message.run,
    )
