"""Prints a campaign: its phase, its lift, and the main features of its shared directions."""

import math
from dataclasses import fields
from typing import TYPE_CHECKING

from cobandit_cli.setting_flags import as_flag
from cobandit_cli.terminal import figure, print_line, print_table

if TYPE_CHECKING:
    from cobandit_client import Campaign, FeatureEffects, Lift, ShadowReport

_FEATURES_NAMED, _OTHER_LIFTS = 5, 3
_IN_SHADOW = "not measured: in shadow mode the caller's own first candidate is always served"
_PHASES = {
    "warmup": "warmup: choosing at random until there is enough to learn from",
    "optimistic": "optimistic: choosing the best expected reward plus a bonus for uncertainty",
}


def heaviest_features(campaign: "Campaign") -> list[dict[str, float]]:
    """For each shared direction, the features that weigh most in it, heaviest first.

    A weight is for a typical change in its feature, so a price and a flag can be compared.
    """
    if campaign.settings["policy"] == "independent":
        return []
    names = campaign.feature_names or [f"x[{row}]" for row in range(len(campaign.basis))]
    weights = campaign.basis.T * campaign.feature_spreads
    weights /= (weights**2).sum(axis=1, keepdims=True) ** 0.5
    return [
        {
            names[row]: float(direction[row])
            for row in (-abs(direction)).argsort(kind="stable")[:_FEATURES_NAMED]
            if direction[row]
        }
        for direction in weights
    ]


def campaign_json(campaign: "Campaign", with_model: bool) -> dict[str, object]:
    described = {field.name: getattr(campaign, field.name) for field in fields(campaign)}
    if with_model:
        return described | {"directions": heaviest_features(campaign)}
    for name in "basis", "feature_names", "feature_spreads", "jobs", "findings":
        del described[name]
    return described


def print_campaign(campaign: "Campaign") -> None:
    muted = f", {campaign.muted_tasks:,} muted for sending junk" if campaign.muted_tasks else ""
    named = "dimension" not in campaign.settings
    settings = " ".join(as_flag(name, value) for name, value in campaign.settings.items())
    facts: list[tuple[str, object]] = [
        ("Campaign", campaign.name),
        ("Created", campaign.create_time),
        ("Settings", settings),
        ("Features", f"{'named, in' if named else 'vectors of'} {campaign.dimension:,} columns"),
        ("Tasks", f"{campaign.tasks:,}{muted}"),
        ("Events", campaign.events),
        ("Decisions", campaign.decisions),
        ("Rewards", f"{campaign.rewards:,} accepted, {campaign.learned:,} learned from"),
        ("No reward", "counts as a miss" if campaign.counts_misses else "teaches nothing so far"),
        ("Phase", _PHASES[campaign.phase]),
        ("Rank", _rank(campaign)),
        *([("Lift", _IN_SHADOW)] if campaign.settings.get("shadow") else _lift(campaign.lift)),
    ]
    for other in [each for each in campaign.lifts if each != campaign.lift][:_OTHER_LIFTS]:
        facts += _lift(other, "Earlier lift" if other.end_time else f"Lift by {other.unit}")
    if len(campaign.slot_exposures) > 1:
        exposures = ", ".join(f"{exposure:.2f}" for exposure in campaign.slot_exposures)
        facts.append(("Slots", f"{exposures} times the reward of the first"))
    for job in campaign.jobs:
        counts = f", {job.done:,} of {job.total:,} decisions" if job.total else ""
        facts.append(("Under way", f"{job.kind.replace('_', ' ')}: {job.stage}{counts}"))
    print_table([], facts)
    if directions := heaviest_features(campaign):
        print_line()
        print_table(
            ["Direction", "Features that weigh most"],
            [
                (number, ", ".join(f"{weight:+.2f} {name}" for name, weight in weights.items()))
                for number, weights in enumerate(directions, start=1)
            ],
        )
    for finding in campaign.findings:
        print_line()
        print_line(f"Finding: {finding.problem}")
        print_line(f"  {finding.cure}")


def print_effects(effects: "FeatureEffects") -> None:
    for heading, sign in ("Likes", 1), ("Dislikes", -1):
        if some := [each for each in effects.likes[::sign] if each.effect * sign > 0]:
            print_line()
            rows = [(each.name, figure(each.effect, "+")) for each in some]
            print_table([heading, "Reward against the average action"], rows)


def print_shadow(report: "ShadowReport | None") -> None:
    if report is None:
        return
    agreed = f"{report.agreed / report.decisions:.1%} of {report.decisions:,} decisions"
    facts = [("Shadow", f"it would have chosen as you did in {agreed}")]
    best = f"{report.rated_best / report.decisions:.1%}"
    facts.append(
        ("  best", f"it rated your choice highest in {best}, but would explore others too")
    )
    if report.expected_reward is not None:
        means = f"{report.expected_reward:.4g} on average, and they earned {report.mean_reward:.4g}"
        facts.append(("  expected", f"{means} over {report.outcomes:,} outcomes"))
    if report.explained is not None:
        facts.append(("  explained", f"{report.explained:.1%} of the variance in those rewards"))
    print_line()
    print_table([], facts)
    print_line(
        "This shows no lift: what it would have chosen instead was never shown. A holdout does."
    )


def _rank(campaign: "Campaign") -> str:
    if campaign.settings["policy"] == "independent":
        return "none: each task learns alone"
    if not campaign.rank:
        return "0: no shared direction has been found so far"
    return f"{campaign.rank}: the directions that tasks share, in model {campaign.model_version:,}"


def _lift(lift: "Lift | None", label: str = "Lift") -> list[tuple[str, str]]:
    if lift is None:
        return [("Lift", "not measured: that takes a --holdout")]
    sides = [
        ("  policy", lift.policy_mean, lift.policy_outcomes),
        ("  holdout", lift.holdout_mean, lift.holdout_outcomes),
    ]
    until = f" to {lift.end_time:%Y-%m-%d %H:%M}" if lift.end_time else ""
    period = f"from {lift.start_time:%Y-%m-%d %H:%M}{until} UTC"
    return [
        (label, _verdict(lift)),
        *(
            (
                side,
                f"{mean:.4g} on average over {count:,} {lift.unit}" if count else f"no {lift.unit}",
            )
            for side, mean, count in sides
        ),
        (
            "  period",
            f"{period}, with a holdout of {100 * lift.holdout:.3g}% ({lift.holdout_choice})",
        ),
    ]


def _verdict(lift: "Lift") -> str:
    if not (math.isfinite(lift.lower) and math.isfinite(lift.upper)):
        return f"too few {lift.unit} or rewards to tell"
    if lift.lower > 0:
        verdict = "the policy beats the holdout"
    elif lift.upper < 0:
        verdict = "the holdout beats the policy"
    else:
        verdict = "no clear difference yet"
    difference = lift.policy_mean - lift.holdout_mean
    return f"{difference:+.3g} (95% interval {lift.lower:+.3g} to {lift.upper:+.3g}): {verdict}"
