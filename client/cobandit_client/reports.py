"""What is winning: results by action, statistics over time, and the features that matter."""

from dataclasses import dataclass
from datetime import datetime

from cobandit.v1 import reports_pb2 as pb
from cobandit_client.call import Call, Listing
from cobandit_client.campaigns import Lift, read_lift
from cobandit_client.records import read_alike, read_each
from cobandit_client.values import Id, count, identifier, text, write_time


@dataclass(frozen=True, slots=True)
class MeanSoFar:
    """A mean reward with the showings that still wait counted as misses, and its 95% interval."""

    mean_reward: float
    lower: float
    upper: float


@dataclass(frozen=True, slots=True)
class ActionResult:
    """How one action has done. `lower` and `upper` are the 95% interval of `mean_reward`."""

    action_id: str
    shown: int
    # Of recent traffic.
    share: float
    # Showings whose reward is final. The next three are None without any.
    outcomes: int
    mean_reward: float | None
    lower: float | None
    upper: float | None
    # What the model now expects of it in the first slot, for the latest visitors.
    estimate: float | None
    title: str = ""
    so_far: MeanSoFar | None = None


@dataclass(frozen=True, slots=True)
class Hour:
    """The decisions that were made in one step, whenever their rewards came."""

    start_time: datetime
    shown: int
    outcomes: int
    mean_reward: float | None
    lower: float | None
    upper: float | None
    estimated_regret: float
    # From the start of its period to the end of this step.
    lift: Lift | None
    end_time: datetime | None = None
    so_far: MeanSoFar | None = None


@dataclass(frozen=True, slots=True)
class CalibrationBin:
    """First slots whose expected chance of a click was from `lowest` to `highest`."""

    lowest: float
    highest: float
    outcomes: int
    expected_reward: float
    mean_reward: float
    lower: float
    upper: float


@dataclass(frozen=True, slots=True)
class ShadowReport:
    """Of the first slots in shadow mode, after the warm-up. None of it shows a lift."""

    decisions: int
    # In which the policy would have served the same, and in which it expected the most of that.
    agreed: int
    rated_best: int
    outcomes: int
    expected_reward: float | None
    mean_reward: float | None
    # The share of the rewards' variance that the predictions explain.
    explained: float | None


@dataclass(frozen=True, slots=True)
class Statistics:
    """`calibration` is empty for one task, and unless every reward is 0 or 1."""

    hours: tuple[Hour, ...]
    calibration: tuple[CalibrationBin, ...]
    shadow: ShadowReport | None
    # The length of each of `hours`.
    step: str = "hour"
    # As in `Campaign`.
    settled_time: datetime | None = None
    lowest_reward: float | None = None


@dataclass(frozen=True, slots=True)
class Effect:
    """A feature or a pair of them, and how much it does."""

    name: str
    effect: float


@dataclass(frozen=True, slots=True)
class FeatureEffects:
    """From the current model, on the latest decisions."""

    # Feature names, with their shares in the differences between candidates.
    importance: tuple[Effect, ...]
    # Actions' features, with how much more than the average an action that has one should earn.
    likes: tuple[Effect, ...]


def list_action_results(
    campaign: str, task: Id = "", *, sort: str = "shown", reverse: bool = False
) -> Listing[ActionResult]:
    """Each action that was shown, to all tasks or one. `sort` is shown, share, reward or id.

    Or it is proven: by the interval's near end, and those with under 30 outcomes last.
    """
    message = pb.ListActionResultsRequest(
        campaign=text("campaign", campaign),
        task=identifier("task", task),
        sort=text("sort", sort),
        reverse=bool(reverse),
    )
    return Listing("ListActionResults", message, lambda p: map(read_result, p.results), slow=True)


def get_statistics(
    campaign: str,
    task: Id = "",
    *,
    hours: int | None = None,
    start_time: datetime | None = None,
    end_time: datetime | None = None,
    step: str = "hour",
    time_zone: str = "",
) -> Call[Statistics]:
    """Traffic, reward and lift over time, calibration, and the report on shadow mode.

    `step` is minute, hour, day, week or auto. It gives the latest `hours` steps that had traffic:
    by default all from `start_time` on, or else 168. Days begin in `time_zone`, by default UTC.
    """
    message = pb.GetStatisticsRequest(
        campaign=text("campaign", campaign),
        task=identifier("task", task),
        hours=count("hours", 0 if hours is None else hours),
        step=text("step", step),
        time_zone=text("time_zone", time_zone),
    )
    for name, time in ("start_time", start_time), ("end_time", end_time):
        if time is not None:
            write_time(getattr(message, name), name, time)
    return Call("GetStatistics", message, _read_statistics, slow=True)


def get_feature_effects(campaign: str, task: Id = "") -> Call[FeatureEffects]:
    """Which features matter and which are liked, by all tasks or one."""
    message = pb.GetFeatureEffectsRequest(
        campaign=text("campaign", campaign), task=identifier("task", task)
    )
    return Call("GetFeatureEffects", message, _read_effects, slow=True)


def read_result(message: pb.ActionResult) -> ActionResult:
    return read_alike(ActionResult, message, so_far=_read_so_far(message))


def _read_so_far(owner: pb.ActionResult | pb.Hour) -> MeanSoFar | None:
    return read_alike(MeanSoFar, owner.so_far) if owner.HasField("so_far") else None


def _read_step(message: pb.Hour) -> Hour:
    return read_alike(Hour, message, lift=read_lift(message), so_far=_read_so_far(message))


def _read_statistics(message: pb.Statistics) -> Statistics:
    return read_alike(
        Statistics,
        message,
        hours=tuple(map(_read_step, message.hours)),
        calibration=read_each(CalibrationBin, message.calibration),
        shadow=read_alike(ShadowReport, message.shadow) if message.HasField("shadow") else None,
    )


def _read_effects(message: pb.FeatureEffects) -> FeatureEffects:
    return FeatureEffects(read_each(Effect, message.importance), read_each(Effect, message.likes))
