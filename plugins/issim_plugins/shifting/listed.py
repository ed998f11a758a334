"""The aimer for systems whose patterns can all be listed: every boundary is found beforehand."""

import numpy as np
import scipy

import issim
from issim import kernels
from issim.kernels import Ints
from issim_plugins.shifting.boundaries import Boundaries, Reach, covering_points, nearest_points
from issim_plugins.shifting.cases import Cases, cumulative, log_shares
from issim_plugins.shifting.proposal import Aim
from issim_plugins.shifting.space import NoiseSpace


class ListedAimer:
    complete = True

    def __init__(self, space: NoiseSpace, cases: Cases, reach: Reach, biased: bool) -> None:
        boundaries = _boundaries(space, cases)
        self._cases = cases
        self._means = boundaries.means(lambda distances: reach(np.nan_to_num(distances, posinf=0)))
        self._log_shares = log_shares(scipy.special.log_ndtr(-boundaries.distances), biased)
        # Only parts with a share can be drawn, even where rounding leaves the total short of 1.
        self._cumulative = cumulative(self._log_shares)
        self._cumulative[np.flatnonzero(np.isfinite(self._log_shares))[-1] :] = np.inf

    def draw(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Aim, Ints]:
        chosen = kernels.choose(kernels.uniforms(rng, n), self._cumulative)
        parts = self._log_shares.shape[1]
        case = chosen // parts if parts > 1 else chosen
        return self._cases.pattern(case), Aim(self._means, self._log_shares, case), chosen

    def aim(self, pattern: issim.Draw, n: int) -> Aim:
        return Aim(self._means, self._log_shares, self._cases.number(pattern, n))


def _boundaries(space: NoiseSpace, cases: Cases) -> Boundaries:
    """A case with fewer points than another is padded with infinitely distant ones."""
    if space.linear:
        return nearest_points(space, cases.table, cases.count)
    each = [
        covering_points(space, issim.rows_of(cases.table, [case])) for case in range(cases.count)
    ]
    parts = max(found.distances.size for found in each)
    padded = Boundaries(
        np.full((cases.count, parts), np.inf), np.zeros((cases.count, parts, space.dimension))
    )
    for case, (distances, directions) in enumerate(each):
        padded.distances[case, : distances.size] = distances[0]
        padded.directions[case, : distances.size] = directions[0]
    return padded
