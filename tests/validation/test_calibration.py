"""The quick part of the calibration campaign."""

import pytest

from support.calibration import GROUPS, cases


@pytest.mark.parametrize("group", GROUPS)
@pytest.mark.thorough
def test_ok_means_right(group):
    chosen = [case for case in cases() if case.group == group and "satellite" not in case.link]
    seeds = 8 if group == GROUPS[0] else 1
    outcomes = [o for i, case in enumerate(chosen) for o in case.run(range(i, i + seeds))]
    good = [each for each in outcomes if each[0] == "ok"]
    missed = sum(not covered for _, covered, _, _ in good)
    assert missed <= 0.05 * len(good) + 4 * (0.05 * 0.95 * len(good)) ** 0.5
    assert all(abs(off) < 4 for _, _, off, _ in good)
    if group in (GROUPS[0], *GROUPS[4:]):
        assert len(good) >= 0.85 * len(outcomes)
    if group in GROUPS[4:]:
        assert all(verdict != "unreliable" for verdict, *_ in outcomes)
        assert max(cost for *_, cost in outcomes) < 1_000_000
