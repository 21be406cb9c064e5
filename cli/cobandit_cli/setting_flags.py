"""A flag for each setting of a campaign."""

import inspect
from contextlib import nullcontext
from typing import Annotated, Any

import typer

from cobandit_cli.durations import format_duration, parse_duration
from cobandit_cli.flag_groups import Command, with_flags


def _flag(kind: type, metavar: str, text: str, **options: Any) -> Any:
    return Annotated[kind | None, typer.Option(metavar=metavar, help=text, **options)]


def _duration(text: str) -> Any:
    return _flag(float, "DURATION", text, parser=parse_duration)


_DURATIONS = {
    "reward_window": _duration("Live. How long a decision waits for rewards: 1s to 30d (default)."),
    "half_life": _duration("Live. After this long a reward counts half. Unset, none fades."),
    "retention": _duration("Live. How long the log keeps a closed decision. Unset, for good."),
}
FLAGS = {
    "policy": _flag(
        str, "NAME", "factor (default), adaptive (default with a dimension), independent or paper."
    ),
    "dimension": _flag(int, "D", "The length of each feature vector. Unset, named features."),
    "max_dimension": _flag(int, "D", "The most columns that named features may take."),
    "seed": _flag(int, "N", "Makes the random choices repeatable."),
    "default_reward": _flag(float, "X", "What a decision without a reward counts as."),
    "aggregation": _flag(
        str, "NAME", "What several rewards count as: first or sum. Unset, a second is refused."
    ),
    **_DURATIONS,
    "holdout": _flag(float, "SHARE", "Live. The share of decisions that measures the lift."),
    "holdout_choice": _flag(str, "NAME", "Live. The holdout gets: random (default) or first."),
    "shadow": Annotated[
        bool | None,
        typer.Option(
            "--shadow/--no-shadow",
            help="Live. Serve the caller's own order, and only learn.",
            show_default=False,
        ),
    ],
    "exploration": _flag(float, "X", "Live. Multiplies the width: 1 by default, 0 is greedy."),
    "max_rank": _flag(int, "R", "Live. The highest rank that `factor` or `adaptive` may choose."),
    "ridge": _flag(float, "X", "paper and independent: lambda."),
    "rank": _flag(int, "R", "paper: r."),
    "tasks": _flag(int, "T", "paper: T."),
    "warmup_rounds": _flag(int, "N", "paper: N1."),
    "horizon": _flag(int, "N", "paper: N."),
    "noise": _flag(float, "X", "paper: sigma."),
    "weight_bound": _flag(float, "X", "paper: S."),
    "feature_bound": _flag(float, "X", "paper: L."),
    "truncation": _flag(float, "X", "paper: the C of the truncation."),
    "failure_probability": _flag(float, "X", "paper: delta."),
    "subspace_error": _flag(float, "X", "paper: delta0."),
    "ellipsoid": _flag(str, "NAME", "paper: subspace (default) or full."),
    "radius": _flag(str, "NAME", "paper: bounded (default) or growing."),
}


def with_settings(command: Command) -> Command:
    """Gives a command these flags in place of its first parameter, the settings that were given."""

    def gather(**flags: object) -> nullcontext[dict[str, object]]:
        return nullcontext({name: value for name, value in flags.items() if value is not None})

    vars(gather)["__signature__"] = inspect.Signature(
        [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag)
            for name, flag in FLAGS.items()
        ]
    )
    return with_flags(gather, command)


def as_flag(name: str, value: Any) -> str:
    """A setting as it would be typed."""
    if isinstance(value, bool):
        return f"--{'' if value else 'no-'}{name}"
    return f"--{name.replace('_', '-')} {format_duration(value) if name in _DURATIONS else value}"
