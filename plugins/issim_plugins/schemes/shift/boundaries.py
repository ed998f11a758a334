"""Where the error region comes nearest to no noise at all: Chen's dominating points."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins.schemes.shift.space import NoiseSpace

ShiftLength = Callable[[Floats], Floats]
"""How far a scheme shifts the noise, given the distance to the boundary."""

FARTHEST = 40
"""In standard deviations: beyond it lies less than the least rate reported."""

_UNREACHABLE = 1e13  # the distance given to a margin that the noise does not move
# A plane beyond so many times the nearest, plus so many deviations, is kept with no search.
_RIVAL, _RIVAL_DEVIATIONS = 1.4, 2
_MOST_STEPS = 60  # of the search for a dominating point
_COARSE = 0.1  # a step, in standard deviations, too small to matter to a shift
_FINE = 1e-3  # and one too small to matter to the spacing of points on a boundary
_FIRST_FRACTION = 0.8  # of the distance to the tangent plane, where a search starts
_QUICK_STEPS, _QUICK_DAMPING = 2, 0.7  # of `approach`, whose cost is paid in every trial
_NEWTON_STEPS, _MOST_STRETCH = 8, 0.5  # along a ray, and how much of its length one may change
_ON_BOUNDARY = 1e-3  # a squared distance from it

_STARTS, _LEAST_SPREAD, _EARLY_STEPS = 512, 0.5, 10  # of the searches that cover a curved boundary
_BLIND_SCALE = 10  # for margins that are flat at zero noise, but perhaps not further out
_NEGLIGIBLE_NATS, _MOST_POINTS = 12, 256  # points rarer than the nearest by more are dropped
_UNCOVERED_NATS = 0.5  # a point this far before the others' tangent planes is kept


class Boundaries(NamedTuple):
    distances: Floats  # (trials, components), in deviations; negative if it errs with no noise
    directions: Floats  # (trials, components, dimension), unit vectors towards the errors

    def means(self, length: ShiftLength) -> Floats:
        return self.directions * length(self.distances)[..., None]


class _Margin(NamedTuple):
    """One failure mode's margin in each trial, as a function of the noise."""

    space: NoiseSpace
    pattern: issim.Draw
    mode: Ints

    def rows(self, trials: np.ndarray) -> "_Margin":
        return _Margin(self.space, issim.rows_of(self.pattern, trials), self.mode[trials])

    def linearised(self, z: Floats) -> tuple[Floats, Floats]:
        """Its value and slope."""
        draw = self.space.joined(self.pattern, z)
        value = self.space.margins(draw)[np.arange(len(z)), self.mode]
        return value, self.space.gradient(draw, self.mode)

    def nearest(self, z: Floats) -> Floats:
        """The point nearest to no noise, on the boundary as the slope at z predicts it."""
        value, slope = self.linearised(z)
        return slope * _ratio(_dots(slope, z) - value, _dots(slope, slope))[:, None]


def best_shift(distances: Floats) -> Floats:
    """Lu and Yao's, for a flat boundary: the m that minimises exp(m²) Q(distance + m)."""
    known, excess = _excess_table()
    return np.maximum(distances, 0) + np.interp(distances, known, excess, left=0, right=0)


@cache
def _excess_table() -> tuple[Floats, Floats]:
    """At the minimum 2m is the hazard φ/Q at x = distance + m, which gives both from x."""
    at_zero = 0.6120031809624808  # the x of distance 0, where the excess has a corner
    x = np.concatenate([np.linspace(-8, at_zero, 200), np.geomspace(at_zero, 2000, 400)[1:]])
    shift = np.exp(-x * x / 2 - kernels.log_tail(x)) / math.sqrt(8 * math.pi)
    return x - shift, shift - np.maximum(x - shift, 0)


def tangent_planes(
    space: NoiseSpace, pattern: issim.Draw, n: int, only: Ints | None = None
) -> Boundaries:
    """Each failure mode's boundary, as the margin's slope at zero noise predicts it.

    With `only`, just that of one mode for each trial.
    """
    draw = space.joined(pattern, np.zeros((n, space.dimension)))
    margins = space.margins(draw)
    modes = [np.full(n, mode, np.int32) for mode in range(margins.shape[1])]
    if only is not None:
        margins, modes = np.take_along_axis(margins, only[:, None], 1), [only]
    slopes = np.stack([space.gradient(draw, mode) for mode in modes], axis=1)
    lengths = np.sqrt(_dots(slopes, slopes))
    flat = lengths <= np.abs(margins) / _UNREACHABLE
    lengths[flat] = np.inf
    distances = np.where(flat, np.copysign(_UNREACHABLE, margins), margins / lengths)
    slopes /= -lengths[..., None]
    return Boundaries(distances, slopes)


def nearest_points(
    space: NoiseSpace, pattern: issim.Draw, n: int, only: Ints | None = None
) -> Boundaries:
    """One point for each mode, searched from zero noise. A function of the pattern alone."""
    planes = tangent_planes(space, pattern, n, only)
    if space.linear:
        return planes
    rivals = _RIVAL * np.abs(planes.distances).min(axis=1, keepdims=True) + _RIVAL_DEVIATIONS
    trial, mode = np.nonzero(
        (planes.distances > 0) & (planes.distances < rivals.clip(0, _UNREACHABLE))
    )
    start = planes.directions[trial, mode] * planes.distances[trial, mode, None] * _FIRST_FRACTION
    searched = mode.astype(np.int32) if only is None else only[trial]
    margin = _Margin(space, issim.rows_of(pattern, trial), searched)
    points, found = _search(margin, start, _MOST_STEPS, _COARSE)
    trial, mode, points = trial[found], mode[found], points[found]
    planes.distances[trial, mode] = np.sqrt(_dots(points, points))
    planes.directions[trial, mode] = points / planes.distances[trial, mode, None]
    return planes


def moved_distances(
    space: NoiseSpace, pattern: issim.Draw, mode: Ints
) -> Callable[[issim.Draw, Ints], Floats]:
    """A function that gives the distances for other patterns, each near one of these trials'.

    To first order, a curved boundary moves as the margin at its dominating point does.
    """
    if space.linear:
        return lambda near, row: tangent_planes(space, near, row.size, mode[row]).distances[:, 0]
    found = nearest_points(space, pattern, mode.size, mode)
    z = found.means(partial(np.clip, a_min=-FARTHEST, a_max=FARTHEST))[:, 0]
    values, slopes = _Margin(space, pattern, mode).linearised(z)
    lengths = np.sqrt(_dots(slopes, slopes))

    def moved(near: issim.Draw, row: Ints) -> Floats:
        margins = space.margins(space.joined(near, z[row]))[np.arange(row.size), mode[row]]
        return np.asarray(found.distances[row, 0] + _ratio(margins - values[row], lengths[row]))

    return moved


def approach(space: NoiseSpace, pattern: issim.Draw, n: int) -> Floats:
    """Near the first mode's dominating point, in a few steps: for a shift used only once."""
    margin = _Margin(space, pattern, np.zeros(n, np.int32))
    z = tangent_planes(space, pattern, n).means(partial(np.clip, a_min=0, a_max=FARTHEST))[:, 0]
    moving = _dots(z, z)[:, None] > 0
    for _ in range(_QUICK_STEPS):
        z += _QUICK_DAMPING * moving * (margin.nearest(z) - z)
    return z


def covering_points(space: NoiseSpace, pattern: issim.Draw) -> Boundaries:
    """For one pattern, points enough that no part of a curved boundary gets a large weight.

    A boundary that bends back towards the origin needs several, and a ring needs them all round.
    """
    nearest = nearest_points(space, pattern, 1)
    modes, scale = nearest.distances.shape[1], nearest.distances.min()
    if scale <= 0:
        return nearest
    known = nearest.means(np.abs)[nearest.distances < _UNREACHABLE]
    scale = scale if len(known) else _BLIND_SCALE
    # The starts are the same every time, so that the proposal follows from its parameters.
    rng = np.random.default_rng(0)
    n = modes * _STARTS
    mode = np.repeat(np.arange(modes, dtype=np.int32), _STARTS)
    spread = np.exp(rng.uniform(np.log(_LEAST_SPREAD), np.log(1 + scale), (n, 1)))
    margin = _Margin(space, issim.rows_of(pattern, np.zeros(n, int)), mode)
    start = margin.nearest(spread * kernels.normals(rng, (n, space.dimension)))
    # Searches that stop early land on the flanks of a minimum, and the rest on the minima.
    steps = np.where(np.arange(n) % 2, rng.integers(0, _EARLY_STEPS, n), _MOST_STEPS)
    points, found = _search(margin, start, steps, _FINE)
    if not len(known) and not found.any():
        return nearest
    points = _thin(np.vstack([known, points[found]]))
    distances = np.sqrt(_dots(points, points))
    return Boundaries(distances[None], (points / distances[:, None])[None])


def _search(
    margin: _Margin, z: Floats, steps: int | np.ndarray, tolerance: float
) -> tuple[Floats, np.ndarray]:
    """Half steps to the nearest point of the tangent plane, since whole ones can cycle for ever.

    Returns the points, and which of them lie on the boundary.
    """
    limit = np.broadcast_to(steps, len(z))
    active = np.flatnonzero(limit)
    for done in range(1, _MOST_STEPS + 1):
        if not active.size:
            break
        move = (margin.rows(active).nearest(z[active]) - z[active]) / 2
        z[active] += move
        active = active[(_dots(move, move) > tolerance**2) & (limit[active] > done)]
    return _along_rays(margin, z)


def _along_rays(margin: _Margin, z: Floats) -> tuple[Floats, np.ndarray]:
    """Newton's method for the place where each point's ray meets the boundary."""
    found = np.zeros(len(z), bool)
    active = np.arange(len(z))
    for _ in range(_NEWTON_STEPS):
        if not active.size:
            break
        value, slope = margin.rows(active).linearised(z[active])
        found[active] = (value**2 < _ON_BOUNDARY * _dots(slope, slope)) & z[active].any(axis=1)
        stretches = _ratio(value, _dots(slope, z[active]))
        z[active] *= 1 - np.clip(stretches, -_MOST_STRETCH, _MOST_STRETCH)[:, None]
        active = active[~found[active]]
    return z, found


def _thin(points: Floats) -> Floats:
    """Nearest first, keeps each point that lies well before the tangent planes of those kept."""
    squares = _dots(points, points)
    order = np.argsort(squares, kind="stable")
    left = order[(squares[order] - squares.min()) / 2 < _NEGLIGIBLE_NATS]
    kept: list[int] = []
    while left.size and len(kept) < _MOST_POINTS:
        kept.append(left[0])
        beyond = kernels.dot_rows(points[left[1:]], points[left[0]]) - squares[left[0]]
        left = left[1:][beyond < -_UNCOVERED_NATS]
    return points[kept]


def _dots(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("...i,...i->...", a, b))


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """0 where the slope gives no direction to go in."""
    usable = np.abs(bottom) > np.abs(top) * 1e-100
    return np.divide(top, bottom, out=np.zeros_like(top), where=usable)
