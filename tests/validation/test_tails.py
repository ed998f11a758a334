import math

import numpy as np
import pytest
from scipy import integrate, optimize, signal, stats

import issim
from support.checks import q
from support.tail_laws import LAWS, samples

ESTIMATORS = ["tail-extrapolation", "histogram", "gram-charlier", "parzen"]


def line(method):
    return issim.estimator("tail-extrapolation", method=method)


def assert_near(result, truth):
    assert abs(math.log(result.value / truth)) <= 4 * result.std_error / result.value, result
    assert result.verdict == "extrapolated", result


@pytest.mark.thorough
@pytest.mark.parametrize("law", ["Gaussian", "Laplace"])
def test_the_default_three_decades_beyond_the_data(law):
    results = [issim.tail(samples(law, seed), LAWS[law].level(1e-9)) for seed in range(20)]
    assert 1 / 1.5 <= np.median([result.value for result in results]) / 1e-9 <= 1.5
    assert sum(r.interval[0] <= 1e-9 <= r.interval[1] for r in results) >= 17
    assert sum(result.verdict == "extrapolated" for result in results) >= 17
    offs = [math.log(r.value / 1e-9) * r.value / r.std_error for r in results]
    assert stats.chi2.ppf(1e-4, 20) < sum(off**2 for off in offs) < stats.chi2.isf(1e-4, 20)
    assert results[0].details["decades"] == pytest.approx(3, abs=0.5)


def test_it_is_the_censored_likelihood_of_the_samples_themselves():
    x = samples("Laplace", 1)
    tail = np.sort(x - x.mean())[-10_001:]

    def cost(p):
        law = stats.gennorm(p[0], scale=p[1])
        return -law.logpdf(tail[1:]).sum() - (x.size - 10_000) * law.logcdf(tail[0])

    nu, scale = optimize.minimize(cost, [1, 1], method="Nelder-Mead").x
    assert issim.tail(x, 20).value == pytest.approx(stats.gennorm.sf(20, nu, x.mean(), scale), 0.05)


@pytest.mark.parametrize(
    ("law", "estimator", "rate"),
    [
        *((law, line("double-log"), 1e-12) for law in LAWS),
        ("Laplace", line("q-scale"), 1e-6),
        ("ISI", line("q-scale"), 1e-12),
        ("ISI", line("likelihood"), 1e-12),
        ("Laplace", "gram-charlier", 1e-4),
        ("ISI", "gram-charlier", 1e-4),
        *((law, "parzen", 1e-9) for law in LAWS),
        ("Gaussian", line("likelihood"), 1e-200),
    ],
)
def test_failures_are_flagged(law, estimator, rate):
    result = issim.tail(samples(law, 1), LAWS[law].level(rate), estimator=estimator)
    assert result.verdict == "unreliable"


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("rate", [0.05, 1e-4])
def test_each_is_right_within_gaussian_data(estimator, rate):
    assert_near(
        issim.tail(samples("Gaussian", 1), -stats.norm.isf(rate), estimator=estimator), rate
    )


def test_a_negative_series_is_named():
    result = issim.tail(samples("ISI", 1), 6, estimator="gram-charlier")
    assert result.details["tails"][0]["series"] < 0
    assert "gives -" in result.warnings[0]


@pytest.mark.parametrize("order", [2, 5, 12])
def test_the_series_tail_is_the_integral_of_its_density(order):
    x = np.random.default_rng(1).gamma(30, size=10**4)
    z, hermite = (x - x.mean()) / x.std(), np.polynomial.HermiteE
    terms = [hermite.basis(k)(z).mean() / math.factorial(k) for k in range(order + 1)]
    area = integrate.quad(lambda y: stats.norm.pdf(y) * hermite(terms)(y), 2.5, 20)[0]
    model = issim.estimator("gram-charlier", order=order)
    assert issim.tail(x, x.mean() + 2.5 * x.std(), estimator=model).value == pytest.approx(area)


def test_the_chapters_bandwidth():
    x = samples("Gaussian", 1, 10**4)
    result = issim.tail(x, 2.5, estimator=issim.estimator("parzen", rule="chapter"))
    assert result.value == pytest.approx(q((2.5 - x) * 100).mean())
    assert result.estimator_params["bandwidth"] == 0.01


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(("scale", "offset"), [(1000, 250), (-1e-9, 3e-6)])
def test_the_unit_does_not_matter(estimator, scale, offset):
    x = samples("Gaussian", 1, 10**5)
    one, other = (
        issim.tail(a * x + b, a * 3.5 + b, estimator=estimator)
        for a, b in ((1, 0), (scale, offset))
    )
    assert [other.value, *other.interval] == pytest.approx([one.value, *one.interval], 1e-5)


def test_quantised_sorted_and_correlated_samples():
    x = samples("Gaussian", 1)
    assert_near(issim.tail(np.round(4 * x).astype(np.int8), 22.5), q(22.5 / 4))
    assert_near(issim.tail(np.sort(x), 6), q(6))
    smooth = issim.tail(signal.lfilter([math.sqrt(1 - 0.99**2)], [1, -0.99], x), 5)
    assert_near(smooth, q(5))
    plain = issim.tail(x, 5)
    assert smooth.std_error / smooth.value > 2 * plain.std_error / plain.value


@pytest.mark.parametrize("code", [4, 12])
def test_a_code_on_the_threshold_is_an_error(code):
    assert_near(issim.tail(np.round(3 * samples("Gaussian", 1)), code + 2), q((code + 1.5) / 3))


def test_glitches_are_flagged_and_clipping_does_no_harm():
    x = samples("Gaussian", 1)
    assert issim.tail(np.append(x, [5.9, 7, 9, 30]), 6).verdict == "unreliable"
    assert_near(issim.tail(x.clip(max=3.3), 6), q(6))


def eye(deviations, share_high=0.5):
    rng = np.random.default_rng(1)
    high = rng.random(10**6) < share_high
    x = high + rng.standard_normal(10**6) * np.take(deviations, high)
    return (
        x,
        lambda t: (1 - share_high) * q(t / deviations[0]) + share_high * q((1 - t) / deviations[1]),
    )


@pytest.mark.parametrize(
    ("deviations", "share_high"), [((0.06, 0.1), 0.5), ((0.09, 0.09), 0.1), ((0.12, 0.2), 0.5)]
)
def test_an_eye_and_its_best_threshold(deviations, share_high):
    x, rate = eye(deviations, share_high)
    best = optimize.minimize_scalar(lambda t: math.log(rate(t)), bounds=(0.1, 0.9))
    result = issim.tail(x, two_level=True)
    assert result.params["threshold"] == pytest.approx(best.x, abs=0.01)
    assert_near(result, rate(best.x))
    assert_near(issim.tail(x, 0.3, two_level=True), rate(0.3))


def test_an_eye_taken_for_one_level_is_pointed_out():
    assert "--two-level" in issim.tail(eye((0.05, 0.05))[0], 0.5).warnings[-1]


@pytest.mark.parametrize("modulation", ["bpsk", "16qam", "8psk"])
@pytest.mark.parametrize("metric", ["ber", "ser"])
def test_on_a_system(modulation, metric):
    link = issim.system("awgn", modulation=modulation, ebn0=12 if modulation == "bpsk" else 15)
    result = issim.estimate(link, estimator="tail-extrapolation", metric=metric, seed=1)
    assert_near(result, result.exact)
    assert (result.scheme, result.trials, result.gain) == ("none", 10**6, None)


def test_a_fading_margin_is_flagged():
    link = issim.system("rayleigh", ebn0=20, branches=4)
    assert issim.estimate(link, estimator="tail-extrapolation", seed=1).verdict == "unreliable"


X = samples("Gaussian", 1, 5000)
LINK = issim.system("awgn", ebn0=10)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: issim.tail(X), "--threshold"),
        (lambda: issim.tail(X, math.nan), "each a number"),
        (lambda: issim.tail(X[:999], 5), "999 samples are too few"),
        (lambda: issim.tail(0 * X, 5), "constant"),
        (lambda: issim.tail(np.sign(X), 5), "too few distinct"),
        (lambda: issim.tail(np.append(X, math.nan), 5), "row 5001: nan"),
        (lambda: issim.tail(X * 1j, 5), "real numbers"),
        (lambda: issim.tail(X.reshape(2, -1), 5), "one column"),
        (lambda: issim.tail(X, two_level=True), "two separate levels"),
        (lambda: issim.tail(eye((0.1, 0.1))[0], 2, two_level=True), "not between the rails"),
        (lambda: issim.tail(X, 5, estimator="semi-analytic"), "work on samples: .*parzen"),
        (lambda: issim.estimate(LINK, scheme="lu-yao", estimator="parzen"), "biases nothing"),
        (lambda: issim.estimate(issim.system("tcm", esn0=9), estimator="parzen"), "no margin"),
    ],
)
def test_bad_requests(call, words):
    with pytest.raises(issim.InputError, match=words):
        call()
