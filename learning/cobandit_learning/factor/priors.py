"""Prior variances. The weights of one pair of fields are a group, whose variance the data chooses.

Fields are hashed to groups, so any number of them fit. Two that collide only share a variance.
"""

import numpy as np

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.compiling import compiled, entry_point
from cobandit_learning.factor.table import bucket, group_of, mix, outlier_chance, posterior
from cobandit_learning.factor.terms import CONSTANT, IDENTITY, Records

# A reward is explained in two parts: whether there is any, and its amount. Each has its own groups.
OCCURRENCE, AMOUNT = 0, 1
# Where each kind of group starts, within a part.
INTERCEPT, ACTION_ID, TASK_ID, TASK_BY_ID = 0, 1, 2, 3
FEW, MANY = 512, 4096
ACTION_MAIN = 4
VISITOR_MAIN = ACTION_MAIN + FEW
CROSS = VISITOR_MAIN + FEW
VISITOR_LATENT = CROSS + MANY
ACTION_LATENT = VISITOR_LATENT + FEW
GROUPS = ACTION_LATENT + FEW
OF_ACTIONS = np.r_[ACTION_ID, TASK_BY_ID, ACTION_MAIN:VISITOR_MAIN, CROSS:VISITOR_LATENT]

# Of the score's variance at first, which the fields of a kind divide among themselves.
INTERCEPT_VARIANCE, MAIN_VARIANCE, CROSS_VARIANCE, LATENT_VARIANCE = 4.0, 0.2, 0.06, 0.15
# The first variance counts as this many weights: in a group, in all crosses, in a latent group.
TRUST, POOLED_TRUST, LATENT_TRUST = 2.0, 0.2, 3.0
UNEXPLAINED = 0.03  # of those, where there are signals
DAMPING = 0.3  # 0 would be Fisher scoring, and 1 MacKay's iteration
MOST_VARIANCE = 3.0  # correlated numbers that nearly separate the clicks would drive it up for ever


@compiled
def pair_group(part: int, visitor_field: int, action_field: int) -> int:
    if visitor_field <= IDENTITY and action_field <= IDENTITY:
        return part * GROUPS + 2 * np.int64(visitor_field) + np.int64(action_field)  # type: ignore[return-value]
    key = mix(visitor_field, action_field)
    if visitor_field == CONSTANT:
        return part * GROUPS + ACTION_MAIN + bucket(key, FEW)
    if action_field == CONSTANT:
        return part * GROUPS + VISITOR_MAIN + bucket(key, FEW)
    return part * GROUPS + CROSS + bucket(key, MANY)


@compiled
def latent_group(part: int, side: int, field: int, component: int) -> int:
    """`side` is VISITOR_LATENT or ACTION_LATENT."""
    return part * GROUPS + side + bucket(mix(field, component), FEW)


def first_variances(visitor_fields: float, action_fields: float, rank: int) -> Vector:
    """Of one part, for outcomes with this many fields on average."""
    visitors, actions = max(visitor_fields, 1), max(action_fields, 1)
    first = np.empty(GROUPS)
    first[ACTION_MAIN:] = MAIN_VARIANCE / actions
    first[VISITOR_MAIN:] = first[TASK_ID] = MAIN_VARIANCE / visitors
    first[CROSS:] = first[TASK_BY_ID] = CROSS_VARIANCE / (visitors * actions)
    first[VISITOR_LATENT:] = 1 / visitors
    first[ACTION_LATENT:] = LATENT_VARIANCE / (rank * actions)
    first[INTERCEPT], first[ACTION_ID] = INTERCEPT_VARIANCE, MAIN_VARIANCE
    return first


def beside_signals(first: Vector, has_signals: bool) -> tuple[Matrix, Matrix]:
    """The first variances of both parts, and the most that they may become.

    Signals leave little to explain. They also come to know which actions do well, so weights that
    learned it before them must not grow to say it a second time.
    """
    both, most = np.tile(first, (2, 1)), np.full((2, GROUPS), np.inf)
    if has_signals:
        mains = np.r_[ACTION_ID, ACTION_MAIN:VISITOR_MAIN]
        crosses = np.r_[TASK_BY_ID, CROSS:VISITOR_LATENT, ACTION_LATENT:GROUPS]
        both[OCCURRENCE, np.r_[mains, crosses]] *= UNEXPLAINED
        most[OCCURRENCE, mains] = both[OCCURRENCE, mains]
    return both, most


def fitted(table: Records, priors: Vector, evicted: Matrix, first: Matrix, decay: float) -> Vector:
    """A step toward the variances with the most evidence. Crosses lean on one that they share."""
    evidence = _evidence(table, priors, decay)
    evidence[:2] += evicted * [priors**2, priors]
    squares, determined, information = evidence.reshape(3, 2, GROUPS)
    current = priors.reshape(2, GROUPS)
    # Both have the same fixed point, but MacKay's alone crawls where weights have little data.
    information += DAMPING * (determined - information)
    squares = np.maximum(squares - current * (determined - information), current * information / 4)
    crosses = np.r_[TASK_BY_ID, CROSS:VISITOR_LATENT]
    pooled = (squares / first)[:, crosses].sum(axis=1) + POOLED_TRUST
    pooled /= information[:, crosses].sum(axis=1) + POOLED_TRUST
    base = first.copy()
    base[:, crosses] *= pooled[:, None]
    trust = np.where(np.arange(GROUPS) < VISITOR_LATENT, TRUST, LATENT_TRUST)
    variances = ((squares + trust * base) / (information + trust)).clip(max=MOST_VARIANCE)
    variances[:, INTERCEPT] = INTERCEPT_VARIANCE
    return np.asarray(variances.ravel())


@entry_point
def _evidence(table: Records, priors: Vector, decay: float) -> Matrix:
    """By group: the squared means, the shares that the data has determined, and their squares."""
    sums = np.zeros((3, len(priors)))
    for slot in range(len(table)):
        weight = table[slot]
        if weight["precision"] > 0:
            group = group_of(weight["stamp"])
            precision, shift = weight["precision"] * decay, weight["shift"] * decay
            mean, variance = posterior(precision, shift, priors[group], False)
            usual = 1.0
            if group % GROUPS < VISITOR_LATENT:
                usual -= outlier_chance(precision, shift, priors[group])
            sums[0, group] += usual * mean * mean
            sums[1, group] += usual * variance * precision
            sums[2, group] += usual * (variance * precision) ** 2
    return sums
