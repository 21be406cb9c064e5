"""Small made-up shops, and lists from them."""

import numpy as np

from cobandit_learning.collaborative.events import Event, Visit
from cobandit_learning.features.values import Action, Candidates, Named
from cobandit_learning.request import Request
from cobandit_learning.signals import trusted_scores

DAY = 86_400.0
AISLES, SHELF = 12, 10


def product(aisle, place):
    return f"p{aisle}-{place}"


def aisle_of(action_id):
    return int(action_id[1:].split("-")[0])


def in_aisle(action_id, aisle):
    return Action(action_id, Named((("aisle", str(aisle)),), (1.0,)))


CATALOGUE = [in_aisle(product(a, n), a) for a in range(AISLES) for n in range(SHELF)]
BARE = [Action(action.id) for action in CATALOGUE]


def orders(count, task="north", aisles=range(AISLES), start=0.0, seed=0):
    """Each is a new visitor's, from one aisle. Earlier aisles and places sell better."""
    rng, aisles = np.random.default_rng(seed), list(aisles)
    of_aisles, of_places = (1 / np.arange(2, size + 2) for size in (len(aisles), SHELF))
    events = []
    for n in range(count):
        aisle = rng.choice(aisles, p=of_aisles / of_aisles.sum())
        events += [
            Event(task, f"{task}-{seed}-{n}", product(aisle, place), "purchase", start + 600.0 * n)
            for place in rng.choice(SHELF, 3, replace=False, p=of_places / of_places.sum())
        ]
    return events


def shortlisted(recommender, visit, actions=CATALOGUE):
    """The shortlist's rows of signals by id."""
    excluded = np.array([n for n, each in enumerate(actions) if each.id in visit.viewing], np.intp)
    request = Request(visit.task, Candidates.of(actions), excluded=excluded, slots=5)
    places, signals = recommender.shortlist(request, visit, None)
    return {actions[place].id: row for place, row in zip(places, signals, strict=True)}


def listed(recommender, visit=None, actions=CATALOGUE, slots=5):
    rows = shortlisted(recommender, visit or Visit("north"), actions)
    return sorted(rows, key=lambda id_: -trusted_scores(rows[id_]))[:slots]


def scores(recommender, visit, actions=CATALOGUE):
    """Of every action, by id."""
    rows = recommender.signals(Candidates.of(actions), visit, np.arange(len(actions)))
    return dict(zip([each.id for each in actions], trusted_scores(rows), strict=True))
