"""Entries as `LogEntry` messages.

Protobuf decodes encodings laid end to end as one message. So each distinct outcome, action and
context value is encoded once, and an entry is the concatenation of its parts.
"""

from datetime import UTC, datetime
from functools import partial
from typing import Any

from cobandit.v1 import log_pb2
from cobandit_client import Candidate
from cobandit_client.candidates import write_candidate
from cobandit_client.features import write_features
from cobandit_files.block import map_distinct
from cobandit_files.entries import Draw, Entries

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SHORT = {str, float, int, bool, type(None)}


def encode_entries(entries: Entries) -> list[bytes]:
    parts = zip(
        map_distinct(
            _outcome, entries.tasks, entries.slots, entries.rewards, entries.probabilities
        ),
        map(_request, entries.request_ids, entries.times),
        entries.map_actions(_action),
        *([map_distinct(_draw, entries.draws)] if entries.draws else []),
        *(_contexts(entries, name) for name in entries.context),
        strict=True,
    )
    return list(map(b"".join, parts))


def _outcome(task: str, slot: int, reward: float | None, probability: float | None) -> bytes:
    message = log_pb2.LogEntry(task=task, slot=slot, reward=reward, probability=probability)
    return message.SerializeToString()


def _draw(draw: Draw) -> bytes:
    return log_pb2.LogEntry(pinned=draw[0], turn=draw[1]).SerializeToString()


def _request(request_id: str, time: datetime | None) -> bytes:
    message = log_pb2.LogEntry(request_id=request_id)
    if time is not None:
        since, stamp = time - _EPOCH, message.time
        stamp.seconds, stamp.nanos = since.days * 86_400 + since.seconds, since.microseconds * 1000
    return message.SerializeToString()


def _action(action: Candidate) -> bytes:
    message = log_pb2.LogEntry()
    write_candidate(message.action, action)
    return message.SerializeToString()


def _contexts(entries: Entries, name: str) -> list[bytes]:
    values = entries.context[name]
    if (
        len(values) > 1
        and _SHORT.issuperset(map(type, values))
        and not entries.block.table.has_prose
    ):
        return list(map(entries.block.table.cached(_context, name), values))
    return map_distinct(partial(_context, name), values)


def _context(name: str, value: Any) -> bytes:
    message = log_pb2.LogEntry()
    write_features(message.context, {name: value})
    return message.SerializeToString()
