"""Compares what callers were told with what the database and the servers' models hold."""

from collections import Counter
from contextlib import ExitStack
from functools import partial

import numpy as np
from sqlalchemy import select

from cobandit_client import Candidate, Client
from cobandit_learning import online
from cobandit_learning.factor.algorithm import Factor
from cobandit_learning.features.values import Action, Candidates, Named
from cobandit_learning.linear.adaptive import Adaptive
from cobandit_learning.linear.history import History, Outcome
from cobandit_learning.linear.sufficient_statistics import SufficientStatistics
from cobandit_learning.online import RewardRule
from cobandit_learning.request import Request
from cobandit_server.policies.online.published import Published
from cobandit_store import tables
from cobandit_store.arrays import unpack, unpack_named
from cobandit_store.outcomes import State
from tests import stored_log
from tests.faults.traffic import ACTIONS, CAMPAIGNS, DIMENSION, RETRIED
from tests.faults.watching import ALL_DECISIONS, rows
from tests.waiting import PATIENCE


def discrepancies(traffic, db, addresses):
    """How many there are of each kind, once the traffic has stopped."""
    found = Counter(f"a call got {e.code.name}" for e in traffic.errors if e.code not in RETRIED)
    with ExitStack() as stack:
        clients = [stack.enter_context(Client(each, timeout=PATIENCE)) for each in addresses]
        for name in CAMPAIGNS:
            clients[0].refresh(name)
            ledger = [told for told in traffic.ledger if told.campaign == name]
            assert ledger, "there was no traffic to check"
            stored = Stored(db, name)
            found.update(_in_the_log(ledger, stored))
            found.update(_in_the_counts(stored))
            for client in clients:
                found.update(_in_the_model(ledger, stored, client))
    return dict(found)


class Stored:
    def __init__(self, db, name):
        of = partial(stored_log.of_campaign, db, name)
        [self.campaign] = rows(db, select(tables.campaigns).filter_by(name=name))
        [(self.decisions,)] = rows(db, select(ALL_DECISIONS).where(tables.campaigns.c.name == name))
        self.log, self.tasks = stored_log.slots(db, name), of(tables.tasks)
        self.outcomes, self.examples = of(tables.outcomes), of(tables.examples)
        self.pending = of(tables.pending)
        self.sums, self.models = of(tables.sums), of(tables.models)
        self.chunks = of(tables.model_chunks)
        learned = (row for row in self.log if row.state == State.LEARNED)
        self.learned = sorted(learned, key=lambda row: row.position)


def _in_the_log(ledger, stored):
    log = {(row.task, row.request_id): row for row in stored.log}
    waiting = {key for key, row in log.items() if row.state in State.WAITING}
    if waiting != {(row.task, row.request_id) for row in stored.pending}:
        yield "open windows differ from the decisions"
    for told in ledger:
        row = log.pop((told.task, told.request_id), None)
        if told.choices and row is None:
            yield "decision lost"
        elif told.choices and (
            set(told.choices) != {row.candidate}
            or not np.array_equal(unpack(row.vector), told.offer[row.candidate])
        ):
            yield "decision changed"
        if told.reward is not None and not (
            row and (row.state, row.reward) == (State.LEARNED, told.reward)
        ):
            yield "reward lost"
        if any(told.counted[1:]):
            yield "reward counted twice"
    yield from ("decision that nobody asked for" for _ in log)


def _in_the_counts(stored):
    campaign, learned = stored.campaign, len(stored.learned)
    counts = campaign.tasks, stored.decisions, campaign.rewards, campaign.learned
    if counts != (len(stored.tasks), len(stored.log), learned, learned):
        yield "campaign's counts differ from the log"
    for task in stored.tasks:
        positions = [row.position for row in stored.learned if row.task == task.task]
        if task.rewards != task.learned or positions != list(range(1, task.learned + 1)):
            yield "task's counts differ from the log"
    if sorted(row.number for row in stored.outcomes) != list(range(1, campaign.outcomes + 1)):
        yield "outcomes' numbers have gaps"
    if sum(row.state == State.LEARNED for row in stored.outcomes) != learned:
        yield "a slot was learned twice"
    places = {(row.task, row.position) for row in stored.learned if campaign.name != "factor"}
    if {(row.task, row.position) for row in stored.examples} != places:
        yield "examples differ from the log"
    summed = {row.name: unpack(row.totals)[0] for row in stored.sums if row.kind == "action"}
    for action in ACTIONS * (campaign.name != "factor"):
        if summed.get(action, 0) != sum(row.action_id == action for row in stored.learned):
            yield "action's sums differ from the log"


def _in_the_model(ledger, stored, client):
    if stored.campaign.name == "factor":
        yield from _in_the_factor_model(ledger, stored, client)
        return
    for task in stored.tasks:
        if stored.campaign.name == "independent":
            weights, gram = _ridge([told for told in ledger if told.task == task.task])
        else:
            weights, gram = _replayed(stored, task.task)
        served = client.get_task(stored.campaign.name, task.task)
        if not (_close(served.weights, weights) and _close(served.gram, gram)):
            yield f"{stored.campaign.name} model differs from a fresh one"


def _in_the_factor_model(ledger, stored, client):
    """Against one that learns the callers' own notes in the log's order, with no snapshot."""
    rewarded = {(told.task, told.request_id): told for told in ledger if told.reward is not None}
    model, in_order = Factor().model(RewardRule()), sorted(stored.learned, key=lambda r: r.number)
    if stored.campaign.first_id:
        model, covered, held = _from_snapshot(stored)
        later = [row for row in in_order if row.number > covered]
        in_order, saved = later, len(in_order) - len(later)
        if held != saved:
            yield "factor's snapshot differs from the log"
    for row in in_order:
        if told := rewarded.get((row.task, row.request_id)):
            shown = Action(ACTIONS[told.choices[0]], vector=told.offer[told.choices[0]])
            model.learn(
                [online.Outcome(told.task, Named(), shown, told.reward, time=row.decided_at)]
            )
    probe = np.eye(len(ACTIONS), DIMENSION)
    for task in stored.tasks:
        offer = list(map(Candidate, ACTIONS, probe))
        served = client.select_action("factor", task.task, offer, explain=True).candidates
        [fresh] = model.score([Request(task.task, Candidates(list(ACTIONS), probe))], 0.0)
        if not _close(np.array([each.expected_reward for each in served]), fresh.expected):
            yield "factor model differs from a fresh one"


def _from_snapshot(stored):
    """A rebuild reorders the log, so only the count of what its snapshot holds can be checked."""
    snapshot = Published.restored(0, unpack_named(stored.models[0].arrays)).snapshot
    chunks = sorted(
        (row.position, row.data) for row in stored.chunks if row.epoch == snapshot.epoch
    )
    arrays = unpack_named(b"".join(data for _, data in chunks))
    return Factor().model(RewardRule(), arrays), snapshot.number, arrays["counters"]["outcomes"][0]


def _ridge(ledger):
    """From the callers' own notes, with none of the product's code."""
    rewarded = [told for told in ledger if told.reward is not None]
    features = np.reshape([told.offer[told.choices[0]] for told in rewarded], (-1, DIMENSION))
    gram = np.eye(DIMENSION) + features.T @ features
    return np.linalg.solve(gram, features.T @ [told.reward for told in rewarded]), gram


def _replayed(stored, task):
    """From the published model and the whole log, with no snapshot and no cache."""
    model, history = (
        Adaptive().initial_model(DIMENSION),
        History(SufficientStatistics.empty(DIMENSION), 0, 0, 0),
    )
    for row in stored.models:
        model = Adaptive().restore(unpack_named(row.arrays))
    own = sorted((row for row in stored.examples if row.task == task), key=lambda r: r.position)
    history.extend([Outcome(unpack(r.features), r.target, r.weight, r.decided_at) for r in own])
    compacted, correction = (
        history.compacted_statistics(DIMENSION, 0),
        model.corrections.tasks.get(task),
    )
    posterior = model.posterior(correction.added_to(compacted, 1.0) if correction else compacted)
    if correction:
        model.correct(posterior, correction.moments)
    posterior.learn(history.statistics_of(history.recent, DIMENSION, 0).rows)
    return posterior.estimate()


def _close(served, fresh):
    """Far closer than one outcome more or less would leave them."""
    limit = 1e-6 * np.linalg.norm(fresh)
    return served.shape == fresh.shape and np.linalg.norm(served - fresh) <= limit
