import csv
import signal
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from cobandit_client import Candidate, Client, LogEntry

READERS = {
    "log.csv": pd.read_csv,
    "log.CSV.gz": pd.read_csv,
    "log.jsonl": lambda path: pd.read_json(path, lines=True),
    "log.parquet": pd.read_parquet,
}
TEXTS = ["=SUM(A1:A9)", "007", "'=1", " Zoe\u0308 ", 'a;=1,"b"', "NA", "12.0", "{"]
FEATURES = {
    "n": 1 / 3,
    "f": True,
    "c": "1",
    "l": "a\u2028",
    "d": "a|b",
    "t": ["x"],
    "e": [1.0, 2.0],
    "A.b": "nan",
}
TIME = datetime(2024, 3, 14, 15, 30, 0, 123456, tzinfo=UTC)


@pytest.fixture
def awkward(client, campaign):
    client.create_campaign(campaign)
    entries = [
        LogEntry(
            text,
            text,
            Candidate(text, FEATURES),
            -0.1,
            context={"x": text},
            probability=0.3,
            time=TIME,
        )
        for text in TEXTS
    ]
    assert client.import_log(campaign, entries) == [True] * len(entries)
    return campaign


def contents(client, campaign):
    return [
        repr((e.task, e.request_id, e.slot, e.action, e.context, e.reward, e.probability, e.time))
        for e in client.export_log(campaign)
    ]


@pytest.mark.parametrize("name", READERS)
def test_every_text_and_kind_survives_the_round_trip(operate, client, awkward, tmp_path, name):
    path, copy = tmp_path / name, f"{awkward}-copy"
    client.create_campaign(copy)

    assert operate("export", awkward, path, "--json").json == {"entries": len(TEXTS)}
    assert operate("import", copy, path, "--json").json["counted"] == len(TEXTS)
    assert operate("import", awkward, path, "--json").json["counted"] == 0
    assert contents(client, copy) == contents(client, awkward)

    frame = READERS[name](path)
    assert np.allclose(frame[["reward", "probability"]], [-0.1, 0.3])
    assert (pd.to_datetime(frame["time"]) == TIME).all()


def test_no_text_in_a_csv_starts_a_formula(operate, awkward, tmp_path):
    operate("export", awkward, tmp_path / "log.csv")

    with (tmp_path / "log.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {"'=SUM(A1:A9)", "'007"} < {row["task"] for row in rows}
    assert {name for row in rows for name in row if row[name].startswith(tuple("=+-@"))} == {
        "reward"
    }


@pytest.mark.parametrize("name", ["log.csv", "log.parquet"])
def test_an_imported_export_rebuilds_the_model(operate, client, campaign, tmp_path, name):
    copy, rng = f"{campaign}-copy", np.random.default_rng(0)
    for one in campaign, copy:
        client.create_campaign(one, policy="independent", dimension=4)
    offers = [(f"t{n % 3}", rng.normal(size=(5, 4))) for n in range(60)]
    decisions = client.select_actions(campaign, offers)
    client.report_rewards(campaign, [(made.id, rng.normal()) for made in decisions[2:]])
    client.cancel_decision(campaign, decisions[0].id)
    client.refresh(campaign)

    operate("export", campaign, tmp_path / name)
    report = operate("import", copy, tmp_path / name, "--json").json
    for one in campaign, copy:
        operate("export", one, tmp_path / f"{one}.npz")

    assert (report["counted"], report["skipped"]) == (58, {"open": 1, "cancelled": 1})
    with np.load(tmp_path / f"{campaign}.npz") as model, np.load(tmp_path / f"{copy}.npz") as again:
        assert model["tasks"].tolist() == ["t0", "t1", "t2"]
        assert np.array_equal(model["weights"][1], client.get_task(campaign, "t1").weights)
        for array in "basis", "weights", "grams", "learned":
            np.testing.assert_allclose(again[array], model[array], atol=1e-9)


def test_a_model_names_the_rows_of_its_basis(operate, client, awkward, tmp_path):
    client.refresh(awkward)
    assert operate("export", awkward, tmp_path / "model.npz", "--json").json == {
        "tasks": len(TEXTS)
    }

    with np.load(tmp_path / "model.npz") as model:
        assert len(model["feature_names"]) == len(model["basis"]) > 0
        assert model["weights"].shape == (len(TEXTS), model["basis"].shape[1])


def test_an_export_needs_a_campaign_of_its_own_sort(operate, client, awkward, tmp_path):
    client.create_campaign(f"{awkward}-2", dimension=2)
    operate("export", awkward, tmp_path / "log.csv")

    assert "takes 2 numbers" in operate("import", f"{awkward}-2", tmp_path / "log.csv").error


@pytest.mark.parametrize("vector", ["7", '"seven"'])
def test_a_damaged_vector_in_an_export_gets_its_line(operate, awkward, tmp_path, vector):
    path = tmp_path / "log.jsonl"
    operate("export", awkward, path)
    path.write_bytes(path.read_bytes().replace(b'"vector":null', f'"vector":{vector}'.encode()))

    assert "line 1: the vector" in operate("import", awkward, path).error


def test_a_file_is_replaced_only_by_force(operate, awkward, tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("mine")

    assert "--force" in operate("export", awkward, path).error
    assert path.read_text() == "mine"
    assert operate("export", awkward, path, "--force").status == 0
    assert len(pd.read_csv(path)) == len(TEXTS)


def test_a_failed_export_leaves_nothing(operate, awkward, tmp_path):
    assert "must end in" in operate("export", awkward, tmp_path / "log.xlsx").error
    assert "No such file" in operate("export", awkward, tmp_path / "no" / "log.csv").error
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["log.csv", "model.npz"])
def test_a_killed_export_leaves_nothing_even_if_the_interrupt_is_swallowed(
    operate, awkward, tmp_path, monkeypatch, name
):
    def killed(call):
        def swallowing(*arguments, **options):
            with suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGTERM)
            return call(*arguments, **options)

        return swallowing

    for method in "export_log", "list_tasks":
        monkeypatch.setattr(Client, method, killed(getattr(Client, method)))

    assert operate("export", awkward, tmp_path / name).error == "cobandit: interrupted"
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("policy", ["factor", "adaptive"])
def test_an_imported_export_expects_the_same_rewards(operate, client, campaign, tmp_path, policy):
    copy, rng = f"{campaign}-copy", np.random.default_rng(0)
    for one in campaign, copy:
        client.create_campaign(one, policy=policy, seed=0)
    tastes = rng.normal(size=(12, 2)) @ rng.normal(size=(2, 6))
    for _ in range(20):
        offers = rng.normal(size=(len(tastes), 4, 6))
        requests = [(f"t{n}", [{"x": x} for x in offer]) for n, offer in enumerate(offers)]
        made = client.select_actions(campaign, requests)
        rewards = [offers[n, d.index] @ tastes[n] + rng.normal(0, 0.1) for n, d in enumerate(made)]
        client.report_rewards(campaign, zip([d.id for d in made], rewards, strict=True))
        client.refresh(campaign)

    operate("export", campaign, tmp_path / "log.jsonl")
    operate("import", copy, tmp_path / "log.jsonl")

    probes = [(f"t{n}", [{"x": rng.normal(size=6)}]) for n in range(len(tastes))]
    first, again = (
        np.array([made.expected_reward for made in client.select_actions(one, probes)])
        for one in (campaign, copy)
    )
    assert np.linalg.norm(again - first) < 0.05 * np.linalg.norm(first)
