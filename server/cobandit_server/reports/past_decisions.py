"""Why this one: decisions out of the log, with their candidates and reasons."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cobandit.v1 import reports_pb2 as pb
from cobandit.v1 import values_pb2
from cobandit_learning import reasons
from cobandit_learning.features.values import Action
from cobandit_learning.reasons import Pair
from cobandit_server import codec, inputs, limits
from cobandit_server.account import Account
from cobandit_server.campaigns import titles
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.refusal import invalid, not_found
from cobandit_server.reports import entries, offers
from cobandit_server.reports.current_model import CurrentModel
from cobandit_server.reports.entries import Entry
from cobandit_store import decisions, latest, log
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionRow
from cobandit_store.latest import Place
from cobandit_store.log import Slot

MOST_REASONS = 12
MOST_EXPLAINED = 20  # slots
LONGEST_SEARCH = 50_000  # rows of the index that one page looks through for a task's decisions
_TITLE_BYTES = 1 << 19
_SIDES = {decisions.HOLDOUT: "holdout", decisions.SHADOW: "shadow", decisions.IMPORT: "import"}


def whole(session: Session, campaign: Campaign, key: tuple[str, str]) -> pb.PastDecision:
    db, (request_id, task) = session.db, key
    slots = log.find(db, campaign.row, [key])
    logged = entries.find(db, campaign.row, [slot.decision.key for slot in slots[:MOST_EXPLAINED]])
    if not logged or task in campaign.restrictions.erased_tasks:
        raise not_found("decision", f"{task}/{request_id}")
    message, offer = summary(slots), decisions.offer(db, campaign.row.origin, key)
    rules, message.shortfall = Account.from_json(decisions.rules(db, campaign.row.origin, key))
    for each in rules:
        message.rules.add(**each._asdict())
    add_titles(db, campaign.row.origin, [message])
    for slot, entry in zip(message.slots, logged, strict=False):
        slot.title = titles.title_of(entry.action) or slot.title
    for name, feature in logged[0].message().context.items():
        message.context[name].CopyFrom(feature)
    wires = offer and offers.wires(db, campaign.row, offer, 2 * limits.MESSAGE_BYTES)
    if not (offer and wires):
        _add_those_served(message, db, campaign.row, slots)
        return message
    listed, room = offer.candidates().tolist(), limits.PAGE_BYTES // 2
    first = next((slot.decision for slot in slots if slot.decision.leads), slots[0].decision)
    message.offered = offer.offered
    for index, (_, probability, expected), wire in zip(offer.indices(), listed, wires, strict=True):
        action, room = values_pb2.Candidate.FromString(wire), room - len(wire)
        message.candidates.add(
            index=index,
            action=action if room > 0 else values_pb2.Candidate(action_id=action.action_id),
            probability=probability,
            expected_reward=None if first.warmup else expected,
            proposed=index == first.proposal,
        )
    if sum(map(len, wires)) <= offers.SAMPLE_BYTES:
        offered = dict(zip(offer.indices(), codec.actions("log", wires), strict=True))
        for candidate in message.candidates:
            candidate.title = titles.title_of(offered[candidate.index])
        _explain(message, session, campaign, logged, offered)
    for slot in message.slots:
        if slot.slot == first.slot and slot.HasField("advantage"):
            message.advantage = slot.advantage
            message.reasons.extend(slot.reasons)
    return message


def _explain(
    message: pb.PastDecision,
    session: Session,
    campaign: Campaign,
    served: Sequence[Entry],
    listed: Mapping[int, Action],
) -> None:
    """By the model of now, but with the logged signals, as the visitor's history has changed."""
    model, task = CurrentModel(session, campaign), message.task
    context, first_signals = served[0].context, served[0].sent.signals
    across: list[Action] = []
    if not first_signals:
        if (expected := model.expected(task, context, list(listed.values()))) is not None:
            for candidate, now in zip(message.candidates, expected.tolist(), strict=True):
                candidate.expected_now = now
        if len(listed) < message.offered:
            across = offers.across_catalogue(session.db, campaign, task)
    for slot, entry in zip(message.slots, served, strict=False):
        action = listed.get(slot.index) or entry.action
        others = [each for each in across if each.id != action.id]
        others = others or [each for index, each in listed.items() if index != slot.index]
        signals = None
        if first_signals and entry.sent.signals:
            own, mean = codec.signals(entry.sent.signals)[0], codec.signals(first_signals)[-1]
            signals = np.array([own, mean]).repeat([1, len(others)], axis=0)
        if found := model.reasons(task, context, [action, *others], 0, signals):
            slot.advantage = found.expected[0] - found.expected[1:].mean()
            _add_reasons(slot, reasons.in_terms_of(action, found.effects))


def page(
    db: Connection, campaign: CampaignRow, task: str, start: Place, size: int
) -> pb.ListDecisionsResponse:
    response, resume = pb.ListDecisionsResponse(), None
    if task:
        # The token then holds a time alone, and nothing of another task's decision.
        far = latest.rows_back(db, campaign.origin, start, LONGEST_SEARCH + 1)
        resume = Place(far.decided_at) if far else None
        since = resume.decided_at if resume else 0.0
        places = latest.of_task(
            db, campaign.origin, task, start, since, size * limits.SLOTS.most + 1
        )
    else:
        places = latest.before(db, campaign.origin, start, size * limits.SLOTS.most + 1)
    places, room = list(dict.fromkeys(places)), limits.PAGE_BYTES
    for n, place in enumerate(places):
        if len(response.decisions) == size or room < 0:
            resume = places[n - 1]
            break
        slots = log.find(db, campaign, [place.id])
        # The slots of an imported list may have times of their own.
        if slots and slots[0].decision.decided_at == place.decided_at:
            response.decisions.append(summary(slots))
            room -= response.decisions[-1].ByteSize()
    add_titles(db, campaign.origin, response.decisions)
    response.next_page_token = json.dumps(resume) if resume else ""
    return response


def add_titles(db: Connection, origin: int, listed: Iterable[pb.PastDecision]) -> None:
    """As the catalogue has them, as far as a page has room."""
    by_task: dict[str, list[pb.PastSlot]] = defaultdict(list)
    for decision in listed:
        by_task[decision.task] += decision.slots
    room = _TITLE_BYTES
    for task, slots in by_task.items():
        found = titles.in_catalogue(db, origin, task, [slot.action_id for slot in slots])
        for slot in slots:
            title = found.get(slot.action_id, "")
            if (room := room - len(title.encode())) < 0:
                return
            slot.title = title


def start_of_page(token: str, end_time: float | None) -> Place:
    if not token:
        # Answers round a decision's time to the microsecond.
        return latest.END if end_time is None else Place(end_time + 1e-6)
    try:
        time, request_id, task = json.loads(token)
        inputs.names("page_token", [request_id.encode().decode(), task.encode().decode()])
        if type(time) is float and math.isfinite(time):
            return Place(time, request_id, task)
    except (ValueError, TypeError, AttributeError, RecursionError):
        pass
    raise invalid("page_token is not one that this call gave")


def summary(slots: Sequence[Slot]) -> pb.PastDecision:
    first = slots[0].decision
    message = pb.PastDecision(
        id=f"{first.task}/{first.request_id}",
        task=first.task,
        visitor=first.visitor,
        chosen_by=_chosen_by(first),
        model_version=first.model_version,
    )
    message.time.FromMicroseconds(round(first.decided_at * 1e6))
    for slot in slots:
        row = slot.decision
        message.slots.add(
            slot=row.slot,
            action_id=row.action_id,
            index=row.candidate,
            probability=row.probability,
            reward=slot.reward,
            state=entries.STATES[slot.state],
            pinned=bool(row.pinned),
        )
    return message


def _chosen_by(row: DecisionRow) -> str:
    if side := _SIDES.get(row.side):
        return side
    if row.warmup:
        return "warmup"
    if row.was_best is None:
        return "policy"
    return "best" if row.was_best else "exploration"


def _add_those_served(
    message: pb.PastDecision, db: Connection, campaign: CampaignRow, slots: Sequence[Slot]
) -> None:
    room = limits.PAGE_BYTES // 2
    for row in (slot.decision for slot in slots):
        action = values_pb2.Candidate(action_id=row.action_id)
        for entry in entries.find(db, campaign, [row.key] if room > 0 else []):
            action = entry.message().action
        room -= action.ByteSize()
        message.candidates.add(
            index=row.candidate,
            action=action,
            probability=None if row.slot else row.probability,
            expected_reward=row.expected_reward
            if row.import_id is None and not row.warmup
            else None,
        )


def _add_reasons(message: pb.PastSlot, effects: Mapping[Pair, float]) -> None:
    by_size = sorted(effects, key=lambda pair: -abs(effects[pair]))
    least = 1e-9 * max(map(abs, effects.values()), default=0.0)
    largest = [pair for pair in by_size[:MOST_REASONS] if abs(effects[pair]) > least]
    # What is no feature has no name, and comes last.
    for pair in sorted(largest, key=lambda pair: (not pair[-1].name, -effects[pair])):
        label = " × ".join(feature.label for feature in pair)
        message.reasons.add(name=label, effect=effects[pair])
    if len(by_size) > MOST_REASONS:
        rest = sum(effects[pair] for pair in by_size[MOST_REASONS:])
        message.reasons.add(name="(all others)", effect=rest)
