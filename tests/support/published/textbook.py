import math

import numpy as np
from scipy import integrate, special, stats

import issim
from support.published.tables import (
    Figure,
    Item,
    Paper,
    Row,
    Table,
    mean_of,
    values,
)
from support.tail_laws import LAWS, samples

RATES = (1e-4, 1e-6, 1e-9, 1e-12)
SEEDS = range(20)


def medians(name, **params):
    def measure(run):
        run.lines.append(
            f"issim.tail(samples, level, estimator=issim.estimator({name!r}, **{params}))"
        )
        model, figures = issim.estimator(name, **params), []
        for law in ("Gaussian", "Laplace"):
            tails = [model.fit(samples(law, seed)) for seed in SEEDS]
            for rate in RATES:
                readings = [tail.reading(LAWS[law].level(rate)) for tail in tails]
                logs = np.log([reading.rate / rate for reading in readings])
                # That of a median, and as much again for the true column's own.
                error = 1.25 * logs.std() * math.sqrt(2 / len(logs))
                flagged = sum(bool(reading.concerns) for reading in readings)
                value = math.exp(np.median(logs))
                figures.append(
                    Figure(value, value * error, f"{flagged} flagged" if flagged else "")
                )
        return figures

    return measure


def table(title, note, measure, true):
    cases = [
        f"{law}, {rate:.0e}".replace("-0", "-") for law in ("Gaussian", "Laplace") for rate in RATES
    ]
    rows = [Row(case, "", ratio, allowance=0.05) for case, ratio in zip(cases, true, strict=True)]
    return Table(title, note, measure, rows)


AREA = math.pi * math.sqrt(2)
JITTER = 0.24  # radians, as in docs/examples/floor.py


def ellipse(run):
    laws = [
        issim.source("uniform", size=2, low=-(a**0.5) / 2, high=a**0.5 / 2) for a in (100, 8, 4)
    ]
    laws += [issim.source("gaussian", size=2, sigma=sigma) for sigma in (10, 1, 0.15)]
    points = [law.sample(np.random.default_rng(1), 10**6) for law in laws]
    inside = [each**2 @ [1, 2] < 2 for each in points]
    areas = [
        hit * np.exp(-law.log_density(x)) for law, x, hit in zip(laws, points, inside, strict=True)
    ]
    return [*map(mean_of, areas[:5] + inside[3:])]


def share_inside(sigma):
    def strip(y):
        return stats.norm.pdf(y, scale=sigma) * special.erf(math.sqrt(1 - y * y) / sigma)

    return float(f"{integrate.quad(strip, -1, 1)[0]:.4g}")


def dqpsk_rate(ebn0):
    """Marcum's Q function, as the tail of a noncentral χ²."""
    a, b = (2 * 10 ** (ebn0 / 10) * (1 + sign * 0.5**0.5) for sign in (-1, 1))
    rate = stats.ncx2.sf(b, 2, a) - special.i0(math.sqrt(a * b)) * math.exp(-(a + b) / 2) / 2
    return float(f"{rate:.4g}")


def jittered(run):
    def figure(ebn0):
        sources = {
            "phase": issim.source("gaussian", sigma=JITTER),
            "noise": issim.source("gaussian", sigma=(2 * 10 ** (ebn0 / 10)) ** -0.5),
        }
        link = issim.custom(sources, margin=lambda phase, noise: np.cos(phase[:, 0]) + noise[:, 0])
        result = issim.estimate(link, seed=1, workers=1)
        return Figure(result.value, result.std_error, result.verdict)

    return [*map(figure, (8, 14, 28))]


def jittered_rate(ebn0):
    phases, step = np.linspace(-np.pi, np.pi, 20_001, retstep=True)
    rates = stats.norm.sf(np.sqrt(2 * 10 ** (ebn0 / 10)) * np.cos(phases))
    return float(f"{step * rates @ stats.norm.pdf(phases, scale=JITTER):.4g}")


PAPER = Paper(
    "*Kỹ thuật mô phỏng hiệu quả*, a textbook's chapter on efficient simulation",
    [
        table(
            "Censored maximum likelihood: the estimate over the truth",
            "The median of 20 sets of a million samples, at four true tails. With interference "
            "(taps 1, 0.3, 0.1 and σ = 1/3) it reads 0.4 of the truth at 1e-9 and 0.2 at 1e-12, "
            "where it is flagged.",
            medians("tail-extrapolation"),
            [0.99, 0.97, 0.95, 0.92, 1.0, 1.0, 1.1, 1.1],
        ),
        table(
            "The chapter's double-log line, likewise",
            "Its (16.2) holds only on a log scale.",
            medians("tail-extrapolation", method="double-log"),
            [1.1, 1.9, 8.5, 60, 1.0, 1.4, 2.9, 7.5],
        ),
        table(
            "A line on the Q scale, likewise",
            "Gram-Charlier's series of order 4 is as good on Gaussian samples, far worse on "
            "Laplace's, and negative with interference. Parzen's kernels are right down to 1e-6 "
            "and give 0 beyond. Those failures are flagged too.",
            medians("tail-extrapolation", method="q-scale"),
            [0.98, 0.97, 0.95, 0.93, 0.86, 0.14, 3e-4, 7e-9],
        ),
        Table(
            "A curve with a floor (Figure 16.1)",
            f"The chapter's figure is a sketch. This is BPSK with a phase jitter of {JITTER} rad, "
            "by importance sampling and by quadrature.",
            jittered,
            [Row(f"{ebn0} dB", "", jittered_rate(ebn0)) for ebn0 in (8, 14, 28)],
        ),
        Table(
            "The ellipse (Figures 16.3 to 16.7, Table 16.1)",
            "From a million points of issim's sources. The box of area 4 cuts the ellipse, and "
            "converges on the part inside it. At σ = 0.15 no practical run reaches the rim, so the "
            "area reads low.",
            ellipse,
            [
                *(Row(f"area, from a box of {box}", "4.443", AREA) for box in (100, 8)),
                Row("area, from a box of 4", "biased", math.sqrt(2) * (1 + math.pi / 2)),
                *(Row(f"area, at σ = {sigma}", "4.443", AREA) for sigma in (10, 1)),
                Row("share inside, at σ = 10", "very few", share_inside(10)),
                Row("share inside, at σ = 1", "0.1 to 0.9", share_inside(1)),
                Row("share inside, at σ = 0.15", "nearly all", share_inside(0.15), allowance=1e-4),
            ],
        ),
        Table(
            "DQPSK with the noise's variance scaled (Figure 16.9)",
            "The chapter runs 1,000 symbols a point, down to about 1e-8. These run to 5%.",
            values("awgn modulation=dqpsk ebn0=6,10,14 --scheme variance-scaling"),
            [Row(f"{ebn0} dB", "", dqpsk_rate(ebn0)) for ebn0 in (6, 10, 14)],
        ),
    ],
    "textbook",
    [
        Item("Figure 16.1", "an extrapolation past a floor", "floor", ("A curve with",)),
        Item("Figure 16.2", "the double-log line", "textbook", ("The chapter's double-log",)),
        Item("Figures 16.3 and 16.4", "the ellipse from three boxes", "textbook", ("The ellipse",)),
        Item(
            "Figures 16.5 to 16.7",
            "the ellipse from three Gaussians",
            "textbook ellipse",
            ("The ellipse",),
        ),
        Item("Figure 16.9", "DQPSK by variance scaling", "textbook dqpsk", ("DQPSK",)),
        Item("Table 16.1", "points inside, and convergence", "textbook", ("The ellipse",)),
        Item(
            "Table 16.2",
            "weights and convergence",
            remark="Not redrawn: it is a rule in words, with no numbers.",
        ),
    ],
    "Figure 16.8 is a block diagram.",
)
