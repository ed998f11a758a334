import contextlib
import io
import json
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import issim
from issim.cli import main


@dataclass
class Row:
    case: str
    published: str
    true: float | None  # None where there is nothing to hold issim to
    error: float = 0  # the relative standard error of the true value
    allowance: float = 0  # relative, for rounding or a stated tolerance
    at_least: float | None = None  # the share of the true value to reach, in place of matching it

    def accepts(self, figure):
        if self.true is None:
            return True
        if self.at_least:
            return figure.value >= self.at_least * self.true
        if figure.value <= 0:
            return False
        # On a log scale, or a figure with an error over 25% would pass however high it was.
        error = math.hypot(figure.error / figure.value, self.error)
        return abs(math.log(figure.value / self.true)) <= 4 * error + self.allowance


@dataclass
class Figure:
    value: float
    error: float = 0
    verdict: str = ""
    evaluations: int = 0


@dataclass
class Table:
    title: str
    note: str
    measure: Any  # (Commands) -> a Figure for each row
    rows: list
    slow: bool = False
    columns: dict = field(default_factory=dict)  # more of the paper's, each a heading and its cells
    heading: str = "published"
    independent: bool = True  # if not, issim is held to the paper itself, and no truth is shown


@dataclass
class Item:
    """A paper's figure or table of results."""

    name: str
    shows: str
    scripts: str = ""  # in docs/examples
    checks: tuple = ()  # tables of this page
    remark: str = ""  # what is not redrawn or checked, and why


@dataclass
class Paper:
    title: str
    tables: list
    sheet: str  # its script in docs/examples, and that script's picture in docs/images
    items: list
    diagrams: str  # the figures that hold no result


def printed(case, value, error=0, allowance=0):
    """A row that holds issim to the paper's own figure, given as text."""
    return Row(case, value, float(value), error, allowance)


class Commands:
    """Runs command lines, and remembers them for the page."""

    def __init__(self):
        self.lines = []

    def __call__(self, line, seeds=(1,)):
        line = line.strip()
        seeded = [f"{line} --seed {seed}" for seed in seeds] or [line]
        self.lines.append(f"issim {seeded[0] if len(seeded) == 1 else f'{line} --seed SEED'}")
        out = io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
            for each in seeded:
                assert main([*each.split(), "--json"]) in (0, 3), each
        return [json.loads(record) for record in out.getvalue().splitlines()]


def values(*lines):
    def figure(r):
        return Figure(
            r["value"], r["std_error"], r["verdict"], r["evaluations"] + r["tuning_evaluations"]
        )

    return lambda run: [figure(record) for line in lines for record in run(f"estimate {line}")]


def gains(*lines):
    return lambda run: [
        Figure(r["gain"], verdict=r["verdict"]) for line in lines for r in run(f"estimate {line}")
    ]


def variance_ratios(plain, biased):
    """The gain from two runs, for trials that hold several bits or correlated symbols."""

    def variances(run, line):
        return [r["std_error"] ** 2 * r["trials"] for r in run(f"estimate {line}")]

    return lambda run: [
        Figure(a / b) for a, b in zip(variances(run, plain), variances(run, biased), strict=True)
    ]


def over_counted(sampled, counted):
    """One line's rates over another's, which counts errors and so shares no bias with it."""

    def ratio(a, b):
        value = a.value / b.value
        return Figure(value, value * math.hypot(a.error / a.value, b.error / b.value), a.verdict)

    return lambda run: [*map(ratio, values(sampled)(run), values(counted)(run))]


def mean_of(terms):
    return Figure(float(terms.mean()), float(terms.std()) / math.sqrt(terms.size))


def drawn(link, scheme, n):
    """A draw and its log weights, for what the record does not hold."""
    rng = np.random.default_rng(1)
    return issim.Pilot(rng).design(scheme, link).sample(rng, n)
