"""What an old row says of the decision itself."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from cobandit.v1.log_pb2 import LogEntry
from cobandit_store.migrations.to_format_3.plan import Plan

_NEW_FIELDS = [("digest", "<i8"), ("probability", "<f8"), ("expected", "<f8")]
_OLD_LISTED, _LISTED = np.dtype([("index", "<u4"), *_NEW_FIELDS]), np.dtype(_NEW_FIELDS)
_LONGEST_WINDOW = 30 * 86_400
_LARGEST_SHOWN = 2 * 2**20  # bytes of an action and a context that are within today's limits
_LARGEST_REMEMBERED = 1100  # bytes


class Decision(NamedTuple):
    campaign_id: int
    request_id: str
    task: str
    slot: int
    decided_at: float
    slots: int
    candidate: int
    action_id: str
    probability: float | None
    expected_reward: float
    width: float
    warmup: bool
    holdout: bool
    model_version: int
    deferred: bool
    proposal: int | None
    regret: float | None
    was_best: bool | None
    slot_id: str | None
    import_id: str | None
    digest: int | None
    action: bytes | None
    vector: bytes | None
    context: bytes | None
    period: float | None
    offered: int | None = None
    catalogue_revision: int | None = None
    dimension: int | None = None
    places: bytes | None = None
    listed: bytes | None = None
    vectors: bytes | None = None


def of_slots(plan: Plan, rows: Sequence[Any], request: Any) -> Iterator[Decision]:
    """`rows` are one decision's, in order. Imports and format 1's have no `request`."""
    first_has_context = False
    for row in rows:
        import_id, offer = _import_id(row), {}
        action, own_context = (None, b"") if row.shown is None else _split(row.shown)
        context: bytes | None = own_context
        if request is not None and import_id is None:
            if row.slot == 0:
                offer, first_has_context = _offer(request), True
            if not own_context:
                context = None if row.slot and first_has_context else request.context
        is_compared = plan.settings.get("holdout") and import_id is None and row.proposal is None
        in_lift = is_compared and row.decided_at >= plan.holdout_since
        yield Decision(
            campaign_id=plan.origin,
            request_id=row.request_id,
            task=row.task,
            slot=row.slot,
            decided_at=row.decided_at,
            slots=row.slots,
            candidate=row.candidate,
            action_id=row.action_id,
            probability=row.probability,
            expected_reward=row.expected_reward,
            width=row.width,
            warmup=row.warmup,
            holdout=row.holdout,
            model_version=row.model_version,
            deferred=bool(row.deferred),
            proposal=row.proposal,
            regret=row.regret,
            was_best=row.was_best,
            slot_id=row.slot_id,
            import_id=import_id,
            digest=row.digest,
            action=action,
            vector=row.features if row.shown is None else None,
            context=context,
            period=plan.holdout_since if in_lift else None,
            **offer,
        )


def _import_id(row: Any) -> str | None:
    """Format 1 marked no import. Most lack a probability, or a window that a campaign can have."""
    if row.import_id is not None:
        return str(row.import_id)
    has_window = 0.5 < row.closes_at - row.decided_at < _LONGEST_WINDOW + 1
    return None if has_window and row.probability is not None else ""


def _offer(request: Any) -> dict[str, Any]:
    old = np.frombuffer(request.candidates, _OLD_LISTED)
    places = old["index"].tobytes()
    return {
        "offered": request.offered,
        "catalogue_revision": request.catalogue_revision,
        "dimension": request.dimension,
        "places": None if places == np.arange(len(old), dtype="<u4").tobytes() else places,
        "listed": old[["digest", "probability", "expected"]].astype(_LISTED).tobytes(),
        "vectors": request.vectors,
    }


def _split(shown: bytes) -> tuple[bytes, bytes]:
    """A LogEntry's action, and the LogEntry with its context alone."""
    return (_parse_again if len(shown) <= _LARGEST_REMEMBERED else _parse)(shown)


def _parse(shown: bytes) -> tuple[bytes, bytes]:
    entry = LogEntry.FromString(shown)
    if len(shown) > _LARGEST_SHOWN:
        _drop_repeats(entry)
    context = LogEntry(context=entry.context).SerializeToString(deterministic=True)
    return entry.action.SerializeToString(deterministic=True), context


_parse_again = lru_cache(maxsize=1024)(_parse)  # the same actions are shown again and again


def _drop_repeats(entry: LogEntry) -> None:
    """The first release took a tag any number of times, and fields that it did not know."""
    entry.DiscardUnknownFields()
    for feature in (*entry.action.features.values(), *entry.context.values()):
        if feature.tags.values:
            feature.tags.values[:] = list(dict.fromkeys(feature.tags.values))
