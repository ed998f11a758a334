"""The checks of a biasing scheme, on the first few installed systems that it fits."""

import itertools
import json
import math
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any, cast

import numpy as np

from issim.engine.claims import proposal_claims
from issim.model.capabilities import ClosedForm
from issim.model.parameters import Plugin, identify
from issim.model.protocols import BiasingScheme, Proposal, System
from issim.model.result import json_value
from issim.running import stopping
from issim.running.batches import Draws
from issim.running.streams import Stream
from issim.sampling.pilot import Pilot
from issim.stats.verdict import FEWEST_EFFECTIVE
from issim.testing.outcomes import Checks, Skipped, require, require_agreement
from issim.testing.references import FINE, coded_links, references, true_rate
from issim.testing.repeats import ROWS, same, seeded, shipped

_MOST_SYSTEMS = 3  # more try it more widely, and take longer
_FIRST_BATCHES, _MOST_BATCHES = 4, 2**13  # more check a noisier scheme to 1%, and take longer
_WITHIN_1_PERCENT = 0.01 / 3  # the relative error at which 1% is three standard errors
_ROUGH, _ROUGH_BATCHES = 0.03, 2**7  # the precision and the cap where only gross faults are sought

_MEAN_BATCHES, _MEAN_ROWS, _MEAN_SLACK = 25, 4096, 0.002  # more rows show a finer fault in the mean
# Past any of these the bias is strong. Looser ones check more schemes, and fail some sound ones.
_LOWEST_MEAN, _LARGEST_FRACTION, _LARGEST_ERROR = 0.7, 0.002, 0.01

_DEEP_BATCHES, _DEEP_EFFECTIVE, _DEEP_SLACK = 32, 1000, 0.05  # at a low rate, faults are gross


def checks(scheme: BiasingScheme) -> Checks:
    links = _fitting(scheme, references()) or _fitting(scheme, coded_links())
    yield "fits a system", partial(require, links, "it objects to every installed system")
    errors: list[float] = []
    for link in links:
        designed = cache(partial(_design, scheme, link))
        tests: dict[str, Callable[[Proposal], str | None]] = {
            "reproducible": partial(_reproducible, scheme, link),
            "rebuilt from its state": partial(_rebuilt, scheme, link),
            "survives pickling": partial(_pickled, scheme),
            "weight is f / f*": _weight_identity,
            "weights have mean 1": _mean_weight,
            "unbiased": partial(_unbiased, scheme, link, errors),
        }
        for name, test in tests.items():
            yield f"{identify(link)[0]}: {name}", partial(_on, designed, test)
    if links:
        name = f"{identify(links[0])[0]}: unbiased at a low rate"
        yield name, partial(_far_down, scheme, links[0])
    noisy = "its weights vary too much to check it to 1% on any system"
    yield "checked to 1%", lambda: require(min(errors, default=1) < _WITHIN_1_PERCENT, noisy)


def _fitting(scheme: BiasingScheme, systems: Iterable[System]) -> list[System]:
    fitting = (link for link in systems if scheme.objection(link) is None)
    return list(itertools.islice(fitting, _MOST_SYSTEMS))


def _on(designed: Callable[[], Proposal], test: Callable[[Proposal], str | None]) -> str | None:
    return test(designed())


def _design(scheme: BiasingScheme, link: System) -> Proposal:
    return Pilot(seeded(0)).design(scheme, link)


def _sample(proposal: Proposal, seed: int = 1) -> object:
    draw, log_weights = proposal.sample(seeded(seed), ROWS)
    return dict(draw), log_weights


def _reproducible(scheme: BiasingScheme, link: System, proposal: Proposal) -> None:
    only = "Take all random numbers from the generator that you are given."
    first = _sample(proposal)
    require(same(first, _sample(proposal)), f"the same generator gives other trials. {only}")
    require(same(first, _sample(_design(scheme, link))), f"tuning does not repeat. {only}")
    one, other = (proposal.sample(seeded(seed), ROWS)[0] for seed in (1, 2))
    for name, values in one.items():
        varies = (values != values[0]).any()
        require(not (varies and same(values, other[name])), f"{name} ignores the generator. {only}")
    require(not same(one, other), f"every generator gives the same trials. {only}")


def _rebuilt(scheme: BiasingScheme, link: System, proposal: Proposal) -> None:
    state = json.loads(json.dumps(json_value(dict(proposal.state))))
    if not isinstance(scheme, Plugin):
        raise Skipped("it is no issim.Plugin, so it has no parameters")
    rebuilt = scheme.replace(**state).design(link, Pilot(seeded(9)), None)
    other = "its state gives another proposal. Put every tuned value in it."
    require(same(_sample(rebuilt), _sample(proposal)), other)


def _pickled(scheme: BiasingScheme, proposal: Proposal) -> None:
    require(identify(shipped(scheme)) == identify(scheme), "the scheme changes on the way")
    require(same(_sample(shipped(proposal)), _sample(proposal)), "the copy draws other trials")


def _weight_identity(proposal: Proposal) -> None:
    faults = [fault() for *_, fault in proposal_claims(proposal, audited=True)]
    if not faults:
        raise Skipped("it has no log_density")
    require(not any(faults), "; ".join(filter(None, faults)))


def _mean_weight(proposal: Proposal) -> str:
    if not proposal.system.sources:
        raise Skipped("its view has no law of its own")
    rng, n = seeded(), min(Draws(proposal, "ber", "", "").batch, _MEAN_ROWS)
    logs = [np.resize(proposal.sample(rng, n)[1], n) for _ in range(_MEAN_BATCHES)]
    weights = np.exp(np.minimum(np.concatenate(logs), 300))
    mean, error = float(weights.mean()), float(weights.std()) / math.sqrt(weights.size)
    uneven = weights.max() > _LARGEST_FRACTION * weights.sum() or error > _LARGEST_ERROR
    # A strong bias rightly leaves most of the true law unvisited, so only too much is a fault.
    if mean < _LOWEST_MEAN or (mean < 1 and uneven):
        raise Skipped("the bias is too strong for a sample to show it")
    return require_agreement(mean, error, 1, _MEAN_SLACK)


def _unbiased(scheme: BiasingScheme, link: System, errors: list[float], proposal: Proposal) -> str:
    sampler = Draws(proposal, "ber", identify(scheme)[0], identify(link)[0])
    # Once one system has shown the weights to 1%, the others only look for gross faults.
    shown = min(errors, default=1) < _WITHIN_1_PERCENT
    truth, truth_error = true_rate(link, _ROUGH if shown else FINE)
    stream, precision = Stream.root("check"), max(truth_error / truth, FINE)
    tally, _ = stopping.size(
        lambda turn, trials: (sampler.tally(stream.child(turn), 0, trials, -math.inf), False),
        precision,
        _FIRST_BATCHES * sampler.batch,
        (_ROUGH_BATCHES if shown else _MOST_BATCHES) * sampler.batch,
    )
    require(tally.hits, "no trial erred")
    if tally.ess < FEWEST_EFFECTIVE and tally.value < truth:  # so few read low, even if unbiased
        raise Skipped(f"its {tally.ess:.0f} effective trials are too few for an error bar")
    error = tally.value * tally.relative_error
    errors.append(math.hypot(error, truth_error) / truth)
    return require_agreement(tally.value, error, truth, truth_error)


def _far_down(scheme: BiasingScheme, link: System) -> str:
    """Weights that are clamped, or that underflow, are right at 1e-2."""
    deep: Any = type(link)(**link.example) if isinstance(link, Plugin) else None
    if not (isinstance(deep, ClosedForm) and (exact := deep.exact("ber"))):
        raise Skipped("that system has no example with a closed form")
    if scheme.objection(cast(System, deep)):
        raise Skipped("it does not fit that system's example")
    sampler = Draws(_design(scheme, cast(System, deep)), "ber", identify(scheme)[0], "")
    tally = sampler.tally(Stream.root("check"), 0, _DEEP_BATCHES * sampler.batch, -math.inf)
    if tally.ess < _DEEP_EFFECTIVE:
        raise Skipped("too few of its trials count there")
    error = tally.value * tally.relative_error
    return require_agreement(tally.value, error, exact, _DEEP_SLACK * exact)
