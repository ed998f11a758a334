"""The paths by which ais-fading and sgd-markov tune themselves, from a result's details."""

import matplotlib.pyplot as plt

import issim

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")

for result in issim.sweep("msdd", {"ebn0": [15, 25, 35, 45]}, scheme="ais-fading", seed=1):
    betas = [step["beta"] for step in result.details["path"]]
    left.semilogy(betas, "o-", label=f"{result.params['ebn0']:g} dB")
left.set(title="ais-fading on msdd", xlabel="subsimulation", ylabel="β")
left.legend(fontsize="small", ncols=2, loc="upper right")
left.set_ylim(top=2)

link = issim.system("rls-diversity", branches=1, rho=0.992)
path = issim.estimate(link, scheme="sgd-markov", seed=1).details["path"]
rhos, sigmas = [step["rho"] for step in path], [step["sigma"] for step in path]
right.plot(rhos, sigmas, ".-", lw=0.5)
right.plot(rhos[0], sigmas[0], "s", label="start, from ρ = 0.99")
right.plot(rhos[-1], sigmas[-1], "o", label="end")
right.plot(0.9637, 0.3295, "k*", markersize=10, label="Al-Qaq and Townsend")
right.set(title="sgd-markov on rls-diversity, 1 branch", xlabel="ρ*", ylabel="σ*")
right.legend(fontsize="small")
figure.savefig("adaptation.png", dpi=100)
