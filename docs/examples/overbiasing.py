"""The gain of cis-rayleigh against β, and what overbiasing does to the estimate.

Left of β = 1/(Eb/N0 + 2) the weights' variance is infinite. A finite run rarely meets the weights
that make it so, and its estimate falls below the truth.
"""

import matplotlib.pyplot as plt
import numpy as np

import issim

EBN0 = 43
snr = 10 ** (EBN0 / 10)
edge = 1 / (snr + 2)
betas = np.geomspace(1e-7, 1e-2, 21)
results = issim.sweep(
    "rayleigh", {"ebn0": EBN0, "scheme.beta": betas}, scheme="cis-rayleigh", trials=100_000, seed=1
)

rate, safe = results[0].exact, np.geomspace(1.001 * edge, betas[-1], 300)
shifted = snr + 2 - 1 / safe
second_moment = safe / (2 * shifted * (1 + np.sqrt(snr / shifted)))

figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(7, 5.5), layout="constrained")
top.loglog(safe, rate * (1 - rate) / (second_moment - rate**2), "k--", lw=1, label="closed form")
bottom.axhline(1, color="k", ls="--", lw=1)
for verdict, style in (("ok", "oC0"), ("caution", "sC1"), ("unreliable", "XC3")):
    chosen = [result for result in results if result.verdict == verdict]
    where = [result.scheme_params["beta"] for result in chosen]
    top.plot(where, [result.gain for result in chosen], style, label=verdict)
    bottom.plot(where, [result.value / rate for result in chosen], style)
for axes in (top, bottom):
    axes.axvspan(betas[0] / 2, edge, color="0.92", label="infinite variance")
top.set(ylabel="measured gain", title=f"cis-rayleigh on BPSK at {EBN0} dB, 100,000 trials")
top.legend(fontsize="small", loc="lower center", bbox_to_anchor=(0.68, 0))
bottom.set(xlabel="β", ylabel="estimate / truth", xlim=(betas[0] / 2, 2 * betas[-1]))
figure.savefig("overbiasing.png", dpi=100)
