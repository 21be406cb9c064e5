import numpy as np
import pytest

from cobandit_simulator.synthetic import Synthetic


def test_the_tasks_weights_share_a_subspace_and_paper_is_told_the_truth():
    game = Synthetic(400, 6, 2, rounds=1, candidates=6).game(np.random.default_rng(0))
    turn = game.offer()
    weights = np.linalg.solve(np.array(turn.offers), turn.means[..., None])[..., 0]
    assert np.linalg.matrix_rank(weights, tol=1e-6) == game.truths["rank"] == 2
    assert np.linalg.norm(weights, axis=1).max() == pytest.approx(game.truths["weight_bound"])
    assert np.std(turn.rewards - turn.means) == pytest.approx(game.truths["noise"], rel=0.1)


def test_the_sweeps_from_the_papers_sizes_are_those_of_its_figure():
    sweeps = Synthetic(100, 100, 2, 600, 20).sweeps()
    assert {size: list(worlds) for size, worlds in sweeps.items()} == {
        "dimension": [100, 200, 300],
        "rank": [2, 4, 8],
        "tasks": [200, 400, 800],
    }
    assert sweeps["rank"][8] == Synthetic(100, 100, 8, 600, 20)
