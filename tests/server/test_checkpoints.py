"""Checkpoints must keep up with the log, or restarts, refits and retention would all slow down."""

from contextlib import closing

import numpy as np
import pytest

from cobandit_server.jobs.refit import worker_calls
from cobandit_server.jobs.refit.worker_calls import Left
from cobandit_store import campaigns
from cobandit_store.checkpoints import FAR_BEHIND
from cobandit_store.database import Database
from cobandit_store.tables import estimates, snapshots
from tests.server.calls import on_one_database, teach


@on_one_database
@pytest.mark.parametrize(
    ("outcomes", "saved", "left"),
    [
        ([9] * 16, 16, Left.NOTHING),
        ([9] * 17, 16, Left.SOME),
        ([FAR_BEHIND + 2, FAR_BEHIND + 1], 1, Left.FAR_BEHIND),
    ],
)
def test_a_step_with_no_time_saves_all_that_it_read_and_says_what_is_left(
    server, client, campaign, outcomes, saved, left
):
    client.create_campaign(campaign, dimension=2, policy="independent")
    requests = [(f"t{n}", np.eye(2)) for n, count in enumerate(outcomes) for _ in range(count)]
    for start in range(0, len(requests), 1000):
        teach(client, campaign, requests[start : start + 1000], lambda *_: 1.0)
    server.stop()
    with closing(Database(server.db).connect()) as db:
        with db.transaction():
            for table in estimates, snapshots:
                db.write(table.delete())
            row = campaigns.find(db, campaign)
        found = worker_calls.checkpoint(db, row, now=1.0, saved_before=1.0, seconds=0)
    server.restart()
    assert [each.learned for each in found.estimates] == outcomes[:saved]
    assert (len(found.snapshots), found.left) == (saved, left)
