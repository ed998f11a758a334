import numpy as np

from support.published.tables import Figure, Paper, Row, Table, gains, variance_ratios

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
    ],
)
