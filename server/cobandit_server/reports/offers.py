"""Past decisions read back whole, with what they were chosen from."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cobandit.v1 import log_pb2, values_pb2
from cobandit_learning.features.values import Action, Named
from cobandit_server import codec, limits
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.reports import entries
from cobandit_store import candidates, decisions, latest, outcomes
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionRow, Offer

_READ_AT_ONCE = 16  # candidates at first, as each may take a megabyte
SAMPLE_BYTES = 4 << 20
CATALOGUE_SAMPLE = 300  # actions


class Sampled(NamedTuple):
    task: str
    context: Named
    shown: Action
    offered: list[Action]  # empty if they were not logged
    is_partial: bool  # whether those are only the likeliest of a catalogue
    visitor: str


def wires(db: Connection, campaign: CampaignRow, offer: Offer, room: int) -> list[bytes] | None:
    """Each listed candidate as a serialised Candidate. None if they take more than `room`."""
    digests = offer.candidates()["digest"].tolist()
    found, start, step = {0: b""}, 0, _READ_AT_ONCE
    room -= 2 * len(offer.vectors or b"")
    while start < len(digests) and room >= 0:
        some = candidates.find(db, campaign.origin, set(digests[start : start + step]))
        size = sum(map(len, some.values()))
        found |= some
        start, room, step = start + step, room - size, 128 if size < 64 * 1024 else _READ_AT_ONCE
    if room < 0 or not found.keys() >= set(digests):  # retention may be removing them
        return None
    if (matrix := offer.matrix()) is None:
        return [found[digest] for digest in digests]
    vectors = (values_pb2.Candidate(vector=row).SerializeToString() for row in matrix.tolist())
    return [found[digest] + vector for digest, vector in zip(digests, vectors, strict=True)]


def add_to_entry(
    message: log_pb2.LogEntry, db: Connection, campaign: CampaignRow, row: DecisionRow
) -> None:
    """Its candidates, if all were logged and one message has room for them."""
    if (offer := decisions.offer(db, campaign.origin, row.id)) is None:
        return
    if len(offer.candidates()) < offer.offered:
        message.offered = offer.offered
    else:
        for wire in wires(db, campaign, offer, limits.MESSAGE_BYTES // 2) or ():
            message.candidates.add().MergeFromString(wire)
        if message.candidates:
            message.offered = offer.offered
            message.chosen = offer.indices().index(row.candidate)


def sample(
    db: Connection, campaign: CampaignRow, task: str, count: int, *, with_offers: bool
) -> Iterator[Sampled]:
    """The latest decisions, or those of a task that were learned last, as far as they are small."""
    if task:
        ids = [row.id for row in outcomes.latest_of_task(db, campaign.id, task, count)]
    else:
        ids = [place.id for place in latest.before(db, campaign.origin, latest.END, count)]
    room = SAMPLE_BYTES
    for id_ in dict.fromkeys(ids):
        first = [rows[0] for rows in decisions.find(db, campaign.origin, [id_]).values()]
        for entry in entries.find(db, campaign, [row.key for row in first]):
            offer = decisions.offer(db, campaign.origin, id_) if with_offers else None
            offered = (offer and wires(db, campaign, offer, room)) or []
            is_partial = offer is not None and len(offer.candidates()) < offer.offered
            actions, visitor = codec.actions("log", offered), first[0].visitor or ""
            yield Sampled(id_[1], entry.context, entry.action, actions, is_partial, visitor)
            room -= entry.size + sum(map(len, offered))
        if room < 0:
            return


def across_catalogue(db: Connection, campaign: Campaign, task: str) -> list[Action]:
    """Some from all over what a task is offered: the log has only the likeliest of a large one."""
    catalogue = campaign.catalogue
    catalogue.catch_up(db, campaign.row, [task])
    if not catalogue.size(task)[0]:
        return []
    listing = catalogue.listing(task)
    places = np.random.default_rng(0).permutation(len(listing))[:CATALOGUE_SAMPLE]
    return list(listing.taken(places).actions)
