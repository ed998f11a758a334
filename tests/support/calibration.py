"""Every scheme on every system with a known answer, with good settings and overbiased ones."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

import issim
from issim.selection import fitting_schemes
from support import fading_laws
from support.problems import PROBLEMS, black_box

# Rates are moderate where a poor scheme would only run out of time. A truth of None is the
# closed form; the others are the true columns of validation.md.
LINKS = [
    ("awgn", {"ebn0": 15}, None),
    ("awgn", {"ebn0": 18, "modulation": "16qam"}, None),
    ("awgn", {"ebn0": 13, "modulation": "dqpsk"}, None),
    ("isi", {"taps": [1] + [0.04] * 14, "sigma": 0.19}, None),
    ("rayleigh", {"ebn0": 25}, None),
    ("rayleigh", {"ebn0": 6, "branches": 4}, None),
    ("msdd", {"ebn0": 25}, 1.52e-3),
    (
        "rls-diversity",
        {"branches": 1, "rho": 0.998, "symbol": 5, "training": 2, "feedback": "correct"},
        fading_laws.truth,
    ),
    ("convolutional", {"generators": [35, 23], "ebn0": 8}, 6.803e-11),
    ("tcm", {"esn0": 9.5}, 1.114e-5),
    ("satellite-msk", {"ebn0": 10}, 1.051e-3),
]
PLAIN = [
    ("awgn", {"ebn0": 7, "modulation": "16qam"}, None),
    ("convolutional", {"generators": [35, 23], "ebn0": 3}, 1.524e-3),
]
RATES = (1e-6, 1e-9, 1e-12, 1e-15)  # a black box takes them in turn
# With hundreds of noise samples these two gain nothing on plain counting, and run out of time.
TOO_SLOW = set(
    itertools.product(("convolutional", "tcm", "satellite-msk"), ("mean-shift", "variance-scaling"))
)
OVERBIASED = [
    (0, "lu-yao", {"scale": 1.3}),
    (0, "lu-yao", {"scale": 1.6}),
    (0, "mean-shift", {"shift": 8}),
    (0, "variance-scaling", {"factor": 5}),
    (1, "sadowsky", {"factor": 0.6}),
    (3, "lu-yao", {"patterns": False}),
    (4, "cis-rayleigh", {"beta": 2e-3}),
    (4, "cis-rayleigh", {"beta": 2e-4}),
    (5, "fade-mixture", {"depth": 40}),
    (6, "ais-fading", {"rule": "paper"}),
    (7, "sgd-markov", {"rho": 0.7, "sigma": 0.05}),
    (8, "error-event", {"alpha": 6}),
]


@dataclass
class Case:
    group: str
    link: str
    method: str
    build: tuple  # the arguments of `_system`, or whether a black box has a margin
    options: dict = field(default_factory=dict)

    def run(self, seeds):
        """For each seed: the verdict, whether the interval covers, the error in standard errors."""
        outcomes, build = [], cache(black_box)
        known = _system(*self.build) if self.group in GROUPS[:4] else None
        for seed in seeds:
            link, truth = known or build(self.link, RATES[seed % len(RATES)], *self.build)
            r = issim.estimate(link, seed=seed, workers=1, **self.options)
            off = (r.value - truth) / r.std_error if r.std_error else float("inf")
            cost = r.evaluations + r.tuning_evaluations
            outcomes.append((r.verdict, r.interval[0] <= truth <= r.interval[1], off, cost))
        return outcomes


GROUPS = [
    "`auto`",
    "Other schemes, tuning themselves",
    "Settings chosen badly",
    "Other estimators",
    "Black boxes with a margin",
    "Black boxes with only an indicator",
]


def _system(name, params, truth):
    link = issim.system(name, **params)
    return link, truth(link) if callable(truth) else truth or link.exact("ber")


def _words(name, params):
    shown = {k: f"({len(v)})" if k == "taps" else v for k, v in params.items()}
    words = [f"{key}={value}".replace(" ", "") for key, value in list(shown.items())[:2]]
    return " ".join([name, *words]).replace("[", "").replace("]", "")


def cases() -> Iterator[Case]:
    for row in LINKS + PLAIN:
        offers = fitting_schemes(_system(*row)[0])
        best = max(offers, key=lambda name: offers[name][0]) if row in LINKS else "none"
        yield Case(
            GROUPS[best == "none" and row[0] == "awgn"],
            _words(*row[:2]),
            best,
            row,
            {"scheme": best},
        )
        for name in offers if row in LINKS else []:
            if name not in (best, "none") and (row[0], name) not in TOO_SLOW:
                yield Case(GROUPS[1], _words(*row[:2]), name, row, {"scheme": name})
    for number, name, params in OVERBIASED:
        row, scheme = LINKS[number], issim.scheme(name, **params)
        yield Case(GROUPS[2], _words(*row[:2]), _words(name, params), row, {"scheme": scheme})
    for number, name in ((3, "semi-analytic"), (5, "semi-analytic"), (2, "subset")):
        row = LINKS[number]
        yield Case(GROUPS[3], _words(*row[:2]), name, row, {"estimator": name})
    for group, with_margin in zip(GROUPS[4:], (True, False), strict=True):
        for name in PROBLEMS:
            yield Case(group, name, "adaptive-mixture", (with_margin,))
