"""Typed clients for the cobandit decision service."""

from cobandit_client.async_client import AsyncClient
from cobandit_client.callers import Caller
from cobandit_client.campaigns import Campaign, Finding, Lift
from cobandit_client.candidates import CATALOGUE, Candidate, Candidates
from cobandit_client.client import Client
from cobandit_client.decisions import Choice, Decision, Request
from cobandit_client.destination import Tls
from cobandit_client.errors import CobanditError
from cobandit_client.features import Features, FeatureValue
from cobandit_client.jobs import Job
from cobandit_client.log import EntryState, LogEntry
from cobandit_client.past_decisions import PastCandidate, PastDecision, PastSlot
from cobandit_client.phase import Phase
from cobandit_client.reports import (
    ActionResult,
    CalibrationBin,
    Effect,
    FeatureEffects,
    Hour,
    ShadowReport,
    Statistics,
)
from cobandit_client.rewards import Reward
from cobandit_client.settings import Settings
from cobandit_client.tasks import Neighbour, Task

__all__ = [
    "CATALOGUE",
    "ActionResult",
    "AsyncClient",
    "CalibrationBin",
    "Caller",
    "Campaign",
    "Candidate",
    "Candidates",
    "Choice",
    "Client",
    "CobanditError",
    "Decision",
    "Effect",
    "EntryState",
    "FeatureEffects",
    "FeatureValue",
    "Features",
    "Finding",
    "Hour",
    "Job",
    "Lift",
    "LogEntry",
    "Neighbour",
    "PastCandidate",
    "PastDecision",
    "PastSlot",
    "Phase",
    "Request",
    "Reward",
    "Settings",
    "ShadowReport",
    "Statistics",
    "Task",
    "Tls",
]
