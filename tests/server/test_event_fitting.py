"""What a fit reads of a catalogue."""

from contextlib import closing

from cobandit_client import Candidate, Event
from cobandit_learning.collaborative import fitting
from cobandit_server.jobs.refit import event_fitting
from cobandit_store import campaigns
from cobandit_store.database import Database
from cobandit_store.recommenders import RecommenderRow
from tests.server.calls import on_one_database


@on_one_database
def test_of_a_large_catalogue_it_decodes_what_has_most_events_and_a_sample(
    server, client, campaign, monkeypatch
):
    client.create_campaign(campaign)
    ids = [f"p{n:03}" for n in range(500)]
    client.put_actions(campaign, [Candidate(id_, {"brand": id_[-1]}) for id_ in ids])
    had = ["p499", "p499", "p007", "p007", "p123"]
    client.record_events(campaign, [Event("t", n, id_, "view") for n, id_ in enumerate(had)])
    given, fit = [], fitting.fit

    def spy(events, actions, previous):
        given.append([action.id for action in actions])
        return fit(events, actions, previous)

    monkeypatch.setattr(fitting, "fit", spy)
    monkeypatch.setattr(event_fitting, "SAMPLED_ACTIONS", 10)
    with closing(Database(server.db).connect()) as db:
        with db.transaction(writes=False):
            row = campaigns.find(db, campaign)
        for most in 500, 12:
            monkeypatch.setattr(event_fitting, "MOST_ACTIONS", most)
            list(event_fitting.fit(db, row, RecommenderRow(row.origin)))

    assert given == [ids, sorted([*ids[::50], "p007", "p499"])]
