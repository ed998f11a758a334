import math

import numpy as np
from scipy import stats

import issim
from issim_plugins.schemes.fading.chain import Chain, OtherChain
from support.published.tables import (
    Figure,
    Item,
    Paper,
    Row,
    Table,
    drawn,
    gains,
    mean_of,
    printed,
    values,
)

EASY = [f"rls-diversity branches={n} rho={rho}" for n, rho in ((1, 0.992), (2, 0.98), (4, 0.96))]
TUNED = [f"{link} --scheme sgd-markov --precision 2%" for link in EASY]
HARD = {
    "BPSK, 30 dB": "rls-diversity symbol=22,32,42",
    "QPSK, 30 dB": "rls-diversity symbol=22,32,42 modulation=qpsk",
    "QPSK, no noise": "rls-diversity symbol=22,32,42 modulation=qpsk snr=inf",
}
CASES = [f"{case}, symbol {k}" for case in HARD for k in (22, 32, 42)]


def rows(published, true, allowance):
    columns = zip(CASES, published.split() or [""] * 9, true.split(), strict=True)
    return [Row(case, printed, float(value), 0, allowance) for case, printed, value in columns]


QPSK, QUIET = {"modulation": "qpsk"}, {"modulation": "qpsk", "snr": math.inf}
# The link, and the published ρ*, σ* and share of trials that err.
BIASES = {
    "1 branch, ρ = 0.992": ({"branches": 1, "rho": 0.992}, "0.9637 0.3295 0.173"),
    "2 branches, ρ = 0.98": ({"branches": 2, "rho": 0.98}, "0.9602 0.504 0.0875"),
    "4 branches, ρ = 0.96": ({"rho": 0.96}, "0.947 0.6042 0.027"),
    CASES[0]: ({"symbol": 22}, "0.9708 0.0417 0.0228"),
    CASES[1]: ({"symbol": 32}, "0.9753 0.0455 0.029"),
    CASES[2]: ({"symbol": 42}, "0.9802 0.0503 0.0282"),
    CASES[3]: ({"symbol": 22, **QPSK}, "0.9873 0.0631 0.0296"),
    CASES[4]: ({"symbol": 32, **QPSK}, "0.9910 0.0745 0.027"),
    CASES[5]: ({"symbol": 42, **QPSK}, "0.9921 0.0792 0.0311"),
    CASES[6]: ({"symbol": 22, **QUIET}, "0.9879 0.0635 0.0117"),
    CASES[7]: ({"symbol": 32, **QUIET}, "0.9910 0.0745 0.0156"),
    CASES[8]: ({"symbol": 42, **QUIET}, "0.9922 0.0804 0.0209"),
}
DESCENDED = [*BIASES][:6]


def two_samples(run):
    fading = issim.source("rayleigh-fading", size=2, rho=0.99, power=2)
    pair = issim.custom({"c": fading}, errors=lambda c: c.real.prod(axis=1) < 0)
    chain = Chain(0.4674, 0.0211**0.5)
    plain = mean_of(pair.errors(drawn(pair, issim.scheme("none"), 10**6)[0]))
    draw, _ = drawn(pair, issim.scheme("sgd-markov", **chain._asdict()), 10**6)
    # The example has one axis. With it on both, the log weight is twice its own.
    logs = OtherChain(pair, chain).log_weights({"c": draw["c"].real * (1 + 1j)}) / 2
    terms = pair.errors(draw).ravel() * np.exp(logs)
    return [plain, mean_of(terms), Figure(plain.value * (1 - plain.value) / terms.var())]


def raw_counts(run):
    figures = []
    for params, bias in BIASES.values():
        link, (rho, sigma, _) = issim.system("rls-diversity", **params), map(float, bias.split())
        draw, _ = drawn(link, issim.scheme("sgd-markov", rho=rho, sigma=sigma), 20_000)
        figures.append(mean_of(link.errors(draw) > 0))
    return figures


def descents(run):
    def ends(case):
        link, scheme = issim.system("rls-diversity", **BIASES[case][0]), issim.scheme("sgd-markov")
        designs = (
            issim.Pilot(np.random.default_rng(seed)).design(scheme, link) for seed in range(8)
        )
        chains = [issim.Report.of(each).details["path"][-1] for each in designs]
        return np.array([[1 - chain["rho"], chain["sigma"]] for chain in chains]).T

    return [Figure(x.mean(), stats.sem(x)) for case in DESCENDED for x in ends(case)]


def published_ends():
    for case in DESCENDED:
        rho, sigma, _ = BIASES[case][1].split()
        yield printed(f"{case}: 1 − ρ\\*", f"{1 - float(rho):.4f}", allowance=0.2)
        yield printed(f"{case}: σ\\*", sigma, allowance=0.1)


PAPER = Paper(
    "Al-Qaq and Townsend, *Importance sampling for the efficient simulation of adaptive systems in "
    "frequency nonselective slow Rayleigh fading*",
    [
        Table(
            "Error rate (Table 1)",
            "BPSK at 30 dB, symbol 22.",
            values(*TUNED),
            [
                Row("1 branch, ρ = 0.992", "4.34e-2", 4.36e-2, 0.007),
                Row("2 branches, ρ = 0.98", "2.78e-2", 2.77e-2, 0.009),
                Row("4 branches, ρ = 0.96", "1.19e-2", 1.16e-2, 0.015),
            ],
        ),
        Table(
            "Gain (Table 1)",
            "The true column is the gain of the published bias, which for 2 branches has infinite "
            "variance. issim's is that of its own descent.",
            gains(TUNED[0], TUNED[2]),
            [
                Row("1 branch", "", 2.6, at_least=2.3 / 2.6),
                Row("4 branches", "", 1.3, at_least=0.85),
            ],
        ),
        Table(
            "Symbol error rate (Tables 2 to 4)",
            "4 branches, ρ = 0.9999. **The published figures are 6 to 56 times too low**: the "
            "paper's sampler fades all four branches together, and such events hold at most 11% "
            "of the rate. issim flags `sgd-markov` here. The true values are good to 5%.",
            values(*(f"{line} --metric ser" for line in HARD.values())),
            rows(
                "1.89e-11 4.57e-11 1.62e-10 2.74e-9 5.64e-9 1.73e-8 1.89e-9 3.82e-9 1.34e-8",
                "2.85e-10 5.63e-10 1.035e-9 7.70e-8 1.27e-7 2.15e-7 9.24e-8 2.13e-7 3.76e-7",
                allowance=0.05,
            ),
            slow=True,
        ),
        Table(
            "Bit error rate with the correct symbols fed back",
            "The true values are exact.",
            values(*(f"{line} feedback=correct" for line in HARD.values())),
            rows(
                "",
                "2.157e-10 3.517e-10 5.851e-10 2.896e-8 4.182e-8 6.227e-8 1.157e-8 2.109e-8 "
                "3.578e-8",
                allowance=0,
            ),
        ),
        Table(
            "The example of two samples (Figures 2 and 3)",
            "One axis of a gain with ρ = 0.99, which errs when its sign changes. The paper's "
            "0.0211 is σ\\*², not σ\\*.",
            two_samples,
            [
                Row("counted", "4.51e-2", math.acos(0.99) / math.pi),
                Row("with the published chain", "", math.acos(0.99) / math.pi),
                Row("that chain's gain", "", 10.87, 0.02),
            ],
        ),
        Table(
            "The share of trials that err under the published chains (Tables 1 to 4)",
            "The paper's raw counts, taken as good to 3%. They "
            "show that both simulate the same receiver, though the rates of Tables 2 to 4 differ.",
            raw_counts,
            [printed(case, bias.split()[2], 0.03) for case, (_, bias) in BIASES.items()],
            independent=False,
        ),
        Table(
            "Where the descent ends (Figures 4 and 5, Tables 1 and 2)",
            "The last chain of `sgd-markov`'s path, over seeds 0 to 7. Both descents are noisy, so "
            "issim is held to the paper within 10% in σ\\* and 20% in 1 − ρ\\*, beyond its own "
            "error.",
            descents,
            [*published_ends()],
            slow=True,
            independent=False,
        ),
    ],
    "al_qaq",
    [
        Item("Figure 2", "two samples' density", "al_qaq", ("The example",)),
        Item(
            "Figure 3",
            "their biased density",
            "al_qaq",
            ("The example",),
            "Drawn at the published chain: `sgd-markov` tunes both axes of a gain, and the "
            "example has one.",
        ),
        Item("Figure 4", "the true and biased autocorrelations", "al_qaq", ("Where the descent",)),
        Item("Figure 5", "the best chain against time", "al_qaq", ("Where the descent",)),
        Item(
            "Table 1",
            "chains and rates in fast fading",
            "adaptation",
            ("Error rate", "Gain", "The share", "Where the descent"),
        ),
        Item(
            "Tables 2 to 4",
            "chains and rates in slow fading",
            "al_qaq",
            ("Symbol error rate", "The share"),
            "Their variances and speed-ups are not compared: they come from runs that missed most "
            "of the rate.",
        ),
    ],
    "Figure 1 is a block diagram.",
)
