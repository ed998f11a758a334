"""The checks of a system."""

from functools import partial

import numpy as np

from issim.capabilities import ClosedForm, GaussianNoise, Gradient, Margins
from issim.parameters import identify
from issim.protocols import Draw, System, rows_of, sample_sources
from issim.running.batches import judged
from issim.search.judge import margins_of
from issim.testing.outcomes import (
    Checks,
    Skipped,
    require,
    require_agreement,
    same,
    seeded,
    shipped,
)
from issim.testing.references import FINE, counted_rate

_TRIALS = 37


def checks(system: System) -> Checks:
    yield "counts errors", partial(_counts, system)
    yield "is a pure function of each trial", partial(_pure, system)
    yield "survives pickling", partial(_pickled, system)
    yield "margins agree with errors", partial(_margins, system)
    yield "gradient agrees with margins", partial(_gradient, system)
    yield "closed form agrees with counting", partial(_closed_form, system)


def _noises(system: System) -> dict[str, GaussianNoise]:
    return {name: s for name, s in system.sources.items() if isinstance(s, GaussianNoise)}


def _draw(system: System, loudest: float = 4) -> Draw:
    draw = sample_sources(system.sources, seeded(), _TRIALS)
    for name in _noises(system):
        draw[name] = draw[name] * np.geomspace(1, loudest, _TRIALS)[:, None]
    return draw


def _errors(system: System, draw: Draw) -> np.ndarray:
    return judged(system, identify(system)[0], draw, len(next(iter(draw.values()))), "ber")[0]


def _counts(system: System) -> None:
    errors = _errors(system, _draw(system))
    require(0 <= errors.min() <= errors.max() <= system.bits, "a count is outside 0 to its bits")


def _pure(system: System) -> None:
    draw = _draw(system)
    errors = _errors(system, draw)
    require(same(draw, _draw(system)), "it changes its input. Work on a copy.")
    require(same(errors, _errors(system, draw)), "it is random. Make every random input a source.")
    rows = seeded().permutation(_TRIALS)[:11]
    alone = _errors(system, rows_of(draw, rows))
    require(np.allclose(alone, errors[rows]), "a trial's errors depend on the other trials")


def _pickled(system: System) -> None:
    draw = _draw(system)
    require(
        same(_errors(shipped(system), draw), _errors(system, draw)), "the copy decides otherwise"
    )


def _margins(system: System) -> None:
    if not isinstance(system, Margins):
        raise Skipped("it has no margins")
    draw = _draw(system, loudest=20)
    agree = (margins_of(system, draw) <= 0).any(axis=1) == _errors(system, draw).any(axis=1)
    require(agree.all(), "a trial must err just when one of its margins is 0 or less")


def _gradient(system: System) -> None:
    if not isinstance(system, Gradient):
        raise Skipped("it has no gradient")
    draw, trials = _draw(system, loudest=1), np.arange(_TRIALS)
    way = (trials % margins_of(system, draw).shape[1]).astype(np.int32)
    slopes = system.gradient(draw, way)
    for name, source in _noises(system).items():
        step = 1e-5 * source.sigma * seeded().standard_normal(draw[name].shape)
        ahead, behind = (margins_of(system, {**draw, name: draw[name] + s}) for s in (step, -step))
        found, stated = (ahead - behind)[trials, way] / 2, (slopes[name] * step).sum(axis=1)
        close = np.abs(found - stated) <= 1e-3 * np.abs(found).max()
        require(close.mean() > 0.9, f"it is not the margins' slope with respect to {name}")


def _closed_form(system: System) -> str:
    exact = system.exact("ber") if isinstance(system, ClosedForm) else None
    if not exact or exact < 1e-4:
        raise Skipped("it has none at a rate that can be counted. Set `easy` for one near 1e-2")
    return require_agreement(*counted_rate(system, FINE), exact, 0)
