"""The figures of results in Chen's thesis.

To be quick, the satellite curves have few points and few trials. A cross marks an unreliable point.
"""

import matplotlib.pyplot as plt
import numpy as np

import issim

figure, axes = plt.subplots(3, 3, figsize=(11, 9), layout="constrained")
tube, dimensions, costs, code, first, tcm, msk, coded, pairs = axes.flat


def sweep(name, scheme="auto", precision=0.1, **values):
    return issim.sweep(name, values, scheme=scheme, precision=precision, seed=1)


def cost(scheme, gamma, n):
    """The thesis' L₁, the relative variance of a trial. Its γ is 2 Eb/N0."""
    link = issim.system("awgn", ebn0=gamma - 10 * np.log10(2), oversampling=n)
    run = issim.estimate(link, scheme=scheme, trials=200_000, seed=1)
    return (run.std_error / run.value) ** 2 * run.trials


power, phase = np.arange(-24, 6.0), tube.twinx()
for name, style in (("hughes-261h", "-"), ("spline", "--")):
    bare = {"input": "none", "output": "none", "receive": "none", "uplink": np.inf}
    channel = issim.channel("satellite", amplifier=name, backoff=0, **bare)
    steady = np.ones((1, 2 * channel.reach + 1, 2)) * 10 ** (power / 20)[:, None, None] / 2**0.5
    gains = channel.transmit(steady, {}, 1.0)[0][:, 0] @ [1, 1j] / (1 + 1j) * 2**0.5
    tube.plot(power, 20 * np.log10(abs(gains)), f"C0{style}", label=name)
    phase.plot(power, np.degrees(np.angle(gains)), f"C1{style}")
tube.set(title="Figure 3.8, from saturation", xlabel="input (dB)", ylabel="output (dB, blue)")
phase.set(ylabel="phase (degrees, orange)")

sizes = np.array([2, 3, 4, 6, 8, 12, 16])
best = 1 - 1 / (2 * sizes)
scaled = [issim.scheme("sadowsky", factor=c) for c in best]
plain = 1 + cost("sadowsky", 16, 1)
ratios = [(1 + cost(scheme, 16, int(n))) / plain for scheme, n in zip(scaled, sizes, strict=True)]
dimensions.plot(sizes, ratios, "o", label="sadowsky at γ = 16 dB")
dimensions.plot(sizes, best ** (sizes - 0.5) / (2 * best - 1) ** (sizes / 2 - 0.5), label="(4.9)")
dimensions.set(title="Figure 4.4", xlabel="dimension n", ylabel="cost with the best c, over c = 1")

gammas = [4, 7, 10, 13, 16]
rates = np.array([issim.system("awgn", ebn0=g - 10 * np.log10(2)).exact("ber") for g in gammas])
costs.semilogy(gammas, 1 / rates - 1, "k:", label="counting")
for scheme, n in (("variance-scaling", 4), ("variance-scaling", 2), ("variance-scaling", 1)):
    costs.plot(gammas, [cost(scheme, g, n) for g in gammas], ".-", label=f"{scheme}, n = {n}")
costs.plot(gammas, [cost("sadowsky", g, 8) for g in gammas], ".-", label="shift, any n")
costs.set(title="Figure 4.9", xlabel="γ (dB)", ylabel="L₁", ylim=(1, 1e6))


def curve(panel, x, runs, label, bound=False):
    (line,) = panel.semilogy(x, [run.value for run in runs], ".-", label=label)
    for at, run in zip(x, runs, strict=True):
        if run.verdict == "unreliable":
            panel.plot(at, run.value, "rx")
    if bound:
        panel.plot(x, [run.details["union_bound"] for run in runs], ":", color=line.get_color())


levels = np.arange(4, 10)
for label, scheme, decision in (
    ("hard", "error-event", "hard"),
    ("soft", "error-event", "soft"),
    ("soft, 25 events", issim.scheme("error-event", max_distance=10), "soft"),
):
    runs = sweep("convolutional", scheme, generators=[(35, 23)], decision=decision, ebn0=levels)
    curve(code, levels, runs, label, bound=label in ("hard", "soft"))
code.set(title="Figure 5.6, and union bounds", xlabel="Eb/N0 (dB)", ylabel="bit error rate")

levels = np.arange(8, 12.1, 0.5)
for label, distance in (("all", None), ("18", 5.76)):
    runs = sweep("tcm", issim.scheme("error-event", max_distance=distance), esn0=levels)
    curve(tcm, levels, runs, f"{label} events", bound=not distance)
    firsts = [run.details["first_event"]["value"] for run in runs]
    first.semilogy(levels, firsts, ".-", label=f"{label} events")
first.plot(9.5, 2.807e-6, "k*", label="Table B.2")
tcm.plot(9.5, 6.371e-6, "k*", label="Table B.2")
first.set(title="Figure 5.9", xlabel="Es/N0 (dB)", ylabel="first-event probability")
tcm.set(title="Figure 5.10, and the union bound", xlabel="Es/N0 (dB)", ylabel="bit error rate")

for panel, name, number, uplinks, downlinks in (
    (msk, "satellite-msk", 6.5, (9, 12), [9, 12, 16, 24]),
    (coded, "satellite-tcm", 6.7, (8, 9), [9, 12, 16, 24]),
):
    for uplink in uplinks:
        values = {"amplifier": "spline", "uplink": uplink, "downlink": downlinks}
        runs = issim.sweep(name, values, trials=300, seed=1)
        curve(panel, downlinks, runs, f"uplink {uplink} dB")
    panel.set(title=f"Figure {number}", xlabel="downlink Eb/N0 (dB)", ylabel="bit error rate")
msk.plot([9, 12], [3.56e-3, 3.89e-5], "k*", label="Table 6.1")
coded.plot(9, 2.17e-3, "k*", label="Table 6.2, counted")

listed = issim.scheme("error-event", max_distance=6.35)
values = {"amplifier": "spline", "ebn0": [9, 12]}
for run in issim.sweep("satellite-tcm", values, scheme=listed, trials=4000, seed=1):
    events = run.details["events"]
    # Each label error 3 or 7 has its least distance for half of the symbols sent.
    chances = np.array([e.get("value", 0) * 2 ** sum(map(e["labels"].count, "37")) for e in events])
    distances = np.round([event["distance"] for event in events], 4)
    means = [chances[distances == each].mean() for each in np.unique(distances)]
    slope = -np.polyfit(np.unique(distances), np.log(means), 1)[0]
    pairs.semilogy(distances, chances, ".", label=f"{run.params['ebn0']:g} dB: α = {slope:.2f}")
pairs.set(title="Figure 6.8", xlabel="squared distance", ylabel="chance, given the worst word")
for panel in axes.flat:
    panel.legend(fontsize="small")
figure.savefig("chen.png", dpi=80)
