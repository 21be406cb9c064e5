"""Why a campaign is not learning, from its latest rows: each cause in words, with its cure."""

import math
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cobandit.v1 import values_pb2
from cobandit_learning.lift import Lift
from cobandit_server.refusal import quoted
from cobandit_server.reports import entries
from cobandit_server.settings import Settings
from cobandit_store import campaigns, outcomes, pending
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.outcomes import OutcomeRow, State

# A rate of one click in a thousand is not taken for none.
LATEST_ROWS, LATEST_DECISIONS, MOST_BYTES = 5000, 400, 2 << 20
FEWEST, FEWEST_LATE, FEWEST_UNREPEATED = 30, 5, 100
FEWEST_UNREWARDED = 300
MUCH_LATE = 0.05
MOST_FEATURES = 3  # that are named in one finding

_REBUILD = "`cobandit campaign rebuild CAMPAIGN --default-reward 0 --reward-window 10m`"


class Finding(NamedTuple):
    code: str  # one of `metrics.FINDINGS`
    problem: str
    cure: str


class Observed(NamedTuple):
    """What the log does not have."""

    lift: Lift | None
    late_rewards: int  # of this server's latest
    rewards: int


def findings(db: Connection, row: CampaignRow, observed: Observed, now: float) -> list[Finding]:
    settings = Settings.from_json(row.settings)
    latest = outcomes.final(db, row.id, math.inf, LATEST_ROWS, latest_first=True)
    ended = outcomes.final(db, row.id, now, LATEST_ROWS // 5, latest_first=True)
    found = [
        _same_reward(settings, [each.reward for each in latest if each.state == State.LEARNED]),
        _expiring(ended) or _never_rewarded(campaigns.with_all_decisions(db, row)),
        _late_rewards(observed),
        *_of_features(_latest_features(db, row, latest) if settings.named else []),
        _one_task(row, [each.task for each in latest if each.reports]),
        _holdout_winning(observed.lift),
    ]
    name = shlex.quote(row.name)
    return [f._replace(cure=f.cure.replace("CAMPAIGN", name)) for f in filter(None, found)]


def _same_reward(settings: Settings, rewards: Sequence[float | None]) -> Finding | None:
    if len(rewards) < FEWEST or len(set(rewards)) > 1:
        return None
    problem = f"The last {len(rewards):,} outcomes all have a reward of {rewards[0]:g}"
    if settings.default_reward is None and rewards[0]:
        cure = f"If only clicks are reported, count the other decisions as 0: {_REBUILD}."
    else:
        cure = "Check that clicks are reported, with the ids of their decisions and in the window."
    return Finding("same_reward", f"{problem}, so no action looks better than another.", cure)


def _expiring(ended: Sequence[OutcomeRow]) -> Finding | None:
    states = Counter(each.state for each in ended)
    expired, shown = states[State.EXPIRED], states[State.EXPIRED] + states[State.LEARNED]
    if shown < FEWEST or 2 * expired <= shown:
        return None
    return Finding(
        "unrewarded",
        f"{expired / shown:.0%} of the last {shown:,} decisions expired with no reward, "
        "and taught nothing.",
        f"If no reward means no click, set a default reward: {_REBUILD}.",
    )


def _never_rewarded(row: CampaignRow) -> Finding | None:
    if row.rewards or row.learned or row.decisions < FEWEST_UNREWARDED:
        return None
    return Finding(
        "unrewarded",
        f"None of the {row.decisions:,} decisions has had a reward.",
        "Report what came of each, with its id.",
    )


def _late_rewards(observed: Observed) -> Finding | None:
    share = observed.late_rewards / max(observed.late_rewards + observed.rewards, 1)
    if observed.late_rewards < FEWEST_LATE or share < MUCH_LATE:
        return None
    return Finding(
        "late_rewards",
        f"{share:.0%} of the latest rewards came after their window, and were refused.",
        "Report them sooner, or wait longer, as in "
        "`cobandit campaign update CAMPAIGN --reward-window 1d`.",
    )


def _one_task(row: CampaignRow, senders: Sequence[str]) -> Finding | None:
    if len(senders) < FEWEST or row.tasks < 2:
        return None
    [(task, count)] = Counter(senders).most_common(1)
    # Among a few tasks, it takes little for one to have over half.
    if (share := count / len(senders)) <= max(0.5, 1.1 - row.tasks / 10):
        return None
    return Finding(
        "one_task",
        f"Task {quoted(task)} sent {share:.0%} of the last {len(senders):,} rewards.",
        "If it is a crawler or a test, erase it with `cobandit task delete`. "
        "If it stands for many shops or people, send each as a task of its own.",
    )


def _holdout_winning(lift: Lift | None) -> Finding | None:
    if lift is None or not lift.upper < 0:
        return None
    return Finding(
        "holdout_winning",
        f"The holdout earns more than the policy: {lift.holdout_mean:.4g} against "
        f"{lift.policy_mean:.4g}.",
        "Check that a higher reward means better, and that the action that was chosen is the one "
        "shown. Send as features what your own order knows. If tastes change, set a --half-life.",
    )


Features = dict[str, values_pb2.Feature]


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


def _of_features(sent: Sequence[Features]) -> Iterator[Finding]:
    kinds, categories = defaultdict(set), defaultdict(list)
    for features in sent:
        for name, feature in features.items():
            if kind := _kind(feature):
                kinds[name].add(kind)
            if feature.category:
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
            'Send a feature in one way: 3 and "3" are not the same.',
        )


def _kind(feature: values_pb2.Feature) -> str | None:
    match feature.WhichOneof("value"):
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
