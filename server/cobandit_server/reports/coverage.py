"""How much of the catalogue gets shown."""

import numpy as np

from cobandit.v1 import lookups_pb2 as pb
from cobandit_server import limits
from cobandit_server.campaigns import titles
from cobandit_server.reports import totals
from cobandit_store import actions, statistics
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection

MOST_ACTIONS = 2 * limits.CATALOGUE.most
NAMED = 10  # of those that were never shown


def report(db: Connection, campaign: CampaignRow, task: str) -> pb.Coverage:
    owners: dict[str, str] = {}
    for owner, id_ in actions.live_ids(db, campaign.origin, task or None, MOST_ACTIONS):
        owners.setdefault(id_, owner)
    recencies = statistics.recencies(db, campaign.id, task, totals.ACTION, owners)
    message = pb.Coverage(actions=len(owners), shown=len(recencies))
    if recencies:
        logs = np.array(sorted(recencies.values(), reverse=True))
        running = np.exp2(logs - logs[0]).cumsum()
        needed = np.searchsorted(running, np.array([0.5, 0.9]) * running[-1] * (1 - 1e-9)) + 1
        message.in_half, message.in_nine_tenths = needed.tolist()
    for id_ in [id_ for id_ in owners if id_ not in recencies][:NAMED]:
        owner = task or owners[id_]
        title = titles.in_catalogue(db, campaign.origin, owner, [id_]).get(id_)
        message.never_shown.add(kind="action", name=id_, task=owner, title=title)
    return message
