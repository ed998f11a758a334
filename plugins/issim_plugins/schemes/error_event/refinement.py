"""A grid over a use's normals that is fine where Chernoff's tilts vary and matter."""

import math

import numpy as np

import issim
from issim.kernels import Floats
from issim_plugins.schemes.cells.grid import Axis, Indices
from issim_plugins.schemes.error_event.chernoff import RELEVANCE, Chernoff, Metrics, best_lambda
from issim_plugins.schemes.error_event.corners import Corners
from issim_plugins.schemes.error_event.uses import Uses

_EDGES = np.array([1, 2, 3, 4, 5.3, 7, 9.3, 12.4, 16.5, 22, 29, 37])  # the first, on either side
_VALUES, _FEWEST_CORNERS, _MOST_CORNERS = 2**21, 2**13, 2**15  # metrics that are held; a grid's
_GUIDES, _GUIDES_FOR_LAMBDA = 16, 4  # symbols that the grid is fitted to
_ROUNDS, _WORTH_SPLITTING = 40, 0.2  # of refinement; each splits where the loss is near its largest
_LOSS = 0.2  # at which it ends. The cells then add a sixth as much relative variance to a use
_CHEAP, _LOSS_IF_CHEAP = 2**11, 0.02  # corners up to which it goes on
_OUT_OF_REACH = 1e-4  # of the tilted laws lies in the outer cells
_SPARE_NATS = 10  # by which the outer cells are rarer than a nearest event, at most


def fitted_grid(uses: Uses) -> tuple[Corners, float]:
    """With λ."""
    order, rate = len(uses.labels), None
    # Labels with equal halves take every level on both axes of QAM.
    diagonal = np.arange(0, order, (1 << uses.bits // 2) + 1)
    guides = list(dict.fromkeys([*diagonal, *np.random.default_rng(0).permutation(order)]))
    held = order * uses.bits * (1 + uses.saturated)  # those have two laws
    most = min(max(_VALUES // held, _FEWEST_CORNERS), _MOST_CORNERS)
    edges, settled = [np.r_[-_EDGES[::-1], 0, _EDGES]] * uses.dimension, None
    least = [0.0] * uses.dimension  # of each axis' reach
    for turn in range(_ROUNDS):
        grid = Corners([Axis(each) for each in edges], uses.saturated)
        metrics = uses.at(guides[:_GUIDES], grid.points)
        logs = grid.log_masses + (_deeper(uses, metrics, grid, rate) if rate else 0)
        if rate is None or (not settled and (uses.saturated or turn % 2 == 0)):
            rate = best_lambda(metrics[:_GUIDES_FOR_LAMBDA], logs, rate)
        tilted, nats = _tilted_masses(metrics, logs, rate)
        masses, losses = _marginals(metrics, tilted, grid, rate)
        farthest = math.sqrt(2 * (uses.distance * nats + _SPARE_NATS))
        limit = math.inf if uses.saturated or not turn else farthest
        reaches = list(map(max, map(_reach, edges, masses, [limit] * len(edges)), least))
        if settled:
            if all(x <= axis.edges[-1] for x, axis in zip(reaches, settled[0].axes, strict=True)):
                return settled
            least, settled = reaches, None
        sizes = [each.size for each in map(_within, edges, reaches)]
        splits = zip(grid.axes, _worst(losses, sizes, most), strict=True)
        finer = [np.union1d(axis.edges, axis.midpoints(at)) for axis, at in splits]
        edges, before = list(map(_within, finer, reaches)), edges
        if turn and all(map(np.array_equal, edges, before)):
            # An axis was trimmed while λ was rough, so rare impulses may lie beyond. Look again.
            settled = grid, (rate := best_lambda(metrics, logs, rate))
            edges = [_within(each, max(_beyond(limit), each[-1])) for each in edges]
    return settled or (grid, best_lambda(metrics, logs, rate))


def _deeper(uses: Uses, metrics: Metrics, grid: Corners, rate: float) -> Floats | float:
    """A log tilt of each corner by the other uses of its run, which take its state deeper."""
    if not uses.shared:
        return 0.0
    states, own = (part.log_masses for part in grid.split(uses.shared))
    by_state = own - rate * metrics.reshape(-1, states.size, own.size)
    single = np.minimum(issim.log_sum_exp(by_state).max(axis=0), 0)
    tilts = np.arange(uses.run)[:, None] * single
    tilts -= issim.log_sum_exp(states + tilts + single)[:, None]
    mixed = issim.log_sum_exp(tilts.T)
    return np.repeat(mixed - issim.log_sum_exp(states + mixed), own.size)


def _tilted_masses(metrics: Metrics, log_masses: Floats, rate: float) -> tuple[Metrics, float]:
    """Each metric's part of all the tilted laws; and −log B of a symbol's weakest bit, at most."""
    tilted, nats = np.empty_like(metrics), 0.0
    for symbol, own in enumerate(metrics):
        chernoff = Chernoff(own, log_masses, rate)
        logs = chernoff.log_factors[1:]
        tilted[symbol] = chernoff.tilted_masses(np.r_[0, np.exp(RELEVANCE * (logs - logs.max()))])
        nats = max(nats, -chernoff.log_factors[1 << np.arange(len(own))].max())
    return tilted / tilted.sum(), nats


def _marginals(
    metrics: Metrics, tilted: Metrics, grid: Corners, rate: float
) -> tuple[list[Floats], list[Floats]]:
    """For each axis and interval: the tilted laws' mass there, and the loss to its width."""
    shape, masses, losses = (-1, *(size + 1 for size in grid.shape)), [], []
    for axis, size in enumerate(grid.shape):
        mass, metric = (
            np.moveaxis(each.reshape(shape), axis + 1, 0).reshape(size + 1, -1)
            for each in (tilted, metrics)
        )
        variation = 2 * np.tanh(np.diff(metric, axis=0) * np.float32(rate / 2)) ** 2
        ends, parts = (mass[:-1], mass[1:]), grid.parts(axis)
        masses.append((parts * [each.sum(axis=1) for each in ends]).sum(axis=0))
        losses.append((parts * [np.einsum("ij,ij->i", x, variation) for x in ends]).sum(axis=0))
    return masses, losses


def _reach(edges: Floats, masses: Floats, limit: float) -> float:
    """Alike on both sides, since another symbol may err the other way."""
    used = np.flatnonzero(masses > _OUT_OF_REACH)
    return _beyond(min(np.abs(edges[np.r_[used, used + 1]]).max(), limit))


def _beyond(z: float) -> float:
    return float(_EDGES[min(int(np.searchsorted(_EDGES, z, "right")), _EDGES.size - 1)])


def _within(edges: Floats, reach: float) -> Floats:
    every = np.union1d(edges, np.r_[-_EDGES, _EDGES])
    return np.asarray(every[np.abs(every) <= reach])


def _worst(losses: list[Floats], sizes: list[int], most: int) -> list[Indices]:
    """The intervals to split on each axis, while there is room for their corners."""
    chosen: list[list[int]] = [[] for _ in losses]
    enough = _LOSS if math.prod(sizes) > _CHEAP else _LOSS_IF_CHEAP
    ranked = sorted((-x, a, i) for a, each in enumerate(losses) for i, x in enumerate(each))
    for loss, axis, interval in ranked if sum(map(np.sum, losses)) > enough else ():
        sizes[axis] += 1
        if loss > _WORTH_SPLITTING * ranked[0][0] or math.prod(sizes) > most:
            break
        chosen[axis].append(interval)
    return [np.array(each, np.intp) for each in chosen]
