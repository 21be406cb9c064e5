from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone

import pytest
from grpc import StatusCode

from cobandit_client import Candidate, EntryState, LogEntry

ENTRY = LogEntry(
    "shop",
    "visit-1",
    Candidate("boots", {"price": 2.0}),
    reward=0.0,
    slot=1,
    context={"weather": "rain"},
    probability=0.25,
    time=datetime(2020, 1, 2, 3, 4, 5, tzinfo=UTC),
)


def test_an_entry_comes_out_as_it_went_in_and_counts_once(client, campaign):
    client.create_campaign(campaign)

    assert client.import_log(campaign, [ENTRY]) == [True]

    exported = list(client.export_log(campaign))
    assert exported == [replace(ENTRY, state=EntryState.LEARNED)]
    assert client.import_log(campaign, exported) == [False]


@pytest.mark.parametrize(
    "time", [ENTRY.time.replace(tzinfo=None), ENTRY.time.astimezone(timezone(timedelta(hours=9)))]
)
def test_a_time_is_in_utc_unless_it_says_otherwise(client, campaign, time):
    client.create_campaign(campaign)

    client.import_log(campaign, [replace(ENTRY, time=time)])

    assert [entry.time for entry in client.export_log(campaign)] == [ENTRY.time]


def test_a_bad_entry_fails_alone(client, campaign):
    client.create_campaign(campaign)
    bad = [replace(ENTRY, **{field: "?"}) for field in ("time", "action", "reward", "context")]

    *errors, last = client.import_log(campaign, [*bad, ("shop", 1), ENTRY])

    assert [error.code for error in errors] == [StatusCode.INVALID_ARGUMENT] * 5
    assert last is True
