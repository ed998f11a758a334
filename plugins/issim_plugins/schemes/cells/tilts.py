"""How much to favour each cost, so that a frame's costs just about reach the code's distance."""

import math
from typing import NamedTuple

import numpy as np
import scipy

import issim
from issim.kernels import Floats
from issim_plugins.schemes.cells.cells import Cells, log_sum
from issim_plugins.schemes.cells.grid import Indices

_MOST_DAMAGED = 0.97  # of the units: the rest keep their true law, which bounds the weights
_SLACK = 0.2  # steps of cost by which a frame may fall short, where it needs the most from each
_MOST_COMPONENTS, _RAREST, _FLATTENING = 24, 1e-4, 0.75  # of the mixture, whose odds are rough
_FEW, _LAST_NATS = 2, 3  # groups for each unit of cost needed; and the log odds of forcing the last
_STEEPEST, _BISECTIONS = 1e7, 50  # of the search for a tilt


class Tilts(NamedTuple):
    """A mixture. A component multiplies the density of each run by

    (plain + run × Π over its groups (1 + Σ over their uses h(cost)) / mean of that factor) / total.
    """

    log_probabilities: Floats  # (components,)
    log_h: Floats  # (components, states, kinds, costs)
    log_plain: float
    log_run: Floats  # (components, states)
    log_rate: float  # rough, to tell whether counting would do


def tilts_for(cells: Cells, aim: float) -> Tilts:
    layout = cells.layout
    by_kind = log_sum(np.moveaxis(cells.log_means[..., None] + cells.log_costs, 2, 3))
    step = 1 if (by_kind[..., 1::2] > -np.inf).any() else 2
    needed, groups = math.ceil(aim * layout.distance / step), int(layout.groups_in.max())
    costs = np.minimum(np.arange(by_kind.shape[2]) / step, needed)
    # Among few uses, a padded one that can do less harm than the others must be told apart.
    apart = layout.padded and 1 < groups <= _FEW * needed and not cells.space.shared
    apart = apart and layout.sizes[-1] == 1
    kinds = layout.kinds[: layout.kinds.size - apart]
    with np.errstate(divide="ignore"):
        log_frequencies = np.log(np.bincount(kinds, minlength=by_kind.shape[1]) / kinds.size)
    of_use = log_sum(np.moveaxis(by_kind, 1, 2) + log_frequencies)  # (states, costs)
    of_group, log_overlap = _grouped(of_use, kinds.size / (layout.firsts.size - apart))
    of_group, each_kind = of_group[:, ::step], np.zeros((by_kind.shape[1], 1))
    if not cells.space.shared:
        last = _capped(by_kind[0, layout.kinds[-1], ::step], needed) if apart else np.zeros(1)
        odds, own, *tilt = _with_last(of_group[0], groups - apart, needed, last)
        log_h = (_log_excess(costs, *tilt) + log_overlap)[:, None, None] + each_kind
        if apart:
            chances = np.logaddexp.accumulate(last[::-1])[::-1][own.astype(np.intp)]
            forced = (costs >= own[:, None]) & (own[:, None] > 0)
            log_h[:, 0, layout.kinds[-1]] = np.where(forced, _LAST_NATS - chances[:, None], -np.inf)
        kept = _kept(odds)
        logs = scipy.special.log_softmax(_FLATTENING * odds[kept])
        return Tilts(logs, log_h[kept], -math.inf, np.zeros((kept.size, 1)), float(log_sum(odds)))

    # A run is the unit. Once its state is drawn, its uses are tilted to the cost expected of it.
    overlaps = layout.overlaps(needed) if step == 2 else np.eye(needed + 1)
    with np.errstate(divide="ignore"):
        of_run = np.log([_sum_of(np.exp(each), groups, len(overlaps) - 1) for each in of_group])
        overlaps = np.log(overlaps[: of_run.shape[1]])
    overall = log_sum((of_run + cells.states.log_probabilities[:, None]).T)
    odds, *tilt = _by_count(log_sum(overall + overlaps.T), layout.runs, needed)
    kept = _kept(odds)
    totals = np.arange(of_run.shape[1], dtype=np.float64)
    excess = _log_excess(np.arange(needed + 1.0), *tilt)[kept]
    favoured = of_run + log_sum(excess[:, None] + overlaps)[:, None]
    expected = scipy.special.softmax(np.maximum(favoured, -1e300), axis=2) @ totals
    inner = _tilt_to(of_group, np.arange(of_group.shape[1]), expected / groups, groups)
    log_h = _log_excess(costs, 0 * inner, inner, np.full(1, needed)) + log_overlap[:, None]
    logs = scipy.special.log_softmax(_FLATTENING * odds[kept])
    return Tilts(logs, log_h[:, :, None] + each_kind, 0.0, log_sum(favoured), float(log_sum(odds)))


def _with_last(logs: Floats, units: int, needed: int, last: Floats) -> Floats:
    """`_by_count` for each cost that one more unit, with the law `last`, may add.

    That cost follows the log rates.
    """
    found = []
    for cost in np.flatnonzero(last > -np.inf).tolist():
        rest = needed - cost
        odds, *tilt = _by_count(_capped(logs, rest), units, rest) if rest else np.zeros((4, 1))
        found.append([odds + last[cost], np.full(odds.size, cost), *tilt])
    return np.hstack(found)


def _kept(odds: Floats) -> Indices:
    """The components that matter. Where those are many, neighbours overlap."""
    kept = np.flatnonzero(odds >= odds.max() + math.log(_RAREST))
    spread = np.linspace(0, kept.size - 1, _MOST_COMPONENTS).round().astype(int)
    return np.union1d(kept[spread], [odds.argmax()])


def _grouped(of_use: Floats, size: float) -> tuple[Floats, Floats]:
    """The law of a group's cost, and the log of its chance of any over the sum of its uses'."""
    log_any = np.minimum(log_sum(of_use[:, 1:]), -1e-9)
    chance = np.maximum(np.exp(log_any), 1e-300)
    log_none = size * np.log1p(-chance)
    log_overlap = np.log(-np.expm1(log_none) / (size * chance))
    return np.c_[log_none, of_use[:, 1:] + math.log(size) + log_overlap[:, None]], log_overlap


def _by_count(logs: Floats, units: int, needed: int) -> Floats:
    """The rows log rate, alpha, theta and cap, of tilts exp(alpha + theta × min(cost, cap)).

    There is one for each number of damaged units that failures have. A single exponential tilt
    would aim at a fractional number of costly units, and can lose many decades that way. The cap
    is the most that one of them needs: without it, the tilt would favour far costlier ones.
    """
    costs, log_any = np.arange(logs.size), float(log_sum(logs[1:]))
    damaged = np.append(-np.inf, logs[1:] - log_any)
    least = costs[damaged > -np.inf].min()
    enough = min(math.ceil(needed / least), units)
    counts, total, reached = np.arange(1, enough + 1), np.ones(1), np.zeros(enough)
    for count in counts:
        total = _added(total, np.exp(damaged), needed)
        reached[count - 1] = total[needed:].sum()
    reached[-1] = max(reached[-1], 1e-300)  # so that there is always one
    ways = scipy.special.gammaln([units + 1 + 0 * counts, counts + 1, units - counts + 1])
    with np.errstate(divide="ignore"):
        odds = [1, -1, -1] @ ways + counts * log_any + (units - counts) * logs[0]
        more = scipy.special.betainc(enough, units - enough + 1, math.exp(min(log_any, 0)))
        odds[-1] = max(odds[-1], np.log(more))
        odds += np.log(reached)
    counts, odds = counts[odds > -np.inf], odds[odds > -np.inf]
    caps = needed - (counts - 1) * least
    capped = np.minimum(costs, caps[:, None])
    thetas = _tilt_to(damaged, capped, needed / counts, counts)
    fractions = np.minimum(counts / units, _MOST_DAMAGED)
    alphas = scipy.special.logit(fractions) + logs[0] - log_any
    return np.array([odds, alphas - log_sum(damaged + thetas[:, None] * capped), thetas, caps])


def _tilt_to(logs: Floats, costs: Indices, means: Floats, units: Floats | int) -> Floats:
    """The least theta ≥ 0 for which the law times exp(theta × cost) has that mean."""
    most = np.where(logs > -np.inf, costs, 0).max(axis=-1)
    means = np.minimum(means, most - _SLACK / units)
    low, high = np.zeros(means.shape), np.full(means.shape, math.log1p(_STEEPEST))
    for _ in range(_BISECTIONS):
        issim.checkpoint()
        middle = (low + high) / 2
        tilted = scipy.special.softmax(logs + np.expm1(middle)[..., None] * costs, axis=-1)
        short = (tilted * costs).sum(axis=-1) < means
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.asarray(np.expm1(low))


def _log_excess(costs: Floats, *tilt: Floats) -> Floats:
    """log(exp(alpha + theta × min(cost, cap)) − 1), where that is above 0 and so is the cost."""
    alphas, thetas, caps = (each[..., None] for each in tilt)
    logs = np.maximum(alphas + thetas * np.minimum(costs, caps), 0) * (costs > 0)
    with np.errstate(divide="ignore"):
        return np.asarray(logs + np.log(-np.expm1(-logs)))


def _capped(logs: Floats, most: int) -> Floats:
    return np.append(logs[:most], log_sum(logs[most:])) if logs.size > most else logs


def _added(one: Floats, other: Floats, most: int) -> Floats:
    """The law of the sum of two costs, where all from `most` up count as that."""
    issim.checkpoint()
    law = np.convolve(one, other)
    return np.append(law[:most], law[most:].sum()) if law.size > most else law


def _sum_of(law: Floats, count: int, most: int) -> Floats:
    total = np.ones(1)
    for digit in f"{count:b}":
        total = _added(total, total, most)
        total = _added(total, law, most) if digit == "1" else total
    return total
