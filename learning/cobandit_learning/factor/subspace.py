"""The directions in which tasks' tastes differ, as the paper's spectral step finds them.

A task's taste for an action feature is its own weight for it plus the latent part's. B̂ is the top
singular vectors of those tastes, so it does not depend on which of the two took them up.
"""

from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.factor.compiling import entry_point
from cobandit_learning.factor.features import expand, latent_key, pair_key
from cobandit_learning.factor.priors import ACTION_LATENT, VISITOR_LATENT, latent_group, pair_group
from cobandit_learning.factor.state import State, decay_at
from cobandit_learning.factor.table import find, latent_posterior, pair_posterior
from cobandit_learning.factor.terms import CONSTANT, IDENTITY, Records
from cobandit_learning.policy import Estimate

# Along a direction that counts, tasks differ by at least this share of the variance in each one's
# place, and by a deviation that matters to a reward.
RELIABLE, SLIGHT = 0.5, 0.05


class Tastes(NamedTuple):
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


def basis_of(tastes: Tastes, most: int) -> Matrix:
    means = tastes.means
    if min(len(means) - 1, means.shape[1]) < 1:
        return np.zeros((means.shape[1], 0))
    centred = means - means.mean(axis=0)
    values, vectors = np.linalg.eigh(centred @ centred.T)
    values, vectors = values[::-1][:most], vectors[:, ::-1][:, :most]
    large = values > SLIGHT**2 * len(means)
    values, basis = values[large], centred.T @ vectors[:, large] / np.sqrt(values[large])
    doubts = tastes.own[1].mean(axis=0) @ basis**2
    doubts += tastes.u[1].mean(axis=0) @ (tastes.b.T @ basis) ** 2
    basis = basis[:, values / len(means) > RELIABLE * doubts]
    heaviest = basis[np.abs(basis).argmax(axis=0), np.arange(basis.shape[1])]
    return np.asarray(basis * np.sign(heaviest))


def estimates_in(basis: Matrix, tastes: Tastes, noise: float) -> list[Estimate]:
    """A Gram matrix is the noise over the posterior covariance of the weights."""
    grams = noise * np.linalg.inv(tastes.covariances(basis))
    grams = (grams + grams.transpose(0, 2, 1)) / 2
    return list(map(Estimate, tastes.means @ basis, grams))


@entry_point
def tastes_of(
    state: State, table: Records, now: float, part: int, tasks: Records, terms: Records
) -> tuple[Matrix, Matrix, Matrix]:
    salt, rank, priors = state.link[0]["version"] * part, state.counters[0]["rank"], state.priors
    decay = decay_at(state.counters[0], now)
    own, u = np.empty((2, len(tasks), len(terms))), np.empty((2, len(tasks), rank))
    b, expanded = np.empty((len(terms), rank)), np.empty(4, terms.dtype)
    for i in range(len(terms)):
        expand(terms[i : i + 1], state.scalers, expanded)
        key, field = expanded[1]["key"], expanded[1]["field"]  # of a number, its slope
        prior = priors[pair_group(part, IDENTITY, field)]
        for t in range(len(tasks)):
            own[0, t, i], own[1, t, i] = pair_posterior(
                table, pair_key(salt, tasks[t], key), prior, decay
            )
        for k in range(rank):
            prior = priors[latent_group(part, ACTION_LATENT, field, k)]
            b[i, k], _ = latent_posterior(table, latent_key(salt, key, k), prior, decay, True)
    for k in range(rank):
        prior = priors[latent_group(part, VISITOR_LATENT, IDENTITY, k)]
        for t in range(len(tasks)):
            u[0, t, k], u[1, t, k] = latent_posterior(
                table, latent_key(salt, tasks[t], k), prior, decay, False
            )
    return own, u, b


@entry_point
def information(state: State, table: Records, terms: Records) -> Vector:
    """How much the outcomes have said of each action feature."""
    found, expanded = np.zeros(len(terms)), np.empty(4, terms.dtype)
    for i in range(len(terms)):
        count = expand(terms[i : i + 1], state.scalers, expanded)[1]
        for n in range(1, count):
            weight = table[find(table, pair_key(0, CONSTANT, expanded[n]["key"]))]
            found[i] += weight["precision"] * expanded[n]["size"]
    return found
