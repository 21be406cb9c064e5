"""Sends a file's events to a campaign."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing

from grpc import StatusCode

from cobandit.v1 import events_pb2
from cobandit_client import Client, CobanditError
from cobandit_files.batches import batches
from cobandit_files.events.event_file import EventFile
from cobandit_files.log_import import ImportCounts, RefusedRowError
from cobandit_files.read_ahead import read_ahead


def send_events(
    client: Client,
    campaign: str,
    file: EventFile,
    renamed: Mapping[str, str],
    import_id: str,
    advance: Callable[[int], None],
) -> ImportCounts:
    """Stops at the first event that the server refuses. `renamed` replaces actions' ids."""
    counts = ImportCounts()
    has_ids = "event_id" in file.table.roles
    with closing(read_ahead(batches(_encoded(file, renamed), lambda _: 1))) as prepared:
        for batch in prepared:
            lines, events = zip(*batch, strict=True)
            results = client.record_events(campaign, events, import_id=import_id)
            for line, result in zip(lines, results, strict=True):
                if not isinstance(result, CobanditError):
                    continue
                # An id that was made from this very line is taken if, since the last import, its
                # product was found under another name or the ratings' scale has changed.
                if (is_taken := result.code is StatusCode.ALREADY_EXISTS) and not has_ids:
                    continue
                advice = "; --source NAME keeps this file's ids apart" if is_taken else ""
                cause = f"the server refused it: {result.message!r}{advice}"
                raise RefusedRowError(file.table.path, line, cause)
            counts.counted += (new := results.count(True))
            counts.already_counted += len(results) - new
            advance(len(batch))
    return counts


def _encoded(file: EventFile, renamed: Mapping[str, str]) -> Iterator[tuple[int, bytes]]:
    """Each event's line and message. One that was filled again would keep all its old texts."""
    for task, visitor, action, kind, microseconds, value, event_id, line in file.rows():
        action_id = renamed.get(action, action)
        message = events_pb2.Event(
            task=task, visitor=visitor, action_id=action_id, kind=kind, event_id=event_id
        )
        time = message.time
        time.seconds, time.nanos = divmod(microseconds * 1000, 10**9)
        if value is not None:
            message.value = value
        yield line, message.SerializeToString()
