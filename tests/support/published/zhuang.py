import numpy as np
from scipy import stats

from support.published.tables import (
    Figure,
    Item,
    Paper,
    Row,
    Table,
    values,
    variance_ratios,
)

LEVELS = [f"{ebn0} dB" for ebn0 in range(10, 50, 5)]
NATURAL = "msdd mapping=natural ebn0=10:5:45"
REACHED = "2.86e-2 1.28e-2 4.65e-3 1.39e-3 4.39e-4 1.20e-4 4.06e-5 1.32e-5"
OPTIMA = "3.29e-2 1.25e-2 4.71e-3 1.50e-3 4.71e-4 1.36e-4 4.25e-5 1.41e-5"


def rows(published, true, **tolerances):
    columns = zip(LEVELS, published.split() or [""] * 8, true.split(), strict=True)
    return [Row(level, printed, float(value), **tolerances) for level, printed, value in columns]


def limits(run):
    records = run(f"estimate {NATURAL} --scheme ais-fading scheme.noise=1 --trials 100", range(16))
    halves = np.reshape([r["details"]["path"][-1]["fade_power"] / 2 for r in records], (16, -1))
    return [*map(Figure, halves.mean(axis=0), stats.sem(halves))]


PAPER = Paper(
    "Zhuang, *Adaptive importance sampling for bit error rate estimation over fading channels*",
    [
        Table(
            "Bit error rate (Table I)",
            "The published figures fit the natural mapping of the paper's (25), a window of 3 "
            "and fd·T = 1e-4.",
            values(f"{NATURAL} --scheme ais-fading --precision 0.5%"),
            rows(
                "5.50e-2 2.08e-2 7.86e-3 1.98e-3 5.91e-4 2.34e-4 6.98e-5 1.77e-5",
                "5.63e-2 1.93e-2 6.24e-3 1.99e-3 6.33e-4 2.00e-4 6.34e-5 2.02e-5",
                error=0.002,
                allowance=0.003,
            ),
        ),
        Table(
            "Bit error rate with Gray mapping",
            "The last two rows are the Doppler floor. Scaling the whole fading process and "
            "weighting by one fade would give 1.53e-5 and 2.04e-5 there.",
            values(
                "msdd ebn0=10:5:45 --precision 0.5%",
                "msdd ebn0=45 doppler=1e-3,1e-2 --precision 0.5%",
            ),
            [
                *rows(
                    "",
                    "4.34e-2 1.48e-2 4.78e-3 1.52e-3 4.83e-4 1.53e-4 4.84e-5 1.54e-5",
                    error=0.002,
                    allowance=0.003,
                ),
                Row("45 dB, fd·T = 1e-3", "", 2.83e-5, 0.002, 0.003),
                Row("45 dB, fd·T = 1e-2", "", 1.46e-3, 0.002, 0.003),
            ],
        ),
        Table(
            "The adapted variance σ\\*² (Table I)",
            "The paper gives what its recursion reached, and the optimum that it found from (11). "
            "The true column is the limit of the recursion (24); issim's is half the last "
            "`fade_power` of the path, over seeds 0 to 15. "
            "The weights' variance is infinite at every published σ\\*², and at the limit itself "
            "from 15 dB up, so issim samples at twice the limit.",
            limits,
            rows(
                REACHED,
                "5.49e-2 1.87e-2 6.08e-3 1.94e-3 6.15e-4 1.95e-4 6.15e-5 1.95e-5",
                allowance=0.01,
            ),
            columns={"published optimum": OPTIMA.split()},
            heading="published, reached",
        ),
        Table(
            "Gain (Table II)",
            "The published figure is a ratio of sample sizes, not a gain. The true column is the "
            "best gain from scaling the fading alone; issim scales the noise too.",
            variance_ratios(f"{NATURAL} --scheme none", f"{NATURAL} --scheme ais-fading"),
            rows("67 67 67 67 67 67 100 200", "3.5 9.1 27 83 260 821 2590 8200", at_least=0.7),
        ),
    ],
    "zhuang",
    [
        Item(
            "Figure 4",
            "the bit error rate",
            "zhuang",
            ("Bit error rate (Table I)",),
            "Its theoretical curve is left out: the paper gives no formula.",
        ),
        Item(
            "Figure 5",
            "σ\\*² as it converges",
            "zhuang adaptation",
            ("The adapted variance",),
            "The paper does not state its starting values.",
        ),
        Item(
            "Table I",
            "rates, variances and σ\\*²",
            "zhuang",
            ("Bit error rate (Table I)", "The adapted variance"),
            "Its sample variances are not compared, since the true ones are infinite.",
        ),
        Item("Table II", "sample sizes", "zhuang", ("Gain (Table II)",)),
    ],
    "Figures 1 to 3 are block diagrams.",
)
