"""Exact error rates of the constellations, for any law of the SNR.

Craig's and Pawula's forms give each as integrals of E[exp(−x Es/N0)], the `transform` here. They
are sums of positive terms, so they keep their relative accuracy down to 1e-300.
"""

import itertools
import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import scipy

from issim.kernels import Floats
from issim_plugins.constellations import Constellation, Grid, Ring, gray_distance

Transform = Callable[[Floats], Floats]


Wedge = Callable[[float, float], Any]
"""(d², t): Craig's integral for a wall at distance d, from cot θ = t on. It is Q/2 from 0."""


def error_rate(constellation: Constellation, transform: Transform, metric: str) -> float:
    def wedge(squared: float, start: float) -> float:
        behind = _wedge(transform, squared, 0, -start) if start < 0 else 0
        return behind + _wedge(transform, squared, max(start, 0), math.inf)

    if isinstance(constellation, Ring) and constellation.differential:
        return float(_ring_rate(constellation, partial(_differential_tail, transform), metric))
    return float(_coherent_rate(constellation, wedge, metric))


def rates_at(constellation: Constellation, snr: Floats, metric: str) -> Floats:
    """Of coherent detection at each Es/N0 of an array, through Q and Owen's T."""

    def wedge(squared: float, start: float) -> Any:
        depth = np.sqrt(2 * squared * snr)
        half = scipy.special.ndtr(-depth) / 2
        return half - scipy.special.owens_t(depth, start) if start else half

    return np.asarray(_coherent_rate(constellation, wedge, metric))


def _coherent_rate(constellation: Constellation, wedge: Wedge, metric: str) -> Any:
    if isinstance(constellation, Grid):
        return _grid_rate(constellation, wedge, metric)
    return _ring_rate(
        constellation, lambda angle: wedge(math.sin(angle) ** 2, -1 / math.tan(angle)), metric
    )


def _grid_rate(grid: Grid, wedge: Wedge, metric: str) -> Any:
    reach = [((k + 0.5) * grid.spacing) ** 2 for k in range(grid.levels - 1)]
    beyond = [2 * wedge(squared, 0) for squared in reach]
    if metric != "ber":
        walls = 2 - 2 / grid.levels
        corner = 2 * wedge(reach[0], 1) if grid.axes == 2 else 0
        return grid.axes * walls * beyond[0] - walls**2 * corner
    # Each threshold that is crossed adds or removes one wrong bit. Upwards and downwards are alike.
    crossings = sum(
        (gray_distance(sent, got) - gray_distance(sent, got - 1)) * beyond[got - sent - 1]
        for sent, got in itertools.combinations(range(grid.levels), 2)
    )
    return 2 * crossings / (grid.levels * grid.axis_bits)


def _ring_rate(ring: Ring, tail: Callable[[float], Any], metric: str) -> Any:
    """`tail(angle)` is the chance that the phase is off by between that angle and π."""
    order = 1 << ring.bits
    beyond = [tail((2 * k + 1) * math.pi / order) for k in range(order // 2)]
    if metric != "ber":
        return 2 * beyond[0]
    wrong = [
        sum(gray_distance(sent, (sent + step) % order) for sent in range(order)) / order
        for step in range(order // 2 + 1)
    ]
    return (
        2
        * sum(change * chance for change, chance in zip(np.diff(wrong), beyond, strict=True))
        / ring.bits
    )


def _differential_tail(transform: Transform, angle: float) -> float:
    nodes, weights = _rule()
    depth = 1 - math.cos(angle) * np.cos(nodes * math.pi / 2)
    return math.sin(angle) / 4 * float(weights @ (transform(depth) / depth))


def _wedge(transform: Transform, squared: float, start: float, stop: float) -> float:
    """∫ transform(squared (1 + t²)) / (2π (1 + t²)) dt from start to stop, with t = sinh u."""
    low, high = math.asinh(start), min(math.asinh(stop), 40)
    nodes, weights = _rule()
    cosh = np.cosh(low + (high - low) * nodes)
    return (high - low) / (2 * math.pi) * float(weights @ (transform(squared * cosh**2) / cosh))


@cache
def _rule() -> tuple[Floats, Floats]:
    """Gauss-Legendre on [0, 1], in panels that narrow towards 0, where the integrands peak.

    scipy.integrate would take longer to import than an estimate takes to run.
    """
    nodes, weights = np.polynomial.legendre.leggauss(16)
    edges = np.concatenate([[0], np.geomspace(1e-5, 1, 40)])
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * (nodes + 1) / 2).ravel(), (widths * weights / 2).ravel()
