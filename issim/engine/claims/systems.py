"""What a system claims, against its `errors`.

Errors are rare, so the comparisons are made where louder noise and deeper fades make them common.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from issim import kernels
from issim.engine.claims.laws import STANDARD_ERRORS
from issim.engine.claims.sources import Claims
from issim.engine.claims.trellises import error_fractions_by_trellis
from issim.model import capabilities
from issim.model.accounting import unaccounted_sources
from issim.model.back_doors import Distorted, NoisyFading
from issim.model.capabilities import Fading, GaussianNoise, Memoryless
from issim.model.protocols import System, sample_sources
from issim.model.trellises import TrellisDecoded
from issim.sampling.evaluator import error_fractions, margins_of
from issim.sampling.inputs import map_of

# Factors on the noise: fine, then coarse.
_LOUDNESS = np.concatenate([1.25 ** np.arange(10), 9 * 2.0 ** np.arange(30)])
_COMMON, _VERY_COMMON = 0.01, 0.1  # error rates that a few thousand trials measure
_FARTHEST = 6  # deviations, within which any map from normals should work
# In a comparison: more catch a smaller fault, and delay the point.
_VALUES, _FEWEST_TRIALS, _MOST_TRIALS = 2**20, 32, 8192
_SCANNED, _WEIGHTED = 1 / 16, 8  # times those trials: to scan for a loudness, and if weights vary
# Of a code's check, which leaves out their ends.
_STREAMS, _STAGES, _COUNTED = 128, 1024, slice(256, -256)
_EDGE_EFFECTS = 0.3  # by which a code's frames may differ from an endless stream
_MOST_WIDENING = 8  # of a single noise sample; the weights of several allow far less
_ROUNDING = 1e-6


def claims(system: System, exact_margins: bool) -> Claims:
    one = system.one_unit() if isinstance(system, Memoryless) else system
    if one is not system:
        yield "Memoryless", "one_unit", partial(_one_unit, system)
    if isinstance(one, capabilities.Margins):
        yield "Margins", "margins", partial(_margins, one, exact_margins)
    if isinstance(one, capabilities.Gradient) and noises_of(one):
        yield "Gradient", "gradient and linear", partial(_gradient, one)
    if isinstance(system, capabilities.Integrable) and system.last_noise in noises_of(system):
        yield "Integrable", "last_noise and integrated", partial(_integrated, system)
    if isinstance(system, NoisyFading):
        yield "NoisyFading", "merged", partial(_merged, system)
    if isinstance(system, capabilities.Coded) and not unaccounted_sources(system):
        yield "Coded", "trellis, sigma and decode", partial(_coded, system)
    if isinstance(system, TrellisDecoded):
        yield "TrellisDecoded", "trellis, stages and metrics", partial(_trellis_decoded, system)
    if isinstance(system, capabilities.ParityChecked) and "noise" in noises_of(system):
        yield "ParityChecked", "checks and sigma", partial(_parity_checked, system)
    if isinstance(system, capabilities.SuccessivelyDecoded) and "noise" in noises_of(system):
        yield "SuccessivelyDecoded", "unfrozen and amplitude", partial(_successive, system)
    if isinstance(system, capabilities.GivesUp):
        yield "GivesUp", "failed_frames", partial(_gives_up, system)
    if isinstance(system, capabilities.HardDecoded):
        yield "HardDecoded", "sent, llrs and distance", partial(_hard_decoded, system)


def noises_of(system: System) -> dict[str, GaussianNoise]:
    return {name: s for name, s in system.sources.items() if isinstance(s, GaussianNoise)}


def _draw(system: System, loudness: float, part: float = 1, every: bool = False) -> dict[str, Any]:
    """With louder Gaussian noise; or with `every` source that has a map made more harmful."""
    rng = np.random.default_rng(0)
    values = sum(x.size for x in sample_sources(system.sources, rng, 1).values())
    n = max(int(part * min(max(_VALUES // values, _FEWEST_TRIALS), _MOST_TRIALS)), 2)
    draw = sample_sources(system.sources, rng, n)
    for name, source in system.sources.items():
        if isinstance(source, GaussianNoise):
            draw[name] = draw[name] * loudness
        elif every and (map := map_of(source)):
            scale = 1 / loudness if getattr(map, "errs_when_small", False) else loudness
            z = rng.normal(0, scale, (n, map.dimension))
            draw[name] = map.from_normals(np.clip(z, -_FARTHEST, _FARTHEST))
    return draw


def _loudness(system: System, common: float = _COMMON, every: bool = False) -> float:
    """The least at which errors are common, or else 1."""
    draws = ((s, _draw(system, s, _SCANNED, every)) for s in _LOUDNESS)
    return next((s for s, draw in draws if error_fractions(system, draw).mean() >= common), 1)


def _rates_differ(true: Any, claimed: Any, allowance: float = 0) -> str | None:
    """Of the error fractions, (trials, units), by `errors` and by the claim."""
    trials = true.mean(axis=1), claimed.mean(axis=1)
    one, other = (float(each.mean()) for each in trials)
    error = math.sqrt(sum(x.var() / x.size + (x.max() / x.size) ** 2 for x in trials))
    if abs(one - other) <= STANDARD_ERRORS * error + allowance * max(one, other):
        return None
    return f"where errors are made common that gives a rate of {other:.3g}, and errors {one:.3g}"


def _margins(system: System, exact: bool) -> str | None:
    draw = _draw(system, _loudness(system, _VERY_COMMON, every=True), every=True)
    nearest, erring = margins_of(system, draw).min(1), error_fractions(system, draw).any(1)
    tied = _ROUNDING * np.median(np.abs(nearest))
    if (erring & (nearest > tied)).any():
        return "it errs where all are positive, so it lacks a margin for every way to err"
    wrong = exact and (~erring & (nearest < -tied)).any()
    return "it does not err where one is negative" if wrong else None


def _gradient(system: Any) -> str | None:
    """Only a linear system's is relied on. Any other costs speed if it is wrong, and no bias."""
    draw, noises = _draw(system, _loudness(system), _SCANNED), noises_of(system)
    quiet, margins = draw | {name: 0 * draw[name] for name in noises}, margins_of(system, draw)
    trials = np.arange(len(margins), dtype=np.int32)
    slopes = system.gradient(quiet if system.linear else draw, modes := trials % margins.shape[1])
    for name in noises:
        if not isinstance(slopes, Mapping) or np.shape(slopes.get(name, ())) != draw[name].shape:
            return f"its gradient does not map {name} to an array of that source's shape"
    if not system.linear:
        return None
    start = margins_of(system, quiet)[trials, modes]
    change = sum((slopes[name] * draw[name]).sum(axis=1) for name in noises)
    off = np.abs(margins[trials, modes] - start - change).max()
    wrong = off > _ROUNDING * (np.abs(start) + np.abs(change)).max()
    return "it says it is linear, and its margins do not follow that gradient" if wrong else None


def _one_unit(system: Any) -> str | None:
    loudness, view = _loudness(system), system.one_unit()
    true = error_fractions(system, draw := _draw(system, loudness))
    for name, source in system.sources.items():
        if isinstance(source, Fading) and source.size > 1:
            kept = np.arange(source.size) % 2 == 0
            others = {name: np.where(kept, draw[name], np.roll(draw[name], 1, axis=0))}
            changed = error_fractions(system, draw | others) != true
            if true.shape[1] != source.size or changed[:, kept].any():
                return f"unit j sees more of {name} than gain j"
    return _rates_differ(true, error_fractions(view, _draw(view, loudness)))


def _merged(system: Any) -> str | None:
    loudness, view = _loudness(system), system.merged()
    if loudness > 1 / _ROUNDING:  # such noise is lost in the rounding of the view's power
        return None
    draw, rng = _draw(view, loudness), np.random.default_rng(1)
    for name, source in view.sources.items():
        if isinstance(source, Fading) and isinstance(before := system.sources.get(name), Fading):
            more = max(source.power - before.power, 0) * (loudness**2 - 1)
            white = rng.normal(0, math.sqrt(more / 2), (*draw[name].shape, 2))
            draw[name] = draw[name] + white.view(complex)[..., 0]
    true = error_fractions(system, _draw(system, loudness))
    return _rates_differ(true, error_fractions(view, draw))


def _integrated(system: Any) -> str | None:
    """The view ignores that noise, so it is made only a little louder, and weighted back."""
    name, loudness = system.last_noise, _loudness(system, _VERY_COMMON)
    noise, draw = system.sources[name], _draw(system, loudness, _WEIGHTED)
    fades = {n: draw[n] / loudness for n, s in system.sources.items() if isinstance(s, Fading)}
    wider = 1 if fades else min(loudness, 1 + _MOST_WIDENING / noise.size)
    z = draw[name] / (noise.sigma * loudness)
    weights = wider**noise.size * np.exp((1 - wider**2) * (z**2).sum(axis=1, keepdims=True) / 2)
    draw |= fades | {name: z * noise.sigma * wider}
    true = error_fractions(system, draw) * weights
    if true.sum() ** 2 <= _FEWEST_TRIALS * (true**2).sum():  # too few to have an error bar
        return None
    return _rates_differ(true, error_fractions(system.integrated("ber"), draw))


def _coded(system: Any) -> str | None:
    trellis, loudness, rng = system.trellis, _loudness(system), np.random.default_rng(1)
    data = kernels.integers(rng, (_STREAMS, _STAGES), order := 1 << trellis.bits)
    sent, distorted = kernels.encode(data, trellis.next_states), isinstance(system, Distorted)
    width, sigma = (system.width, 1) if distorted else (trellis.points.shape[2], system.sigma)
    decoded = system.decode(sent, kernels.normals(rng, (*sent.shape, width), sigma * loudness), -1)
    wrong = np.bitwise_count((sent ^ decoded)[:, _COUNTED] % order) / trellis.bits
    return _rates_differ(error_fractions(system, _draw(system, loudness)), wrong, _EDGE_EFFECTS)


def _trellis_decoded(system: Any) -> str | None:
    draw, allowance = _draw(system, _loudness(system)), 0 if system.stages else _EDGE_EFFECTS
    claimed = error_fractions_by_trellis(system, draw)
    return _rates_differ(error_fractions(system, draw), claimed, allowance)


def _parity_checked(system: Any) -> str | None:
    noise, sent = system.sources["noise"], int(system.checks.sent.sum())
    if noise.size == sent and math.isclose(noise.sigma, system.sigma, rel_tol=_ROUNDING):
        return None
    return f"its noise is not {sent} values of sigma {system.sigma:.4g}"


def _successive(system: Any) -> str | None:
    size = system.sources["noise"].size
    if np.shape(system.unfrozen) != (size,) or size.bit_count() != 1:
        return "its noise does not have one value for each of 2^m positions"
    draw = _draw(system, _loudness(system, _VERY_COMMON))
    code = kernels.PolarCode(system.unfrozen)
    margins = kernels.polar_margins(system.amplitude + draw["noise"], code)
    unseen = error_fractions(system, draw, "fer")[margins > _ROUNDING * np.abs(margins).max()]
    return "it errs where successive cancellation does not" if unseen.any() else None


def _gives_up(system: Any) -> str | None:
    draw = _draw(system, _loudness(system, every=True), every=True)
    passed = (error_fractions(system, draw) > 0) & (error_fractions(system, draw, "fer") == 0)
    return "a frame with wrong bits is not among them" if passed.any() else None


def _hard_decoded(system: Any) -> str | None:
    draw = _draw(system, _loudness(system, every=True), every=True)
    sent, size = system.sent(draw), system.symbol_bits
    signed = (system.llrs(sent, draw) * (1.0 - 2 * sent))[:, : system.code_bits]
    symbols = signed.reshape(len(sent), -1, size)
    costs = np.where((symbols == 0).any(axis=2), 1, 2 * (symbols < 0).any(axis=2)).sum(axis=1)
    within = error_fractions(system, draw, "fer").any(axis=1) & (costs < system.distance)
    return "it errs on frames within that distance" if within.any() else None
