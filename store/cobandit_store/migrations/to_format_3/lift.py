"""Moves the lift's sums to their own table, with those that the statistics had for each hour."""

from collections import defaultdict
from fractions import Fraction
from struct import Struct
from typing import NamedTuple

from sqlalchemy import Connection, text

from cobandit_store.migrations.to_format_3 import batches
from cobandit_store.migrations.to_format_3.batches import Key
from cobandit_store.migrations.to_format_3.plan import Plan

_WHOLE_PERIOD, _HOUR = (2**62, 0), 3600
_SUMS, _WIDTH = Struct("<5d"), 6  # of a side: then, and now
_IN_STATISTICS = 4 * 8  # bytes before those five
_KEY = "campaign_id", "task", "period", "unit", "ends_at", "seconds"
_THIS = " AND ".join(f"{name} = :{name}" for name in _KEY)


class _Row(NamedTuple):
    campaign_id: int
    task: str
    period: float
    unit: str
    ends_at: int
    seconds: int
    totals: str = ""


def move_totals(connection: Connection, plan: Plan) -> None:
    own, values = "FROM sums WHERE campaign_id = :id AND kind = 'lift'", {"id": plan.id}
    found = connection.execute(text(f"SELECT name, totals {own}"), values).all()
    whole = _Row(plan.origin, "", plan.holdout_since, "outcomes", *_WHOLE_PERIOD)
    _add(connection, [(whole, name == "holdout", totals) for name, totals in found])
    connection.execute(text(f"DELETE {own}"), values)


def copy_hours(connection: Connection, plan: Plan) -> Key | None:
    """The hour in which the holdout changed also has earlier decisions, and is left out."""
    if not plan.settings.get("holdout"):
        return None
    after, columns = plan.resume_after or ["", "", ""], "task, kind, name"
    stretch = batches.next_stretch(connection, "statistics", plan.id, columns, after, "120")
    if stretch is None:
        return None
    first_hour = plan.holdout_since // _HOUR + (plan.holdout_since > plan.created_at)
    query = "SELECT task, name, totals FROM statistics WHERE {stretch} AND kind = 'hour'"
    last = (
        "SELECT max(name) FROM statistics WHERE campaign_id = :id AND task = '' AND kind = 'hour'"
    )
    last_hour = (connection.execute(text(last), {"id": plan.id}).scalar() or "").split("/")[0]
    terms = []
    for task, name, totals in stretch.read(connection, query):
        hour, side = map(int, name.split("/"))
        if hour >= first_hour and side <= 1:
            # The lift waits for a stretch to end, and the last hour's outcomes had been counted.
            seconds = 1 if name.startswith(last_hour) else _HOUR
            spans = [(hour * _HOUR + seconds, seconds), *[_WHOLE_PERIOD] * bool(task)]
            rows = (
                _Row(plan.origin, task, plan.holdout_since, "outcomes", *span) for span in spans
            )
            terms += [(row, side == 1, totals[_IN_STATISTICS:]) for row in rows]
    _add(connection, terms)
    return stretch.last


def _add(connection: Connection, terms: list[tuple[_Row, bool, bytes]]) -> None:
    """Each is a row, whether it is the holdout's, and the sums that it gains."""
    sums: dict[_Row, list[Fraction]] = defaultdict(lambda: [Fraction()] * 2 * _WIDTH)
    for row, is_holdout, data in terms:
        for n, value in enumerate(_SUMS.unpack_from(data), is_holdout * _WIDTH):
            sums[row][n] += Fraction(value)
    for row, own in sums.items():
        find = text(f"SELECT totals FROM lift_sums WHERE {_THIS}")
        if before := connection.execute(find, row._asdict()).scalar():
            own[:] = [a + Fraction(b) for a, b in zip(own, before.split(), strict=True)]
            connection.execute(text(f"DELETE FROM lift_sums WHERE {_THIS}"), row._asdict())
    rows = [row._replace(totals=" ".join(map(str, own))) for row, own in sums.items() if any(own)]
    batches.insert(connection, "lift_sums", rows)
