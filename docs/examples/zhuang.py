"""Zhuang's Figures 4 and 5 and Table II: DQPSK with a window of 3, in slow Rayleigh fading."""

import matplotlib.pyplot as plt
import numpy as np

import issim

LEVELS = np.arange(10, 50, 5)
RATES = [5.50e-2, 2.08e-2, 7.86e-3, 1.98e-3, 5.91e-4, 2.34e-4, 6.98e-5, 1.77e-5]
REACHED = [2.86e-2, 1.28e-2, 4.65e-3, 1.39e-3, 4.39e-4, 1.20e-4, 4.06e-5, 1.32e-5]
OPTIMA = [3.29e-2, 1.25e-2, 4.71e-3, 1.50e-3, 4.71e-4, 1.36e-4, 4.25e-5, 1.41e-5]
figure, (rates, paths, gains) = plt.subplots(1, 3, figsize=(11, 3.6), layout="constrained")

values = {"mapping": "natural", "ebn0": LEVELS}
plain, adapted = (
    issim.sweep("msdd", values, scheme=scheme, precision=0.07, seed=1)
    for scheme in ("none", "ais-fading")
)
rates.semilogy(LEVELS, [run.value for run in adapted], ".-", label="ais-fading")
rates.plot(LEVELS, [run.value for run in plain], "o", mfc="none", ms=8, label="counting")
rates.plot(LEVELS, RATES, "k*", label="published")
rates.set(title="Figure 4", xlabel="Eb/N0 (dB)", ylabel="bit error rate")

# The paper's own rule, which leaves the noise alone.
scheme = issim.scheme("ais-fading", rule="paper", noise=1)
for run in issim.sweep("msdd", values, scheme=scheme, trials=100, seed=1):
    variances = [step["beta"] / 2 for step in run.details["path"]]
    paths.semilogy(variances, ".-")
    paths.text(len(variances) + 1.2, variances[-1], f"{run.params['ebn0']:g} dB", va="center")
paths.plot([len(variances) - 0.3] * 8, REACHED, "k*", label="published: reached")
paths.plot([len(variances) + 0.5] * 8, OPTIMA, "k+", label="optimum of (11)")
paths.set(title="Figure 5", xlabel="subsimulation", ylabel="σ*²", xlim=(-0.5, 11), ylim=(5e-6, 5))

costs = np.array([[run.std_error**2 * run.trials for run in runs] for runs in (plain, adapted)])
gains.semilogy(LEVELS, costs[0] / costs[1], ".-", label="ais-fading's gain")
gains.plot(LEVELS, [67] * 6 + [100, 200], "k*", label="published ratio of sample sizes")
gains.set(title="Table II", xlabel="Eb/N0 (dB)")
for panel in (rates, paths, gains):
    panel.legend(fontsize="small")
figure.savefig("zhuang.png", dpi=80)
