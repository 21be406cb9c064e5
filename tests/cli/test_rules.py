import pytest

from cobandit_client import CATALOGUE, Candidate


@pytest.fixture
def shop(client, campaign):
    client.create_campaign(campaign)
    client.put_actions(campaign, [Candidate(n, {"price": n, "brand": n % 2}) for n in range(6)])
    return campaign


def test_rules_are_set_kind_by_kind_shown_cleared_and_remembered(operate, shop):
    operate("rules", "set", shop, "--filter", '{"price": {"$lt": 4}}')
    saved = operate("rules", "set", shop, "--pin", "1=3", "--max-per", "brand=1", "--json").json
    assert (saved["filter"], saved["pins"]) == ({"price": {"$lt": 4}}, {"1": "3"})

    listed = operate("recommend", shop, "--task", "t", "--exclude", "0", "--json").json
    assert [each["action_id"] for each in listed] == ["2", "3"]
    assert "no more of them fit max_per" in operate("recommend", shop, "--task", "t").out

    operate("rules", "clear", shop, "max-per", "pins")
    assert operate("rules", "show", shop).out == 'filter  {"price": {"$lt": 4}}\n'
    assert 'pins: {"1": "3"} → unset' in " ".join(operate("campaign", "history", shop).out.split())


def test_decision_show_says_which_rules_applied(operate, client, shop):
    rules = {"filter": {"price": {"$gt": 3}}, "pins": {0: 5}}
    decision = client.select_action(shop, "t", CATALOGUE, slots=3, **rules)
    out = operate("decision", "show", shop, decision.id).out
    assert all(words in out for words in ("removed 4", "pinned '5'", "2 of 3 slots are filled"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "nothing to set"),
        (["--filter", "{price: 1}"], "single quotes"),
        (["--filter", "[1]"], "filter must be"),
        (["--pin", "tea"], "SLOT=ID"),
        (["--max-per", "brand"], "FEATURE=N"),
    ],
)
def test_a_slip_is_named(operate, shop, words, cause):
    assert cause in operate("rules", "set", shop, *words).error


def test_stats_take_a_range_and_a_step(operate, client, shop):
    client.select_action(shop, "t", CATALOGUE, slots=3)
    stats = "campaign", "stats", shop
    [minute] = operate(*stats, "--by", "minute", "--since", "1h", "--json").json["hours"]
    assert minute["shown"] == 3
    assert operate(*stats, "--by", "week", "--time-zone", "Asia/Tokyo").out.startswith("Week")
    assert "no decisions in that time" in operate(*stats, "--until", "2020-01-31").out
    assert "--since" in operate(*stats, "--since", "whenever").error
