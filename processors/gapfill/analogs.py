"""The analog hidden Markov model (Lguensat et al. 2016): states are the history's days, in EOF space."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise

import numpy as np
from scipy import sparse

from processors.arrays import Field
from processors.gapfill.history import Eofs
from processors.gapfill.parameters import FillParameters

_SAMPLED_CELLS = 20_000
_LEAST_VARIANCE_K2 = 0.01
# Any state may follow any other, however seldom: a short history has not seen everything.
_RANDOM_TRANSITION = 1e-3
_MAX_STEPS = 5


class AnalogModel:
    """A hidden Markov model whose states are some days of a history."""

    def __init__(self, eofs: Eofs, days: Sequence[date], parameters: FillParameters) -> None:
        """Take `days`, which are in order, as the states."""
        self._eofs, self._parameters = eofs, parameters
        row_of = {day: row for row, day in enumerate(eofs.days)}
        self._states = eofs.coefficients[[row_of[day] for day in days]]
        self._transitions = transitions(self._states, days, parameters.analogs)

    def estimate(self, day: date, observed: Field, neighbours: Mapping[date, Field]) -> Field:
        """The posterior mean of the day's state, in EOF space, given what was seen on it and on the days around."""
        sequence = dict(sorted({**neighbours, day: observed}.items()))
        steps = [min((later - earlier).days, _MAX_STEPS) for earlier, later in pairwise(sequence)]
        posteriors = forward_backward([self._log_emission(sst) for sst in sequence.values()], steps, self._transitions)
        return np.asarray(posteriors[list(sequence).index(day)] @ self._states)

    def refined(self, estimate: Field, observed: Field) -> Field:
        """Move an estimate toward the observed cells, as far as the history's days differ from one another."""
        products, projection, _, share = self._fit(observed)
        if not share or not estimate.size:
            return estimate
        prior = np.var(self._states, axis=0) + 1e-6
        noise = 0.05 * prior.sum() / (100 * self._parameters.independent_cells * share)
        return np.asarray(
            estimate + np.linalg.solve(products + np.diag(noise / prior), projection - products @ estimate)
        )

    def _log_emission(self, observed: Field) -> Field:
        """Each state's log likelihood, by a Gaussian as wide as the best state's own misfit."""
        products, projection, energy, share = self._fit(observed)
        misfits = energy - 2 * self._states @ projection + np.sum(self._states @ products * self._states, axis=1)
        measurements = self._parameters.independent_cells * share
        return np.asarray(-measurements / 2 * misfits / max(misfits.min(), _LEAST_VARIANCE_K2))

    def _fit(self, observed: Field) -> tuple[Field, Field, float, float]:
        """The mean products of modes and anomaly over the observed sea, and the share of the sea that it is."""
        eofs = self._eofs
        known = np.flatnonzero(np.isfinite(observed) & eofs.sea)
        cells = known[:: len(known) // _SAMPLED_CELLS + 1]
        modes = eofs.modes.reshape(len(eofs.modes), eofs.mean.size).take(cells, axis=1).astype(float)
        anomaly, count = observed.take(cells).astype(float) - eofs.mean.take(cells), max(len(cells), 1)
        share = len(known) / np.count_nonzero(eofs.sea)
        return modes @ modes.T / count, modes @ anomaly / count, float(anomaly @ anomaly / count), float(share)


def transitions(states: Field, days: Sequence[date], analogs: int) -> sparse.csr_array:
    """The chances of going from each state to the successors of its nearest analogs.

    A day before a missing one has no successor.
    """
    followed = np.flatnonzero([(later - earlier).days == 1 for earlier, later in pairwise(days)])
    count = min(analogs, len(followed))
    if not count:
        return sparse.csr_array(sparse.identity(len(states)))
    successors, distances = np.empty((len(states), count), int), np.empty((len(states), count))
    for index, state in enumerate(states):
        apart = np.linalg.norm(states[followed] - state, axis=1)
        nearest = np.argsort(apart, kind="stable")[:count]
        successors[index], distances[index] = followed[nearest] + 1, apart[nearest]
    odds = np.exp(-(distances - distances[:, :1]) / max(float(np.median(distances)), 1e-6))
    rows = np.repeat(np.arange(len(states)), count)
    chances = (odds / odds.sum(axis=1, keepdims=True)).ravel()
    return sparse.csr_array((chances, (rows, successors.ravel())), shape=(len(states),) * 2)


def forward_backward(log_emissions: Sequence[Field], steps: Sequence[int], transition: sparse.csr_array) -> Field:
    """The posterior of each state at each observation, as (observations, states), after Rabiner (1989).

    `steps` are the days between observations.
    """

    def through(log_belief: Field, matrix: sparse.csr_array, days: int) -> Field:
        belief = np.exp(log_belief - log_belief.max())
        for _ in range(days):
            belief = (1 - _RANDOM_TRANSITION) * (matrix @ belief) + _RANDOM_TRANSITION * belief.mean()
        return np.asarray(np.log(belief))

    forward, backward = np.array(log_emissions), np.zeros_like(log_emissions)
    for index, days in enumerate(steps):
        forward[index + 1] += through(forward[index], transition.T, days)
    for index, days in reversed(list(enumerate(steps))):
        backward[index] = through(backward[index + 1] + log_emissions[index + 1], transition, days)
    odds = np.exp(forward + backward - (forward + backward).max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))
