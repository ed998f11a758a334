"""Dekorsy and Kühn's Figures 2 and 3: the chance of an error, given the noise.

On AWGN it is a step far from the noise's mean, so moving the noise there gains many decades. In
Rayleigh fading it rises from 0, among the noise's usual values, so only deeper fades can help.
"""

import matplotlib.pyplot as plt
import numpy as np

import issim

EBN0, TRIALS = 10, 20_000
rng = np.random.default_rng(1)
noises = np.linspace(-2, 2, 161)


def characteristic(link, scheme):
    """The share of errors with the noise held fixed, and the other inputs drawn by the scheme."""
    proposal = issim.Pilot(rng).design(scheme, link)
    draw, _ = proposal.sample(rng, TRIALS)
    return [link.errors({**draw, "noise": np.full((TRIALS, 1), n)}).mean() for n in noises]


awgn, rayleigh = issim.system("awgn", ebn0=EBN0), issim.system("rayleigh", ebn0=EBN0)
plain, deeper = issim.scheme("none"), issim.scheme("cis-rayleigh", beta=0.1)

figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
density = np.exp(awgn.sources["noise"].log_density(noises[:, None]))
axes.fill_between(noises, density / density.max() / 2, color="0.88", label="noise density, scaled")
axes.plot(noises, characteristic(awgn, plain), label="AWGN")
axes.plot(noises, characteristic(rayleigh, plain), label="Rayleigh")
axes.plot(noises, characteristic(rayleigh, deeper), label="Rayleigh, β = 0.1")
axes.set(xlabel="noise, for a mean signal amplitude of 1", ylabel="chance of an error")
axes.set_title(f"System threshold characteristic of BPSK at {EBN0} dB")
figure.legend(loc="outside lower center", ncols=4, fontsize="small")
figure.savefig("threshold_characteristic.png", dpi=100)
