"""Al-Qaq and Townsend's Figures 2 to 5, and the rates of their Tables 2 to 4."""

import matplotlib.pyplot as plt
import numpy as np

import issim

SYMBOLS, LEVELS = [22, 32, 42], [0.05, 0.25, 0.5, 0.75]
rng = np.random.default_rng(1)
figure, axes = plt.subplots(2, 3, figsize=(11, 6.4), layout="constrained")
true, biased, lags, rhos, sigmas, rates = axes.flat

# Two samples of one axis of a gain, which err when their signs differ.
fading = issim.source("rayleigh-fading", size=2, rho=0.99, power=2)
pair = issim.custom({"c": fading}, errors=lambda c: c.real.prod(axis=1) < 0)
published = issim.scheme("sgd-markov", rho=0.4674, sigma=0.0211**0.5)
for panel, number, scheme in ((true, 2, issim.scheme("none")), (biased, 3, published)):
    draw, _ = issim.Pilot(rng).design(scheme, pair).sample(rng, 10**6)
    reach = 3 * draw["c"].real.std()
    counts, *edges = np.histogram2d(*draw["c"].real.T, np.linspace(-reach, reach, 71))
    panel.contour(*((each[1:] + each[:-1]) / 2 for each in edges), counts.T / counts.max(), LEVELS)
    panel.fill([0, reach, reach, -reach, -reach, 0], [-reach, -reach, 0, 0, reach, reach], "0.9")
    panel.set(xlim=(-reach, reach), ylim=(-reach, reach), xlabel="a(0)", ylabel="a(1)")
    panel.set_title(f"Figure {number}: {pair.errors(draw).mean():.1%} err (grey)")


def descent(**params):
    """Its last chain, before the scheme widens it."""
    link = issim.system("rls-diversity", **params)
    proposal = issim.Pilot(rng).design(issim.scheme("sgd-markov"), link)
    last = issim.Report.of(proposal).details["path"][-1]
    return last["rho"], last["sigma"]


lag = np.arange(0, 61, 3)
for (rho, sigma), style, label in (
    ((0.96, 0.5**0.5), "-", "true"),
    (descent(rho=0.96), "-", "sgd-markov"),
    ((0.947, 0.6042), "k*", "published"),
):
    lags.plot(lag, sigma**2 * rho**lag, style, label=label)
lags.set(title="Figure 4", xlabel="lag", ylabel="autocorrelation")

found = np.array([descent(symbol=symbol) for symbol in SYMBOLS]).T
printed = [0.9708, 0.9753, 0.9802], [0.0417, 0.0455, 0.0503]
for panel, name, ours, theirs in zip((rhos, sigmas), ("ρ*", "σ*"), found, printed, strict=True):
    panel.plot(SYMBOLS, ours, ".-", label="sgd-markov")
    panel.plot(SYMBOLS, theirs, "k*", label="published")
    panel.set(title="Figure 5", xlabel="symbol", ylabel=name, xticks=SYMBOLS)

for label, params, theirs in (
    ("BPSK", {}, [1.894e-11, 4.567e-11, 1.621e-10]),
    ("QPSK", {"modulation": "qpsk"}, [2.74e-9, 5.64e-9, 1.725e-8]),
    ("no noise", {"modulation": "qpsk", "snr": np.inf}, [1.89e-9, 3.82e-9, 1.3368e-8]),
):
    values = {"symbol": SYMBOLS, **params}
    runs = issim.sweep("rls-diversity", values, metric="ser", precision=0.15, seed=1)
    (line,) = rates.semilogy(SYMBOLS, [run.value for run in runs], ".-", label=label)
    rates.plot(SYMBOLS, theirs, "*", color=line.get_color())
rates.set(title="Tables 2 to 4 (stars)", xlabel="symbol", ylabel="error rate", xticks=SYMBOLS)
rates.set_ylim(1e-12, 1e-6)
for panel in (lags, rhos, rates):
    panel.legend(fontsize="small", ncols=1 + 2 * (panel is rates), columnspacing=0.5)
figure.savefig("al_qaq.png", dpi=80)
