"""From an error to the nearest point of its boundary, by finite differences.

With a margin those are differences of the margin. Without one, or where it is flat or jumps, they
are differences of the place where a ray meets the boundary, at about ten times the cost.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

import issim
from issim.kernels import Floats
from issim_plugins.adaptive.fitting import with_floor
from issim_plugins.adaptive.mixture import Part

_STEP = 0.02
_MOST_MOVES = 5
_DAMPINGS = np.array([1, 0.5, 0.25, 0.1])
_OUTWARDS = np.array([1.001, 1.03, 1.15, 1.5, 2.5])
_VALUES_AT_ONCE = 2**19


class Plane(NamedTuple):
    part: Part
    log_mass: float  # of the errors beyond it, if it is flat


def on_boundary(judge: issim.Judge, errors: issim.Inputs, bits: int) -> issim.Inputs:
    """With their noise shrunk until they only just err."""
    return errors.with_z(errors.z * _landing(judge, errors, np.ones(len(errors)), bits)[:, None])


def planes_at(judge: issim.Judge, errors: issim.Inputs) -> list[Plane]:
    z = on_boundary(judge, errors, 24).z
    by_margin = np.full(len(z), isinstance(judge.space.system, issim.Margins))
    active = np.flatnonzero(_squares(z) > 1e-4)
    for move in range(_MOST_MOVES):
        if not active.size:
            break
        here = errors[active].with_z(z[active])
        normals = _normals(judge, here, by_margin[active])
        target = (
            normals
            * (np.einsum("nd,nd->n", normals, here.z) / (_squares(normals) + 1e-300))[:, None]
        )
        landed, squares = _best_landing(judge, here, target)
        gain = (_squares(here.z) - squares) / 2
        z[active[gain > 0]] = landed[gain > 0]
        flat = np.abs(squares - _squares(target)) < 0.2
        again = by_margin[active] & (gain < 0.1) & ~flat & (move == 0)
        by_margin[active[again]] = False
        active = active[again | ((gain >= 0.1) & ~flat)]
    return [_plane(judge, errors[[row]].with_z(z[[row]])) for row in range(len(z))]


def _squares(z: Floats) -> Floats:
    return np.asarray(np.einsum("...d,...d->...", z, z))


def _landing(
    judge: issim.Judge, rays: issim.Inputs, high: Floats, bits: int, low: float = 0.0
) -> Floats:
    """The least multiple of each z that errs, by bisection."""
    width = high - low
    for _ in range(bits):
        width = width / 2
        high = high - width * (judge.shares(rays.with_z(rays.z * (high - width)[:, None])) > 0)
    return high


def _reach(judge: issim.Judge, rays: issim.Inputs, bits: int) -> Floats:
    """As `_landing`, for rays that may not err yet. Infinite where they do not soon."""
    high = np.full(len(rays), np.inf)
    for scale in _OUTWARDS:
        waiting = np.flatnonzero(np.isinf(high))
        high[waiting[judge.shares(rays[waiting].with_z(rays.z[waiting] * scale)) > 0]] = scale
    found = np.flatnonzero(np.isfinite(high))
    high[found] = _landing(judge, rays[found], high[found], bits)
    return high


def _best_landing(judge: issim.Judge, here: issim.Inputs, target: Floats) -> tuple[Floats, Floats]:
    """Of a whole step and shorter ones: a whole one overshoots a boundary that bends away."""
    n, d = target.shape
    tried = here.z[:, None] + _DAMPINGS[:, None] * (target - here.z)[:, None]
    rays = here[np.repeat(np.arange(n), _DAMPINGS.size)].with_z(tried.reshape(-1, d))
    reach = _reach(judge, rays, 22).reshape(n, -1)
    squares = np.where(np.isfinite(reach), np.minimum(reach, 9) ** 2 * _squares(tried), np.inf)
    best = np.arange(n), squares.argmin(axis=1)
    return tried[best] * np.minimum(reach[best], 9)[:, None], squares[best]


def _normals(judge: issim.Judge, points: issim.Inputs, by_margin: np.ndarray) -> Floats:
    """Of any length and either sign, at points just beyond the boundary."""
    n, d = points.z.shape
    normals = np.zeros(n * d)
    base = judge.margins(points) if by_margin.any() else np.zeros(n)
    for pairs in np.array_split(np.arange(n * d), math.ceil(n * d * d / _VALUES_AT_ONCE)):
        row, axis = np.divmod(pairs, d)
        nudged, smooth = points[row], by_margin[row]
        nudged.z[np.arange(pairs.size), axis] += np.where(smooth, _STEP / 10, _STEP)
        if smooth.any():
            normals[pairs[smooth]] = judge.margins(nudged[smooth]) - base[row[smooth]]
        if not smooth.all():
            bits, half = 8 + round(math.log2(d) / 3), _STEP / 2
            high = np.full(int((~smooth).sum()), 1 + half)
            reach = _landing(judge, nudged[~smooth], high, bits, 1 - half) - half / 2**bits
            normals[pairs[~smooth]] = 1 / reach - 1
    rows = normals.reshape(n, d)
    return np.asarray(rows / (np.abs(rows).max(axis=1, keepdims=True) + 1e-300))


def _plane(judge: issim.Judge, point: issim.Inputs) -> Plane:
    """Each symbol is favoured by how much nearer it brings the boundary, taken one at a time."""
    space, plain = judge.space, Part.true_law(judge.space)
    distance = math.sqrt(_squares(point.z)[0])
    direction = point.z[0] / max(distance, 1e-300)
    value, position = np.nonzero(
        (plain.odds > 0) & (np.arange(len(plain.odds))[:, None] != point.symbols)
    )
    changed = point[np.zeros(value.size, int)]
    changed.symbols[np.arange(value.size), position] = value
    probe = max(distance, 1.0)
    reach = _reach(judge, changed.with_z(np.tile(direction * probe, (value.size, 1))), 8)
    effects = np.zeros(plain.odds.shape)
    effects[value, position] = np.minimum(reach, 3) * probe - distance
    # At the saddlepoint the tilt equals the distance that it leads to.
    for tilt in np.linspace(0, distance, 41):
        odds = plain.odds * np.exp(-tilt * (effects - effects.min(axis=0)))
        odds /= odds.sum(axis=0)
        if tilt >= distance + (odds * effects).sum():
            break
    rarity = scipy.special.rel_entr(odds, plain.odds).sum()
    mean = direction * math.hypot(tilt, min(tilt, 1))
    part = replace(plain, mean=mean, odds=with_floor(space, odds), guard=True)
    return Plane(part, float(scipy.special.log_ndtr(-tilt) - rarity))
