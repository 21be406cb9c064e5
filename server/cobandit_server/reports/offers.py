"""Past decisions read back whole, with what they were chosen from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cobandit.v1 import log_pb2, values_pb2
from cobandit_learning.features.values import Action, Candidates, Named
from cobandit_learning.request import Request
from cobandit_server import features, limits, log_entries
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.log_entries import Entry
from cobandit_store import candidates, decisions, latest, requests
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.requests import RequestRow

_READ_AT_ONCE = 16  # candidates at first, as each may take a megabyte
SAMPLE_BYTES = 4 << 20
CATALOGUE_SAMPLE = 300  # actions


class Sampled(NamedTuple):
    task: str
    context: Named
    shown: Action
    offered: list[Action]  # empty if they were not logged
    is_partial: bool  # whether those are only the likeliest of a catalogue


def wires(
    db: Connection, campaign: CampaignRow, request: RequestRow, room: int
) -> list[bytes] | None:
    """Each listed candidate as a serialised Candidate. None if they take more than `room`."""
    digests = request.listed()["digest"].tolist()
    found, start, step = {0: b""}, 0, _READ_AT_ONCE
    room -= 2 * len(request.vectors or b"")
    while start < len(digests) and room >= 0:
        some = candidates.find(db, campaign.origin, set(digests[start : start + step]))
        size = sum(map(len, some.values()))
        found |= some
        start, room, step = start + step, room - size, 128 if size < 64 * 1024 else _READ_AT_ONCE
    if room < 0 or not found.keys() >= set(digests):  # retention may be removing them
        return None
    if (matrix := request.matrix()) is None:
        return [found[digest] for digest in digests]
    vectors = (values_pb2.Candidate(vector=row).SerializeToString() for row in matrix.tolist())
    return [found[digest] + vector for digest, vector in zip(digests, vectors, strict=True)]


def add_to_entry(
    message: log_pb2.LogEntry, db: Connection, campaign: CampaignRow, entry: Entry
) -> None:
    """Its candidates, if all were logged and one message has room for them."""
    request = request_of(db, campaign, entry)
    if request is None:
        return
    if len(listed := request.listed()) < request.offered:
        message.offered = request.offered
    else:
        for wire in wires(db, campaign, request, limits.MESSAGE_BYTES // 2) or ():
            message.candidates.add().MergeFromString(wire)
        if message.candidates:
            message.offered = request.offered
            message.chosen = listed["index"].tolist().index(entry.row.candidate)


def request_for(
    campaign: Campaign, task: str, context: Named, actions: Sequence[Action]
) -> Request:
    """A rebuild may have widened the campaign's vectors since these were logged."""
    dimension = campaign.settings.dimension or 0
    padded = [
        each
        if each.vector is None or len(each.vector) == dimension
        else replace(each, vector=np.pad(each.vector, (0, dimension - len(each.vector))))
        for each in actions
    ]
    return Request(task, Candidates.of(padded), context)


def sample(
    db: Connection, campaign: CampaignRow, task: str, count: int, *, with_offers: bool
) -> Iterator[Sampled]:
    """The latest decisions, or those of a task that were learned last, as far as they are small."""
    if task:
        keys = latest.learned_by_task(db, campaign.id, task, count)
    else:
        keys = [place[1:] for place in latest.before(db, campaign.id, latest.END, count)]
    room = SAMPLE_BYTES
    for key in dict.fromkeys(keys):
        for slots in decisions.find(db, campaign.id, [key]).values():
            [entry] = log_entries.entries(db, campaign, slots[:1])
            request = request_of(db, campaign, entry) if with_offers else None
            offered = (request and wires(db, campaign, request, room)) or []
            action, context = entry.sent()
            is_partial = request is not None and len(request.listed()) < request.offered
            yield Sampled(key[1], context, action, features.actions("log", offered), is_partial)
            room -= size_of(entry) + sum(map(len, offered))
        if room < 0:
            return


def across_catalogue(session: Session, campaign: Campaign, task: str) -> list[Action]:
    """Some from all over what a task is offered: the log has only the likeliest of a large one."""
    catalogue = session.catalogue(campaign)
    catalogue.catch_up(session.db, [task])
    every = catalogue.candidates(task, None).actions if catalogue.size(task)[0] else []
    return [every[n] for n in np.random.default_rng(0).permutation(len(every))[:CATALOGUE_SAMPLE]]


def request_of(db: Connection, campaign: CampaignRow, entry: Entry) -> RequestRow | None:
    key = entry.row[1:3]
    if entry.row.import_id is not None:
        return None
    return requests.find(db, campaign.origin, [key]).get(key)


def size_of(entry: Entry) -> int:
    parts = entry.row.shown, entry.row.features, entry.context, entry.candidate
    return sum(len(part or b"") for part in parts)
