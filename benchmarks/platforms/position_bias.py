"""What correcting for position bias is worth in ranked lists."""

import uuid
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from benchmarks.platforms.playing import create, serving
from cobandit_client import CATALOGUE, Candidate, Client, LogEntry, Request, Reward

STEEP, FLAT = (1.0, 0.5, 0.3, 0.2), (1.0, 1.0, 1.0, 1.0)  # the chance that each slot is seen


class Ranked(NamedTuple):
    regret: float  # for each list, in the rewards' units
    exposures: tuple[float, ...]


def ranked(
    client: Client,
    seen: Sequence[float],
    *,
    handled: bool,
    rounds: int,
    clicks: bool = True,
    seed: int = 0,
) -> Ranked:
    """Lists from a catalogue of 20 actions, whose features tell only part of their appeal.

    Unless position bias is `handled`, each slot's reward is imported as if it had been first.
    """
    rng, exposure = np.random.default_rng(seed), np.array(seen)
    features = rng.standard_normal((20, 2))
    appeal = 1 / (1 + np.exp(1 - 0.5 * features[:, 0] - 0.8 * rng.standard_normal(20)))
    means = appeal if clicks else 3 + 2 * appeal
    actions = [Candidate(f"{n:02}", row) for n, row in enumerate(features)]
    name = create(client, dimension=2, seed=seed)
    client.put_actions(name, actions)
    requests = 20 * [Request("shop", CATALOGUE, slots=len(seen))]
    best, regrets = np.sort(means)[::-1][: len(seen)] @ exposure, []
    for _ in range(rounds):
        decisions: Any = client.select_actions(name, requests)
        shown = np.array([[slot.index for slot in decision.slots] for decision in decisions])
        expected = means[shown] * exposure
        regrets.append(best - expected.sum(axis=1).mean())
        paid = rng.random(shown.shape) < expected if clicks else rng.normal(expected, 0.2)
        slots = [(decisions[n].id, n, slot, float(r)) for (n, slot), r in np.ndenumerate(paid)]
        if handled:
            client.report_rewards(name, [Reward(id_, r, slot=slot) for id_, _, slot, r in slots])
        else:
            past = [
                LogEntry("shop", uuid.uuid4().hex, actions[shown[n, s]], r) for _, n, s, r in slots
            ]
            client.import_log(name, past)
        client.refresh(name)
    return Ranked(float(np.mean(regrets)), client.get_campaign(name).slot_exposures)


def report() -> Iterator[str]:
    with serving() as (_, client):
        for seen, clicks in (STEEP, True), (FLAT, True), (FLAT, False):
            handled, ignored = (
                [
                    ranked(client, seen, handled=each, rounds=100, clicks=clicks, seed=s)
                    for s in range(8)
                ]
                for each in (True, False)
            )
            yield (
                f"{'clicks' if clicks else 'ratings'}, slots seen {seen}: regret for each list "
                f"{np.mean([run.regret for run in handled]):.4f} corrected, "
                f"{np.mean([run.regret for run in ignored]):.4f} not; "
                f"measured {np.mean([run.exposures for run in handled], axis=0).round(2)}"
            )
