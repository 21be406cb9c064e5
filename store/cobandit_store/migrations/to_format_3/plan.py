"""How far each campaign's move has come."""

import json
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, text

TABLE = "format_3_plan"
_LINEAR_POLICIES = {"adaptive", "independent", "paper"}


@dataclass(slots=True)
class Plan:
    id: int
    origin: int
    settings: dict[str, Any]
    step: int
    resume_after: list[Any] | None
    moved: int  # rows of the log
    last_number: int
    # Format 1 counted its outcomes and gave them no numbers, which left the low ones unused.
    last_low_number: int
    unused_low_numbers: int
    created_at: float
    holdout_since: float

    @property
    def is_linear(self) -> bool:
        return self.settings["policy"] in _LINEAR_POLICIES

    @property
    def is_adaptive(self) -> bool:
        return bool(self.settings["policy"] == "adaptive")

    def take_number(self) -> int:
        self.last_number += 1
        return self.last_number

    def take_low_number(self) -> int:
        if self.last_low_number >= self.unused_low_numbers:
            return self.take_number()
        self.last_low_number += 1
        return self.last_low_number


def first_unfinished(connection: Connection, steps: int) -> Plan | None:
    query = text(
        "SELECT id, coalesce(first_id, id), settings, step, resume_after, moved, outcomes, "
        "last_low_number, unused_low_numbers, created_at, holdout_since "
        f"FROM {TABLE} JOIN campaigns ON id = campaign_id "
        "WHERE step < :steps ORDER BY campaign_id LIMIT 1"
    )
    if not (row := connection.execute(query, {"steps": steps}).first()):
        return None
    id_, origin, settings, step, resume_after, *counts = row
    return Plan(id_, origin, json.loads(settings), step, json.loads(resume_after), *counts)


def save(connection: Connection, plan: Plan) -> None:
    connection.execute(
        text(
            f"UPDATE {TABLE} SET step = :step, resume_after = :after, moved = :moved, "
            "last_low_number = :low WHERE campaign_id = :id"
        ),
        {
            "step": plan.step,
            "after": json.dumps(plan.resume_after),
            "moved": plan.moved,
            "low": plan.last_low_number,
            "id": plan.id,
        },
    )
    connection.execute(
        text("UPDATE campaigns SET outcomes = :last WHERE id = :id AND outcomes <> :last"),
        {"last": plan.last_number, "id": plan.id},
    )


def progress(connection: Connection) -> tuple[int, int]:
    """The rows of the log that have been moved, and all of them."""
    moved, total = connection.execute(text(f"SELECT sum(moved), sum(total) FROM {TABLE}")).one()
    return int(moved or 0), int(total or 0)
