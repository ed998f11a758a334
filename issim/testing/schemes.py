"""The checks of a biasing scheme, on the first few installed systems that it fits."""

import itertools
import json
import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, cast

import numpy as np

from issim.capabilities import ClosedForm, Density
from issim.parameters import Plugin, identify
from issim.protocols import BiasingScheme, Proposal, System
from issim.result import json_value
from issim.running import stopping
from issim.running.batches import Sampler
from issim.running.pilot import Pilot
from issim.running.streams import Stream
from issim.testing.outcomes import (
    Checks,
    Skipped,
    require,
    require_agreement,
    same,
    seeded,
    shipped,
)
from issim.testing.references import FINE, references, true_rate
from issim.verdict import FEWEST_EFFECTIVE

_MOST_SYSTEMS = 3
_MOST_BATCHES = 2**13


def checks(scheme: BiasingScheme) -> Checks:
    fitting = (link for link in references() if scheme.objection(link) is None)
    links = list(itertools.islice(fitting, _MOST_SYSTEMS))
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
        yield (
            f"{identify(links[0])[0]}: unbiased at a low rate",
            partial(_far_down, scheme, links[0]),
        )
    noisy = "its weights vary too much to check it to 1% on any system"
    yield "checked to 1%", lambda: require(min(errors, default=1) < 0.01 / 3, noisy)


def _on(designed: Callable[[], Proposal], test: Callable[[Proposal], str | None]) -> str | None:
    return test(designed())


def _design(scheme: BiasingScheme, link: System) -> Proposal:
    return Pilot(seeded(0)).design(scheme, link)


def _sample(proposal: Proposal, seed: int = 1) -> object:
    draw, log_weights = proposal.sample(seeded(seed), 64)
    return dict(draw), log_weights


def _reproducible(scheme: BiasingScheme, link: System, proposal: Proposal) -> None:
    only = "Take all random numbers from the generator that you are given."
    first = _sample(proposal)
    require(same(first, _sample(proposal)), f"the same generator gives other trials. {only}")
    require(same(first, _sample(_design(scheme, link))), f"tuning does not repeat. {only}")
    one, other = (proposal.sample(seeded(seed), 64)[0] for seed in (1, 2))
    for name, values in one.items():
        varies = (values != values[0]).any()
        require(not (varies and same(values, other[name])), f"{name} ignores the generator. {only}")
    require(not same(one, other), f"every generator gives the same trials. {only}")


def _rebuilt(scheme: BiasingScheme, link: System, proposal: Proposal) -> None:
    state = json.loads(json.dumps(json_value(dict(proposal.state))))
    if not isinstance(scheme, Plugin):
        raise Skipped("it is no issim.Plugin, so it has no parameters")
    twin = scheme.replace(**state).design(link, Pilot(seeded(9)), None)
    other = "its state gives another proposal. Put every tuned value in it."
    require(same(_sample(twin), _sample(proposal)), other)


def _pickled(scheme: BiasingScheme, proposal: Proposal) -> None:
    require(identify(shipped(scheme)) == identify(scheme), "the scheme changes on the way")
    require(same(_sample(shipped(proposal)), _sample(proposal)), "the copy draws other trials")


def _weight_identity(proposal: Proposal) -> None:
    draw, log_weights = proposal.sample(seeded(), 200)
    if not isinstance(proposal, Density) or np.size(log_weights) not in (1, 200):
        raise Skipped("it has no log_density for a whole trial")
    true = sum(s.log_density(draw[name]) for name, s in proposal.system.sources.items())
    off = float(np.abs(true - proposal.log_density(draw) - np.ravel(log_weights)).max())
    require(off < 1e-6, f"a log weight is {off:.3g} from log f − log f*")


def _mean_weight(proposal: Proposal) -> str:
    if not proposal.system.sources:
        raise Skipped("its view has no law of its own")
    rng, n = seeded(), min(Sampler(proposal, "ber", "", "").batch, 4096)
    logs = np.concatenate([np.resize(proposal.sample(rng, n)[1], n) for _ in range(25)])
    weights = np.exp(np.minimum(logs, 300))
    error = weights.std() / math.sqrt(weights.size)
    # A strong bias rightly leaves most of the true law unvisited, so only too much is a fault.
    if weights.mean() < 1 and (
        weights.mean() < 0.7 or weights.max() > 0.002 * weights.sum() or error > 0.01
    ):
        raise Skipped("the bias is too strong for a sample to show it")
    return require_agreement(float(weights.mean()), float(error), 1, 0.002)


def _unbiased(scheme: BiasingScheme, link: System, errors: list[float], proposal: Proposal) -> str:
    sampler = Sampler(proposal, "ber", identify(scheme)[0], identify(link)[0])
    # Once one system has shown the weights to 1%, the others only look for gross faults.
    shown = min(errors, default=1) < 0.01 / 3
    truth, truth_error = true_rate(link, 0.03 if shown else FINE)
    stream, precision = Stream.root("check"), max(truth_error / truth, FINE)
    tally, _ = stopping.size(
        lambda turn, trials: (sampler.tally(stream.child(turn), 0, trials, -math.inf), None),
        precision,
        4 * sampler.batch,
        _MOST_BATCHES * sampler.batch // (64 if shown else 1),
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
    sampler = Sampler(_design(scheme, cast(System, deep)), "ber", identify(scheme)[0], "")
    tally = sampler.tally(Stream.root("check"), 0, 32 * sampler.batch, -math.inf)
    if tally.ess < 1000:
        raise Skipped("too few of its trials count there")
    return require_agreement(tally.value, tally.value * tally.relative_error, exact, 0.05 * exact)
