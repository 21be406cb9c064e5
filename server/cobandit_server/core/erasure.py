"""Takes a task out of a campaign."""

from itertools import compress

import numpy as np

from cobandit_learning.history import fading
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.session import Session
from cobandit_server.refusal import not_found
from cobandit_store import decisions, models, sums, tasks
from cobandit_store.arrays import unpack
from cobandit_store.campaigns import Demand

NOTHING_LEFT = 1e-6  # of an action's count of outcomes: less is rounding


def delete_task(session: Session, campaign: Campaign, task: str) -> None:
    db = session.db
    if not tasks.find(db, campaign.id, [task], lock=True):
        raise not_found("task", task)
    campaign.advance(db, revision=1, tasks=-1)
    _take_from_actions(session, campaign, task)
    tasks.erase(db, campaign.id, task)
    models.demand_refit(
        db, campaign.id, Demand.FROM_SCRATCH if campaign.model_version else Demand.NONE
    )
    session.forget(campaign.name)


def _take_from_actions(session: Session, campaign: Campaign, task: str) -> None:
    """If the half-life has grown since, this can take more than is left: the id starts anew."""
    db, now, actions = session.db, session.now, campaign.actions
    lessons = decisions.action_lessons(db, campaign.id, task)
    if not lessons:
        return
    names = [action_id for action_id, *_ in lessons]
    half_life = campaign.settings.half_life
    taken = [-unpack(added) * fading(now - at, half_life) for _, added, at in lessons]
    before = actions.at(actions.rows(names), now)[:, 0]
    campaign.add(db, actions, names, np.array(taken), now)
    emptied = actions.at(actions.rows(names), now)[:, 0] <= NOTHING_LEFT * before
    sums.delete_named(db, campaign.id, actions.kind, set(compress(names, emptied)))
