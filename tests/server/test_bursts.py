"""A refit waits for the end of a burst of outcomes, but not for ever."""

from types import SimpleNamespace

import pytest

from cobandit_server.jobs.refit.bursts import BurstTimer, FloodGauge


def first_refit(learned_at, is_due_at=lambda _: True, version_at=lambda _: 0):
    """The second at which it starts, when the row is looked at once a second."""

    def row(second):
        return SimpleNamespace(
            learned=learned_at(second), fitted_learned=0, model_version=version_at(second)
        )

    timer = BurstTimer(row(0), 0)
    seconds = range(1, 3000)
    return next((s for s in seconds if timer.should_refit(row(s), s, is_due=is_due_at(s))), None)


@pytest.mark.parametrize(("outcomes", "pause"), [(30, 1), (10_000, 1), (990_000, 20)])
def test_a_larger_burst_has_ended_only_after_a_longer_pause(outcomes, pause):
    assert first_refit(lambda second: outcomes * min(second, 10) // 10) == 10 + pause


def test_a_short_stall_in_a_large_import_starts_no_refit():
    def learned_at(second):
        return 500_000 if second < 6 else 500_000 + 4900 * min(second, 100)

    assert first_refit(learned_at) == 120


def test_an_endless_burst_gets_a_refit_ten_minutes_after_one_became_due():
    assert first_refit(lambda second: second, is_due_at=lambda second: second > 100) == 701


def test_a_new_model_starts_those_minutes_again():
    assert first_refit(lambda second: second, version_at=lambda second: int(second >= 500)) == 1101


def test_no_pause_starts_a_refit_that_is_not_due():
    assert first_refit(lambda _: 5, is_due_at=lambda _: False) is None


@pytest.mark.parametrize(
    ("learned", "ends"),
    [
        ([5000, 5020, 5400, 5800, 5810, 5820], [4]),
        ([5000, 5300, 5310, 5600, 5610], []),
        ([500_000, 501_000, 501_000], []),
        (range(0, 50_000, 1000), []),
    ],
)
def test_a_flood_is_a_large_burst_that_has_ended(learned, ends):
    rows = [SimpleNamespace(learned=count) for count in learned]
    gauge = FloodGauge(rows[0])
    assert [n for n, row in enumerate(rows) if gauge.has_ebbed(row)] == ends
