"""A slot is final once no reward can reach it. Exports follow the order in which that happens.

That order costs a row for each slot, so it is kept only from the first export with a cursor.
"""

from collections.abc import Sequence

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_store import finals, pending
from cobandit_store.decisions import SlotKey
from cobandit_store.finals import FinalRow

_NO_SLOT = "", "", 0  # its row is never removed, so that every cursor has one to be checked against


def start_numbering(session: Session, campaign: Campaign) -> None:
    campaign.lock(session.db)
    if not campaign.row.finals:
        _append(session, campaign, [_NO_SLOT])


def close(session: Session, campaign: Campaign, keys: Sequence[SlotKey]) -> None:
    """Ends these slots' windows, with the campaign's row held."""
    pending.delete(session.db, campaign.row.origin, keys)
    number(session, campaign, keys)


def number(session: Session, campaign: Campaign, keys: Sequence[SlotKey]) -> None:
    """Those that have no number yet, with the campaign's row held."""
    if keys and campaign.row.finals:
        known = finals.numbers(session.db, campaign.row.origin, keys)
        if new := [key for key in keys if key not in known]:
            _append(session, campaign, new)


def _append(session: Session, campaign: Campaign, keys: Sequence[SlotKey]) -> None:
    campaign.add_counts(session.db, finals=len(keys))
    numbered = enumerate(keys, campaign.row.finals - len(keys) + 1)
    rows = [FinalRow(*key, n, session.now) for n, key in numbered]
    finals.append(session.db, campaign.row.origin, rows)
