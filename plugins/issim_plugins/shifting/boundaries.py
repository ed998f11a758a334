"""Where the error region comes nearest to no noise at all: Chen's dominating points."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins.shifting.space import NoiseSpace

Reach = Callable[[Floats], Floats]
"""How far a scheme shifts the noise, given the distance to the boundary."""

_UNREACHABLE = 1e13  # the distance given to a margin that the noise does not move
_MOST_STEPS = 60
_COARSE = 0.1  # a step, in standard deviations, too small to matter to a shift
_FINE = 1e-3  # and one too small to matter to the spacing of points on a boundary
_STARTS = 512
_NEGLIGIBLE_NATS = 12
_UNCOVERED_NATS = 0.5
_MOST_POINTS = 256


class Boundaries(NamedTuple):
    distances: Floats  # (trials, parts), in standard deviations; negative if it errs with no noise
    directions: Floats  # (trials, parts, dimension), unit vectors towards the errors

    def means(self, reach: Reach) -> Floats:
        return self.directions * reach(self.distances)[..., None]


def tangent_planes(space: NoiseSpace, pattern: issim.Draw, n: int) -> Boundaries:
    """Each way's boundary, as the margin's slope at zero noise predicts it."""
    draw = space.draw(pattern, np.zeros((n, space.dimension)))
    margins = space.margins(draw)
    ways = range(margins.shape[1])
    slopes = np.stack([space.gradient(draw, np.full(n, way, np.int32)) for way in ways], axis=1)
    lengths = np.sqrt(_dots(slopes, slopes))
    flat = lengths <= np.abs(margins) / _UNREACHABLE
    lengths[flat] = np.inf
    distances = np.where(flat, np.copysign(_UNREACHABLE, margins), margins / lengths)
    slopes /= -lengths[..., None]
    return Boundaries(distances, slopes)


def nearest_points(space: NoiseSpace, pattern: issim.Draw, n: int) -> Boundaries:
    """One point for each way, searched from zero noise. A function of the pattern alone."""
    planes = tangent_planes(space, pattern, n)
    if space.linear:
        return planes
    trial, way = np.nonzero((planes.distances > 0) & (planes.distances < _UNREACHABLE))
    start = planes.directions[trial, way] * planes.distances[trial, way, None] * 0.8
    points, found = _search(
        space, issim.rows_of(pattern, trial), way.astype(np.int32), start, _MOST_STEPS, _COARSE
    )
    trial, way, points = trial[found], way[found], points[found]
    planes.distances[trial, way] = np.sqrt(_dots(points, points))
    planes.directions[trial, way] = points / planes.distances[trial, way, None]
    return planes


def approach(space: NoiseSpace, pattern: issim.Draw, n: int) -> Floats:
    """Near the first way's dominating point, in a few steps: for a shift that is used only once."""
    way = np.zeros(n, np.int32)
    z = tangent_planes(space, pattern, n).means(partial(np.clip, a_min=0, a_max=40))[:, 0]
    moving = _dots(z, z)[:, None] > 0
    for _ in range(2):
        z += 0.7 * moving * (_step(space, pattern, way, z) - z)
    return z


def covering_points(space: NoiseSpace, pattern: issim.Draw) -> Boundaries:
    """For one pattern, points enough that no part of a curved boundary gets a large weight.

    A boundary that bends back towards the origin needs several, and a ring needs them all round.
    """
    nearest = nearest_points(space, pattern, 1)
    ways, scale = nearest.distances.shape[1], nearest.distances.min()
    if scale <= 0:
        return nearest
    known = nearest.means(np.abs)[nearest.distances < _UNREACHABLE]
    scale = scale if len(known) else 10  # flat at zero noise, but perhaps not further out
    # The starts are the same every time, so that the proposal follows from its parameters.
    rng = np.random.default_rng(0)
    n = ways * _STARTS
    way = np.repeat(np.arange(ways, dtype=np.int32), _STARTS)
    spread = np.exp(rng.uniform(np.log(0.5), np.log(1 + scale), (n, 1)))
    patterns = issim.rows_of(pattern, np.zeros(n, int))
    start = _step(space, patterns, way, spread * kernels.normals(rng, (n, space.dimension)))
    # Searches that stop early land on the flanks of a minimum, and the rest on the minima.
    steps = np.where(np.arange(n) % 2, rng.integers(0, 10, n), _MOST_STEPS)
    points, found = _search(space, patterns, way, start, steps, _FINE)
    if not len(known) and not found.any():
        return nearest
    points = _thin(np.vstack([known, points[found]]))
    distances = np.sqrt(_dots(points, points))
    return Boundaries(distances[None], (points / distances[:, None])[None])


def _search(
    space: NoiseSpace,
    pattern: issim.Draw,
    way: Ints,
    z: Floats,
    steps: int | np.ndarray,
    tolerance: float,
) -> tuple[Floats, np.ndarray]:
    """Half steps to the nearest point of the tangent plane, since whole ones can cycle for ever.

    Returns the points, and which of them lie on the boundary.
    """
    limit = np.broadcast_to(steps, len(z))
    active = np.flatnonzero(limit)
    for done in range(1, _MOST_STEPS + 1):
        if not active.size:
            break
        move = (
            _step(space, issim.rows_of(pattern, active), way[active], z[active]) - z[active]
        ) / 2
        z[active] += move
        active = active[(_dots(move, move) > tolerance**2) & (limit[active] > done)]
    return _along_rays(space, pattern, way, z)


def _step(space: NoiseSpace, pattern: issim.Draw, way: Ints, z: Floats) -> Floats:
    margin, slope = _linearise(space, pattern, way, z)
    return slope * _ratio(_dots(slope, z) - margin, _dots(slope, slope))[:, None]


def _along_rays(
    space: NoiseSpace, pattern: issim.Draw, way: Ints, z: Floats
) -> tuple[Floats, np.ndarray]:
    """Newton's method for the place where each point's ray meets the boundary."""
    found = np.zeros(len(z), bool)
    active = np.arange(len(z))
    for _ in range(8):
        if not active.size:
            break
        margin, slope = _linearise(space, issim.rows_of(pattern, active), way[active], z[active])
        found[active] = (margin**2 < 1e-3 * _dots(slope, slope)) & z[active].any(axis=1)
        z[active] *= 1 - np.clip(_ratio(margin, _dots(slope, z[active])), -0.5, 0.5)[:, None]
        active = active[~found[active]]
    return z, found


def _linearise(
    space: NoiseSpace, pattern: issim.Draw, way: Ints, z: Floats
) -> tuple[Floats, Floats]:
    draw = space.draw(pattern, z)
    return space.margins(draw)[np.arange(len(z)), way], space.gradient(draw, way)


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
