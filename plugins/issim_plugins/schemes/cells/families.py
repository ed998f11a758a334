"""Which symbols err alike, and so can share finer cells; and how often a code sends each."""

from typing import Any

import numpy as np

import issim
from issim.kernels import Floats
from issim_plugins.schemes.cells.grid import Indices
from issim_plugins.schemes.cells.uses import Layout, Masks, UseSpace

_FEWEST_TO_SHARE, _MOST_NEIGHBOURS = 32, 8  # symbols in all, and of one
_COUNTED_USES = 2**16  # from which the frequencies come
_UNSEEN = 1e-100  # of a family that was never sent, so that no logarithm is infinite


class Families:
    def __init__(
        self, system: issim.HardDecoded, space: UseSpace, layout: Layout, rng: np.random.Generator
    ) -> None:
        self.of = _numbered(space, layout)  # each symbol
        self.sizes = np.bincount(self.of)
        n, count = -(-_COUNTED_USES // space.uses), self.sizes.size
        sent = space.symbols_of(system.sent(issim.sample_sources(system.sources, rng, n)))
        seen = np.bincount(
            (layout.kinds * count + self.of.take(sent)).ravel(),
            None,
            layout.most_costs.size * count,
        )
        counts = seen.reshape(-1, count) + _UNSEEN
        # A short code sends few of the symbols, and others in a last use that is padded.
        self.frequencies: Floats = counts / counts.sum(axis=1, keepdims=True)  # (kinds, families)
        self.overall: Floats = counts.sum(axis=0) / counts.sum()

    def members(self, families: Indices, picks: Floats) -> Indices:
        """A symbol of each, by a number from 0 to 1."""
        firsts = self.sizes.cumsum() - self.sizes
        places = firsts[families] + (picks * self.sizes[families]).astype(np.intp)
        return np.asarray(np.argsort(self.of, kind="stable")[places])


def _numbered(space: UseSpace, layout: Layout) -> Indices:
    """Like symbols have regions of one shape, and cost the same across each edge and corner.

    Further out they differ. That matters if a frame has too few uses to fail by near errors alone.
    """
    one: Any = space.one
    near_errors_do = 2 * (layout.firsts.size - 1) >= layout.distance or layout.distance == 1
    shared = near_errors_do and space.order >= _FEWEST_TO_SHARE and hasattr(one, "regions")
    regions = one.regions() if shared else None
    if regions is None or regions[1].shape[1] > _MOST_NEIGHBOURS:
        return np.arange(space.order)
    shapes, masks = regions
    both = (masks[:, :, None] | masks[:, None]).reshape(space.order, -1)
    costs = [layout.costs(np.array(k), Masks(both, both)) for k in range(layout.most_costs.size)]
    return np.unique(np.column_stack([shapes, *costs]), axis=0, return_inverse=True)[1].ravel()
