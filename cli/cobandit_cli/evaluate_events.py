"""`cobandit evaluate --events`: how well cobandit predicts a shop's own orders."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cobandit_cli.file_flags import check_name
from cobandit_cli.log_flags import LogFlags
from cobandit_cli.progress import progress
from cobandit_cli.terminal import Figure, print_json, print_line, print_table
from cobandit_files.items import action_features, open_companion

if TYPE_CHECKING:
    from cobandit_evaluation.event_evaluation import EventEvaluation
    from cobandit_learning.intervals import Interval

_INTERVAL = "95% interval"
_CAVEAT = "This shows prediction. Only a holdout on live traffic shows a gain in sales."


def evaluate_events(file: Path, flags: LogFlags, plot: Path | None, as_json: bool) -> None:
    from threadpoolctl import threadpool_limits

    from cobandit_evaluation import event_evaluation, event_plot
    from cobandit_files.events import EventFile, open_events

    check_name("--task", flags.task)
    with progress("Reading"):
        table = open_events(file, flags.options, has_task=bool(flags.task))
        items = flags.items and open_companion(flags.items, flags.options)
        listed = action_features(items, None) if items else {}
    with progress("Checking", table.size) as advance:
        events = EventFile(table, flags.task or "all", advance=advance)
    with closing(events), progress("Replaying") as advance, threadpool_limits(1):
        features: dict[str, Any] = {}
        for each in events.products():
            own = {"title": each.title, "price": each.price}
            features[each.action_id] = {name: value for name, value in own.items() if value}
        found = event_evaluation.evaluate(events.events(), {**features, **listed}, advance)
    notes = _notes(found, events.has_times)
    notes += [f"Skipped {count:,} lines with {why}." for why, count in events.skipped.items()]
    if listed and listed.keys().isdisjoint(features):
        notes.append("No id in --items is in the events, so its features were not used.")
    if plot:
        event_plot.plot(plot, file.name, found)
    if as_json:
        print_json(_as_json(found, notes))
    else:
        _print(found, notes + [f"Saved the plot as {plot}"] * bool(plot))


def _notes(found: "EventEvaluation", has_times: bool) -> list[str]:
    from cobandit_evaluation.event_baselines import SLOTS

    notes = [
        f"Each policy listed {SLOTS} actions before each of the latest {len(found.answers):,} "
        f"sessions, of {found.visitors:,} visitors. A hit is one that the visitor went on to have."
    ]
    if on_page := sum(each.on_page for each in found.answers):
        notes.append(f"{on_page:,} lists were for new visitors, on the page of their first action.")
    if found.left_out:
        notes.append(f"Only the latest {found.events:,} events were read.")
    if not has_times:
        notes.append("The file has no times, so its order stands for them.")
    return [*notes, _CAVEAT]


def _as_json(found: "EventEvaluation", notes: list[str]) -> dict[str, object]:
    policies = {
        name: {"precision": own.value, "lower": own.lower, "upper": own.upper}
        | ({} if name == "cobandit" else {"cobandit_lead": lead._asdict()})
        for name, (own, lead) in found.policies.items()
    }
    return {
        "events": found.events,
        "sessions": len(found.answers),
        "visitors": found.visitors,
        "policies": policies,
        "notes": notes,
        "conclusion": found.conclusion,
    }


def _print(found: "EventEvaluation", notes: list[str]) -> None:
    print_table(
        ["Policy", "Hits for 100 shown", _INTERVAL, "cobandit's lead", _INTERVAL],
        [
            (name, *_cells(own), *((None, None) if name == "cobandit" else _cells(lead, "+")))
            for name, (own, lead) in found.policies.items()
        ],
    )
    for line in "", *notes, "", found.conclusion:
        print_line(line)


def _cells(found: "Interval", sign: str = "") -> tuple[Figure, Figure]:
    value, lower, upper = (f"{100 * each:{sign}.1f}" for each in found)
    return Figure(value), Figure(f"{lower} to {upper}")
