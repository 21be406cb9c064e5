"""Which features matter and which are liked, by the model of now on the latest decisions."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from cobandit.v1 import reports_pb2 as pb
from cobandit_learning import reasons
from cobandit_learning.arrays import Vector
from cobandit_learning.features import meaning
from cobandit_learning.features.texts import folded
from cobandit_learning.features.values import Action
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.reports import offers
from cobandit_server.reports.current_model import CurrentModel
from cobandit_server.reports.offers import Sampled

DECISIONS, VISITORS = 200, 40
MOST_ACTIONS, MOST_ALTERNATIVES = 500, 30
MOST_NAMES, MOST_LIKES = 20, 8  # and as many dislikes
LEAST_SHARE = 1e-6  # or it is rounding, as for the page, which the log does not keep


def report(session: Session, campaign: Campaign, task: str) -> pb.FeatureEffects:
    """A task's own decisions are all that its report is drawn from."""
    sample = list(offers.sample(session.db, campaign.row, task, DECISIONS, with_offers=True))
    if partial := next((each for each in sample if each.is_partial), None):
        across = offers.across_catalogue(session.db, campaign, partial.task)
        sample = [each._replace(offered=across) if each.is_partial else each for each in sample]
    every = (action for each in sample for action in each.offered or [each.shown])
    pool = list({_identity(action): action for action in every}.values())[:MOST_ACTIONS]
    visitors, message = sample[:: max(len(sample) // VISITORS, 1)], pb.FeatureEffects()
    for name, share in _importance(CurrentModel(session, campaign), visitors, pool):
        message.importance.add(name=name, effect=share)
    model = CurrentModel(session, campaign)
    scores = [model.expected(each.task, each.context, pool) for each in visitors]
    if found := [each for each in scores if each is not None]:
        for name, effect in _likes(pool, np.mean(found, axis=0)):
            message.likes.add(name=name, effect=effect)
    return message


class _Spellings(dict[str, str]):
    def __call__(self, name: str) -> str:
        """The first that came."""
        return self.setdefault(folded(name), name)


def _identity(action: Action) -> object:
    return action.id or (action.named if action.vector is None else action.vector.tobytes())


def _importance(
    model: CurrentModel, visitors: Sequence[Sampled], pool: Sequence[Action]
) -> list[tuple[str, float]]:
    """For a candidate picked at random, the size of the effects of each name's pairs together."""
    rng, sizes, spelled = np.random.default_rng(0), Counter[str](), _Spellings()
    for each in visitors:
        offered = each.offered if len(each.offered) > 1 else pool
        alternatives = [offered[n] for n in rng.permutation(len(offered))[:MOST_ALTERNATIVES]]
        found = model.reasons(each.task, each.context, alternatives, 0, visitor=each.visitor)
        by_name: dict[str, float] = defaultdict(float)
        for pair, effect in found.effects.items() if found else ():
            for feature in pair:
                by_name[spelled(feature.name)] += effect
        sizes.update({name: abs(effect) for name, effect in by_name.items() if name and effect})
    shares = ((name, size / sizes.total()) for name, size in sizes.most_common(MOST_NAMES))
    return [(name, share) for name, share in shares if share > LEAST_SHARE]


def _likes(pool: Sequence[Action], expected: Vector) -> list[tuple[str, float]]:
    gains, spelled = expected - expected.mean(), _Spellings()
    numbers: dict[str, dict[int, float]] = defaultdict(dict)
    members: dict[str, list[int]] = defaultdict(list)
    worded: dict[str, list[int]] = defaultdict(list)
    for n, action in enumerate(pool):
        for place, value in enumerate(() if action.vector is None else action.vector.tolist()):
            numbers[reasons.of_place(place).label][n] = value
        for name, value in meaning.merged(action.named).values():
            if len(name) == 1 and not meaning.names_a_code(name[0]):
                numbers[spelled(name[0])][n] = value
            elif len(name) == 1 or isinstance(name[1], str):
                text = name[1] if len(name) > 1 else str(value).removesuffix(".0")
                members[f"{spelled(name[0])}={text}"].append(n)
        for key, word in meaning.words(action.named):
            worded[f"{spelled(key)}=“{word}”"].append(n)
    # Labels that pick out the same actions, as a title, its words and a SKU do, say one thing.
    firsts: dict[tuple[int, ...], str] = {}
    for label, own in [*sorted(members.items(), key=_plainness), *worded.items()]:
        firsts.setdefault(tuple(own), label)
    members = {label: list(own) for own, label in firsts.items()}
    # Each has its effect, and its covariance with the reward, so that no rare tag leads by chance.
    found = {
        label: (float(gains[own].mean()), gains[own].mean() * np.sqrt(len(own) / len(pool)))
        for label, own in members.items()
        if len(own) < len(pool)
    }
    for label, values in numbers.items():
        x = np.array(list(values.values()), float)
        if x.min() < x.max() and x.std():
            effect = float((x - x.mean()) / x.std() @ gains[list(values)] / len(x))
            found[label] = effect, effect * np.sqrt(len(x) / len(pool))
    if not found:
        labels = (reasons.of_id(action.id).label if action.id else "" for action in pool)
        found = {label: (gain, gain) for label, gain in zip(labels, gains, strict=True) if label}
    ranked = sorted(found, key=lambda label: -found[label][1])
    liked = [label for label in ranked[:MOST_LIKES] if found[label][0] > 0]
    disliked = [label for label in ranked[-MOST_LIKES:] if found[label][0] < 0]
    return sorted(((each, found[each][0]) for each in liked + disliked), key=lambda pair: -pair[1])


def _plainness(labelled: tuple[str, object]) -> tuple[bool, int]:
    label = labelled[0]
    return folded(label.partition("=")[0]) not in ("title", "name"), len(label)
