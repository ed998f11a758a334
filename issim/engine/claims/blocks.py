"""What a code, a modulation or a channel claims, against what it does."""

from functools import partial
from typing import Any

import numpy as np

from issim.engine.claims import trellises
from issim.engine.claims.laws import difference
from issim.engine.claims.sources import Claims
from issim.errors import InputError
from issim.kernels import Bits, Floats
from issim.model.blocks import BoundedDistance, kind_of
from issim.model.protocols import Draw, sample_sources
from issim.model.trellises import TrellisCode

_BITS, _FEWEST_FRAMES, _MOST_FRAMES = 2**16, 4, 256  # of a code, in each comparison
_CLEAR = 8.0  # a ratio that no decoder doubts
_NOISES = (0.4, 1.2)  # deviations beside ±1, from few errors to many
_TIED_FRAMES = 0.02  # in which rounding may tip a symmetric decoder
_USES, _SIGMA = 6, 0.7  # of a channel's frame
_ENERGY_SLACK = 1e-3  # of a constellation's mean energy


def claims(block: Any) -> Claims:
    kind = kind_of(block)
    if kind == "code":
        yield "Code", "encode and decode", partial(_round_trip, block)
    if kind == "modulation":
        yield "Modulation", "map and demap", partial(_mapping, block)
    if isinstance(block, BoundedDistance):
        yield "BoundedDistance", "distance and symbol_bits", partial(_bounded, block)
    if isinstance(block, TrellisCode):
        yield "TrellisCode", "trellis, stages and metrics", partial(trellises.code_fault, block)
    if kind and getattr(block, "symmetric", False):
        yield "symmetric", "symmetric = True", partial(_SYMMETRIES[kind], block)
    if kind == "code" and hasattr(block, "zero_word_errors"):
        yield "alike for every word", "zero_word_errors", partial(_zero_word, block)
    if kind == "channel" and getattr(block, "coherence", None):
        yield "independent from run to run", "coherence", partial(_in_runs, block)
    if kind == "channel" and hasattr(block, "fade") and hasattr(block, "powers"):
        yield "Gaussian", "fade and powers", partial(_gaussian, block)


def words(code: Any, rng: np.random.Generator) -> tuple[Bits, Floats]:
    """Random data, and their codewords as ±1."""
    frames = min(max(_BITS // code.code_bits, _FEWEST_FRAMES), _MOST_FRAMES)
    data = rng.integers(2, size=(frames, code.data_bits), dtype=np.uint8)
    return data, 1.0 - 2.0 * np.asarray(code.encode(data))


def _failed(code: Any, data: Bits, llrs: Floats) -> Any:
    decided, gave_up = code.decode(llrs)
    return (decided != data).any(axis=1) | gave_up


def _round_trip(code: Any) -> str | None:
    data, signs = words(code, np.random.default_rng(0))
    if signs.shape != (len(data), code.code_bits) or (np.abs(signs) != 1).any():
        return "encode does not give (frames, code_bits) of 0s and 1s"
    decoded = code.decode(_CLEAR * signs)
    if not isinstance(decoded, tuple) or [*map(np.shape, decoded)] != [data.shape, data.shape[:1]]:
        return "decode does not give a pair: the data (frames, data_bits), and gave_up (frames,)"
    wrong = _failed(code, data, _CLEAR * signs).any()
    return "it fails with no noise at all (a ratio above 0 means a 0)" if wrong else None


def _bounded(code: Any) -> str | None:
    rng, size = np.random.default_rng(0), code.symbol_bits
    data, signs = words(code, rng)
    shape = len(data), code.code_bits // size
    for cost in (code.distance - 1, code.distance):
        wrong = rng.integers(max(cost - shape[1], 0), cost // 2 + 1, (len(data), 1))
        wrong[::2] = cost // 2
        ranks = rng.random(shape).argsort(axis=1)
        factors = np.where(ranks < wrong, -1, ranks >= cost - wrong)[..., None]
        hit = np.arange(size) == rng.integers(size, size=(*shape, 1))
        llrs = _CLEAR * signs * np.where(hit, factors, 1).reshape(signs.shape)
        failed = _failed(code, data, llrs * rng.uniform(0.1, 1, llrs.shape))
        if (failed != (cost == code.distance)).any():
            outcome = "can be right" if cost == code.distance else "can fail"
            return f"it {outcome} where 2 × wrong symbols + erased ones is {cost}"
    return None


def _symmetric_code(code: Any) -> str | None:
    rng = np.random.default_rng(0)
    data, signs = words(code, rng)
    sigmas = np.linspace(*_NOISES, len(data))[:, None]
    llrs = 2 * (1 + sigmas * rng.standard_normal(signs.shape)) / sigmas**2
    (errors, gave_up), (decided, too) = code.decode(llrs), code.decode(llrs * signs)
    other = ((decided != data) != errors).any(axis=1) | (gave_up != too)
    return "it treats some codewords otherwise" if other.mean() > _TIED_FRAMES else None


def _zero_word(code: Any) -> str | None:
    """A tie is wrong for just one of two opposite data. Whole ratios make ties common."""
    rng = np.random.default_rng(0)
    data, signs = words(code, rng)
    sigmas = np.linspace(*_NOISES, len(data))[:, None]
    llrs = np.round(2 * (1 + sigmas * rng.standard_normal(signs.shape)) / sigmas**2)
    (claimed, gave_up), wrong = code.zero_word_errors(llrs), 0
    for sent in (data, 1 - data):
        decided, too = code.decode(llrs * (1.0 - 2.0 * np.asarray(code.encode(sent))))
        wrong += (decided != sent).sum(axis=1) / 2
    other = (wrong != claimed) | (gave_up != too)
    return "decode gives other errors on other words" if other.mean() > _TIED_FRAMES else None


def _labels(modulation: Any) -> Bits:
    places = np.arange(modulation.bits)[::-1]
    return (np.arange(1 << modulation.bits)[:, None] >> places & 1).astype(np.uint8)


def _mapping(modulation: Any) -> str | None:
    points = modulation.map(bits := _labels(modulation))
    if np.shape(points) != (len(bits), 1, modulation.axes):
        return "map does not give (frames, uses, axes)"
    if abs((energy := (points**2).sum() / len(bits)) - 1) > _ENERGY_SLACK:
        return f"its points have a mean energy of {energy:.4g}, and not 1"
    llrs = modulation.demap(points, 1e-9)
    right = np.shape(llrs) == bits.shape and ((llrs < 0) == bits).all()
    return None if right else "demap does not undo map (a ratio above 0 means a 0)"


def _symmetric_modulation(modulation: Any) -> str | None:
    points = modulation.map(bits := _labels(modulation))[:, 0]
    even = points.shape == bits.shape and np.allclose(points, np.abs(points[0]) * (1.0 - 2 * bits))
    return None if even else "its bits do not each have an axis, with 0 above and 1 below"


def axes_of(channel: Any) -> list[int]:
    """Those that it can carry."""
    able = []
    for axes in (1,) if getattr(channel, "binary", False) else (1, 2):
        try:
            channel.sources(1, axes, _SIGMA)
        except InputError:
            continue
        able.append(axes)
    return able


def channel_draw(channel: Any, axes: int, rng: np.random.Generator, n: int) -> Draw:
    return sample_sources(channel.sources(_USES, axes, _SIGMA), rng, n)


def outputs(channel: Any, sent: Floats, draw: Draw) -> Floats:
    """(frames, uses, axes + 1): what is received, and the log of its variance."""
    around = (0, 0), (getattr(channel, "reach", 0),) * 2, (0, 0)
    received, variance = channel.transmit(np.pad(sent, around, "wrap"), draw, _SIGMA)
    return np.dstack([received, np.log(np.broadcast_to(variance, received.shape[:2]))])


def some_symbols(axes: int, n: int) -> Floats:
    return np.random.default_rng(1).choice([-(axes**-0.5), axes**-0.5], (n, _USES, axes))


def _symmetric_channel(channel: Any) -> str | None:
    def sample(signs: Floats, rng: np.random.Generator, n: int) -> Floats:
        axes = signs.shape[2]
        sent = np.tile(signs / np.sqrt(axes), (n, 1, 1))
        found = outputs(channel, sent, channel_draw(channel, axes, rng, n))
        found[..., :axes] *= signs
        return found

    for axes in axes_of(channel):
        signs = np.sign(some_symbols(axes, 1))
        if fault := difference(partial(sample, np.abs(signs)), partial(sample, signs)):
            return f"it treats other signs otherwise: {fault}"
    return None


def _in_runs(channel: Any) -> str | None:
    length = _USES if channel.coherence == "frame" else min(channel.coherence, _USES)
    runs, rng = -(-_USES // length), np.random.default_rng(0)
    for axes in axes_of(channel):
        draw, alone = channel_draw(channel, axes, rng, _MOST_FRAMES), {}
        whole = channel.sources(_USES, axes, _SIGMA)
        for name, source in channel.sources(1, axes, _SIGMA).items():
            own = source.sample(rng, 1)
            if (copies := draw[name][0].size / own.size) not in (_USES, runs):
                return f"{name} is not the same values for each use, or for each run"
            side_by_side = partial(_side_by_side, source, int(copies))
            if fault := difference(whole[name].sample, side_by_side):
                return f"{name} is not independent copies of one use's: {fault}"
            each = draw[name].reshape(_MOST_FRAMES, int(copies), *own.shape[1:])
            each = each if copies == _USES else each.repeat(length, axis=1)[:, :_USES]
            alone[name] = each.reshape(-1, *own.shape[1:])
        sent = some_symbols(axes, _MOST_FRAMES)
        singly = outputs(channel, sent.reshape(-1, 1, axes), alone)
        if not np.allclose(outputs(channel, sent, draw).ravel(), singly.ravel()):
            return "what a use receives depends on other uses"
    return None


def _side_by_side(source: Any, copies: int, rng: np.random.Generator, n: int) -> Any:
    return source.sample(rng, n * copies).reshape(n, -1)


def _gaussian(channel: Any) -> str | None:
    for axes in axes_of(channel):
        draw = channel_draw(channel, axes, np.random.default_rng(0), _MOST_FRAMES)
        sent, powers = some_symbols(axes, _MOST_FRAMES), channel.powers(draw, _USES)
        gains = 1 if powers is None else np.sqrt(powers)[:, :, None]
        noise = np.reshape(draw.get("noise", 0 * sent), sent.shape)
        if not np.allclose(outputs(channel, sent, draw)[..., :axes], sent + noise / gains):
            return "it does not give sent + noise / √powers"
    return None


_SYMMETRIES = {
    "code": _symmetric_code,
    "modulation": _symmetric_modulation,
    "channel": _symmetric_channel,
}
