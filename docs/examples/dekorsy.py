"""Dekorsy and Kühn's Figures 4 to 7 and Table 2. threshold_characteristic.py has 2 and 3.

As in the paper, the efficiency is a ratio of variances over short runs. An overbiased run has
little variance, because it reads nearly 0: so read each efficiency beside its estimate.
"""

import matplotlib.pyplot as plt
import numpy as np

import issim

GROUPS, RUNS = 40, 20
rng = np.random.default_rng(1)
figure, axes = plt.subplots(2, 3, figsize=(11, 6), layout="constrained")
weights, *panels, dopplers = axes[0, 0], *axes[:, 1:].T.flat, axes[1, 0]


def short_runs(link, scheme):
    """Their estimates. Each is as long as counting needs for ±2/3 at two deviations."""
    size = round(9 / link.exact("ber"))
    draw, log_weights = issim.Pilot(rng).design(scheme, link).sample(rng, GROUPS * RUNS * size)
    terms = link.errors(draw).ravel() * np.exp(np.ravel(log_weights))
    return terms.reshape(GROUPS, RUNS, size).mean(2)


link = issim.system("awgn", ebn0=0)  # its noise has the variance 0.5
for colour, shift in (("C0", -2), ("C1", -6)):
    scheme = issim.scheme("mean-shift", shift=shift / link.sources["noise"].sigma)
    draw, log_weights = issim.Pilot(rng).design(scheme, link).sample(rng, 20_000)
    order = np.argsort(noise := draw["noise"].ravel())
    weights.semilogy(noise[order], np.exp(log_weights[order]), colour, label=f"w, c = {shift}")
    log_biased = issim.true_log_density(link, draw) - log_weights + np.log(2)  # less the symbol
    weights.semilogy(noise[order], np.exp(log_biased[order]), f"{colour}--", label="its density")
weights.set(title="Figure 4", xlabel="noise", ylim=(1e-25, 1e3))

for name, key, settings, (efficiency, estimate) in (
    ("mean-shift", "shift", np.arange(0, 8.1, 0.5), panels[:2]),
    ("cis-rayleigh", "beta", np.geomspace(1e-3, 1, 13), panels[2:]),
):
    for ebn0 in (5, 10, 15):
        link = issim.system("rayleigh", ebn0=ebn0)
        plain = short_runs(link, issim.scheme("none")).var()
        runs = np.array([short_runs(link, issim.scheme(name, **{key: x})) for x in settings])
        typical = np.median(runs.var(2, ddof=1), 1)
        efficiency.semilogy(settings, plain / typical, ".-", label=f"{ebn0} dB")
        estimate.semilogy(settings, np.median(runs, (1, 2)) / link.exact("ber"), ".-")
    efficiency.set(ylabel="efficiency")
    estimate.set(ylabel="median estimate / truth")
panels[0].set(title="Figure 5", xlabel="shift (σ)")
panels[1].set(title="Figure 6", xlabel="shift (σ)")
panels[2].plot(0.05, 10, "k*", ms=10, label="published, 15 dB")
panels[2].set(title="Figure 7", xlabel="β", xscale="log", ylim=(0.5, 200))
panels[3].set(title="The estimates behind Figure 7", xlabel="β", xscale="log")

hertz = np.array([50, 100, 200, 500])
values = {"ebn0": 43, "length": 718_000, "doppler": hertz / 270e3}
plain, biased = (
    np.array([x.std_error for x in issim.sweep("rayleigh", values, scheme=s, trials=150, seed=1)])
    for s in ("none", issim.scheme("cis-rayleigh", beta=1e-3))
)
dopplers.plot(hertz, (plain / biased) ** 2, "o-", label="issim, 150 runs")
dopplers.plot(hertz, [16, 24, 30, 80], "k*", ms=10, label="published")
dopplers.set(title="Table 2", xlabel="Doppler (Hz)", ylabel="efficiency", ylim=0)
for panel in (weights, panels[0], panels[2], dopplers):
    panel.legend(fontsize="small")
figure.savefig("dekorsy.png", dpi=80)
