"""Noise that is shifted on one set at a time, and weighted by the mixture over all of them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins import tuning
from issim_plugins.true_law import true_log_density

_EVEN_SHARE = 0.15
_PRIOR_ERRORS = 10  # that the shift so far counts as, against those seen


class Shifted(NamedTuple):
    images: Ints  # (sets, bits)
    shifts: Floats  # (bits,), towards the wrong sign, in units of the signal
    share: float


class SetMixture:
    def __init__(self, link: issim.ParityChecked, families: Sequence[Shifted]) -> None:
        if any(np.unique(family.images[0]).size < family.shifts.size for family in families):
            raise ValueError("a set names a bit twice, which would make its weights wrong")
        self.system, self.families = link, families
        self.state: dict[str, Any] = {}
        self.details: dict[str, Any] = {}
        self.fewest_trials = 0
        self.concerns: list[issim.Concern] = []
        self.bound: tuple[issim.Bound, str] | None = None
        code, counts = link.checks, np.array([len(family.images) for family in families])
        self._size, places = int(code.sent.sum()), np.maximum(code.sent.cumsum() - 1, 0)
        self._family = np.repeat(np.arange(len(families), dtype=np.int32), counts)
        sizes = np.array([family.shifts.size for family in families])[self._family]
        self._starts = np.append(0, sizes.cumsum()).astype(np.int32)
        bits = np.concatenate([family.images.ravel() for family in families])
        shifts = np.concatenate([np.tile(f.shifts, len(f.images)) for f in families])
        self._columns = places[bits].astype(np.int32)
        self._means = -shifts / link.sigma * code.sent[bits]  # a punctured bit has no noise to move
        shares = np.array([family.share for family in families])
        shares = (shares / shares.sum() / counts)[self._family]
        self._cumulative = shares.cumsum()
        self._offsets = np.log(shares) - np.add.reduceat(self._means**2, self._starts[:-1]) / 2
        classes = [(f.shifts.size, _unsatisfied(code, f.images[0])) for f in families]
        self._classes = sorted(set(classes))
        self._class = np.array([self._classes.index(each) for each in classes], np.int32)[
            self._family
        ]

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Floats]:
        draw = self.unweighted(rng, n)
        return draw, self.log_weights(draw)

    def unweighted(self, rng: np.random.Generator, n: int) -> issim.Draw:
        chosen = kernels.choose(kernels.uniforms(rng, n), self._cumulative)
        z, sizes = kernels.normals(rng, (n, self._size)), np.diff(self._starts)[chosen]
        entries = np.arange(sizes.sum()) + np.repeat(
            self._starts[chosen] - sizes.cumsum() + sizes, sizes
        )
        np.add.at(z, (np.repeat(np.arange(n), sizes), self._columns[entries]), self._means[entries])
        return {"noise": z * self.system.sigma, "set": chosen}

    def log_weights(self, draw: issim.Draw) -> Floats:
        z = draw["noise"] / self.system.sigma
        return kernels.sparse_log_weights(
            z, self._starts, self._columns, self._means, self._offsets
        )

    def log_density(self, draw: issim.Draw) -> Floats:
        return true_log_density(self.system, draw) - self.log_weights(draw)

    def refitted(self, errors: issim.Draw, log_weights: Floats) -> "SetMixture":
        """The cross-entropy step, with each error put down to the set that it was drawn for."""
        weights, families = tuning.tempered(log_weights)[0], list(self.families)
        owners = self._family[errors["set"]]
        shares = np.bincount(owners, weights, len(families))
        for number in np.flatnonzero(shares > 1e-9):
            rows, family = np.flatnonzero(owners == number), families[number]
            columns = self._columns[
                self._starts[errors["set"][rows], None] + np.arange(family.shifts.size)
            ]
            own = weights[rows] / shares[number]
            seen, count = -own @ errors["noise"][rows[:, None], columns], tuning.effective(own)
            # The common level is known well long before each bit's own is.
            level = (seen - family.shifts).mean() * count / (count + 1)
            shifts = family.shifts + level
            families[number] = family._replace(
                shifts=shifts + (seen - shifts) * count / (count + _PRIOR_ERRORS)
            )
        before = np.array([family.share for family in families])
        shares = (1 - _EVEN_SHARE) * (
            0.7 * shares + 0.3 * before / before.sum()
        ) + _EVEN_SHARE / len(families)
        return SetMixture(
            self.system, [f._replace(share=s) for f, s in zip(families, shares, strict=True)]
        )

    def breakdown(self, draw: issim.Draw, erring: np.ndarray) -> tuple[Ints, np.ndarray]:
        """A failure counts for the class that the decoder was stuck on, if that is known."""
        labels, rows = self._class[draw["set"]], np.flatnonzero(erring[:, 0])
        stuck = self.system.stuck(draw["noise"][rows])
        odd = ((self.system.checks.sparse @ stuck.T) % 2).sum(axis=0)
        codes = np.array([a * 2**20 + b for a, b in self._classes])
        found = stuck.sum(axis=1) * 2**20 + odd.astype(np.int64)
        places = np.minimum(np.searchsorted(codes, found), codes.size - 1)
        labels[rows] = np.where(codes[places] == found, places, labels[rows])
        return labels, erring

    def itemise(self, shares: Mapping[int, issim.Share]) -> dict[str, Any]:
        total, counts = issim.Share.total(shares.values()).value, np.bincount(self._class)
        found = [
            {
                "a": a,
                "b": b,
                "sets": int(counts[label]),
                "share": shares[label].value / total if total and label in shares else 0.0,
            }
            for label, (a, b) in enumerate(self._classes)
        ]
        return {"classes": sorted(found, key=lambda entry: -entry["share"])}


def _unsatisfied(code: issim.ParityChecks, bits: Ints) -> int:
    return int((np.bincount(code.rows[np.isin(code.columns, bits)]) % 2).sum())
