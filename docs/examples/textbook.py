"""The textbook chapter's Figures 16.2 to 16.7 and 16.9. floor.py has 16.1."""

import math

import matplotlib.pyplot as plt
import numpy as np

import issim

AREA, POINTS = math.pi * math.sqrt(2), 500
figure, axes = plt.subplots(2, 3, figsize=(11, 6.4), layout="constrained")
line, scatter, boxes, widths, narrow, dqpsk = axes.flat

levels = np.geomspace(2, 7, 15)
samples = issim.source("gaussian").sample(np.random.default_rng(1), 10**6).ravel()
seen = levels[levels < 4.5]
counted = [np.mean(samples > level) for level in seen]
fitted = issim.estimator("tail-extrapolation", method="double-log").fit(samples).rates(levels)
true = [math.erfc(level / 2**0.5) / 2 for level in levels]
for x, rates, style, label in (
    (seen, counted, "o", "counted"),
    (levels, fitted, "-", "double-log line"),
    (levels, true, "k:", "Gaussian"),
):
    line.plot(np.log(x / 2**0.5), np.log(-np.log(rates)), style, label=label)
line.set(title="Figure 16.2", xlabel="ln(T/√2)", ylabel="ln(−ln P)")


def running(panel, law, label, count=POINTS):
    """Plots (16.25), the estimate of the ellipse's area so far."""
    points = law.sample(np.random.default_rng(1), count)
    inside, counts = points**2 @ [1, 2] < 2, np.arange(1, count + 1)
    areas = np.cumsum(inside * np.exp(-law.log_density(points))) / counts
    panel.plot(counts, areas, label=f"{label}: {inside.mean():.1%} inside")
    return points, inside


for area in (4, 8, 100):
    box = issim.source("uniform", size=2, low=-(area**0.5) / 2, high=area**0.5 / 2)
    points, inside = running(boxes, box, f"area {area}")
scatter.scatter(*points.T, 6, np.where(inside, "C3", "0.6"))
scatter.set(title="Figure 16.3: a box of area 100", aspect="equal")
for panel, sigma, count in ((widths, 10, POINTS), (widths, 1, POINTS), (narrow, 0.15, 20_000)):
    running(panel, issim.source("gaussian", size=2, sigma=sigma), f"σ = {sigma}", count)
for panel, title in ((boxes, "16.4"), (widths, "16.5 and 16.6"), (narrow, "16.7")):
    panel.axhline(AREA, color="k", linestyle=":", label="π√2")
    panel.set(title=f"Figure {title}", xlabel="points", ylabel="area", ylim=(0, 12))

values = {"modulation": "dqpsk", "ebn0": np.arange(2, 15)}
runs = issim.sweep("awgn", values, scheme="variance-scaling", trials=1000, seed=1)
dqpsk.semilogy(values["ebn0"], [run.exact for run in runs], "k:", label="closed form")
rates = [run.value if run.hits else np.nan for run in runs]
dqpsk.plot(values["ebn0"], rates, "o", mfc="none", label="variance-scaling, 1,000 symbols")
dqpsk.set(title="Figure 16.9", xlabel="Eb/N0 (dB)", ylabel="bit error rate")
for panel in (line, boxes, widths, narrow, dqpsk):
    panel.legend(fontsize="small")
figure.savefig("textbook.png", dpi=80)
