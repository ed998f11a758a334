"""Fits a part to weighted errors, keeping only what they show beyond chance.

In many dimensions a plain fit follows the sample's noise, and every false coordinate of a mean
or a variance multiplies the variance of the weights.
"""

import math
from dataclasses import replace

import numpy as np

import issim
from issim.kernels import Floats
from issim_plugins.adaptive.mixture import Part, one_hot

FEWEST_EFFECTIVE = 15

_MOST_FOR_AXES = 512  # dimensions
_MOST_FOR_SPLITS = 64  # dimensions, and symbols
_MOST_AXES = 32
_SIGNIFICANT = 3.5  # standard errors


def fitted(
    space: issim.InputSpace, old: Part, errors: issim.Inputs, weights: Floats, count: float
) -> Part:
    """`weights` sum to 1, and are worth `count` independent errors."""
    z, d = errors.z, max(space.dimension, 1)
    move = weights @ z - old.mean
    noise = (weights @ (z - old.mean - move) ** 2 + 1e-300) / count
    mean = old.mean + move * max(0.0, 1 - d / max((move**2 / noise).sum(), 1e-9))  # James and Stein
    centred = z - mean
    variances = pooled_variances(space, weights @ centred**2, count)
    axes, spreads = _axes(centred / np.sqrt(variances), weights, count)
    return replace(
        old,
        mean=mean,
        scales=np.sqrt(widened(variances)),
        axes=axes,
        stretches=np.sqrt(widened(spreads)),
        odds=_odds(space, old, errors, weights, count),
        guard=False,
    )


def fitted_by_symbol(
    space: issim.InputSpace, old: Part, errors: issim.Inputs, weights: Floats, count: float
) -> list[Part]:
    """One part for each value of a symbol, if the errors' shape clearly depends on it; else one."""
    d, best, split = space.dimension, 0.0, [np.ones(len(errors), bool)]
    if 0 < d <= _MOST_FOR_SPLITS >= space.orders.size:
        whole = _log_volume(errors.z, weights)
        for column in errors.symbols.T:
            groups = [rows for v in np.unique(column) if weights[rows := column == v].sum() > 0.02]
            if len(groups) < 2 or count * min(weights[rows].sum() for rows in groups) < 2 * d + 8:
                continue
            shares = np.array([weights[rows].sum() for rows in groups])
            volumes = [_log_volume(errors.z[rows], weights[rows]) for rows in groups]
            by_chance = (len(groups) - 1) * d * (d + 3) / 2 / count
            if (gain := whole - np.average(volumes, weights=shares) - 1.5 * by_chance - 0.3) > best:
                best, split = gain, groups
    parts = []
    for rows in split:
        share = float(weights[rows].sum())
        part = fitted(space, old, errors[rows], weights[rows] / share, count * share)
        parts.append(replace(part, share=old.share * share))
    return parts


def _log_volume(z: Floats, weights: Floats) -> float:
    covariance = np.atleast_2d(np.cov(z.T, aweights=weights, bias=True))
    return float(np.linalg.slogdet(covariance + np.diag(1e-6 * covariance.diagonal() + 1e-300))[1])


def pooled_variances(space: issim.InputSpace, variances: Floats, count: float) -> Floats:
    """Each coordinate takes its source's variance, and that is 1, unless they clearly differ."""
    variances, error = np.maximum(variances, 1e-200), math.sqrt(2 / count)
    for block in space.blocks.values():
        own = variances[block.columns]
        alike = np.abs(np.log(own / np.median(own))) <= _SIGNIFICANT * error
        if alike.any():
            common = own[alike].mean()
            own[alike] = common if abs(math.log(common)) > 3 * error / math.sqrt(alike.sum()) else 1
    return variances


def widened(variances: Floats) -> Floats:
    """At the errors' own variance the weights have a heavy tail. Each wider axis costs, though."""
    narrow, wide = variances < 1, variances > 1
    return np.where(
        narrow,
        np.minimum(variances * (1 + 2 / math.sqrt(max(narrow.sum(), 1))), 1),
        np.where(wide, variances * (1 + 0.3 / math.sqrt(max(wide.sum(), 1))), 1),
    )


def _axes(standard: Floats, weights: Floats, count: float) -> tuple[Floats, Floats]:
    """The eigenvectors of the correlations that lie outside Marchenko and Pastur's bulk."""
    d = standard.shape[1]
    if not 1 < d <= min(_MOST_FOR_AXES, count / 3):
        return np.empty((0, d)), np.empty(0)
    values, vectors = np.linalg.eigh((standard.T * weights) @ standard)
    edge = math.sqrt(d / count) + 0.5 / math.sqrt(count) + 0.03
    outside = np.flatnonzero((values > (1 + edge) ** 2) | (values < max(1 - edge, 0.1) ** 2))
    values = np.maximum(values, 1e-6)
    kept = outside[np.argsort(-np.abs(np.log(values[outside])))[:_MOST_AXES]]
    return vectors.T[kept], values[kept]


def _odds(
    space: issim.InputSpace, old: Part, errors: issim.Inputs, weights: Floats, count: float
) -> Floats:
    even = Part.true_law(space).odds
    seen = (weights @ one_hot(space, errors)).reshape(even.shape)
    evidence = (
        count * ((seen - even) ** 2 * space.orders).sum(axis=0) / np.maximum(space.orders - 1, 1)
    )
    return with_floor(space, even + (seen - even) * np.maximum(1 - 2 / (evidence + 1e-9), 0))


def with_floor(space: issim.InputSpace, odds: Floats) -> Floats:
    """No symbol is ruled out, and a long pattern still comes out whole most of the time."""
    floor = min(0.05, 0.5 / max(space.orders.size, 1))
    return (1 - floor) * odds + floor * Part.true_law(space).odds
