"""DQPSK from 10,000 symbols a point: by plain counting, and with the noise's variance scaled."""

import matplotlib.pyplot as plt
import numpy as np

import issim

levels = np.arange(2, 15)
for scheme in ("none", "variance-scaling"):
    runs = issim.sweep(
        "awgn", {"modulation": "dqpsk", "ebn0": levels}, scheme=scheme, trials=10_000, seed=1
    )
    seen = [run for run in runs if run.hits]
    values = np.array([run.value for run in seen])
    spread = abs(np.array([run.interval for run in seen]).T - values)
    plt.errorbar(
        [run.params["ebn0"] for run in seen], values, spread, fmt="o", ms=4, capsize=3, label=scheme
    )
    print(f"{scheme}, at {seen[-1].params['ebn0']:g} dB: {seen[-1].value:.2e}")
plt.semilogy(levels, [run.exact for run in runs], "--", color="0.3", label="closed form")
plt.gca().set(xlabel="Eb/N0 (dB)", ylabel="bit error rate, with 95% intervals")
plt.legend()
plt.savefig("dqpsk.png", dpi=110)
