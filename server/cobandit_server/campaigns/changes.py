"""Writes a campaign's history of settings and rules. The caller holds the campaign's row."""

import json
from collections.abc import Mapping
from typing import Any

from cobandit_server.campaigns.periods import BEGIN_A_PERIOD
from cobandit_server.refusal import not_now
from cobandit_server.rules import as_json
from cobandit_server.settings import NEEDS_AN_ORDER, Settings
from cobandit_store import decisions, history, latest
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.history import ALL_TASKS, ChangeRow

LATEST_SLOTS = 200
LONGEST_VALUE = 120  # characters, in a summary


def check_holdout(db: Connection, campaign: CampaignRow, after: Settings) -> None:
    """Refuses a change that would have the requests of today refused."""
    if after.needs_an_order and not Settings.from_json(campaign.settings).needs_an_order:
        last = latest.before(db, campaign.origin, latest.END, LATEST_SLOTS)
        found = decisions.find(db, campaign.origin, [place.id for place in last])
        if any(slots[0].unordered for slots in found.values()):
            raise not_now(f"settings.{NEEDS_AN_ORDER}. The latest requests have no baseline")


def note_creation(db: Connection, campaign: CampaignRow, key: str) -> None:
    first = ChangeRow(campaign.holdout_since, ALL_TASKS, "created", key, True, campaign.settings)
    history.append(db, campaign.origin, first)


def note_settings(
    db: Connection, campaign: CampaignRow, after: Settings, key: str, now: float, *, rebuilt: bool
) -> float:
    """Gives the start of the lift's period from then on."""
    before = Settings.from_json(campaign.settings)
    if before.given == after.given:
        return campaign.holdout_since
    differs = rebuilt or any(getattr(before, n) != getattr(after, n) for n in BEGIN_A_PERIOD)
    begins = differs and bool(before.holdout or after.holdout)
    time = max(now, campaign.holdout_since + 1e-3) if begins else now  # periods are known by it
    summary = "rebuilt with " * rebuilt + _summary(before.given, after.given)
    row = ChangeRow(time, ALL_TASKS, summary, key, begins, after.to_json())
    history.append(db, campaign.origin, row)
    return time if begins else campaign.holdout_since


def note_rules(
    db: Connection, origin: int, task: str, after: Mapping[str, Any], key: str, now: float
) -> bool:
    """Says whether they differ from those before."""
    before = json.loads(history.rules(db, origin, [task]).get(task, "{}"))
    if summary := _summary(before, after):
        history.append(db, origin, ChangeRow(now, task, summary, key, rules=as_json(after)))
    return bool(summary)


def _summary(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    changed = [name for name in sorted({*before, *after}) if before.get(name) != after.get(name)]
    return "; ".join(f"{n}: {_shown(before.get(n))} → {_shown(after.get(n))}" for n in changed)


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    text = "unset" if value is None else value if isinstance(value, str) else as_json(value)
    return text if len(text) <= LONGEST_VALUE else f"{text[: LONGEST_VALUE - 1]}…"
