import numpy as np
import pytest

GENRES = ["comedy", "drama|war", "horror"]


@pytest.fixture
def files(tmp_path):
    """Sixty films in three genres. All dislike horror, and each user likes one of the others."""
    rng = np.random.default_rng(0)
    ratings = [
        f"u{user}\t{film}\t{3 + 2 * (film % 3 == user % 2) - (film % 3 == 2) - rng.random():.1f}"
        for user in range(12)
        for film in range(60)
    ]
    items = [f'{film},"Film, part {film}",{GENRES[film % 3]},{1950 + film}' for film in range(60)]
    (tmp_path / "ratings.tsv").write_text("\n".join(ratings))
    (tmp_path / "items.csv").write_text("\n".join(["id,title,genres,year", *items]))
    return tmp_path / "ratings.tsv", tmp_path / "items.csv"


@pytest.mark.slow
def test_tastes_are_learned_from_the_items_features(operate, files):
    result = operate("replay", files[0], "--items", files[1], "--json").json
    # A constant, four genres and the year. The title is left out.
    assert (result["tasks"], result["rounds"], result["dimension"]) == (12, 30, 6)
    assert set(result["regret"]) == {"factor", "adaptive", "paper", "independent", "random"}
    for policy in "factor", "adaptive":
        assert result["regret"][policy] < 0.6 * result["regret"]["random"]


def test_ids_alone_are_enough(operate, files):
    regret = operate("replay", files[0], "--policy", "adaptive", "--json").json["regret"]
    assert regret["adaptive"] < 0.9 * regret["random"]


def test_too_few_ratings_are_explained_before_a_server_starts(run, files):
    assert "must have rated 109 items" in run("replay", files[0], "--rounds", 100).error


def test_a_kind_must_name_a_column_of_either_file(operate, files):
    replay = "replay", files[0], "--items", files[1], "--rounds", 1, "--policy", "independent"

    assert "no column 'yaer'" in operate(*replay, "--kind", "yaer=ignore").error
    assert operate(*replay, "--kind", "year=ignore", "--json").json["dimension"] == 5


def test_a_missing_file_is_named(run, files):
    assert "absent.csv" in run("replay", files[0], "--items", "absent.csv").error


@pytest.mark.slow
def test_movielens_works_as_it_is_and_beats_random_choice(operate, shared):
    folder = shared / "data/movielens"
    flags = "--items", folder / "movies.csv", "--policy", "adaptive", "--json"
    result = operate("replay", folder / "ratings.csv", *flags, "--tasks", 100, "--rounds", 50)
    assert result.json["dimension"] == 21
    assert result.json["regret"]["adaptive"] < 0.9 * result.json["regret"]["random"]
