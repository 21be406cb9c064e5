"""The directions in which tasks' preferences differ, as the paper's spectral step finds them.

A task's preference for an action feature is its own weight for it plus the latent part's. B̂ is the
top singular vectors of the preferences, so it does not depend on which of the two learned them.
"""

from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.compiling import entry_point
from cobandit_learning.factor.features import FEATURE, PER_NUMBER, expand
from cobandit_learning.factor.priors import ACTION_LATENT, VISITOR_LATENT
from cobandit_learning.factor.state import State
from cobandit_learning.factor.terms import CONSTANT, Records
from cobandit_learning.factor.weights import information, latent, pair, set_rarities, weights_of
from cobandit_learning.policy import Estimate

# A direction counts if tasks differ along it by more than the uncertainty of each one's place, and
# by at least this deviation of the score.
SLIGHT = 0.05


class Preferences(NamedTuple):
    """Of T tasks for d features."""

    own: Matrix  # 2 x T x d: means, then variances
    u: Matrix  # 2 x T x R
    b: Matrix  # d x R

    @property
    def means(self) -> Matrix:
        return np.asarray(self.own[0] + self.u[0] @ self.b.T)

    def covariances(self, basis: Matrix) -> Matrix:
        """T x r x r, of each task's place along `basis`."""
        loadings = np.concatenate([basis, self.b.T @ basis])
        variances = np.concatenate([self.own[1], self.u[1]], axis=1)
        return np.array([(loadings.T * each) @ loadings for each in variances])


def basis_of(preferences: Preferences, most: int) -> Matrix:
    means = preferences.means
    if min(len(means) - 1, means.shape[1]) < 1:
        return np.zeros((means.shape[1], 0))
    centred = means - means.mean(axis=0)
    values, vectors = np.linalg.eigh(centred @ centred.T)
    values, vectors = values[::-1][:most], vectors[:, ::-1][:, :most]
    large = values > SLIGHT**2 * len(means)
    values, basis = values[large], centred.T @ vectors[:, large] / np.sqrt(values[large])
    variances = preferences.own[1].mean(axis=0) @ basis**2
    variances += preferences.u[1].mean(axis=0) @ (preferences.b.T @ basis) ** 2
    basis = basis[:, values / len(means) > variances]
    heaviest = basis[np.abs(basis).argmax(axis=0), np.arange(basis.shape[1])]
    return np.asarray(basis * np.sign(heaviest))


def estimates_in(basis: Matrix, preferences: Preferences, noise: float) -> list[Estimate]:
    """A Gram matrix is the noise over the posterior covariance of the weights."""
    grams = noise * np.linalg.inv(preferences.covariances(basis))
    grams = (grams + grams.transpose(0, 2, 1)) / 2
    # Task by task, as a product of matrices rounds each row in a way that depends on the others.
    latent_basis, means = (
        preferences.b.T @ basis,
        zip(preferences.own[0], preferences.u[0], strict=True),
    )
    return list(map(Estimate, (own @ basis + u @ latent_basis for own, u in means), grams))


@entry_point
def preferences_of(
    state: State, table: Records, now: float, part: int, tasks: Records, terms: Records
) -> tuple[Matrix, Matrix, Matrix]:
    weights = weights_of(state, table, part, now)
    own, u = np.empty((2, len(tasks), len(terms))), np.empty((2, len(tasks), weights.rank))
    b, visitor = np.empty((len(terms), weights.rank)), np.empty(len(tasks) + 1, FEATURE)
    expand(tasks, state.scalers, visitor)
    set_rarities(weights, visitor)
    action = np.empty(1 + PER_NUMBER, FEATURE)
    for i in range(len(terms)):
        expand(terms[i : i + 1], state.scalers, action)
        action_feature = action[1]  # of a number, its slope
        for t in range(len(tasks)):
            _, _, own[0, t, i], own[1, t, i] = pair(weights, visitor[t + 1], action_feature)
        for k in range(weights.rank):
            b[i, k] = latent(weights, ACTION_LATENT, action_feature, k, False).mean
    for t in range(len(tasks)):
        for k in range(weights.rank):
            _, _, u[0, t, k], u[1, t, k] = latent(weights, VISITOR_LATENT, visitor[t + 1], k, False)
    return own, u, b


@entry_point
def uses_of(state: State, table: Records, terms: Records) -> Vector:
    """How much the outcomes have said of each action feature."""
    found, action = np.zeros(len(terms)), np.empty(1 + PER_NUMBER, FEATURE)
    for part in range(2):
        weights = weights_of(state, table, part, 0.0)
        for i in range(len(terms)):
            for n in range(1, expand(terms[i : i + 1], state.scalers, action)[1]):
                found[i] += information(weights, CONSTANT, action[n]["key"]) * action[n]["size"]
    return found
