import json

import numpy as np
import pytest

from cobandit_client import CATALOGUE, Candidate, Request
from tests.server.calls import teach

RATES = {
    "snow": {"coat": 0.6, "cap": 0.1, "shirt": 0.2},
    "sun": {"coat": 0.1, "cap": 0.5, "shirt": 0.3},
}
CLOTHES = list(RATES["sun"])


def visits(rows, chances=(0.2, 0.2, 0.6)):
    rng = np.random.default_rng(0)
    for weather, n in zip(
        rng.choice(list(RATES), rows), rng.choice(3, rows, p=chances), strict=True
    ):
        yield str(weather), int(n), chances[n], int(rng.random() < RATES[weather][CLOTHES[n]])


def write(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return path


@pytest.fixture
def log(tmp_path):
    rows = [(w, CLOTHES[n], p, click) for w, n, p, click in visits(2000)]
    return write(tmp_path / "log.csv", "weather,item,propensity,click", rows)


def test_a_file_needs_no_server_and_ends_in_one_sentence(run, log, tmp_path):
    words = "evaluate", "--log", log, "--context", "weather", "--server", "127.0.0.1:1"
    printed = run(*words, "--plot", tmp_path / "plot.png").out
    found = run(*words).status, run(*words, "--json").json

    assert printed.splitlines()[-1].startswith("factor would have done better than the log, by")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    policies = found[1]["policies"]
    assert list(policies) == ["factor", "random", "best"]
    for name, truth in ("factor", 0.53), ("random", 0.3), ("best", 0.34):
        assert policies[name]["lower"] < truth < policies[name]["upper"] < truth + 0.12


def test_a_cost_is_a_reward_with_the_other_sign(run, tmp_path):
    actions = [{"_tag": name, "a": {"name": name}} for name in CLOTHES]
    events = [
        {
            "_label_cost": -click,
            "_label_probability": p,
            "_labelIndex": n,
            "c": {"s": {"w": w}, "_multi": actions},
        }
        for w, n, p, click in visits(2000)
    ]
    (tmp_path / "log.json").write_text("\n".join(map(json.dumps, events)))

    found = run("evaluate", "--log", tmp_path / "log.json", "--json").json

    assert found["logged"]["value"] == pytest.approx(-np.mean([e["_label_cost"] for e in events]))
    assert found["policies"]["factor"]["verdict"] == "better"
    assert found["policies"]["first"]["lower"] < 0.35 < found["policies"]["first"]["upper"]


@pytest.mark.slow
def test_the_estimate_agrees_with_a_live_run_on_the_same_traffic(run, operate, client, campaign):
    rng, offer = np.random.default_rng(0), list(map(Candidate, CLOTHES))
    client.create_campaign(campaign, holdout=0.5, seed=0)
    for _ in range(30):
        requests = [
            Request("t", offer, context={"w": str(w)}) for w in rng.choice(list(RATES), 100)
        ]
        teach(
            client,
            campaign,
            requests,
            lambda r, d: float(rng.random() < RATES[r.context["w"]][d.action_id]),
        )
    client.cancel_decision(campaign, client.select_action(campaign, "t", offer).id)
    client.select_action(campaign, "t", offer, slots=2)

    found, lift = operate("evaluate", campaign, "--json").json, client.get_campaign(campaign).lift

    for name, live in ("factor", lift.policy_mean), ("random", lift.holdout_mean):
        assert found["policies"][name]["value"] == pytest.approx(live, abs=0.025)
    assert found["rows"] == 3000
    assert found["left_out"] == {"that were never shown": 1, "without a final reward": 2}
    with_default = operate(
        "evaluate", campaign, "--default-reward", 0, "--policy", "first", "--json"
    ).json
    assert (with_default["rows"], with_default["not_scored"]) == (
        3001,
        {"in a lower slot of a list": 1},
    )


def test_a_large_catalogue_is_scored_whole_and_explained_against_all_of_it(
    operate, client, campaign
):
    client.create_campaign(campaign, holdout=0.5, seed=0)
    kinds = {f"p{n}": "good" if n % 10 == 0 else "poor" for n in range(1500)}
    client.put_actions(campaign, [Candidate(id_, {"kind": kind}) for id_, kind in kinds.items()])
    for _ in range(3):
        made = teach(
            client,
            campaign,
            [("t", CATALOGUE)] * 200,
            lambda _, d: float(kinds[d.action_id] == "good"),
        )

    found = operate("evaluate", campaign, "--policy", "random", "--json").json["policies"]["random"]

    assert found["lower"] < 0.1 < found["upper"] < 0.2 and found["verdict"] == "worse"
    chosen = next(decision for decision in made if not decision.holdout)
    assert client.get_decision(campaign, chosen.id).reasons[0].name == "kind=good"
    assert client.get_feature_effects(campaign, "t").likes[0].name == "kind=good"
    assert "from before --since" in operate("evaluate", campaign, "--since", "2999-01-01").error


@pytest.mark.parametrize("policy", ["adaptive", "independent"])
@pytest.mark.slow
def test_the_linear_policies_can_be_evaluated(run, log, policy):
    found = run("evaluate", "--log", log, "--context", "weather", "--policy", policy, "--json").json
    assert found["policies"][policy]["verdict"] == "better"


def test_missing_probabilities_are_refused_with_a_way_on(run, tmp_path):
    rows = [(CLOTHES[n], click) for _, n, _, click in visits(300, [1 / 3] * 3)]
    words = "evaluate", "--log", write(tmp_path / "log.csv", "item,click", rows)
    assert "--assume-uniform" in run(*words).error
    found = run(*words, "--assume-uniform", "--json").json
    assert found["policies"]["random"]["ips"]["value"] == pytest.approx(found["logged"]["value"])


def test_a_deterministic_log_says_so(run, tmp_path):
    rows = [(CLOTHES[n], 1, click, "coat|cap|shirt") for _, n, _, click in visits(500)]
    printed = run(
        "evaluate", "--log", write(tmp_path / "log.csv", "item,prob,click,candidates", rows)
    ).out
    assert "The log is deterministic" in printed
    assert printed.splitlines()[-1].startswith("The log cannot tell whether factor would do better")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--policy", "greedy"], "--policy must be one of"),
        (["--policy", "always:hat"], "'hat' is on offer in no row"),
        (["--policy", "first"], "the log lists none"),
        (["--plot", "plot.txt"], "--plot must end in"),
        (["shop"], "either a campaign or --log"),
    ],
)
def test_bad_flags_name_their_cause(run, log, flags, cause):
    assert cause in run("evaluate", "--log", log, *flags).error


def test_pins_are_no_evidence_and_the_first_draw_is_scored(
    run, operate, client, campaign, tmp_path
):
    client.create_campaign(campaign, seed=0)
    offer = list(map(Candidate, [*CLOTHES, "advert"]))
    for _ in range(40):
        decision = client.select_action(campaign, "t", offer, slots=3, pins={0: "advert"})
        for slot, reward in enumerate([9, 1, 0.5]):
            client.report_reward(campaign, decision.id, reward, slot=slot)
    operate("export", campaign, path := tmp_path / "log.csv")
    client.create_campaign(copy := f"{campaign}-copy")
    operate("import", copy, path)

    for source in [campaign], ["--log", path], [copy]:
        found = operate("evaluate", *source, "--policy", "random", "--json").json
        assert (found["rows"], found["logged"]["value"]) == (40, 1)
        assert found["left_out"] == {"that a pin filled": 40}
    draws = [
        sorted((e.request_id, e.slot, e.pinned, e.turn) for e in client.export_log(name))
        for name in (campaign, copy)
    ]
    assert draws[0] == draws[1]
