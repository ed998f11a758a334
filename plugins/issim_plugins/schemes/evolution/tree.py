"""The law of each position's ratio in a model of the decoder, given right decisions before it.

The model rounds the channel's ratios to whole steps. Min-sum keeps them whole, so its laws are
exact. A position's bits, from the highest, say whether it passes an f node (0) or a g node (1).
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from issim.kernels import Floats

_REACH = 4  # deviations above the channel's mean ratio, to the last step
_MOST_CLIPPED = 1e-4  # of a sum's probability; beyond it, the step doubles
_WARY = 2  # deviations of rounding, at which the appeal is a half: fewer leave rare large weights


@dataclass(frozen=True, eq=False)
class Node:
    """Node 1 is the channel, and node m feeds the f node 2m and the g node 2m + 1."""

    number: int
    law: Floats  # of each whole ratio, from −most to most
    divisor: int  # of a g node's sum, 1 or 2; 0 for an f node
    blur: float  # the variance that rounding has added, in steps²

    def log_appeal(self) -> Floats:
        """Near 0 for each ratio at which the real decoder may err, and falling away above."""
        ratios = np.arange(self.law.size) - self.law.size // 2
        return np.asarray(scipy.special.log_expit(_WARY - ratios / math.sqrt(self.blur)))

    def mass(self) -> float:
        return float((self.law * np.exp(self.log_appeal())).sum())

    def children(self) -> tuple["Node", "Node"]:
        most, sums = self.law.size // 2, np.convolve(self.law, self.law)
        divisor = 1 + (float(sums[:most].sum() + sums[-most:].sum()) > _MOST_CLIPPED)
        values = narrowed(np.arange(-2 * most, 2 * most + 1), divisor == 2, most)
        law = np.asarray(np.bincount(values + most, sums), np.float64)
        blur = 2 * self.blur if divisor == 1 else self.blur / 2 + 1 / 8
        return (
            Node(2 * self.number, _least(self.law), 0, self.blur),
            Node(2 * self.number + 1, law, divisor, blur),
        )


class Channel:
    """Standard normals z, cut into cells by the ratio (mean + z), in whole steps."""

    def __init__(self, mean: float, most: int) -> None:
        self.mean, self.most, self.step = mean, most, (mean + _REACH) / most
        edges = np.r_[-np.inf, (np.arange(-most, most) + 0.5) * self.step - mean, np.inf]
        # Cells above 0 are mirrored, since only the lower tail keeps its digits.
        self._signs = np.where(edges[:-1] > 0, -1.0, 1.0)
        self._below, above = np.sort(scipy.special.ndtr(self._signs * [edges[:-1], edges[1:]]), 0)
        self.node = Node(1, above - self._below, 0, 1 / 12)

    def ratios(self, z: Floats) -> NDArray[np.int16]:
        return np.rint((z + self.mean) / self.step).clip(-self.most, self.most).astype(np.int16)

    def normals(self, rng: np.random.Generator, ratios: NDArray[Any]) -> Floats:
        cells = ratios + self.most
        chances = self._below[cells] + (1 - rng.random(cells.shape)) * self.node.law[cells]
        return np.asarray(self._signs[cells] * scipy.special.ndtri(chances))


def narrowed(sums: NDArray[Any], halved: Any, most: int) -> NDArray[Any]:
    """A half is rounded to even, which moves no mean."""
    return np.asarray(np.where(halved, sums + (sums >> 1 & 1) >> 1, sums).clip(-most, most))


def evolved(
    channel: Node, unfrozen: NDArray[np.bool_], neglected: float, out_of_time: Callable[[], bool]
) -> list[Node]:
    """In rising order: the positions with all but the fraction `neglected`, and their ancestors.

    There are none if time runs out, since only some would give too low a rate.
    """
    n, before = unfrozen.size, np.append(0, unfrozen.cumsum())
    waiting, nodes, masses, total = [(-math.inf, 1)], {1: channel}, {}, 0.0
    while waiting and -waiting[0][0] * len(waiting) > neglected * total / 2:
        if out_of_time():
            return []
        node = nodes[heapq.heappop(waiting)[1]]
        if node.number >= n:
            masses[node.number] = node.mass()
            total += masses[node.number]
            continue
        for child in node.children():
            size = 2 * n >> child.number.bit_length()
            start = child.number * size - n
            if before[start + size] > before[start]:
                # Its positions err only if one of its `size` ratios does.
                heapq.heappush(waiting, (-child.mass() * size, child.number))
                nodes[child.number] = child
    kept = [number for number, mass in masses.items() if mass > neglected * total / 2 / len(masses)]
    return [nodes[m] for m in sorted({m >> up for m in kept for up in range(n.bit_length())})]


def _least(law: Floats) -> Floats:
    """That of sign(a · b) · min(|a|, |b|), with no difference of near numbers."""
    most = law.size // 2
    up, down = law[:most:-1], law[:most]  # by falling size
    ups, downs = (2 * np.cumsum(side) - side for side in (up, down))
    zero = law[most] * (2 * law.sum() - law[most])
    return np.hstack([up * downs + down * ups, zero, (up * ups + down * downs)[::-1]])
