import math

import numpy as np

import issim
from support.published.tables import Figure, Paper, Row, Table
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
    ],
)
