"""Campaigns, and the calls that manage them."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Unpack

import numpy as np

from cobandit.v1 import campaigns_pb2, reports_pb2
from cobandit_client.call import Call, Listing, read_nothing
from cobandit_client.ids import new_request_id
from cobandit_client.jobs import Job
from cobandit_client.phase import Phase, read_phase
from cobandit_client.records import read_alike, read_each
from cobandit_client.settings import Settings, read_settings, write_settings
from cobandit_client.values import Array, read_matrix, text


@dataclass(frozen=True, slots=True)
class Lift:
    """The policy's mean reward against the holdout's, in one period.

    `lower` and `upper` bound `policy_mean - holdout_mean` at 95%, however often one looks. They
    are infinite until both sides have enough data.
    """

    policy_outcomes: int
    holdout_outcomes: int
    policy_mean: float
    holdout_mean: float
    lower: float
    upper: float
    # What the two counts are of, and the means for: "visitors" or "outcomes".
    unit: str = "outcomes"
    # The period and its settings. The present one has no end.
    start_time: datetime | None = None
    end_time: datetime | None = None
    holdout: float = 0.0
    holdout_choice: str = ""


@dataclass(frozen=True, slots=True)
class Finding:
    """Something that may keep a campaign from learning. `code` stays the same between releases."""

    code: str
    problem: str
    cure: str


@dataclass(frozen=True, slots=True, eq=False)
class Campaign:
    """Tasks that share one representation. In a list, `basis` and `feature_*` are empty."""

    name: str
    # The policy, and the others that were set.
    settings: Settings
    create_time: datetime
    tasks: int
    decisions: int
    rewards: int
    # Outcomes learned, misses included.
    learned: int
    phase: Phase
    model_version: int
    dimension: int
    rank: int
    # B: dimension x rank. With named features, `feature_names` names its rows.
    basis: Array
    feature_names: tuple[str, ...]
    # How much each row's feature varies. Only `adaptive` measures that: other policies give 1.
    feature_spreads: Array
    # None without a holdout.
    lift: Lift | None
    slot_exposures: tuple[float, ...]
    muted_tasks: int
    # Entries that retention has removed from the log.
    pruned: int = 0
    # Whether a decision without a reward counts as a miss.
    counts_misses: bool = False
    # If so, decisions from this time on still await rewards or misses.
    settled_time: datetime | None = None
    # Those that have not finished. Empty in a list.
    jobs: tuple[Job, ...] = ()
    # Only from `get_campaign`.
    findings: tuple[Finding, ...] = ()
    # Those that it holds.
    events: int = 0
    # When rewards changed in a way that the model noticed, oldest first.
    change_times: tuple[datetime, ...] = ()
    # Of the last 50 periods, for each unit that has any data. The latest come first.
    lifts: tuple[Lift, ...] = ()


def create_campaign(name: str, **settings: Unpack[Settings]) -> Call[Campaign]:
    """Create a campaign, unless it exists with these settings.

    Without a `dimension` it takes named features.
    """
    message = campaigns_pb2.CreateCampaignRequest(
        campaign=text("name", name), request_id=new_request_id()
    )
    write_settings(message.settings, settings)
    return Call("CreateCampaign", message, _read_campaign)


def update_campaign(name: str, **settings: Unpack[Settings]) -> Call[Campaign]:
    """Change settings of a live campaign. None returns a setting to its default."""
    message = campaigns_pb2.UpdateCampaignRequest(campaign=text("name", name))
    write_settings(message.settings, settings)
    message.reset.paths.extend(setting for setting, value in settings.items() if value is None)
    return Call("UpdateCampaign", message, _read_campaign)


def get_campaign(name: str) -> Call[Campaign]:
    """A campaign's settings, counts, model, lift and findings."""
    message = campaigns_pb2.GetCampaignRequest(campaign=text("name", name))
    return Call("GetCampaign", message, _read_campaign)


def list_campaigns() -> Listing[Campaign]:
    """Every campaign, by name."""
    message = campaigns_pb2.ListCampaignsRequest()
    return Listing("ListCampaigns", message, lambda page: map(_read_campaign, page.campaigns))


def delete_campaign(name: str) -> Call[None]:
    """Erase a campaign and all that it holds, and revoke its platforms' keys."""
    message = campaigns_pb2.DeleteCampaignRequest(campaign=text("name", name))
    return Call("DeleteCampaign", message, read_nothing, slow=True)


def refresh(campaign: str) -> Call[int]:
    """Wait until all that is due is learned and refitted. Returns the model version in use."""
    message = campaigns_pb2.RefreshRequest(campaign=text("campaign", campaign))
    return Call("Refresh", message, lambda response: response.model_version, slow=True)


def _read_campaign(message: campaigns_pb2.Campaign) -> Campaign:
    return read_alike(
        Campaign,
        message,
        settings=read_settings(message.settings),
        phase=read_phase(message.phase),
        basis=read_matrix(message.basis),
        feature_names=tuple(message.feature_names),
        feature_spreads=np.array(message.feature_spreads[:]),
        lift=read_lift(message),
        lifts=read_each(Lift, message.lifts),
        slot_exposures=tuple(message.slot_exposures),
        change_times=tuple(each.ToDatetime(UTC) for each in message.change_times),
        jobs=read_each(Job, message.jobs),
        findings=read_each(Finding, message.findings),
    )


def read_lift(owner: campaigns_pb2.Campaign | reports_pb2.Hour) -> Lift | None:
    return read_alike(Lift, owner.lift) if owner.HasField("lift") else None
