"""A flag for each setting of a campaign."""

import inspect
import shlex
from contextlib import nullcontext
from typing import Annotated, Any

import typer

from cobandit_cli.durations import format_duration, parse_duration
from cobandit_cli.flag_groups import Command, with_flags


def _flag(kind: type, metavar: str, text: str, **options: Any) -> Any:
    return Annotated[kind | None, typer.Option(metavar=metavar, help=text, **options)]


def _duration(text: str) -> Any:
    return _flag(float, "DURATION", text, parser=parse_duration)


def _event_rewards(text: str) -> dict[str, float | str]:
    rewards: dict[str, float | str] = {}
    for pair in text.split(","):
        kind, _, worth = (part.strip() for part in pair.rpartition("="))
        try:
            rewards[kind] = worth if worth == "value" else float(worth)
        except ValueError:
            kind = ""
        if not kind:
            raise typer.BadParameter(f"{pair!r} is not KIND=NUMBER or KIND=value")
    return rewards


_DURATIONS = {
    "reward_window": _duration(
        "Live. How long a decision waits for rewards, from 1s to 30d (default)."
    ),
    "half_life": _duration(
        "Live. The age at which a reward has half its weight. By default, no decay."
    ),
    "retention": _duration("Live. How long the log keeps a closed decision. By default, forever."),
}
FLAGS = {
    "policy": _flag(
        str,
        "NAME",
        "One of factor (default), adaptive (default with a dimension), independent and paper.",
    ),
    "dimension": _flag(
        int, "D", "The length of each feature vector. Leave it out to use named features."
    ),
    "max_dimension": _flag(int, "D", "The most columns that named features may take."),
    "seed": _flag(int, "N", "Makes the random choices repeatable."),
    "default_reward": _flag(
        float, "X", "The reward of a decision that gets none. By default, the traffic decides."
    ),
    "ignore_silence": Annotated[
        bool | None,
        typer.Option(
            "--ignore-silence/--no-ignore-silence",
            help="Live. Never count a decision without a reward as a miss.",
            show_default=False,
        ),
    ],
    "aggregation": _flag(
        str,
        "NAME",
        "How several rewards for one slot combine: first or sum. By default a second is refused.",
    ),
    "event_rewards": _flag(
        object,
        "KIND=X,...",
        "Live. The events that are rewards, such as click=1,purchase=5. "
        "With purchase=value, each is worth its own value.",
        parser=_event_rewards,
    ),
    "shared_visitors": Annotated[
        bool | None,
        typer.Option(
            "--shared-visitors/--no-shared-visitors",
            help="A visitor's id means one person in all tasks.",
            show_default=False,
        ),
    ],
    **_DURATIONS,
    "holdout": _flag(
        float, "SHARE", "Live. The share of visitors kept from the policy, to measure its lift."
    ),
    "holdout_choice": _flag(
        str, "NAME", "Live. What the holdout is shown: random (default), best_sellers or first."
    ),
    "shadow": Annotated[
        bool | None,
        typer.Option(
            "--shadow/--no-shadow",
            help="Live. Always serve the caller's own order, while the policy learns.",
            show_default=False,
        ),
    ],
    "exploration": _flag(
        float, "X", "Live. How much to explore: 1 by default, and 0 for not at all."
    ),
    "max_rank": _flag(int, "R", "Live. The highest rank that `factor` or `adaptive` may choose."),
    "ridge": _flag(float, "X", "For paper and independent: the ridge penalty, lambda."),
    "rank": _flag(int, "R", "For paper: the rank of the shared subspace, r."),
    "tasks": _flag(int, "T", "For paper: the number of tasks, T."),
    "warmup_rounds": _flag(int, "N", "For paper: the warm-up's rounds for each task, N1."),
    "horizon": _flag(int, "N", "For paper: the planned rounds for each task, N."),
    "noise": _flag(float, "X", "For paper: the rewards' standard deviation, sigma."),
    "weight_bound": _flag(float, "X", "For paper: the longest weight vector, S."),
    "feature_bound": _flag(float, "X", "For paper: the longest feature vector, L."),
    "truncation": _flag(float, "X", "For paper: the threshold for outlying rewards, C."),
    "failure_probability": _flag(float, "X", "For paper: the chance that a bound fails, delta."),
    "subspace_error": _flag(float, "X", "For paper: the bound on the subspace's error, delta0."),
    "ellipsoid": _flag(
        str, "NAME", "For paper: the confidence ellipsoid, subspace (default) or full."
    ),
    "radius": _flag(
        str, "NAME", "For paper: the ellipsoid's radius, bounded (default) or growing."
    ),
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
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return f"--{'' if value else 'no-'}{flag}"
    if name == "event_rewards":
        pairs = (f"{kind}={worth}".removesuffix(".0") for kind, worth in value.items())
        value = shlex.quote(",".join(pairs))
    return f"--{flag} {format_duration(value) if name in _DURATIONS else value}"
