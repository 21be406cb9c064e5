import sys

import numpy as np
import pytest

from cobandit_simulator.plot import check_plot, plot_comparison


def test_a_missing_matplotlib_gives_the_command_that_installs_it(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ValueError, match=r"pip install '\.\[plot\]'"):
        check_plot(tmp_path / "regret.png")


def test_checking_a_path_changes_nothing(tmp_path):
    (tmp_path / "old.png").write_bytes(b"old")
    check_plot(tmp_path / "old.png")
    check_plot(tmp_path / "new.png")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"old.png": b"old"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [0, 1])
def test_the_legend_has_each_mean_total(tmp_path, scale):
    curves = scale * np.array([[1.0, 2], [2, 5]])
    plot_comparison(tmp_path / "regret.svg", "A title", {"paper": curves, "random": 2 * curves})
    drawn = (tmp_path / "regret.svg").read_text()
    assert f"paper: {3.5 * scale}" in drawn
    assert f"random: {7.0 * scale}" in drawn
    assert "Mean of 2 trials" in drawn
