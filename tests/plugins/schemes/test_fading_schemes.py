import math
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, stats

import issim
from issim_plugins.schemes.fading.chain import Chain, OtherChain
from support import fading_laws
from support.checks import assert_agree, assert_gives, slow, thorough


@pytest.mark.parametrize("chain", [Chain(0.9708, 0.0417), Chain(0.3, 0.9), Chain(0.999, 0.5)])
def test_the_gradient_of_the_weight_matches_finite_differences(chain, rng):
    link = issim.system("rls-diversity", branches=2, rho=0.99)
    draw, _ = OtherChain(link, chain).sample(rng, 20)
    for slope, step in zip(
        OtherChain(link, chain).log_weight_gradient(draw), 1e-7 * np.eye(2), strict=True
    ):
        up, down = (OtherChain(link, Chain(*(chain + s))).log_weights(draw) for s in (step, -step))
        np.testing.assert_allclose(slope, (up - down) / 2e-7, rtol=1e-5, atol=1e-2)


def test_the_descent_starts_from_the_easier_rho_with_the_true_innovation():
    link, scheme = issim.system("rls-diversity"), issim.scheme("sgd-markov")
    proposal = scheme.design(
        link, issim.Pilot(np.random.default_rng(1)), {"rho": 0.9476, "sigma": 1}
    )
    first = proposal.details["path"][0]
    assert (first["rho"], first["sigma"]) == (0.9476, pytest.approx(0.0313, abs=5e-5))
    assert scheme.anchor(link).params["rho"] == 0.96


def test_a_later_symbol_starts_from_the_chain_of_an_earlier_one():
    scheme, links = issim.scheme("sgd-markov"), [issim.system("rls-diversity", symbol=42)]
    while anchor := scheme.anchor(links[-1]):
        links.append(anchor)
    order = [(42, 0.9999), (32, 0.9999), (22, 0.9999), (22, 0.96)]
    assert [(link.symbol, link.rho) for link in links] == order
    start, pilot = {"rho": 0.98, "sigma": 0.055}, issim.Pilot(np.random.default_rng(1))
    proposal = scheme.design(links[0].replace(branches=1), pilot, start)
    assert start.items() <= proposal.details["path"][0].items()


def gain_on(link, rng):
    """Any chain's gain, from one large sample of errors. Its chain is wide, so it misses none."""
    wide = OtherChain(link, Chain(0.99, 0.072))
    drawn = issim.Pilot(rng).round(wide, 0, 5000, 100_000, 100_000)
    rate = math.exp(drawn.log_rate)

    def gain(proposal):
        second = np.exp(drawn.log_contributions + proposal.log_weights(drawn.errors)).sum()
        return rate * (1 - rate) / (second / drawn.trials - rate**2)

    return gain


def warm_and_cold(link, seeds):
    """Means over the seeds. `chain` counts the anchors' evaluations too, and `own` does not."""
    scheme, gain, rows = issim.scheme("sgd-markov"), gain_on(link, np.random.default_rng(99)), []
    for seed in seeds:
        first, second = (issim.Pilot(np.random.default_rng(seed)) for _ in range(2))
        warm, cold = first.design(scheme, link), scheme.design(link, second, None)
        own = sum(step["trials"] for step in warm.details["path"])
        rows.append([own, first.spent, second.spent, gain(warm), gain(cold)])
    names = "own", "chain", "cold", "warm_gain", "cold_gain"
    return SimpleNamespace(**dict(zip(names, np.mean(rows, axis=0), strict=True)))


@pytest.mark.parametrize("symbol", [22, thorough(32), thorough(42)])
def test_a_warm_start_reaches_the_same_gain_in_half_the_evaluations(symbol):
    found = warm_and_cold(issim.system("rls-diversity", branches=1, symbol=symbol), range(20))
    assert found.warm_gain >= 0.97 * found.cold_gain > 50
    assert found.own <= found.cold / 2
    # A later symbol on its own also pays for each symbol before it.
    assert found.chain <= (found.cold / 2 if symbol == 22 else found.cold)


def test_a_warm_start_does_not_depend_on_the_sweep():
    link, options = issim.system("rls-diversity", branches=1), {"scheme": "sgd-markov", "seed": 1}
    alone = issim.estimate(link.replace(symbol=42), trials=2000, **options)
    swept = issim.sweep(link, {"symbol": [32, 22, 42]}, trials=2000, **options)[-1]
    for key in ("value", "scheme_params", "tuning_evaluations"):
        assert getattr(swept, key) == getattr(alone, key)


@pytest.mark.parametrize("given", [{"rho": 0.96}, {"sigma": 0.33}])
def test_the_descent_tunes_only_what_is_unset(given):
    link = issim.system("rls-diversity", branches=1, rho=0.992)
    result = issim.estimate(
        link, scheme=issim.scheme("sgd-markov", **given), precision=0.02, seed=1
    )
    assert given.items() <= result.scheme_params.items()
    assert_gives(result, 4.36e-2, 0.007)
    tuned = Chain(**result.scheme_params)  # the best chain nearly keeps the innovation, by (38)
    assert tuned.innovation == pytest.approx(Chain(0.992, 0.5**0.5).innovation, rel=0.05)


@pytest.mark.parametrize(("rule", "times"), [("paper", 1), ("safe", 2)])
def test_the_recursion_converges_to_the_limit_of_24(rule, times):
    link = issim.system("msdd", ebn0=45, mapping="natural")
    result = issim.estimate(
        link, scheme=issim.scheme("ais-fading", rule=rule, noise=1), trials=10, seed=1
    )
    path = result.details["path"]
    assert path[0]["beta"] > 2 * path[-1]["beta"]  # it began at the result for 40 dB
    assert path[-1]["fade_power"] / 2 == pytest.approx(1.95e-5, rel=0.1)
    assert result.scheme_params["beta"] == pytest.approx(times * path[-1]["fade_power"], rel=1e-3)


def test_a_memoryless_run_gets_a_weight_for_each_symbol(rng):
    link = issim.system("rayleigh", ebn0=10, branches=2, length=300, doppler=0.01)
    scheme = issim.scheme("cis-rayleigh", beta=0.2)
    draw, log_weights = scheme.design(link, issim.Pilot(rng), None).sample(rng, 5)
    powers = np.abs(draw["fading"]) ** 2
    expected = (stats.expon.logpdf(powers) - stats.expon.logpdf(powers, scale=0.2)).sum(axis=1)
    np.testing.assert_allclose(log_weights, expected, atol=1e-12)


@pytest.mark.parametrize(
    "scheme", ["none", "auto", "cis-rayleigh", "ais-fading", "variance-scaling", "mean-shift"]
)
def test_correlated_runs_have_the_rate_of_independent_fades(scheme):
    link = issim.system(
        "rayleigh", ebn0=10, modulation="8psk", branches=2, length=200, doppler=0.01
    )
    assert_gives(issim.estimate(link, scheme=scheme, precision=0.02, seed=1), link.exact("ber"))


def test_the_weight_over_routes_is_the_sum_over_every_way(rng):
    link = issim.system(
        "rls-diversity", modulation="qpsk", branches=3, rho=0.99, training=3, symbol=6
    )
    proposal = issim.scheme("fade-mixture").design(link, issim.Pilot(rng), None)
    draw, log_weights = proposal.sample(rng, 100)
    source = proposal.system.sources["fading"]
    ratios = fading_laws.blend_log_ratio(proposal.blend, source, draw["fading"])
    np.testing.assert_allclose(log_weights, -ratios, atol=1e-8)


@pytest.mark.parametrize(
    "link",
    [
        issim.system("rls-diversity", modulation="qpsk", branches=3, rho=0.995, snr=15),
        slow(
            issim.system(
                "rls-diversity", branches=2, rho=0.999, snr="inf", forgetting=0.8, symbol=60
            )
        ),
        issim.system("rls-diversity", branches=2, rho=1, snr=10, training=1, symbol=3),
        issim.system("rls-diversity", rho=0),
        issim.system("msdd", ebn0=25, window=6, doppler=0.005, mapping="natural"),
        issim.system("msdd", ebn0=-5, window=4, doppler=0.3),
    ],
    ids=str,
)
def test_auto_agrees_with_plain_counting(link):
    assert_agree(
        *(issim.estimate(link, scheme=s, precision=0.03, seed=1) for s in ("auto", "none"))
    )


@pytest.mark.parametrize(("ebn0", "doppler"), [(150, 0), (200, 1e-7), (60, 1e-3)])
def test_differential_detection_far_down(ebn0, doppler):
    link = issim.system("msdd", window=2, ebn0=ebn0, doppler=doppler)
    lost = (math.pi * doppler) ** 2 + 10 ** (-ebn0 / 10) / 2  # 1 − correlation, which is the BER
    assert_gives(issim.estimate(link, precision=0.02, seed=1), lost)


@pytest.mark.parametrize("modulation", ["pam4", "qpsk", "16psk", "64qam"])
@pytest.mark.parametrize("metric", ["ber", "ser"])
def test_the_closed_form_is_awgn_averaged_over_the_fades(modulation, metric):
    def weighted(log_power):
        link = issim.system("awgn", modulation=modulation, ebn0=20 + 10 * log_power / math.log(10))
        return link.exact(metric) * stats.gamma.pdf(math.exp(log_power), 3) * math.exp(log_power)

    link = issim.system("rayleigh", modulation=modulation, ebn0=20, branches=3)
    assert link.exact(metric) == pytest.approx(
        integrate.quad(weighted, -20, 5, epsabs=0)[0], 1e-6, 0
    )


class Selection:
    """A third party's receiver: it takes the strongest of three independent branches."""

    bits = 1

    @property
    def sources(self):
        noise = issim.source("gaussian", sigma=0.5**0.5 / 100)
        return {"h": issim.source("rayleigh-fading", size=3), "n": noise}

    def errors(self, draw):
        return np.abs(draw["h"]).max(axis=1) + draw["n"][:, 0] < 0


@pytest.mark.thorough
@pytest.mark.parametrize("scheme", ["auto", "cis-rayleigh", "ais-fading"])
def test_a_third_partys_fading_system(scheme):
    def weighted(x):
        return (
            stats.norm.sf(math.sqrt(2 * x))
            * 3
            * math.expm1(-x / 1e4) ** 2
            * math.exp(-x / 1e4)
            / 1e4
        )

    truth = integrate.quad(weighted, 0, 100, epsabs=0)[0]
    assert_gives(issim.estimate(Selection(), scheme=scheme, seed=1), truth)


@dataclass
class Coherent:
    """A third party's BPSK receiver over a run of fades, which may also err when it overloads."""

    size: int = 1
    overload: float = math.inf
    bits = 1

    @property
    def sources(self):
        return {
            "h": issim.source("rayleigh-fading", size=self.size, rho=0.5),
            "n": issim.source("gaussian", size=self.size, sigma=0.5**0.5 / 1000),
        }

    def errors(self, draw):
        return (np.abs(draw["h"]) + draw["n"] < 0) | (np.abs(draw["h"]) ** 2 > self.overload)


@pytest.mark.parametrize("scheme", ["auto", "cis-rayleigh"])
def test_a_fade_at_any_instant_of_a_run_is_found(scheme):
    assert_gives(issim.estimate(Coherent(size=8), scheme=scheme, seed=1), 2.5e-7)


@pytest.mark.thorough
def test_errors_from_strong_gains_are_found_too():
    link = Coherent(overload=15)
    assert_gives(issim.estimate(link, seed=1), 2.5e-7 + math.exp(-15))
    assert issim.estimate(link, scheme="cis-rayleigh", seed=1).verdict == "unreliable"


@pytest.mark.parametrize("rho", [0, 0.1, 0.4])
def test_the_descent_stays_near_a_chain_that_errs_all_the_time(rho):
    link = issim.system("rls-diversity", rho=rho, branches=1)
    assert_agree(*issim.sweep(link, {}, scheme="sgd-markov,none", seed=1))


def test_tuning_gives_way_to_the_clock():
    result = issim.estimate(issim.system("rls-diversity"), trials=10, max_time=1e-3, seed=1)
    assert (result.stopped, result.tuning_evaluations < 10_000) == ("time", True)
