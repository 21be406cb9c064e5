import random

import pytest


def log_of(rows, *, timed, seed=0, day=14):
    dice = random.Random(seed)
    lines = [
        f"s{dice.randrange(3)},p{dice.randrange(9)},{int(dice.random() < 0.2)},"
        f"{dice.choice(['phone', 'desk'])},{f'2024-03-{day} 10:{n // 60:02}:{n % 60:02}' * timed}"
        for n in range(rows)
    ]
    return "\n".join(["shop,sku,click,device,time", *lines]) + "\n"


def added(text):
    return text.replace("\n", ",web\n").replace("time,web", "time,channel")


def renamed(text):
    return text.replace("device", "screen")


@pytest.fixture
def load(operate, client, campaign, tmp_path):
    client.create_campaign(campaign)

    def load(content, *flags):
        (tmp_path / "log.csv").write_text(content)
        return operate("import", campaign, tmp_path / "log.csv", *flags)

    return load


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("rows", [3, 100])
def test_rows_with_a_column_added_or_renamed_are_refused(load, client, campaign, timed, rows):
    first = load(log_of(rows, timed=timed), "--json").json["import_id"]
    for changed in added(log_of(rows, timed=timed)), renamed(log_of(rows + 50, timed=timed)):
        outcome = load(changed)
        assert outcome.status == 1
        assert f"--import {first}" in outcome.err
    assert client.get_campaign(campaign).learned == rows


@pytest.mark.parametrize("timed", [True, False])
def test_other_rows_of_the_same_shape_all_count(load, timed):
    load(log_of(100, timed=timed))
    assert load(added(log_of(100, timed=timed, seed=1, day=15)), "--json").json["counted"] == 100
    other_devices = log_of(100, timed=timed).replace("phone", "watch").replace("desk", "car")
    assert load(other_devices, "--json").json["counted"] == 100


def test_a_sorted_part_of_a_long_log_is_recognised(load):
    load(text := log_of(2500, timed=True))
    header, *rows = added(text).splitlines()
    assert "imported before" in load("\n".join([header, *sorted(rows[2000:])])).err


def test_each_source_is_checked_against_its_own_imports(load):
    load(text := log_of(20, timed=True))
    assert load(added(text), "--source", "east", "--json").json["counted"] == 20
    assert "imported before" in load(renamed(text), "--source", "east").err


def test_a_corrected_reward_does_not_count_beside_the_first(load):
    load(text := log_of(20, timed=True))
    assert "imported before" in load(text.replace(",0,", ",1,", 1)).err


def test_request_ids_that_another_log_has_used_lose_no_row(load, client, campaign):
    load("request_id,shop,sku,click\n1,s,a,1\n")
    other = "request_id,shop,sku,click\n1,s,b,0\n2,s,b,1\n"
    assert "--source NAME" in load(other).err
    assert client.get_campaign(campaign).learned == 1
    assert load(other, "--source", "app", "--json").json["counted"] == 2


def test_blanks_among_positive_rewards_are_misses(load, client, campaign):
    assert load("shop,sku,click\ns,a,1\ns,b,\ns,c,\n").status == 0
    rewards = {entry.action.action_id: entry.reward for entry in client.export_log(campaign)}
    assert rewards == {"a": 1, "b": 0, "c": 0}
