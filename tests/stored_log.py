"""The one reader of the log's tables, written apart from the store's own."""

from types import SimpleNamespace

from sqlalchemy import select

from cobandit_store import tables
from cobandit_store.outcomes import State
from tests.faults.watching import rows


def of_campaign(url, name, table):
    [campaign] = rows(url, select(tables.campaigns).filter_by(name=name))
    owner = (campaign.first_id or campaign.id) if table in tables.BY_ORIGIN else campaign.id
    return rows(url, table.select().where(table.c.campaign_id == owner))


def slots(url, name):
    """Each decision's row, with its window and its latest outcome."""

    def by_slot(table):
        found = sorted(of_campaign(url, name, table), key=lambda row: row[:5])
        return {(row.request_id, row.task, row.slot): row._asdict() for row in found}

    pending, outcomes = by_slot(tables.pending), by_slot(tables.outcomes)
    found = []
    for key, decision in by_slot(tables.decisions).items():
        state = State.DEFERRED if decision["deferred"] else State.OPEN
        blank = dict.fromkeys(tables.outcomes.c.keys()) | {"state": state}
        merged = blank | decision | outcomes.get(key, {}) | pending.get(key, {})
        found.append(SimpleNamespace(**merged, is_pending=key in pending))
    return found
