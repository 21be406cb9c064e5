"""Sends a file's events to a campaign."""

from collections.abc import Callable, Mapping
from contextlib import closing

from grpc import StatusCode

from cobandit_client import Client, CobanditError, Event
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
    with closing(read_ahead(batches(file.events(), lambda _: 1))) as prepared:
        for batch in prepared:
            events = [
                Event(task, visitor, renamed.get(action, action), kind, time, value, event_id)
                for task, visitor, action, kind, time, value, event_id, _ in batch
            ]
            results = client.record_events(campaign, events, import_id=import_id)
            for event, result in zip(batch, results, strict=True):
                if not isinstance(result, CobanditError):
                    continue
                # An id that was made from this very line is taken if, since the last import, its
                # product was found under another name or the ratings' scale has changed.
                if (is_taken := result.code is StatusCode.ALREADY_EXISTS) and not has_ids:
                    continue
                advice = "; --source NAME keeps this file's ids apart" if is_taken else ""
                cause = f"the server refused it: {result.message!r}{advice}"
                raise RefusedRowError(file.table.path, event.line, cause)
            counts.counted += (new := results.count(True))
            counts.already_counted += len(results) - new
            advance(len(batch))
    return counts
