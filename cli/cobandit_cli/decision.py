"""`cobandit decision`: list and show."""

import json
import math
from dataclasses import asdict
from itertools import islice
from typing import TYPE_CHECKING, Annotated

import typer

from cobandit_cli.campaign import CampaignArgument
from cobandit_cli.campaign_results import TaskOption
from cobandit_cli.connection import with_client
from cobandit_cli.rules import print_applied
from cobandit_cli.terminal import JsonOption, figure, print_json, print_line, print_table

if TYPE_CHECKING:
    from cobandit_client import Client, PastCandidate, PastDecision

app = typer.Typer(help="Look at past decisions, and why they were made.", no_args_is_help=True)

_MOST_SHOWN = 20  # candidates
_CHOSEN_BY = {
    "best": "the policy: no candidate had a higher expected reward",
    "exploration": "exploration: another had a higher expected reward, and it tried this to learn",
    "warmup": "the warm-up: at random, as there was too little to learn from",
    "holdout": "the holdout, and not the policy",
    "shadow": "the caller: in shadow mode its first candidate is always served",
    "import": "another system: it was imported",
    "policy": "the policy",
}


@app.command("list")
@with_client
def list_decisions(
    client: "Client",
    campaign: CampaignArgument,
    task: TaskOption = "",
    limit: Annotated[int, typer.Option(min=1, metavar="N", help="How many to list.")] = 20,
    as_json: JsonOption = False,
) -> None:
    """List the latest decisions. A ranked list has the sum of its slots' rewards."""
    decisions = list(islice(client.list_decisions(campaign, task), limit))
    if as_json:
        names = "id", "task", "visitor", "time", "chosen_by", "model_version", "slots"
        print_json([{name: getattr(each, name) for name in names} for each in decisions])
    elif not decisions:
        print_line("There are no decisions yet.")
    else:
        print_table(
            ["Decision", "Time", "Action", "Chosen by", "Reward", "State"],
            [(d.id, d.time, _served(d), d.chosen_by, _reward(d), _state(d)) for d in decisions],
        )


def _served(decision: "PastDecision") -> str:
    """Of a list, the action that earned the most stands for all."""
    slots = decision.slots
    best = max(slots, key=lambda slot: -math.inf if slot.reward is None else slot.reward)
    name = _name(best.action_id, best.index)
    return f"{name} (slot {best.slot}) and {len(slots) - 1} more" if len(slots) > 1 else name


def _reward(decision: "PastDecision") -> float | None:
    known = [slot.reward for slot in decision.slots if slot.reward is not None]
    return sum(known) if known else None


def _state(decision: "PastDecision") -> str:
    return ", ".join(dict.fromkeys(slot.state for slot in decision.slots))


@app.command()
@with_client
def show(
    client: "Client",
    campaign: CampaignArgument,
    decision_id: Annotated[str, typer.Argument(metavar="DECISION_ID")],
    as_json: JsonOption = False,
) -> None:
    """Show a past decision: its context, candidates, rewards and reasons."""
    decision = client.get_decision(campaign, decision_id)
    if as_json:
        first = asdict(decision.slots[0])
        for name in "slot", "reasons", "advantage":
            del first[name]
        print_json(
            {**asdict(decision), **first, "reasons_from": "now" if decision.reasons else None}
        )
        return
    context = json.dumps(decision.context, ensure_ascii=False) if decision.context else "none"
    print_table(
        [],
        [
            ("Decision", decision.id),
            ("Time", decision.time),
            *([("Visitor", decision.visitor)] if decision.visitor else []),
            ("Context", context if len(context) < 400 else f"{context[:400]}... (--json has all)"),
            ("Chosen by", _CHOSEN_BY.get(decision.chosen_by, decision.chosen_by)),
        ],
    )
    print_line()
    print_table(
        ["Slot", "Served", "Probability", "Reward", "State"],
        [
            (
                s.slot,
                _name(s.action_id, s.index),
                "pinned" if s.pinned else s.probability,
                s.reward,
                s.state,
            )
            for s in decision.slots
        ],
    )
    print_applied(decision.rules, decision.shortfall)
    print_line()
    if decision.offered:
        _print_candidates(decision)
        print_line()
    _print_reasons(decision)


def _print_candidates(decision: "PastDecision") -> None:
    served = {slot.index for slot in decision.slots}

    def mark(each: "PastCandidate") -> str:
        return ", ".join(
            ["served"] * (each.index in served) + ["the policy's choice"] * each.proposed
        )

    ranked = sorted(
        decision.candidates, key=lambda c: (-(c.probability or 0), -(c.expected_reward or 0))
    )
    shown = [each for n, each in enumerate(ranked) if n < _MOST_SHOWN or mark(each)]
    print_table(
        ["Candidate", "Probability", "Expected then", "Expected now", ""],
        [
            (_name(c.action_id, c.index), c.probability, c.expected_reward, c.expected_now, mark(c))
            for c in shown
        ],
    )
    if len(shown) < decision.offered:
        logged = len(decision.candidates)
        print_line(
            f"These are the likeliest of {decision.offered:,}. --json has the {logged:,} logged."
        )


def _print_reasons(decision: "PastDecision") -> None:
    explained = [slot for slot in decision.slots if slot.advantage is not None]
    if not explained:
        if not decision.offered:
            print_line("There are no reasons, as the other candidates were not logged.")
        elif decision.offered == 1:
            print_line("There are no reasons, as it was the only candidate.")
        else:
            print_line(
                "There are no reasons: the model is warming up, or the request is too large."
            )
        return
    for slot in explained:
        rows = [(reason.name, figure(reason.effect, "+")) for reason in slot.reasons]
        heading = f"Reason for {_name(slot.action_id, slot.index)}"
        print_table([heading, "Effect"], [*rows, ("In all", figure(slot.advantage or 0.0, "+"))])
        print_line()
    others = (
        "a sample of the catalogue"
        if len(decision.candidates) < decision.offered
        else "the other candidates"
    )
    print_line(f"They add up to an action's expected reward less the mean for {others}.")
    print_line("They come from the current model, and not from the one that made the decision.")


def _name(action_id: str, index: int) -> str:
    return action_id or f"#{index}"
