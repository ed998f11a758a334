"""The clusters of samples, each turned so that its errors lie in its upper tail."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np
import scipy

from issim.errors import InputError
from issim.kernels import Floats

FEWEST_SAMPLES = 1000  # fewer leave too little of a tail to fit

_AT_ONCE = 2**20  # samples that are worked on together: a long record has room for just one copy
_MOST_IN_LEVELS = 100_000_000  # samples of an eye with inner levels, each of which makes two rails
_MOST_GLITCHES, _GLITCH = 10, 25  # on each side; and times the reach of the samples within those
_OUTER = 0.03  # of the samples, that lie beyond the first guess at an outer level
_SPLIT_ROUNDS, _DEAL_ROUNDS = 20, 6  # more settle the rails further, at a pass over the data each
_CONTESTED = 0.4  # of the rails' distance, each side of the middle: only these samples are dealt
_QUANTILES = (0.8, 0.95)  # fix a rail's Gaussian: in its tail, and short of most of the overlap
_LEAST_SCALE = 1e-3  # of a rail's deviation, for quantiles on the same code of a converter
_NEGLIGIBLE = 0.01  # samples expected across the middle, so a plain cut will do
_MOST_OVERLAP = 0.04  # of a rail across the middle: with more, it may be one cluster


@dataclass(frozen=True)
class Rail:
    samples: Floats  # times `sign`
    sign: Literal[1, -1]
    weight: float  # turns a fraction of these samples into their part of the error rate
    eye: int = 0  # the number of the threshold that it faces

    @property
    def side(self) -> str:
        return "upper" if self.sign == 1 else "lower"


def rails_of(
    samples: Floats,
    thresholds: Sequence[float],
    levels: int,
    origin: str,
    place: Callable[[int], str],
) -> list[Rail]:
    """With several `levels`, those on both sides of each eye. Their labels are taken as Gray."""
    _check(samples, origin)
    if levels > 2 and samples.size > _MOST_IN_LEVELS:
        raise InputError(
            f"{origin}: it has {samples.size:,} samples, and with {levels} levels the limit is "
            f"{_MOST_IN_LEVELS:,}. Give a part of them."
        )
    _check_glitches(samples, origin, place)
    ordered = bool((samples[1:] >= samples[:-1]).all() or (samples[1:] <= samples[:-1]).all())
    if levels == 1:
        if 2 * np.count_nonzero(samples > thresholds[0]) >= samples.size:
            return [Rail(_mixed(-samples, ordered), -1, 1.0)]
        return [Rail(_mixed(samples.copy(), ordered) if ordered else samples, 1, 1.0)]
    labels = _is_high(samples, origin) if levels == 2 else _labels(samples, levels, origin)
    names = ["low", "high"] if levels == 2 else [f"number {i + 1}" for i in range(levels)]
    rails = []
    for level, name in enumerate(names):
        _check(own := _mixed(samples[labels == level], ordered), f"{origin}, {name} rail")
        weight = own.size / samples.size / math.log2(levels)
        is_top = level == levels - 1
        if level:
            rails.append(Rail(np.negative(own, out=own if is_top else None), -1, weight, level - 1))
        if not is_top:
            rails.append(Rail(own, 1, weight, level))
    means = [rail.sign * float(rail.samples.mean()) for rail in rails]
    for threshold, low, top in zip(thresholds, means[::2], means[1::2], strict=False):
        if not low < threshold < top:
            raise InputError(
                f"threshold={threshold:g}: it is not between the rails, at {low:.4g} and "
                f"{top:.4g}. Check its unit, or leave it out to find the best one."
            )
    return rails


def _mixed(samples: Floats, ordered: bool) -> Floats:
    """In place. No block of a sorted record is typical."""
    if ordered:
        np.random.default_rng(0).shuffle(samples)
    return samples


def _pieces(values: np.ndarray) -> Iterator[np.ndarray]:
    return (values[first : first + _AT_ONCE] for first in range(0, values.size, _AT_ONCE))


def _check_glitches(samples: Floats, origin: str, place: Callable[[int], str]) -> None:
    """Even Student's t of three degrees is so far beyond its next values only once in 1,000."""
    ends = np.partition(samples, (_MOST_GLITCHES, -1 - _MOST_GLITCHES))
    low, high = ends[_MOST_GLITCHES], ends[-1 - _MOST_GLITCHES]
    worst = max(samples.min(), samples.max(), key=lambda x: abs(2 * x - low - high))
    if abs(2 * worst - low - high) > _GLITCH * (high - low) > 0:
        where = place(int((samples == worst).argmax()))  # argmin would copy a mapped file
        raise InputError(
            f"{origin}: {worst:g}, at {where}, lies far from the others, "
            f"which span about {low:.3g} to {high:.3g}. If it is a glitch, delete it. If it is "
            "real, no model of the tail holds."
        )


def _labels(samples: Floats, levels: int, origin: str) -> np.ndarray:
    """Lloyd's rounds from even steps. Then each pair of neighbours is split as a binary eye is."""
    low, high = np.quantile(samples, [_OUTER, 1 - _OUTER])
    means = np.linspace(low, high, levels)
    for _ in range(_SPLIT_ROUNDS):
        labels = np.searchsorted((means[1:] + means[:-1]) / 2, samples).astype(np.int8)
        counts, before = np.bincount(labels, minlength=levels), means
        if counts.min() < FEWEST_SAMPLES:
            raise InputError(
                f"{origin}: the samples do not form {levels} levels of at least "
                f"{FEWEST_SAMPLES:,} each. Check --levels, or record more."
            )
        if ((means := np.bincount(labels, samples) / counts) == before).all():
            break
    for level in range(levels - 1):
        pair = (labels == level) | (labels == level + 1)
        labels[pair] = np.int8(level) + _is_high(samples[pair], origin)
    return labels


def _check(samples: Floats, origin: str) -> None:
    if samples.size < FEWEST_SAMPLES:
        raise InputError(
            f"{origin}: {samples.size:,} samples are too few to show a tail. Give at least "
            f"{FEWEST_SAMPLES:,}."
        )
    if samples.min() == samples.max():
        raise InputError(
            f"{origin}: the samples are constant, all {abs(samples[0]):g} in size, so they have no "
            "tail. Check that this is the right column."
        )


def _is_high(samples: Floats, origin: str) -> np.ndarray:
    """Splits at the midpoint of the two means. Where the rails overlap, a cut would shorten both
    tails, so there each sample is dealt to a rail by the odds of that rail's Gaussian tail."""
    middle = samples.mean()
    high: np.ndarray
    for _ in range(_SPLIT_ROUNDS):
        high, before = samples > middle, middle
        middle = (samples.mean(where=high) + samples.mean(where=~high)) / 2
        if middle == before:
            break
    if min(high.sum(), (~high).sum()) < FEWEST_SAMPLES:
        return high
    ends = samples.mean(where=~high), samples.mean(where=high)
    contested = _CONTESTED * (ends[1] - ends[0])
    for _ in range(_DEAL_ROUNDS):
        lower, upper = _Gaussian.of(samples[~high], 1), _Gaussian.of(samples[high], -1)
        overlap = scipy.special.ndtr(-np.array([lower.depths(middle), upper.depths(middle)])).mean()
        if overlap * samples.size < _NEGLIGIBLE:
            return high
        prior = np.log(high.sum() / (~high).sum() * lower.scale / upper.scale)
        rng = np.random.default_rng(0)  # so that a sample has the same luck in each round
        for values, dealt in zip(_pieces(samples), _pieces(high), strict=True):
            inner = np.flatnonzero(np.abs(values - middle) < contested)
            odds = (lower.depths(values[inner]) ** 2 - upper.depths(values[inner]) ** 2) / 2
            dealt[inner] = odds + prior > rng.logistic(size=inner.size)
    if overlap > _MOST_OVERLAP:
        raise InputError(
            f"{origin}: the samples do not form two separate levels at a threshold. Check "
            "--two-level or --levels, or give only those taken at the centre of the eye."
        )
    return high


class _Gaussian(NamedTuple):
    """Through two quantiles of a rail, which `sign` turns to face upwards."""

    sign: int
    near: float
    scale: float

    @classmethod
    def of(cls, rail: Floats, sign: int) -> Self:
        """It overwrites the rail."""
        rail *= sign
        mean = rail.mean()
        deviation = math.sqrt(sum(((x - mean) ** 2).sum() for x in _pieces(rail)) / rail.size)
        near, far = np.quantile(rail, _QUANTILES, overwrite_input=True)
        scale = float(far - near) / np.ptp(scipy.special.ndtri(_QUANTILES))
        return cls(sign, near, max(scale, _LEAST_SCALE * deviation, 1e-150))

    def depths(self, levels: Floats) -> Floats:
        """In deviations."""
        start = scipy.special.ndtri(_QUANTILES[0])
        return np.asarray(np.minimum(start + (self.sign * levels - self.near) / self.scale, 1e100))
