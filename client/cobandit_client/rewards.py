"""The calls that say what came of a decision."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

from cobandit.v1 import decisions_pb2
from cobandit_client.batch import Batch
from cobandit_client.call import Call, read_counted, read_nothing
from cobandit_client.errors import CobanditError, mistyped
from cobandit_client.fallback import FALLBACK_ID
from cobandit_client.values import Id, count, identifier, number, text


@dataclass(frozen=True, slots=True)
class Reward:
    """One item of `report_rewards`, with the options of `report_reward`."""

    decision_id: str
    reward: float
    _: KW_ONLY
    regret: float | None = None
    slot: int | None = None
    reward_id: Id | None = None
    action_id: Id | None = None
    slot_id: Id | None = None


RewardItem = Reward | tuple[str, float] | tuple[str, float, float | None]


def report_reward(
    campaign: str,
    decision_id: str,
    reward: float,
    *,
    regret: float | None = None,
    slot: int | None = None,
    reward_id: Id | None = None,
    action_id: Id | None = None,
    slot_id: Id | None = None,
) -> Call[bool]:
    """Reward a decision. Sending it again is always safe.

    For a list of several, give the `action_id` that earned it, its `slot`, counted from 0, or the
    `slot_id` of one of `named_slots`.

    It returns False if it changed nothing, as on a retry. A second reward with another value raises
    `ALREADY_EXISTS`, unless the campaign has an `aggregation`. A reward after the window raises
    `OUT_OF_RANGE`.

    Where rewards are summed, give each a `reward_id` if two may have the same value, as two
    purchases at one price do. Without one, a value that the slot already has is taken for a retry.
    """
    message = decisions_pb2.ReportRewardRequest(campaign=text("campaign", campaign))
    item = Reward(
        decision_id,
        reward,
        regret=regret,
        slot=slot,
        reward_id=reward_id,
        action_id=action_id,
        slot_id=slot_id,
    )
    encoded = _encode_reward(item)
    if not isinstance(encoded, bytes):
        return Call("ReportReward", None, lambda _: False)
    return Call("ReportReward", message.SerializeToString() + encoded, read_counted)


def report_rewards(campaign: str, items: Iterable[RewardItem]) -> Call[list[bool | CobanditError]]:
    """Report up to 1,000 rewards in one call. An item that fails has its error in its place.

    An item is `(decision_id, reward)`, `(decision_id, reward, regret)` or a `Reward`.
    """
    message = decisions_pb2.ReportRewardsRequest(campaign=text("campaign", campaign))
    batch = Batch[bool](message, "requests", items, _encode_reward, read_counted)
    return Call("ReportRewards", batch.request, batch.results)


def cancel_decision(campaign: str, decision_id: str) -> Call[None]:
    """Withdraw a decision that was never shown, so that it teaches nothing."""
    message = decisions_pb2.CancelDecisionRequest(
        campaign=text("campaign", campaign), decision_id=text("decision_id", decision_id)
    )
    return Call("CancelDecision", None if decision_id == FALLBACK_ID else message, read_nothing)


def activate_decision(campaign: str, decision_id: str) -> Call[None]:
    """Say that a deferred decision was shown."""
    message = decisions_pb2.ActivateDecisionRequest(
        campaign=text("campaign", campaign), decision_id=text("decision_id", decision_id)
    )
    return Call("ActivateDecision", None if decision_id == FALLBACK_ID else message, read_nothing)


def _encode_reward(item: RewardItem) -> bytes | bool:
    """False for the reward of a fallback decision, which the server never heard of."""
    message = decisions_pb2.ReportRewardRequest(without_slot=True)
    if isinstance(item, Reward):
        decision_id, reward, regret = item.decision_id, item.reward, item.regret
        if item.slot is not None:
            message.slot, message.without_slot = count("slot", item.slot), False
        if item.action_id is not None:
            message.action_id = identifier("action_id", item.action_id)
        if item.slot_id is not None:
            message.slot_id = identifier("slot_id", item.slot_id)
        if item.reward_id is not None:
            message.reward_id = identifier("reward_id", item.reward_id)
    elif isinstance(item, tuple | list) and len(item) in (2, 3):
        decision_id, reward, regret = item[0], item[1], item[2] if len(item) == 3 else None
    else:
        raise mistyped("an item", "(decision_id, reward[, regret]) or a Reward", item)
    message.decision_id = text("decision_id", decision_id)
    message.reward = number("reward", reward)
    if regret is not None:
        message.regret = number("regret", regret)
    return False if decision_id == FALLBACK_ID else message.SerializeToString()
