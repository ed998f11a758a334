"""How hard it is for the noise to make a rival path win, on a channel that distorts.

Distance alone misjudges that by several nats: interference brings some patterns nearer, and an
amplifier that compresses and turns the signal makes one sense of rotation cheaper than the other.
"""

import numpy as np
import scipy

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins.blocks.codes.trellises import gap_between
from issim_plugins.schemes.error_event.halfway import dominating_points
from issim_plugins.schemes.error_event.rivals import RivalLaw, SentPaths

_EVENTS, _AT_ONCE = 2048, 64  # that the regression is fitted to, and in a batch
_GROUPS = 6  # of events of like length, so that few are worked out far past their end
_RIDGE = 0.1  # keeps a pair of symbols that is seldom seen near its plain distance


class PairCosts:
    """A regression of −log P(the rival beats the path sent) on what is cheap to know of the two.

    It is fitted to pairs that are the same every time, so that the proposal follows from its
    parameters. A poor fit costs variance, and no bias.
    """

    def __init__(self, link: issim.Distorted, rivals: RivalLaw, alpha: float) -> None:
        self._link, trellis = link, link.trellis
        by_distance = alpha * trellis.label_distances
        paths, rng, found = SentPaths(trellis, by_distance), np.random.default_rng(0), []
        self._cells, self.evaluations = by_distance.size, _EVENTS
        for _ in range(_EVENTS // _AT_ONCE):
            error = rivals.sample(rng, _AT_ONCE).branches(trellis, link.reach)
            sent = paths.sample(rng, error)[0]
            points = dominating_points(link, sent, gap_between(trellis, sent, error))
            depths = np.sqrt(np.einsum("ntw,ntw->n", points, points))
            counts = [np.bincount(row, minlength=self._cells) for row in self._cell(sent, error)]
            found.append((counts, self._margins(sent, error), -scipy.special.log_ndtr(-depths)))
        tallies, margins, costs = map(np.concatenate, zip(*found, strict=True))
        tallies = tallies * (by_distance.ravel() > 0)
        excess = costs - tallies @ by_distance.ravel()
        alone = _ridge(np.c_[tallies, margins[:, 0]], excess)[: self._cells]
        self.table = by_distance + alone.reshape(by_distance.shape)  # (period, error, label sent)
        both = _ridge(np.c_[tallies, margins], excess)
        self._by_cell, self._by_margin = both[: self._cells] + by_distance.ravel(), both[-3:]

    def __call__(self, sent: Ints, error: Ints) -> Floats:
        by_margin = kernels.dot_rows(self._margins(sent, error), self._by_margin)
        return np.asarray(self._by_cell.take(self._cell(sent, error)).sum(axis=1) + by_margin)

    def _cell(self, sent: Ints, error: Ints) -> Ints:
        trellis = self._link.trellis
        period, labels, _ = trellis.points.shape
        phases = np.arange(sent.shape[1], dtype=np.int32) % period
        errors, sents = trellis.labels.take(error), trellis.labels.take(sent)
        return np.asarray((phases * labels + errors) * labels + sents)

    def _margins(self, sent: Ints, error: Ints) -> Floats:
        """The powers 0, 1 and 2 of the distance from the decision's boundary, with no noise."""
        gap, along = gap_between(self._link.trellis, sent, error), np.empty(len(sent))
        ends = sent.shape[1] - (error[:, ::-1] > 0).argmax(axis=1) + self._link.reach
        for rows in np.array_split(np.argsort(ends, kind="stable"), min(_GROUPS, len(ends))):
            own = rows, slice(ends[rows[-1]])
            along[rows] = np.einsum("nta,nta->n", self._link.received(sent[own], None), gap[own])
        return np.vander(-along / np.sqrt(np.einsum("nta,nta->n", gap, gap)), 3, increasing=True)


def _ridge(features: Floats, targets: Floats) -> Floats:
    normal = features.T @ features + _RIDGE * np.eye(features.shape[1])
    return np.round(np.linalg.solve(normal, features.T @ targets), 6).astype(np.float64)
