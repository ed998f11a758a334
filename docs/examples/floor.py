"""An extrapolation that misses an error floor, and importance sampling that finds it.

The link is BPSK whose carrier phase jitters. With no noise at all, it still errs whenever the phase
is a quarter turn off. The points are numbered as in the textbook's Figure 16.1.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import issim

JITTER = 0.24  # radians


def jittered(ebn0):
    sources = {
        "phase": issim.source("gaussian", size=1, sigma=JITTER),
        "noise": issim.source("gaussian", size=1, sigma=(2 * 10 ** (ebn0 / 10)) ** -0.5),
    }
    return issim.custom(sources, margin=lambda phase, noise: np.cos(phase[:, 0]) + noise[:, 0])


def truth(ebn0):
    phases, step = np.linspace(-np.pi, np.pi, 20_001, retstep=True)
    rates = stats.norm.sf(np.sqrt(2 * 10 ** (ebn0 / 10)) * np.cos(phases))
    return step * rates @ stats.norm.pdf(phases, scale=JITTER)


run = {"seed": 1, "workers": 1}
counted = issim.sweep(jittered, {"ebn0": "0:2:6"}, scheme="none", precision=0.1, **run)
sampled = issim.sweep(jittered, {"ebn0": "8:4:28"}, precision=0.1, **run)
levels = np.linspace(0, 16, 65)
band = issim.extrapolate(counted, levels)
read = issim.extrapolate(counted, [8, 14])

figure, axes = plt.subplots(figsize=(7, 4.8), layout="constrained")
along = np.linspace(0, 28, 113)
axes.semilogy(along, [*map(truth, along)], color="0.3", lw=1, label="truth, by quadrature")
axes.plot(levels, [each.value for each in band], "--C1", lw=1)
axes.fill_between(levels, *np.array([each.interval for each in band]).T, color="C1", alpha=0.2)
for results, style, label in (
    (counted, "oC0", "counted"),
    (read, "DC1", "extrapolated from the counts, with its 95% band"),
    (sampled, "sC2", "importance sampling"),
):
    points = np.array([(each.params["ebn0"], each.value) for each in results])
    axes.plot(*points.T, style, label=label, **{"mfc": "none", "ms": 9} if results is read else {})
for number, each in enumerate(counted + read, 1):
    place = each.params["ebn0"], each.value
    axes.annotate(str(number), place, (-13, -13), textcoords="offset points")
axes.set(xlabel="Eb/N0 (dB)", ylabel="bit error rate", ylim=(1e-14, 1))
axes.set_title(f"BPSK with a phase jitter of {JITTER} rad", fontsize="medium")
axes.grid(alpha=0.4)
axes.legend(fontsize="small")
figure.savefig("floor.png", dpi=100)

for each in read + sampled:
    level = each.params["ebn0"]
    print(f"{level:g} dB: {each.value:.2e} ({each.verdict}), truly {truth(level):.2e}")
print(issim.extrapolate(counted + sampled, 30))
