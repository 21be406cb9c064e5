import pytest

from cobandit_client import CATALOGUE, Candidate


@pytest.fixture
def load(operate, campaign, tmp_path):
    def load(content, *flags):
        (tmp_path / "items.csv").write_text(content)
        return operate("catalogue", "load", campaign, tmp_path / "items.csv", *flags)

    return load


def test_loaded_actions_are_listed_and_offered_until_retired(load, operate, client, campaign):
    client.create_campaign(campaign)

    assert "Loaded 2 actions" in load("sku;price;genres\na;1,5;x|y\nb;2;x\n").out
    assert operate("catalogue", "list", campaign, "--json").json == [
        {"action_id": "a", "features": {"genres": ["x", "y"], "price": 1.5}},
        {"action_id": "b", "features": {"genres": ["x"], "price": 2}},
    ]
    assert operate("catalogue", "retire", campaign, "a").status == 0
    assert client.select_action(campaign, "t", CATALOGUE).action_id == "b"


def test_a_task_has_a_catalogue_of_its_own(load, operate, client, campaign):
    client.create_campaign(campaign, dimension=2)
    load("id,x,y\na,1,2\n", "--task", "t")

    assert "a       [1.0, 2.0]" in operate("catalogue", "list", campaign, "--task", "t").out
    assert "no actions" in operate("catalogue", "list", campaign).out


def test_a_bad_last_row_loads_nothing(load, client, campaign):
    client.create_campaign(campaign)
    rows = "".join(f"a{n},{n}\n" for n in range(1500))

    assert "line 1502: column 'price'" in load(f"id,price\n{rows}z,cheap\n").error
    assert not list(client.list_actions(campaign))
    assert load(f"id,price\n{rows}", "--json").json == {"loaded": 1500}
    assert len(list(client.list_actions(campaign))) == 1500


def test_retiring_an_unknown_action_retires_none(operate, client, campaign):
    client.create_campaign(campaign)
    client.put_actions(campaign, [Candidate("a")])

    assert "no live action 'b'" in operate("catalogue", "retire", campaign, "a", "b").error
    assert list(client.list_actions(campaign)) == [Candidate("a")]
