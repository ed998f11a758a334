"""The cells of a partition by grade: how likely each grade is, and what its errors really cost."""

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats
from issim_plugins.schemes.cells.grid import Indices
from issim_plugins.schemes.cells.partition import Partition, erring_masses
from issim_plugins.schemes.cells.uses import Layout, UseSpace

_SAMPLES, _FEWEST_IN_GRADE, _MOST_IN_GRADE = 2**17, 64, 2**13  # that measure the costs
_UNSEEN = 0.5  # samples at a grade's own cost, so that no grade is taken to be harmless


class Cells:
    """Grades are numbered among those that occur, and the first is 0."""

    def __init__(
        self, space: UseSpace, layout: Layout, partition: Partition, rng: np.random.Generator
    ) -> None:
        self.space, self.layout, self.families = space, layout, partition.families
        self.states, self._noises = partition.states, partition.noises
        grades = partition.grades
        self._grades = np.flatnonzero(np.append(1, np.bincount(grades.ravel())[1:]))
        masses, log_unit = erring_masses(grades, self._noises)
        masses += np.exp(self._noises.log_probabilities) * (grades == 0)
        self.shape = *grades.shape[:2], self._grades.size  # families, states, grades
        rows = np.arange(grades[..., 0].size).reshape(*grades.shape[:2], 1)
        numbers = self._grades.searchsorted(np.arange(grades.max() + 1))
        segments = rows * self._grades.size + numbers.take(grades)
        totals = np.bincount(segments.ravel(), masses.ravel(), rows.size * self._grades.size)
        with np.errstate(divide="ignore"):
            logs = np.log(totals).reshape(self.shape)
        self.log_probabilities: Floats = logs + log_unit * (self._grades > 0)

        # One rising table serves them all: each segment's cells fill the way to the next integer.
        order = np.argsort(grades, axis=2, kind="stable")
        masses /= np.maximum(totals, 1e-300).take(segments)
        self._cumulative = np.take_along_axis(masses, order, axis=2).cumsum()
        self._cells = order.astype(np.int32).ravel()
        self._starts = np.append(0, np.bincount(segments.ravel(), minlength=totals.size).cumsum())
        by_family = np.moveaxis(self.log_probabilities, 0, 2)[:, None]
        # (states, kinds, grades): over the symbols that such a use sends
        self.log_means = log_sum(by_family + np.log(self.families.frequencies)[:, None])
        self.log_costs = self._measured_costs(rng)

    def sample(
        self, rng: np.random.Generator, families: Indices, states: Indices, grades: Indices
    ) -> Floats:
        """The normals that are not a run's state, from their true law within such cells."""
        segments = (families * self.shape[1] + states) * self.shape[2] + grades
        first, last = self._starts.take(segments), self._starts.take(segments + 1) - 1
        top = self._cumulative.take(last)
        picks = self._cumulative.searchsorted(top - kernels.uniforms(rng, segments.shape))
        return self._noises.sample(rng, self._cells.take(np.clip(picks, first, last)))

    def _measured_costs(self, rng: np.random.Generator) -> Floats:
        """(states, kinds, grades, costs): the log chance of each cost, given the rest."""
        layout, seen = self.layout, np.nonzero(self.log_means > -np.inf)
        n = min(max(_SAMPLES // seen[0].size, _FEWEST_IN_GRADE), _MOST_IN_GRADE)
        logs = self.log_probabilities[:, seen[0], seen[2]].T + np.log(
            self.families.frequencies[seen[1]]
        )
        cumulative = np.exp(logs - self.log_means[seen][:, None]).cumsum(axis=1)
        evenly = (np.arange(n) + 0.5) / n
        families = np.concatenate([x.searchsorted(evenly * x[-1]) for x in cumulative])
        states, kinds, grades = (each.repeat(n) for each in seen)
        z = np.hstack([self.states.sample(rng, states), self.sample(rng, families, states, grades)])
        symbols = self.families.members(families, kernels.uniforms(rng, families.size))
        costs = layout.costs(kinds, self.space.masks(symbols, z))
        counts = np.zeros((*self.log_means.shape, layout.most_costs.max() + 1))
        np.add.at(counts, (states, kinds, grades, costs), 1)
        erasures = counts[..., 1::2].any()
        own = self._grades + (0 if erasures else self._grades % 2)
        for kind, most in enumerate(layout.most_costs):
            counts[:, kind, np.arange(own.size), np.minimum(own, most)] += _UNSEEN
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(counts / counts.sum(axis=3, keepdims=True)))


def log_sum(logs: Floats) -> Floats:
    """Over the last axis, where every term may be −inf."""
    sums = issim.log_sum_exp(np.maximum(logs, -1e300))
    return np.where(sums < -1e299, -np.inf, sums)
