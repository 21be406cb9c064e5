"""Under a half-life, a wrong clock harms nothing, and a real pause still counts."""

import pytest

from tests.learning.factor.harness import expected, shuffled, taught, views

HOUR, DAY, NOW = 3600.0, 86_400.0, 1e9


def traffic(count, time, a=0.6, b=0.1):
    return shuffled(views("a", count, a, time=time) + views("b", count, b, time=time))


@pytest.mark.parametrize("ahead", [DAY, 365 * DAY])
@pytest.mark.parametrize("count", [1, 150])
def test_outcomes_from_a_clock_that_was_ahead_count_as_of_now(count, ahead):
    def estimates(error):
        log = traffic(300, NOW) + views("a", count, 0.4, time=NOW + error) + traffic(20, NOW + 1)
        return expected(taught(log, half_life=HOUR), "ab", now=NOW + 1)

    assert estimates(ahead) == pytest.approx(estimates(0.0), abs=0.03)


def test_a_replica_whose_clock_stays_ahead_changes_nothing():
    log = [each._replace(time=NOW + n + DAY * (n % 2)) for n, each in enumerate(traffic(400, NOW))]
    model = taught(log, half_life=HOUR)
    assert expected(model, "ab", now=NOW + 800) == pytest.approx([0.6, 0.1], abs=0.03)


def test_it_learns_on_although_its_very_first_outcomes_were_ahead():
    model = taught(traffic(10, NOW + DAY, 0.1, 0.6) + traffic(400, NOW), half_life=HOUR)
    assert expected(model, "ab", now=NOW) == pytest.approx([0.6, 0.1], abs=0.04)


@pytest.mark.parametrize("pause", [DAY, 365 * DAY])
def test_after_a_real_pause_only_the_new_outcomes_count(pause):
    model = taught(traffic(400, NOW) + traffic(100, NOW + pause, 0.1, 0.6), half_life=HOUR)
    assert expected(model, "ab", now=NOW + pause) == pytest.approx([0.1, 0.6], abs=0.05)


def test_late_rewards_do_not_take_the_clock_back():
    log = traffic(100, NOW, 0.1, 0.6)
    log += [each for n in range(1, 11) for each in traffic(50, NOW + n * HOUR)]
    model = taught(log + traffic(100, NOW, 0.1, 0.6), half_life=HOUR)
    assert expected(model, "ab", now=NOW + 10 * HOUR) == pytest.approx([0.6, 0.1], abs=0.05)
