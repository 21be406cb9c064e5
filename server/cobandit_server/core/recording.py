"""The rows that a decision leaves in the log."""

from cobandit.v1 import log_pb2
from cobandit_learning.request import Request
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.policy import Ranked
from cobandit_server.inputs import Selection
from cobandit_store.decisions import DecisionRow, State


class Recorder:
    def __init__(self, campaign: Campaign, now: float) -> None:
        self._campaign, self._now, self._status = campaign, now, campaign.policy.status()

    def slot_row(
        self,
        selection: Selection,
        request: Request,
        ranked: Ranked,
        *,
        slot: int,
        candidate: int,
        probability: float | None,
        holdout: bool = False,
    ) -> DecisionRow:
        settings, shown = self._campaign.settings, None
        if settings.named:
            entry = log_pb2.LogEntry()
            entry.action.MergeFromString(request.candidates.actions[candidate].wire)
            shown = entry.SerializeToString() + selection.context_wire
        note, features = ranked.remember(candidate)
        return DecisionRow(
            campaign_id=self._campaign.id,
            request_id=selection.request_id,
            task=selection.task,
            slot=slot,
            state=State.OPEN,
            reward=None,
            receipts=None,
            position=None,
            target=None,
            weight=None,
            note=note,
            slots=selection.slots and request.slots,
            candidate=candidate,
            action_id=request.candidates.action_id(candidate),
            probability=probability,
            expected_reward=ranked.ranking.expected.item(candidate),
            width=ranked.ranking.widths.item(candidate),
            warmup=self._status.warming_up,
            holdout=holdout,
            model_version=self._status.model_version,
            decided_at=self._now,
            closes_at=self._now + settings.reward_window,
            features=features,
            shown=shown,
        )
