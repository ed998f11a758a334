"""The quick part of the calibration campaign."""

import statistics

import pytest

from support.calibration import (
    ADOPTED,
    AUTO,
    BAD,
    BOXES,
    BURSTS,
    GROUPS,
    REALISTIC,
    SATELLITE,
    cases,
)

SLOW = ("satellite", "2x4", "flight", "FSK", "BCH, fading", "OFDM frame", "impulses")
MOST_COST = {True: 1.5 * 230_000, False: 1.5 * 311_000}  # by margin: 1.5 times the cost in 0.1.0


@pytest.mark.parametrize(
    "group", [g for g in GROUPS if REALISTIC.get(g, g not in (BURSTS, ADOPTED, SATELLITE))]
)
@pytest.mark.thorough
def test_ok_means_right(group):
    """Other tests run each wireline link, script and satellite link."""
    chosen = [c for c in cases() if c.group == group and not any(s in c.link for s in SLOW)]
    seeds = 8 if group == AUTO else 1
    outcomes = [o for i, case in enumerate(chosen) for o in case.run(range(i, i + seeds))]
    good = [each for each in outcomes if each[0] == "ok"]
    missed = sum(not covered for _, covered, _, _ in good)
    assert missed <= 0.05 * len(good) + 4 * (0.05 * 0.95 * len(good)) ** 0.5
    assert all(abs(off) < 4 for _, _, off, _ in good)
    if group == BAD:  # some of these settings are merely poor, and some are hopeless
        assert {"ok", "unreliable"} <= {verdict for verdict, *_ in outcomes}
    else:
        assert len(good) >= 0.85 * len(outcomes)
    if group in BOXES:
        assert all(verdict != "unreliable" for verdict, *_ in outcomes)
        assert statistics.median(cost for *_, cost in outcomes) < MOST_COST[BOXES[group]]
