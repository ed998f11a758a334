"""Over many fixed seeds, intervals with the verdict `ok` hold the truth as often as they claim."""

import math

import pytest

import issim
from support.checks import slow, thorough

LINKS = [
    ("awgn", {"ebn0": 15}, "auto"),
    ("awgn", {"ebn0": 5, "modulation": "16qam"}, "none"),
    ("awgn", {"ebn0": 13, "modulation": "dqpsk"}, "auto"),
    ("isi", {"taps": [1] + [0.04] * 14, "sigma": 0.07}, "auto"),
]


@pytest.mark.parametrize("seeds", [thorough(60), slow(2000)])
@pytest.mark.parametrize(("name", "params", "scheme"), LINKS)
def test_coverage(name, params, scheme, seeds):
    link = issim.system(name, **params)
    results = [issim.estimate(link, scheme=scheme, seed=seed) for seed in range(seeds)]
    good = [result for result in results if result.verdict == "ok"]
    covered = sum(r.interval[0] <= r.exact <= r.interval[1] for r in good) / len(good)
    assert len(good) >= 0.9 * seeds
    assert abs(covered - 0.95) <= 4 * math.sqrt(0.95 * 0.05 / len(good))
