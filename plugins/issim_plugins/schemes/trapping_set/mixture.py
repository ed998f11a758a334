"""Noise that is shifted on one set at a time, and weighted by the mixture over all of them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

import issim
from issim.kernels import Floats, Ints
from issim_plugins.schemes import tuning
from issim_plugins.schemes.proposals import Deferring

_EVEN = 0.15  # of the families' probability is spread evenly, since a round can miss a rare one
_MEMORY = 0.3  # of a family's probability is kept from one round to the next
_PRIOR_ERRORS = 10  # the shift so far counts as this many errors, against those seen
_CLASS_BASE = 2**20  # a class (a, b) is coded as a × this + b


class Shifted(NamedTuple):
    images: Ints  # (sets, bits)
    shifts: Floats  # (bits,), towards the wrong sign, in units of the signal
    probability: float


class SetMixture(Deferring):
    system: issim.ParityChecked

    def __init__(self, link: issim.ParityChecked, families: Sequence[Shifted]) -> None:
        if any(np.unique(family.images[0]).size < family.shifts.size for family in families):
            raise ValueError("a set names a bit twice, which would make its weights wrong")
        self.system, self.families, self.state = link, families, {}
        code, counts = link.checks, np.array([len(family.images) for family in families])
        self._family = np.repeat(np.arange(len(families), dtype=np.int32), counts)
        sizes = np.array([family.shifts.size for family in families])[self._family]
        bits = np.concatenate([family.images.ravel() for family in families])
        shifts = np.concatenate([np.tile(f.shifts, len(f.images)) for f in families])
        # A punctured bit has no noise to move, so it adds 0 to its neighbour's.
        columns = np.maximum(code.sent.cumsum() - 1, 0)[bits].astype(np.int32)
        starts = np.append(0, sizes.cumsum()).astype(np.int32)
        entries = -shifts / link.sigma * code.sent[bits], columns, starts
        means = scipy.sparse.csr_array(entries, (sizes.size, int(code.sent.sum())))
        odds = np.array([family.probability for family in families])
        logs = np.log(odds / odds.sum() / counts)[None, self._family]
        self._law = issim.GaussianMixture(means, logs)
        marks = np.zeros((len(families), code.bits), np.int8)
        for row, family in zip(marks, families, strict=True):
            row[family.images[0]] = 1
        classes = _coded(code.classes(marks))
        self._classes, numbers = np.unique(classes, return_inverse=True)
        self._class = numbers.astype(np.int32)[self._family]

    def unweighted(self, rng: np.random.Generator, n: int) -> issim.Draw:
        chosen = self._law.choose(rng, n)
        return {"noise": self._law.sample(rng, chosen) * self.system.sigma, "set": chosen}

    def log_weights(self, draw: issim.Draw) -> Floats:
        return self._law.log_weights(draw["noise"] / self.system.sigma)

    def refitted(self, drawn: issim.Round) -> "SetMixture":
        """The cross-entropy step, with each error put down to the set that it was drawn for."""
        weights, families = tuning.tempered(drawn.log_contributions)[0], list(self.families)
        noise, sets, means = drawn.errors["noise"], drawn.errors["set"], self._law.means
        masses = np.bincount(self._family[sets], weights, len(families))
        for number in np.flatnonzero(masses > 1e-9):
            rows, family = np.flatnonzero(self._family[sets] == number), families[number]
            columns = means.indices[means.indptr[sets[rows], None] + np.arange(family.shifts.size)]
            own = weights[rows] / masses[number]
            seen, count = -own @ noise[rows[:, None], columns], tuning.effective(own)
            # The common level is known well long before each bit's own is.
            shifts = family.shifts + (seen - family.shifts).mean() * count / (count + 1)
            shifts += (seen - shifts) * count / (count + _PRIOR_ERRORS)
            families[number] = family._replace(shifts=shifts)
        before = np.array([family.probability for family in families])
        odds = (1 - _MEMORY) * masses + _MEMORY * before / before.sum()
        odds = (1 - _EVEN) * odds + _EVEN / len(families)
        pairs = zip(families, odds.tolist(), strict=True)
        return SetMixture(self.system, [family._replace(probability=p) for family, p in pairs])

    def breakdown(self, draw: issim.Draw, erring: np.ndarray) -> tuple[Ints, np.ndarray]:
        """A failure counts for the class that the decoder was stuck on, if that is known."""
        labels, rows = self._class[draw["set"]], np.flatnonzero(erring[:, 0])
        found = _coded(self.system.checks.classes(self.system.stuck(draw["noise"][rows])))
        places = np.minimum(np.searchsorted(self._classes, found), self._classes.size - 1)
        labels[rows] = np.where(self._classes[places] == found, places, labels[rows])
        return labels, erring

    def itemise(self, subtotals: Mapping[int, issim.Subtotal]) -> dict[str, Any]:
        total, found = issim.Subtotal.total(subtotals.values()).value, []
        for label, sets in enumerate(np.bincount(self._class).tolist()):
            a, b = divmod(int(self._classes[label]), _CLASS_BASE)
            fraction = subtotals[label].value / total if total and label in subtotals else 0.0
            found.append({"a": a, "b": b, "sets": sets, "share": fraction})
        return {"classes": sorted(found, key=lambda entry: -entry["share"])}


def _coded(classes: Ints) -> np.ndarray:
    return np.asarray(classes @ np.array([_CLASS_BASE, 1], np.int64))
