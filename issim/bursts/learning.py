"""Tilts for a receiver that is a black box, from the errors that islands find in a stretch of it.

They are fitted by expectation and maximisation, and then refitted to their own first errors.
"""

import math
from dataclasses import replace

import numpy as np
import scipy

from issim.bursts.library import Grower
from issim.bursts.stretch import Stretch
from issim.bursts.tilts import Tilts
from issim.kernels import Floats
from issim.model.streams import Receiver
from issim.sampling.chains import evenly
from issim.sampling.pilot import Pilot
from issim.sampling.reach import out_of_reach
from issim.sampling.searching import by_promise

_COMPONENTS, _FITS = 16, 8  # more components reach more failure modes, and slow every weight
_ISLANDS, _EFFORT = 48, 1.5  # behind the first fit: more show rarer modes, and take longer
_ROUNDS, _ROUND_TRIALS = 3, 20_000  # of refitting to the tilts' own errors
_SEED_STRENGTH, _CLEAR = 0.6, 2.5  # of one error's inputs; standard errors that a tilt must show
_EVEN = 0.1  # of the probability, so that a rare failure mode keeps its component
_ETAS = np.linspace(-6, 6, 97)  # over the order
_REACH = 20_000  # trials: an error is out of reach if it would upset a run of so many


def learnt(receiver: Receiver, guard: int, pilot: Pilot) -> tuple[Tilts, float] | None:
    """And the fraction of the islands' errors that they hardly sample. None if none was found."""
    stretch = Stretch(receiver, 2 * guard + 1)
    if not (searches := pilot.searches(stretch)):
        return None
    # All at once, since each call of a receiver costs far more than a row of it.
    islands = by_promise(searches)[0].descent(_EFFORT).islands(pilot.rng, _ISLANDS)
    pilot.evaluations += islands.evaluations * guard
    steps = stretch.steps(searches[0].space.draw(islands.errors))
    when = stretch.first_errors(steps)
    if not (late := np.flatnonzero(when >= guard // 2)).size:
        return None
    tilts, masses = _untilted(receiver, guard), islands.masses[late]
    values, known = tilts.values(steps, late, when[late])
    values = np.where(known, values, _centres(tilts))
    seeds = values[evenly(pilot.rng, masses, _COMPONENTS)] - _centres(tilts)
    tilts = _towards(tilts, _SEED_STRENGTH * seeds, np.ones(_COMPONENTS))
    tilts, log_rate = _fitted(tilts, values, masses, islands.effective), -math.inf
    for _ in range(_ROUNDS):
        found = [
            (tilts.values(x.steps, x.trials, np.full(x.trials.size, guard))[0], x.erring.masses)
            for x in Grower(receiver, None, tilts.strongest(), guard).onsets(
                pilot.rng, _ROUND_TRIALS
            )
        ]
        values, own = map(np.concatenate, zip(*found, strict=True))
        pilot.evaluations += _ROUND_TRIALS * guard
        if own.sum():
            log_rate, own = math.log(own.sum()), own / own.sum()
            tilts = _fitted(tilts, values, own, 1 / (own**2).sum())
    tilts = tilts.strongest()
    log_weights = np.minimum(-tilts.log_ratio(steps, late, when[late]), 0)
    return tilts, out_of_reach(log_weights, log_rate, _REACH, masses / masses.sum())


def _untilted(receiver: Receiver, guard: int) -> Tilts:
    rows, lags = np.indices((len(receiver.orders) + receiver.normals, guard + 1)).reshape(2, -1)
    orders = np.append(receiver.orders, np.zeros(receiver.normals)).astype(int)[rows]
    rows -= len(receiver.orders) * (orders == 0)
    return Tilts(rows, lags, orders, np.zeros((1, rows.size)), np.ones(1))


def _centres(tilts: Tilts) -> Floats:
    return np.asarray(np.maximum(tilts.orders - 1, 0) / 2)


def _towards(tilts: Tilts, moves: Floats, odds: Floats) -> Tilts:
    """With each component's means so far from the true ones."""
    etas = moves.copy()
    for order in np.unique(tilts.orders[tilts.orders > 0]).tolist():
        values, own = np.arange(order) - (order - 1) / 2, tilts.orders == order
        means = (scipy.special.softmax(np.outer(_ETAS / order, values), axis=1) * values).sum(1)
        etas[:, own] = np.interp(moves[:, own], means, _ETAS / order)
    return replace(tilts, etas=etas, probabilities=odds / odds.sum())


def _fitted(tilts: Tilts, values: Floats, masses: Floats, effective: float) -> Tilts:
    centred = values - _centres(tilts)
    variances = np.where(tilts.orders, (tilts.orders**2 - 1) / 12, 1)
    for _ in range(_FITS):
        logs = tilts.log_ratios(values, np.full(len(values), values.shape[1]))
        owned = scipy.special.softmax(logs, axis=1) * (masses / masses.sum())[:, None]
        odds = owned.sum(axis=0) + 1e-12
        moves = owned.T @ centred / odds[:, None]
        noise = _CLEAR**2 * variances / (effective * np.maximum(odds, 1 / _COMPONENTS)[:, None])
        moves *= np.maximum(1 - noise / (moves**2 + 1e-300), 0) ** 0.25
        tilts = _towards(tilts, moves, (1 - _EVEN) * odds + _EVEN / _COMPONENTS)
    return tilts
