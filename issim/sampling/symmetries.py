"""Rearrangements of a trial that keep the true law, and may keep it an error.

Each source is cut into equal segments, such as symbols or antennas. Sources that are cut alike move
together. They are only ever proposed as moves, so one that is no symmetry costs time and no bias.
"""

import itertools
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from issim.sampling.evaluator import Evaluator
from issim.sampling.inputs import Inputs, InputSpace

_SMALL_SEGMENTS = (1, 2, 3, 4)  # values in a segment, and segments in a source, that are tried
# Rearrangements, and the values and errors that each is tried on: more find rarer ones.
_MOST_CANDIDATES, _TRIED_VALUES, _FEWEST_TRIED, _MOST_TRIED = 80, 2**16, 4, 32
_HOPS, _GROUPS = 4, 24  # tried on each error; and the groups in which they are
_RAREST = 0.05  # of the errors must stay errors: a burst may survive few of its shifts


class Rearrangement(NamedTuple):
    kind: Literal["swap", "shift", "negate", "turn"]  # the last by a phase
    segments: int
    sources: tuple[str, ...]

    def applied(self, rng: np.random.Generator, space: InputSpace, inputs: Inputs) -> Inputs:
        """At random for each trial, and as likely as its inverse."""
        (n, m), moved, places = (len(inputs), self.segments), inputs[:], np.arange(self.segments)
        one, other = rng.integers(m, size=(2, n, 1))
        order = np.where(places == one, other, np.where(places == other, one, places))
        if self.kind == "shift":  # short shifts are the likeliest to be harmless
            length = (m ** rng.random((n, 1))).astype(int)
            order = (places + length * rng.choice([-1, 1], (n, 1))) % m
        chosen = (places == one)[..., None]
        turns = np.exp(2j * np.pi * rng.random((n, 1, 1)) * chosen) if self.kind == "turn" else 1
        for name in self.sources:
            normal, columns = name in space.blocks, _columns(space, name)
            whole = moved.z if normal else moved.symbols
            cut: Any = np.ascontiguousarray(whole[:, columns]).reshape(n, m, -1)
            if self.kind == "negate":
                mirrored = -cut if normal else space.orders[columns][0] - 1 - cut
                cut = np.where(chosen, mirrored, cut)
            elif self.kind != "turn":
                cut = cut[np.arange(n)[:, None], order]
            elif normal and not cut.shape[2] % 2:
                cut = (cut.view(np.complex128) * turns).view(np.float64)
            whole[:, columns] = cut.reshape(n, -1)
        return moved


def _columns(space: InputSpace, name: str) -> slice | np.ndarray:
    """With a complex value's two normals side by side."""
    if name not in space.blocks:
        return space.symbol_columns[name]
    columns, stride = space.blocks[name].columns, space.blocks[name].stride
    if not stride:
        return columns
    return np.arange(columns.start, columns.stop).reshape(-1, 2, stride).swapaxes(1, 2).ravel()


def one_of(rng: np.random.Generator, symmetries: Sequence[Rearrangement]) -> Rearrangement:
    return symmetries[int(rng.integers(len(symmetries)))]


def images(
    rng: np.random.Generator,
    evaluator: Evaluator,
    errors: Inputs,
    symmetries: Sequence[Rearrangement],
) -> Inputs:
    """Errors as typical as these, but spread over the failure modes that are alike."""
    errors = errors[:]
    for rows in np.array_split(rng.integers(len(errors), size=_HOPS * len(errors)), _GROUPS):
        moved = one_of(rng, symmetries).applied(rng, evaluator.space, errors[rows])
        kept = evaluator.error_fractions(moved) > 0
        errors.z[rows[kept]], errors.symbols[rows[kept]] = moved.z[kept], moved.symbols[kept]
    return errors


def shown_by(
    rng: np.random.Generator, evaluator: Evaluator, errors: Inputs
) -> dict[Rearrangement, float]:
    """Those that some errors survive, and the fraction that does."""
    space = evaluator.space
    columns = {name: block.columns for name, block in space.blocks.items()} | space.symbol_columns
    sizes = {name: each.stop - each.start for name, each in columns.items()}
    counts = {m for size in sizes.values() for k in _SMALL_SEGMENTS for m in (k, size // k) if m}
    candidates: dict[Rearrangement, None] = {}
    for alone, m in itertools.product((False, True), sorted(counts, reverse=True)):
        alike = tuple(name for name, size in sizes.items() if size % m == 0)
        for names in [(name,) for name in alike] if alone else [alike] * bool(alike):
            # With fewer than three segments, the later kinds add nothing.
            kinds: tuple[Any, ...] = ("negate", "swap", "shift")[:m]
            kinds += ("turn",) * any(space.blocks[n].stride for n in names if n in space.blocks)
            candidates |= {Rearrangement(kind, m, names): None for kind in kinds}
    n = min(max(_TRIED_VALUES // (sum(sizes.values()) or 1), _FEWEST_TRIED), _MOST_TRIED)
    tried, found = errors[rng.integers(len(errors), size=n)], {}
    for each in list(candidates)[:_MOST_CANDIDATES]:
        moved = each.applied(rng, space, tried)
        changed = (moved.z != tried.z).any(axis=1) | (moved.symbols != tried.symbols).any(axis=1)
        erring = evaluator.error_fractions(moved[changed]) > 0
        if changed.any() and (kept := float(erring.mean())) > _RAREST:
            found[each] = kept
    return found
