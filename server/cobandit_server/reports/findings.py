"""Why a campaign is not learning, from its latest rows: each cause in words, with its cure."""

import math
import shlex
from collections import Counter
from collections.abc import Sequence

from cobandit_learning.lift import Lift
from cobandit_server.campaigns import late_rewards
from cobandit_server.campaigns.late_rewards import Lateness
from cobandit_server.refusal import quoted
from cobandit_server.reports import event_findings, feature_findings
from cobandit_server.reports.finding import Finding
from cobandit_server.settings import Settings
from cobandit_store import campaigns, outcomes
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.outcomes import OutcomeRow, State

__all__ = ["Finding", "findings"]

# A rate of one click in a thousand is not taken for none.
LATEST_ROWS = 5000
FEWEST, FEWEST_LATE = 30, 5
FEWEST_UNREWARDED = 300
MUCH_LATE = 0.05

_REBUILD = "`cobandit campaign rebuild CAMPAIGN --default-reward 0`"


def findings(db: Connection, row: CampaignRow, lift: Lift | None, now: float) -> list[Finding]:
    settings = Settings.from_json(row.settings)
    latest = outcomes.final(db, row.id, math.inf, LATEST_ROWS, latest_first=True)
    ended = outcomes.final(db, row.id, now, LATEST_ROWS // 5, latest_first=True)
    found = [
        _same_reward(settings, [each.reward for each in latest if each.state == State.LEARNED]),
        _expiring([] if settings.ignore_silence else ended)
        or _never_rewarded(campaigns.with_all_decisions(db, row)),
        _late_rewards(late_rewards.read(db, row, settings.reward_window)),
        *(feature_findings.of(db, row, latest) if settings.named else ()),
        *(event_findings.of(db, row, settings) if row.events else ()),
        _one_task(row, [each.task for each in latest if each.reports]),
        _holdout_winning(lift),
    ]
    name = shlex.quote(row.name)
    return [f._replace(cure=f.cure.replace("CAMPAIGN", name)) for f in filter(None, found)]


def _same_reward(settings: Settings, rewards: Sequence[float | None]) -> Finding | None:
    if len(rewards) < FEWEST or len(set(rewards)) > 1:
        return None
    problem = f"The last {len(rewards):,} outcomes all have a reward of {rewards[0]:g}"
    if settings.ignore_silence and rewards[0]:
        cure = "Count the misses: `cobandit campaign update CAMPAIGN --no-ignore-silence`."
    elif settings.default_reward is None and rewards[0]:
        cure = "Report a reward only for a click. The other decisions soon count as misses."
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


def _late_rewards(lateness: Lateness) -> Finding | None:
    if lateness.late.sum() < FEWEST_LATE or lateness.share < MUCH_LATE:
        return None
    cure = "Report them sooner, as no window is longer than 30 days."
    if window := lateness.window_for(1 - MUCH_LATE):
        command = f"`cobandit campaign update CAMPAIGN --reward-window {window}`"
        cure = f"Report them sooner, or wait longer, as in {command}."
    return Finding(
        "late_rewards",
        f"{lateness.share:.0%} of the latest rewards came after their window, and were refused.",
        cure,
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
