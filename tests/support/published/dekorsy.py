import math

import numpy as np
from scipy import special

import issim
from support.published.tables import (
    Figure,
    Item,
    Paper,
    Row,
    Table,
    drawn,
    gains,
    mean_of,
    variance_ratios,
)

FINE = "--precision 0.2%"
RUNS = "rayleigh ebn0=43 length=718000 doppler=1.852e-4,3.704e-4,7.407e-4,1.852e-3 --trials 200"


def medians(run):
    figures = []
    for scheme in ("mean-shift scheme.shift=2,4,6,8", "cis-rayleigh scheme.beta=1e-2,1e-3,1e-4"):
        records = run(f"estimate rayleigh ebn0=15 --trials 1165 --scheme {scheme}", range(200))
        ratios = np.reshape([r["value"] / r["exact"] for r in records], (200, -1))
        # The quantiles one standard error either side of the median.
        low, middle, high = np.quantile(ratios, 0.5 + np.array([-0.5, 0, 0.5]) / 200**0.5, axis=0)
        figures += map(Figure, middle, (high - low) / 2)
    return figures


NOISES, SHIFTS = (0.5, 1.5), (-2, -6)


def characteristics(run):
    figures = []
    for name, noises in (("awgn", NOISES[1:]), ("rayleigh", NOISES)):
        link = issim.system(name, ebn0=10)
        draw, _ = drawn(link, issim.scheme("none"), 100_000)
        figures += [
            mean_of(link.errors({**draw, "noise": np.full((100_000, 1), n)})) for n in noises
        ]
    link = issim.system("awgn", ebn0=0)
    for c in SHIFTS:
        draw, logs = drawn(link, issim.scheme("mean-shift", shift=c * 2**0.5), 100)
        figures.append(Figure(math.exp(np.polyval(np.polyfit(draw["noise"][:, 0], logs, 1), c))))
    return figures


def run_variance(beta, doppler, snr=10**4.3, length=718_000):
    """Of one symbol's share of a run: its own, and its covariance with the others'.

    By Craig's formula the weighted rate at a fade power beta · u is a mean of beta · exp(−a u) / 2,
    and two such powers with correlation r have E exp(−a u − b v) = 1 / ((1 + a)(1 + b) − a b r).
    """
    sines = np.sin((np.arange(64) + 0.5) * np.pi / 128) ** 2
    a = snr * beta / sines - (1 - beta)
    rate = np.mean(beta / (1 + a)) / 2
    grid = 1 - np.geomspace(1, 1e-9, 600)
    both = [np.mean(1 / (np.outer(1 + a, 1 + a) - np.outer(a, a) * r)) for r in grid]
    lags = np.arange(1, length)
    moments = np.interp(special.j0(2 * np.pi * doppler * lags) ** 2, grid, both) * beta**2 / 4
    own = np.mean(beta**2 / (a + beta)) / 2
    return own - rate**2 + 2 * np.sum((1 - lags / length) * (moments - rate**2))


ONE_RUN = "rayleigh ebn0=43 length=718000 doppler=3.704e-4 --trials 400"


PAPER = Paper(
    "Dekorsy and Kühn, *Applicability of importance sampling for Rayleigh fading mobile radio "
    "channels*",
    [
        Table(
            "Gains with independent fades (Figures 5 and 7, Table 1)",
            "β is the biased variance over the true one, as in their tables; their text prints the "
            "inverse. With g = Eb/N0, the variance is infinite for β ≤ 1/(g + 2).",
            gains(
                f"rayleigh ebn0=15 --scheme cis-rayleigh scheme.beta=0.05 {FINE}",
                f"rayleigh ebn0=43 --scheme cis-rayleigh scheme.beta=2.5e-4,8.5e-5 {FINE}",
                f"rayleigh ebn0=15 --scheme mean-shift scheme.direction=fixed,against {FINE}",
                f"rayleigh ebn0=15 --scheme variance-scaling {FINE}",
            ),
            [
                Row("15 dB, β = 0.05", "about 10", 11.48, 0.02),
                Row("43 dB, β = 2.5e-4", "2e3", 3538, 0.01),
                Row("43 dB, the best β, 8.5e-5", "", 6702, 0.02),
                Row("15 dB, the best shift of fixed sign", "none", 1.00, 0.01),
                Row("15 dB, the best shift against the symbol", "", 2.49, 0.01),
                Row("15 dB, the best noise variance", "", 1.3, 0.01, 0.04),
            ],
        ),
        Table(
            "Overbiasing (Figure 6): the median estimate over the truth",
            "At 15 dB with 1,165 trials, over the seeds 0 to 199.",
            medians,
            [
                Row(case, "", median, allowance=rounding)
                for case, median, rounding in [
                    ("shift 2σ", 0.48, 0.01),
                    ("shift 4σ", 0.18, 0.03),
                    ("shift 6σ", 0.006, 0.08),
                    ("shift 8σ", 4e-6, 0.13),
                    ("β = 1e-2", 0.90, 0.01),
                    ("β = 1e-3", 0.31, 0.02),
                    ("β = 1e-4", 0.045, 0.01),
                ]
            ],
            slow=True,
        ),
        Table(
            "Gains with correlated fades (Table 2)",
            "At 43 dB and 270 kbit/s, with β = 1e-3. Each gain is a ratio of two variances "
            "from 200 runs each, and so is good to about 15%.",
            variance_ratios(
                f"{RUNS} --scheme none", f"{RUNS} --scheme cis-rayleigh scheme.beta=1e-3"
            ),
            [
                Row("Doppler 50 Hz", "16", 38.7, 0.15),
                Row("100 Hz", "24", 42.3, 0.15),
                Row("200 Hz", "30", 50.0, 0.15),
                Row("500 Hz", "80", 73.1, 0.15),
            ],
            slow=True,
        ),
        Table(
            "Slow fading at β = 5e-3 (Table 1)",
            "As above, at 100 Hz, from 400 runs each. The true value sums the exact covariances of "
            "a run's symbols. The paper gives 24 both here and for β = 1e-3 in its Table 2.",
            variance_ratios(
                f"{ONE_RUN} --scheme none", f"{ONE_RUN} --scheme cis-rayleigh scheme.beta=5e-3"
            ),
            [
                Row(
                    "100 Hz",
                    "24",
                    round(run_variance(1, 3.704e-4) / run_variance(5e-3, 3.704e-4), 1),
                    0.11,
                )
            ],
            slow=True,
        ),
        Table(
            "The threshold characteristic and the weights (Figures 2 to 4)",
            "The chance of an error at a fixed noise, averaged over both symbols, against (12) and "
            "(15); and the weight at the middle of a shifted noise of variance 0.5, against (17).",
            characteristics,
            [
                Row("AWGN, noise 1.5", "", 0.5),
                *(Row(f"Rayleigh, noise {n}", "", -math.expm1(-n * n) / 2) for n in NOISES),
                *(Row(f"weight, c = {c}", "", math.exp(-c * c), allowance=1e-9) for c in SHIFTS),
            ],
        ),
    ],
    "dekorsy",
    [
        Item(
            "Figure 2",
            "the threshold characteristic on AWGN",
            "threshold_characteristic",
            ("The threshold",),
        ),
        Item(
            "Figure 3",
            "the same in Rayleigh fading",
            "threshold_characteristic",
            ("The threshold",),
        ),
        Item("Figure 4", "the weights of a shift", "dekorsy", ("The threshold",)),
        Item(
            "Figure 5",
            "efficiency against the shift",
            "dekorsy",
            ("Gains with independent",),
            "Drawn with independent fades. Its rise is overbiasing, not a gain.",
        ),
        Item(
            "Figure 6",
            "the estimate against the shift",
            "dekorsy",
            ("Overbiasing",),
            "Drawn with independent fades.",
        ),
        Item(
            "Figure 7",
            "efficiency against β",
            "dekorsy overbiasing",
            ("Gains with independent",),
            "Drawn with independent fades.",
        ),
        Item(
            "Table 1", "slow and independent fades", "", ("Slow fading", "Gains with independent")
        ),
        Item("Table 2", "efficiency against Doppler", "dekorsy", ("Gains with correlated",)),
    ],
    "Figure 1 is a block diagram.",
)
