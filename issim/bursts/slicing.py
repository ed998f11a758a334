"""What a slicer's taps say of its first errors: how they come about, and how they hang together.

With r the taps, the disturbance Σ r · level + sigma · z has the cumulant function K. Tilting every
input by θ times its tap, where dK/dθ = 1, centres the disturbance on the threshold.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from issim.bursts.tilts import Tilts
from issim.bursts.wander import Wander
from issim.kernels import Floats
from issim.model.streams import Sliced

_JITTERS = np.arange(-37.0, 38)  # in deviations: as far as a double's least chance
_NEGLIGIBLE, _MOST_INSTANTS = 1e-3, 24  # of the likeliest instant's errors
_NEWTON_STEPS, _NEAR = 200, 1e-3  # the second is the miss at which they end, in deviations
_SIDE = 3.0  # η of the symbol that picks a side of the deterministic jitter
_WANDERING = 0.4  # odds of each tilt of the baseline, against none
_SHORT = 16  # steps: a pulse that spans no more is taken whole


class Saddles(NamedTuple):
    """At each instant that matters, the likeliest first."""

    receiver: Sliced
    thetas: Floats
    strengths: Floats  # (instants, streams, lags): θ × the taps
    jitters: Floats  # in deviations
    sides: Floats  # of the deterministic jitter: ±1, or 0
    log_rates: Floats  # roughly, of a first error

    def tilts(self, wander: Wander | None) -> Tilts:
        """Over the upper threshold and under the lower; and each again with the baseline so."""
        receiver, (n, streams, lags) = self.receiver, self.strengths.shape
        kappas = np.array([0, *wander.kappas] if wander else [0])
        symbols = np.zeros((kappas.size, n, len(receiver.orders), lags))
        symbols[:, :, :streams] = 2 * self.strengths
        if wander:
            symbols[:, :, :streams, : wander.weights.shape[1]] += (
                2 * kappas[:, None, None, None] * wander.weights
            )
        normals = np.zeros((kappas.size, n, receiver.normals, 1))
        normals[..., 0, 0] = self.thetas * receiver.sigma
        symbols, normals = np.stack([symbols, -symbols]), np.stack([normals, -normals])
        symbols[..., -1, 0] += _SIDE * self.sides
        normals[..., -1, 0] += self.jitters
        odds = np.outer(np.where(kappas, _WANDERING, 1), np.exp(self.log_rates - self.log_rates[0]))
        flat = [x.reshape(-1, *x.shape[-2:]) for x in (symbols, normals)]
        return Tilts.of(receiver.orders, flat[0], flat[1], np.tile(odds.ravel(), 2)).strongest()


def saddles(receiver: Sliced) -> Saddles:
    jitters = _JITTERS if receiver.rj else np.zeros(1)
    sides = np.array([-1.0, 1.0] if receiver.dj else [0.0])
    z, side = (x.ravel() for x in np.meshgrid(jitters, sides))
    taps, order = receiver.taps(receiver.rj * z + receiver.dj * side / 2), receiver.orders[0]
    thetas, logs = _solved(taps.reshape(z.size, -1), receiver.sigma, order)
    logs += math.log(2) - z**2 / 2 - math.log(sides.size * np.exp(-(jitters**2) / 2).sum())
    kept = np.argsort(-logs, kind="stable")[:_MOST_INSTANTS]
    kept = kept[logs[kept] > logs[kept[0]] + math.log(_NEGLIGIBLE)]
    strengths = thetas[kept, None, None] * taps[kept]
    return Saddles(receiver, thetas[kept], strengths, z[kept], side[kept], logs[kept])


def _solved(taps: Floats, sigma: float, order: int) -> tuple[Floats, Floats]:
    """θ for each row, and the log of the chance beyond 1. Newton's steps only rise."""
    taps = taps[:, taps.any(axis=0)]
    signs = np.hstack([2.0**bit * taps for bit in range(order.bit_length() - 1)])  # of ±1 each
    thetas, bends, open_ = np.zeros(len(taps)), np.ones(len(taps)), np.arange(len(taps))
    for _ in range(_NEWTON_STEPS):
        own = signs[open_]
        means = np.tanh(thetas[open_, None] * own)
        misses = 1 - (own * means).sum(axis=1) - thetas[open_] * sigma**2
        bends[open_] = (own**2 * (1 - means**2)).sum(axis=1) + sigma**2
        thetas[open_] += misses / bends[open_]
        if not (open_ := open_[misses > _NEAR * np.sqrt(bends[open_])]).size:
            break
    x = thetas[:, None] * signs
    cumulants = (np.logaddexp(x, -x) - math.log(2)).sum(axis=1) + (thetas * sigma) ** 2 / 2
    return thetas, cumulants - thetas - np.log(2 + thetas * np.sqrt(2 * math.pi * bends))


def excess(receiver: Sliced, strengths: Floats) -> Floats:
    """For each guard from 0: at most so many steps' worth of hazard follow an error beyond it.

    An error says something of the data around it, which later decisions see through other taps.
    With φ each symbol's likelihood ratio given an error, two errors are Π mean(φ₁ · φ₂) times as
    likely as if they were independent.
    """
    order, lags = receiver.orders[0], strengths.shape[1]
    if not (used := np.flatnonzero(strengths.any(axis=0))).size:
        return np.zeros(1)
    ratios = order * scipy.special.softmax(strengths[..., None] * np.arange(0, 2 * order, 2), -1)
    own = ratios[0, receiver.cursor]
    own[-1] = 0  # no error lies above the top level
    own /= max(own.mean(), 1e-300)
    span = max(used[-1], receiver.cursor) - min(used[0], receiver.cursor)
    logs = np.zeros((2, lags))
    for lag in range(1, span + 1):
        for side, later in enumerate((ratios, ratios[..., ::-1])):
            means = np.einsum("slv,slv->sl", ratios[:, :-lag], later[:, lag:]) / order
            logs[side, lag - 1] = np.log(np.maximum(means, 1e-30)).sum()
    beyond = (np.exp(np.minimum(logs, 600)).mean(axis=0) - 1)[::-1].cumsum()
    bound = np.maximum.accumulate(np.abs(beyond))[::-1]
    return np.append(np.full(span, np.inf), 0) if span <= _SHORT else bound
