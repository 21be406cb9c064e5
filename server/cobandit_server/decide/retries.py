"""A request whose id is known: a retry gets the first answer, and anything else is refused."""

import zlib
from collections.abc import Sequence
from hashlib import blake2b
from weakref import WeakKeyDictionary

from grpc import StatusCode

from cobandit_learning.features.values import Action
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.decide import resolving
from cobandit_server.inputs import DecisionRequest
from cobandit_server.refusal import RefusalError, quoted
from cobandit_store.decisions import DecisionRow

_of_actions: WeakKeyDictionary[Action, int] = WeakKeyDictionary()


def digest(asked: DecisionRequest) -> int:
    """Of what it means, and not of its bytes: a client may order a map anew at each attempt."""
    sent = asked.sent
    parts = [
        sent.ids if sent else asked.ids,
        sent and list(map(_of_action, sent.actions)),
        sent and sent.matrix is not None and zlib.crc32(sent.matrix.tobytes()),
        (asked.context.names, asked.context.values),
        (asked.list_length, list(asked.slot_ids), asked.deferred, asked.visitor),
        [sorted(ids) for ids in (asked.exclude, asked.viewing, *asked.slot_exclusions)],
    ]
    return int.from_bytes(blake2b(ascii(parts).encode(), digest_size=8).digest(), signed=True)


def check(campaign: Campaign, asked: DecisionRequest, first: Sequence[DecisionRow]) -> list[str]:
    """Gives the ids that are left out. An import or an earlier release has stored no digest."""
    if first[0].request_digest not in (None, digest(asked)):
        raise _reused(asked, "for a different request")
    candidates = resolving.candidates_of(campaign, asked)
    for row in first:
        is_offered = row.action_id in candidates.rows and row.action_id not in asked.exclude
        if row.action_id and not is_offered:
            raise _reused(asked, f"and its {quoted(row.action_id)} is no longer on offer")
    return list(resolving.left_out(asked, candidates).values())


def _of_action(action: Action) -> int:
    if (found := _of_actions.get(action)) is None:
        named = ascii((action.named.names, action.named.values)).encode()
        found = zlib.crc32(named if action.vector is None else action.vector.tobytes())
        _of_actions[action] = found
    return found


def _reused(asked: DecisionRequest, why: str) -> RefusalError:
    message = f"request_id {quoted(asked.id[0])} was used before, {why}: send a new one"
    return RefusalError(StatusCode.ALREADY_EXISTS, message)
