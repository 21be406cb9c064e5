"""Findings about the features of the latest decisions."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from cobandit.v1 import values_pb2
from cobandit_learning.features import texts
from cobandit_server import inputs
from cobandit_server.refusal import quoted
from cobandit_server.reports import entries
from cobandit_server.reports.finding import Finding
from cobandit_store import pending
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.outcomes import OutcomeRow

LATEST_DECISIONS, MOST_BYTES = 400, 2 << 20
FEWEST_UNREPEATED = 100
MOST_FEATURES = 3  # that are named in one finding

Features = dict[str, values_pb2.Feature]


def of(db: Connection, row: CampaignRow, latest: Sequence[OutcomeRow]) -> Iterator[Finding]:
    sent, spellings = _latest_features(db, row, latest), dict[str, str]()
    kinds, categories = defaultdict(set), defaultdict(list)
    for features in sent:
        for spelling, feature in features.items():
            name = inputs.abridged(spelling)
            name = spellings.setdefault(texts.folded(name), name)
            if kind := _kind(feature):
                kinds[name].add(kind)
            if feature.category and not texts.words([feature.category]):
                categories[name].append(feature.category)
    unrepeated = [n for n, v in categories.items() if len(set(v)) == len(v) >= FEWEST_UNREPEATED]
    if unrepeated:
        yield Finding(
            "feature_never_repeats",
            f"No value of {_listed([quoted(name) for name in unrepeated])} came twice in the last "
            f"{len(sent):,} decisions.",
            "Leave out times and ids of requests, or send something coarser, such as the hour. "
            "A visitor's id helps only if visitors come back.",
        )
    mixed = [f"{quoted(n)} ({' and '.join(sorted(k))})" for n, k in kinds.items() if len(k) > 1]
    if mixed:
        yield Finding(
            "feature_changes_kind",
            f"The kind of {_listed(mixed)} varies, and each kind is learned apart.",
            'Send a feature in one way: 9.99 and "9.99" are not the same.',
        )


def _latest_features(
    db: Connection, row: CampaignRow, latest: Sequence[OutcomeRow]
) -> list[Features]:
    """Of each decision's context and first action."""
    waiting = pending.latest(db, row.origin, LATEST_DECISIONS // 2)
    keys = list(dict.fromkeys([*waiting, *(each.id for each in latest)]))[:LATEST_DECISIONS]
    found, room = [], MOST_BYTES
    for start in range(0, len(keys), 20):
        for entry in entries.find(db, row, [(*id_, 0) for id_ in keys[start : start + 20]]):
            message = entry.message()
            context = {f"context.{name}": value for name, value in message.context.items()}
            found.append({**message.action.features, **context})
            room -= message.ByteSize()
        if room < 0:
            break
    return found


def _kind(feature: values_pb2.Feature) -> str | None:
    """None for a whole number, which goes with numbers and with text alike."""
    match feature.WhichOneof("value"):
        case "number" if feature.number.is_integer():
            return None
        case "number" | "flag":
            return "number"
        case "category" | "tags":
            return "text" if feature.category or feature.tags.values else None
        case "embedding" if feature.embedding.values:
            return f"embedding of {len(feature.embedding.values)}"
    return None


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_FEATURES:,} more" if len(names) > MOST_FEATURES else ""
    return ", ".join(sorted(names)[:MOST_FEATURES]) + more
