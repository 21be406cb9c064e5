import pytest

from cobandit_simulator.shop import write_orders


@pytest.fixture
def orders(tmp_path):
    write_orders(path := tmp_path / "orders.csv", 250)
    return path


def test_a_shops_orders_are_replayed_without_a_server(run, orders, tmp_path):
    (items := tmp_path / "items.csv").write_text("sku,colour\nelsewhere,red\n")
    found = run("evaluate", "--events", orders, "--items", items, "--json").json
    printed = run("evaluate", "--events", orders, "--plot", tmp_path / "plot.png").out

    assert list(found["policies"]) == ["cobandit", "popular", "repeat"]
    for each in found["policies"].values():
        assert 0 < each["lower"] < each["precision"] < each["upper"] < 1
    assert found["policies"]["popular"]["cobandit_lead"]["lower"] > 0
    assert any("No id in --items" in note for note in found["notes"])
    assert printed.splitlines()[-1] == found["conclusion"]
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_too_few_orders_get_no_verdict(run, tmp_path):
    write_orders(path := tmp_path / "few.csv", 12)
    result = run("evaluate", "--events", path)
    assert result.status
    assert "too few events" in result.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["--policy", "factor"], "--policy is for a log"), (["--log", "x.csv"], "give either")],
)
def test_flags_for_a_log_of_decisions_are_refused(run, orders, words, cause):
    result = run("evaluate", "--events", orders, *words)
    assert result.status
    assert cause in result.err
