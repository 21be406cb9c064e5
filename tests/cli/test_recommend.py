import csv

import pytest

from cobandit_client import Candidate, Event


@pytest.fixture
def shop(client, campaign):
    client.create_campaign(campaign)
    titles = {"tea": "Tea", "pot": "=1+1\x1b[31m", "soap": "Soap"}
    client.put_actions(campaign, [Candidate(id_, {"title": t}) for id_, t in titles.items()])
    baskets = {f"u{n}": ["soap"] if n % 4 else ["tea", "pot"] for n in range(20)}
    events = [Event("web", v, id_, "purchase") for v, ids in baskets.items() for id_ in ids]
    client.record_events(campaign, [*events, Event("app", "u1", "soap", "purchase")])
    client.refresh(campaign)
    return campaign


def test_it_lists_what_goes_with_a_product_and_logs_nothing(operate, client, shop):
    words = "recommend", shop, "--task", "web", "--viewing", "tea"
    first, second = operate(*words, "--json").json
    assert (first["action_id"], first["reason"]) == ("pot", "bought with Tea")
    assert second["action_id"] == "soap" and "\x1b" not in operate(*words).out
    assert client.get_campaign(shop).decisions == 0


def test_it_writes_a_list_for_each_visitor(operate, shop, tmp_path):
    words = "recommend", shop, "--all-visitors", "--slots", 3, "--out", tmp_path / "lists.csv"
    assert operate(*words, "--json").json == {"visitors": 21}
    assert "--force" in operate(*words).error
    assert operate(*words, "--task", "app", "--force", "--json").json == {"visitors": 1}
    with (tmp_path / "lists.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [(row["task"], row["visitor"]) for row in rows] == [("app", "u1")] * 3
    assert not [row for row in rows if row["title"].startswith("=")]


@pytest.mark.parametrize(
    ("words", "cause"),
    [([], "--task is required"), (["--all-visitors"], "--out"), (["--out", "x.csv"], "--all")],
)
def test_flags_that_do_not_fit_are_named(operate, words, cause):
    assert cause in operate("recommend", "any", *words).error


def test_an_id_that_nobody_knows_is_named(operate, shop):
    words = "recommend", shop, "--task", "web", "--viewing", "tea", "--visitor"
    assert operate(*words, "u1").err == ""
    unknown = operate(*words, "U1", "--viewing", "TEA-1").err
    assert "visitor 'U1'" in unknown and "action 'TEA-1'" in unknown
