"""Turns estimates into conclusions, warnings and notes for the reader."""

import math
from dataclasses import dataclass

from cobandit_evaluation import log as reasons
from cobandit_evaluation.actions import VECTOR
from cobandit_evaluation.estimators import Estimate
from cobandit_evaluation.log import Facts, Log
from cobandit_evaluation.replay import BEST, Replayed

BETTER, WORSE, SAME = "better", "worse", "same"
TOO_LITTLE, CANNOT_TELL = "too little data", "cannot tell"
FEW_EFFECTIVE, MUCH_UNTRIED = 100, 0.01
MOSTLY = 0.9
SMALLEST_GAIN = 0.05  # of the logged mean: no more data is asked for to show a smaller gain
POWER = 2.0  # for 80% power: times the rows at which the interval would just exclude 0
_EXPLORE = "Log some random choices, as a holdout does"


@dataclass(frozen=True)
class Verdict:
    word: str
    sentence: str
    warnings: list[str]
    more_rows: int | None = None


def verdict(name: str, estimate: Estimate, log: Log, replayed: Replayed) -> Verdict:
    rows, facts, warnings = estimate.rows, log.facts, []
    if deferred := replayed.deferred[name]:
        warnings.append(f"It does not apply to {deferred:,} rows, where the log's choice stands.")
    if estimate.untried >= MUCH_UNTRIED:
        offer = " If only some actions were on offer, list them." if facts.unlisted else ""
        warnings.append(
            f"About {estimate.untried:.0%} of its choices are actions that the log hardly tried "
            f"there, so its interval allows for any reward from those.{offer}"
        )
    elif estimate.effective_rows < min(FEW_EFFECTIVE, rows / 10):
        warnings.append(
            "It wants actions that the log hardly tried: its estimate rests on about "
            f"{estimate.effective_rows:,.0f} of {rows:,} rows."
        )
    if estimate.overweight:
        warnings.append(
            "Its choices are in the log more often than the probabilities allow. Those are wrong, "
            "or more actions were on offer than the log shows, or its rows are out of order."
        )
    word, sentence, more_rows = _conclusion(name, estimate, log, replayed)
    return Verdict(word, sentence, warnings, more_rows)


def _conclusion(
    name: str, estimate: Estimate, log: Log, replayed: Replayed
) -> tuple[str, str, int | None]:
    gain, lower, upper = estimate.difference
    mean, facts = estimate.logged.value, log.facts
    who = "the best single action" if name == BEST else name
    question = f"whether {who} would do better"
    every = replayed.points[-1].estimates.values()
    if any(each.overweight for each in every) or facts.objection:
        cause = "its probabilities do not fit its choices"
        return CANNOT_TELL, f"The log cannot tell {question}, as {cause}.", None
    if facts.lowest == facts.highest:
        return TOO_LITTLE, f"Too little data to tell {question}: every reward is the same.", None
    if lower > 0 or upper < 0:
        word, size = BETTER if lower > 0 else WORSE, sorted([abs(lower), abs(upper)])
        by = f"{size[0]:.3g} to {size[1]:.3g} a decision"
        if mean > 0 <= facts.lowest:
            by += f" ({size[0] / mean:.0%} to {size[1] / mean:.0%})"
        return word, f"{_capital(who, name)} would have done {word} than the log, by {by}.", None
    if estimate.untried >= MUCH_UNTRIED:
        cause = (
            "it was deterministic"
            if _is_deterministic(facts, estimate)
            else "it hardly tried what that wants"
        )
        return CANNOT_TELL, f"The log cannot tell {question}, as {cause}: {_EXPLORE.lower()}.", None
    scale = abs(mean) if facts.lowest * facts.highest >= 0 else (facts.highest - facts.lowest) / 4
    wanted = max(abs(gain), SMALLEST_GAIN * scale)
    if max(-lower, upper) <= SMALLEST_GAIN * scale / 5:
        same = f"the same as the log, to within {max(-lower, upper):.2g}"
        sentence = f"{_capital(who, name)} would have done {same}."
        return SAME, sentence, None
    # The half of the interval on the side of 0, which shrinks with the root of the rows.
    half_width = gain - lower if gain > 0 else upper - gain
    more = _rounded(estimate.rows * max(POWER * (half_width / wanted) ** 2 - 1, 0.1))
    sentence = f"Too little data to tell {question}: a difference of {wanted:.2g} would show with"
    return TOO_LITTLE, f"{sentence} about {more:,} more rows.", more


def notes(log: Log, estimate: Estimate, replayed: Replayed) -> list[str]:
    facts, found = log.facts, []
    if _is_deterministic(facts, estimate):
        found.append(
            f"The log is deterministic: {facts.certain / estimate.rows:.0%} of its choices had a "
            f"probability of 1, so it says little of any other. {_EXPLORE}."
        )
    if objection := facts.objection:
        claim = "--assume-uniform is" if objection.to_assumed else "The logged probabilities are"
        found.append(f"{claim} wrong: {objection.reason}.")
    elif facts.assumed:
        found.append(f"{facts.assumed:,} rows are taken to be uniformly random choices.")
        found += [
            f"{name!r} is taken to describe the action. If it describes the visitor, it decided "
            "the choice, and no verdict holds."
            for name in facts.doubtful
        ]
    if facts.from_catalogue:
        found.append(
            f"{facts.from_catalogue:,} rows are scored among their catalogue as it is now."
        )
    if facts.unlisted:
        found.append(
            f"{facts.unlisted:,} rows do not list their candidates, "
            f"which are taken to be all {len(log.actions):,} of the log's actions."
        )
    if (facts.unlisted or log.actions.has_bare_candidates) and log.actions.varying:
        names = ", ".join(
            repr("vector" if n == VECTOR else n) for n in sorted(log.actions.varying)[:5]
        )
        more = f" and {rest:,} more" if (rest := len(log.actions.varying) - 5) > 0 else ""
        found.append(
            f"Not used, as they are not known for the actions that were not shown: {names}{more}. "
            "In a file, name those that describe the visitor with --context."
        )
    found += [_counted(count, why, "are left out") for why, count in facts.left_out.items()]
    found += [_counted(n, why, "teach, but are not scored") for why, n in facts.unscored.items()]
    if facts.last_slot > facts.top_slot and not facts.with_ids:
        found.append("No request ids join the slots, so each row is scored as a choice of its own.")
    if facts.sampled:
        found.append(f"{facts.sampled:,} rows are a sample, and count for those that were dropped.")
    if facts.defaulted:
        found.append(f"{facts.defaulted:,} rows without a reward count as the default.")
    if facts.holdout:
        found.append(f"{facts.holdout:,} rows are the holdout's, and count in what the log earned.")
    if facts.shuffled and facts.timed < facts.rows:
        found.append("The rows are sorted by action or by reward, and so were shuffled.")
    if replayed.best_action:
        found.append(
            f"`best` is picked from the rows before each. It ends on {replayed.best_action!r}."
        )
    return found


def _counted(count: int, why: str, fate: str) -> str:
    advice = {
        reasons.UNREWARDED: " If no reward means no click, give --default-reward 0.",
        reasons.NO_PROBABILITY: " If they were uniformly random, give --assume-uniform.",
    }
    return f"{count:,} rows {why} {fate}.{advice.get(why, '')}"


def _is_deterministic(facts: Facts, estimate: Estimate) -> bool:
    return facts.certain >= MOSTLY * estimate.rows


def _capital(who: str, name: str) -> str:
    return who.capitalize() if name == BEST else who


def _rounded(number: float) -> int:
    step = 10 ** max(math.floor(math.log10(max(number, 1))) - 1, 0)
    return int(math.ceil(number / step) * step)
