"""Every scheme on every system with a known answer, with good settings and overbiased ones."""

import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from types import SimpleNamespace

import issim
from issim.engine.selection import fitting_schemes
from support import composed, fading_laws, links, rivals, satellite_truths, scripts, serdes_truths
from support.problems import PROBLEMS, black_box
from support.receivers import Dfe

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
    build: Callable  # from a seed to the system and its true rate
    options: dict = field(default_factory=dict)
    measure: Callable = issim.estimate

    def run(self, seeds):
        """For each seed: the verdict, whether the interval covers, the error in standard errors."""
        outcomes = []
        for seed in seeds:
            link, truth = self.build(seed)
            r = self.measure(link, seed=seed, workers=1, **self.options)
            off = (r.value - truth) / r.std_error if r.std_error else float("inf")
            cost = r.evaluations + r.tuning_evaluations
            outcomes.append((r.verdict, r.interval[0] <= truth <= r.interval[1], off, cost))
        return outcomes


AUTO, OTHERS, BAD, ESTIMATORS, GENERAL = (
    "`auto`",
    "Other schemes, tuning themselves",
    "Settings chosen badly",
    "Other estimators",
    "Islands on the built-in links",
)
COMPOSED, SOFT, BURSTS = "Composed links", "Soft decoders", "Wireline links"
SATELLITE = "Satellite links"
ADOPTED, WEIGHED = "Adopted scripts", "Ratios, and means over failures"
BOXES = {"Black boxes with a margin": True, "Black boxes with only an indicator": False}
REALISTIC = {"Realistic links with a margin": True, "Realistic links with only an indicator": False}
GROUPS = {  # and the seeds of each row
    **dict.fromkeys([AUTO, OTHERS, BAD, ESTIMATORS], 200),
    COMPOSED: 40,
    **dict.fromkeys([GENERAL, *BOXES, BURSTS, SATELLITE], 20),
    **dict.fromkeys([SOFT, ADOPTED], 10),
    WEIGHED: 100,
    **dict(zip(REALISTIC, (10, 3), strict=True)),
}


def _system(name, params, truth):
    link = issim.system(name, **params)
    return link, truth(link) if callable(truth) else truth or link.exact("ber")


def _words(name, params):
    shown = {k: f"({len(v)})" if k == "taps" else v for k, v in params.items()}
    words = [f"{key}={value}".replace(" ", "") for key, value in list(shown.items())[:2]]
    return " ".join([name, *words]).replace("[", "").replace("]", "")


def _built_in(row, seed):
    return _known(LINKS.index(row) if row in LINKS else len(LINKS) + PLAIN.index(row))


@cache
def _known(number):
    return _system(*(LINKS + PLAIN)[number])


def _box(name, with_margin, seed):
    return _cached(black_box, name, RATES[seed % len(RATES)], with_margin)


def _realistic(name, with_margin, seed):
    return _cached(links.realistic, name, with_margin)


def _composed(words, metric, truth, seed):
    link = _cached(composed.link, words)
    return link, truth or link.exact(metric)


def _satellite(words, truth, seed):
    return _cached(composed.link, words), truth()


def _wireline(number, seed):
    return _cached(serdes_truths.row_link, number), serdes_truths.ROWS[number][-2]


def _own_receiver(seed):
    return issim.stream(Dfe([0.75], 0.224), fec="kp4"), serdes_truths.ROWS[3][-2]


def _adopted(name, seed):
    function, params, truth = scripts.SCRIPTS[name]
    return issim.adopt(function, **params), truth


def _pair(name, seed):
    make, truth = rivals.PAIRS[name]
    return make(), truth


def _two_ways(seed):
    return rivals.two_ways()


def _compared(pair, **options):
    found = issim.compare(*pair, precision=0.01, **options)
    return SimpleNamespace(**vars(found), value=found.ratio)


def _mean_failure(link, **options):
    found = issim.failures(link, **options)
    weights, values = found.weights, found.draw["z"][:, 0]
    mean = weights @ values
    error = (weights**2 @ (values - mean) ** 2) ** 0.5
    figures = {"value": mean, "std_error": error, "interval": (mean - 2 * error, mean + 2 * error)}
    return SimpleNamespace(**figures, verdict=found.verdict, evaluations=0, tuning_evaluations=0)


@cache
def _cached(build, *arguments):
    return build(*arguments)


def cases() -> Iterator[Case]:
    def case(group, row, method, **options):
        return Case(group, _words(*row[:2]), method, partial(_built_in, row), options)

    for row in LINKS + PLAIN:
        offers = fitting_schemes(_system(*row)[0])
        best = max(offers, key=lambda name: offers[name][0]) if row in LINKS else "none"
        yield case(OTHERS if best == "none" and row[0] == "awgn" else AUTO, row, best, scheme=best)
        for name in offers if row in LINKS else []:
            stream = name == "adaptive-mixture" and not offers[name][0]
            if name not in (best, "none") and (row[0], name) not in TOO_SLOW and not stream:
                yield case(
                    GENERAL if name == "adaptive-mixture" else OTHERS, row, name, scheme=name
                )
    for number, name, params in OVERBIASED:
        yield case(BAD, LINKS[number], _words(name, params), scheme=issim.scheme(name, **params))
    for number in (3, 5):
        yield case(ESTIMATORS, LINKS[number], "semi-analytic", estimator="semi-analytic")
    yield case(GENERAL, LINKS[2], "subset", estimator="subset")
    yield case(GENERAL, LINKS[2], "ladder", estimator="ladder")
    rough = {"metric": "fer", "precision": 0.1, "max_time": 600}
    for words, truth in composed.SOFT:
        name = re.sub(r"(code|modulation|channel)[=.]", "", words)
        yield Case(SOFT, name, "auto", partial(_composed, words, "fer", truth), rough)
    for number, row in enumerate(serdes_truths.ROWS):
        taps = ",".join(map(str, row[1][:3])) + f",…({len(row[1])})" * (len(row[1]) > 3)
        name = f"{row[0]} {taps}{' precoded' * row[4]}{f' interleave={row[6]}' * (row[6] > 1)}"
        yield Case(BURSTS, name, "bursts", partial(_wireline, number), rough)
    yield Case(BURSTS, "a user's DFE, 1,0.75", "bursts", _own_receiver, rough)
    for words, metric, truth, scheme in composed.CALIBRATED:
        name = re.sub(r"(code|modulation|channel)[=.]", "", words)
        options = {"metric": metric, "scheme": scheme}
        yield Case(COMPOSED, name, scheme, partial(_composed, words, metric, truth), options)
    for name, words, truth, options in satellite_truths.CALIBRATED:
        method, build = next(iter(options.values())), partial(_satellite, words, truth)
        yield Case(SATELLITE, name, method, build, {**options, "max_time": 600})
    for name in scripts.SCRIPTS:
        yield Case(ADOPTED, name, "auto", partial(_adopted, name), {"max_time": 600})
    for name in rivals.PAIRS:
        yield Case(WEIGHED, name, "compare", partial(_pair, name), measure=_compared)
    yield Case(WEIGHED, "two ways to err", "failures", _two_ways, measure=_mean_failure)
    for group, with_margin in BOXES.items():
        for name in PROBLEMS:
            yield Case(group, name, "auto", partial(_box, name, with_margin))
    for group, with_margin in REALISTIC.items():
        for name in links.LINKS:
            build = partial(_realistic, name, with_margin)
            yield Case(group, name, "auto", build, {"max_time": 120 if with_margin else 60})
