"""Grows a library of bursts, one error at a time.

A burst starts with an error after `guard` steps with none, and ends with so many more. Each
generation clones the receivers that have just erred, and runs each clone to its next error or its
end. Some clones have their inputs tilted towards an error at a chosen step. With p plain clones and
t such ones, an error at step j then weighs 1 / (p + t · chance of aiming at j · tilt's density).
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from issim.bursts.tilts import Steps, Tilts
from issim.bursts.wander import Wander
from issim.codes.fec import Fec
from issim.kernels import Floats
from issim.kernels.renewal import Errors
from issim.model.streams import Receiver
from issim.sampling.chains import evenly

MOST_ERRORS = 8192
"""In a burst. One that goes on is taken never to end."""

_BYTES_AT_ONCE = 2**22  # of clones: more spread the cost of a call, and spill from the cache
_PLAIN_STARTS = 0.2  # of the onsets: they measure the chance of a quiet guard
_EVEN, _UNAIDED = 0.35, 0.3  # of the clones; and the weight of an error that needed no tilt
_EARLY = 0.25  # of the tilted clones
_SHORT_GUARD = 16  # steps beyond the reach of feedback, up to which a guard is not long
_FIRST_STRENGTHS = {1.0: 0.92, 0.7: 0.08}  # factors on an onset's tilt, and their probabilities
_LATER_STRENGTHS = {1.0: 0.5, 0.7: 0.25, 0.45: 0.25}  # feedback may have eaten part of the margin
_STARTS_PER_SYMBOL, _LEAST_ROOM = 0.8, 0.02  # about; and of a codeword
_CLONES_PER_KEPT, _FEWEST_KEPT, _MOST_KEPT = 32, 8, 512  # of the bursts that end in a generation


Watch = Callable[[], bool]
"""Asked often. It may raise to stop, or say True for no more cloning."""


class Effort(NamedTuple):
    """Clones in each generation, the onsets first. After the last, each receiver goes on alone."""

    clones: Floats
    tilted: Floats  # the fraction of them
    log_worths: Floats  # of a burst, by its wrong symbols in one codeword

    def cut(self, generations: int) -> "Effort":
        return Effort(self.clones[:generations], self.tilted[:generations], self.log_worths)


class Generation(NamedTuple):
    """For the allotment of effort."""

    going_on: float  # the fraction of the mass that errs again
    variance: float  # of that mass, relative, for one clone


class Library(NamedTuple):
    """A burst's mass is its chance of starting at a step where one may."""

    errors: Errors
    lasts: np.ndarray  # each burst's last error
    masses: Floats
    counts: Floats  # (4, bursts): its errors; its wrong bits, line symbols and mean FEC symbols
    lengths: Floats  # the mass of the bursts of 1, 2, … steps
    generations: list[Generation]
    endless: float  # the mass that had not ended
    steps: int


class _Erring(NamedTuple):
    """Receivers just after an error."""

    states: NDArray[Any]
    masses: Floats
    parents: np.ndarray  # among those before them
    gaps: np.ndarray  # steps since the error before
    bits: np.ndarray
    unaided: np.ndarray  # whether it needed no tilt: a burst that feeds itself


class Onsets(NamedTuple):
    erring: _Erring
    quiet: float  # these trials' part of the chance of a quiet guard
    steps: Steps
    trials: np.ndarray  # that erred


@dataclass(frozen=True)
class Grower:
    receiver: Receiver
    framing: Fec | None
    tilts: Tilts
    guard: int
    wander: Wander | None = None

    def grown(self, rng: np.random.Generator, effort: Effort, watch: Watch) -> Library:
        erring, first = self._started(rng, math.ceil(effort.clones[0]), watch)
        tree, generations = _Tree(self.framing, erring), [first]
        work = math.ceil(effort.clones[0]) * (self.guard + 1)
        for number in range(1, MOST_ERRORS):
            if not (total := erring.masses.sum()):
                break
            odds, n, tilted = self._odds(erring, tree.log_worths(effort.log_worths)), 0, 0
            if number < effort.clones.size and not (tree.lost(erring.masses) or watch()):
                n = math.ceil(effort.clones[number])
                tilted = int(n * effort.tilted[number])
            ended, after = self._advanced(rng, erring, odds, n - tilted, tilted, watch)
            n = n or len(erring.masses)
            tree.end(rng, ended, odds / erring.masses, n)
            tree.extend(erring := after)
            going_on = erring.masses.sum() / total
            generations.append(Generation(going_on, _variance(erring.masses, n)))
            work += n * self.guard
        endless = float(erring.masses.sum())
        tree.end(rng, erring.masses, np.ones(len(erring.masses)), len(erring.masses))
        return Library(*tree.bursts(), generations, endless, work)

    def onsets(self, rng: np.random.Generator, n: int, watch: Watch = bool) -> Iterator[Onsets]:
        """Of n trials, in pieces: those that err just after a quiet guard."""
        receiver, guard, plain = self.receiver, self.guard, math.ceil(n * _PLAIN_STARTS)
        for trials in self._pieces(n):
            watch()
            steps = Steps.drawn(rng, receiver, trials.size, guard + 1, past := receiver.history)
            aims, aimed = np.full(trials.size, guard), np.flatnonzero(trials >= plain)
            self._first.apply(rng, steps, aimed, aims[aimed])
            states = receiver.reset(steps.symbols[..., :past])
            when, bits = receiver.step(states, steps.symbols[..., past:], steps.normals)
            hits, quiet = np.flatnonzero(when == guard), (when[trials < plain] >= guard).sum()
            masses = _weights(plain, n - plain, self._first.log_ratio(steps, hits, aims[hits]))
            erring = _Erring(states[hits], masses, hits * 0, hits * 0, bits[hits], hits < 0)
            yield Onsets(erring, quiet / plain, steps, hits)

    def _started(
        self, rng: np.random.Generator, n: int, watch: Watch
    ) -> tuple[_Erring, Generation]:
        found, quiets = zip(*(each[:2] for each in self.onsets(rng, n, watch)), strict=True)
        erring, quiet = _joined([*found]), max(sum(quiets), 1 / n)
        erring = erring._replace(masses=erring.masses / quiet)
        variance = _variance(erring.masses, n) + max(1 / quiet - 1, 0) / _PLAIN_STARTS
        return erring, Generation(float(erring.masses.sum()), variance)

    def _advanced(
        self,
        rng: np.random.Generator,
        erring: _Erring,
        odds: Floats,
        plain: int,
        tilted: int,
        watch: Watch,
    ) -> tuple[Floats, _Erring]:
        """The mass of each that ends, and the next errors. With no clones, each goes on alone."""
        if plain:
            parents, masses = evenly(rng, odds, plain), erring.masses / odds
        else:
            parents, masses, plain = np.arange(odds.size), erring.masses * odds.size, odds.size
        pieces: list[tuple[np.ndarray, np.ndarray | None]] = [
            (parents[x], None) for x in self._pieces(plain)
        ]
        if tilted:  # by their aims, so that each piece draws only as far as it needs
            parents, aims = (
                rng.permutation(evenly(rng, odds, tilted)),
                evenly(rng, self._aims, tilted),
            )
            pieces += [(parents[trials], aims[trials]) for trials in self._pieces(tilted)]
        ended, found = np.zeros(odds.size), list[_Erring]()
        for own, aimed in pieces:
            watch()
            length = self.guard if aimed is None else int(aimed[-1]) + 1
            steps, states = Steps.drawn(rng, self.receiver, own.size, length), erring.states[own]
            if aimed is not None:
                self._later.apply(rng, steps, np.arange(own.size), aimed)
            when, bits = self.receiver.step(states, steps.symbols, steps.normals)
            if aimed is None:
                ended += np.bincount(own[when == length], minlength=odds.size)
            hits = np.flatnonzero(when < length if aimed is None else when == aimed)
            weights, when, own = np.full(hits.size, 1 / plain), when[hits], own[hits]
            if tilted and hits.size:
                logs = self._later.log_ratio(steps, hits, when) + np.log(self._aims[when])
                weights = _weights(plain, tilted, logs)
            error = own, when + 1, bits[hits], weights * plain > _UNAIDED
            found.append(_Erring(states[hits], masses[own] * weights, *error))
        return ended * masses / plain, _joined(found)

    def _odds(self, erring: _Erring, log_worths: Floats) -> Floats:
        """Of being cloned: partly by mass alone and partly evenly, since any may come to much."""
        logs = np.log(erring.masses) + np.outer([0, 1], log_worths)
        if self.wander:
            logs = np.vstack([logs, logs[1] + self.wander.log_factors(erring.states)])
        odds = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -200))
        odds = (odds / odds.sum(axis=1, keepdims=True)).mean(axis=0)
        even = 1 + erring.unaided * (odds.size / max(np.count_nonzero(erring.unaided), 1))
        return np.asarray((1 - _EVEN) * odds + _EVEN * even / even.sum())

    def _pieces(self, n: int) -> Iterator[np.ndarray]:
        return iter(np.array_split(np.arange(n), math.ceil(n * self._clone_bytes / _BYTES_AT_ONCE)))

    @property
    def is_long(self) -> bool:
        """Whether most of its guard lies beyond the reach of feedback."""
        return self.guard > 3 * self.receiver.memory + _SHORT_GUARD

    @cached_property
    def _clone_bytes(self) -> int:
        receiver, streams = self.receiver, len(self.receiver.orders)
        inputs = self.guard * (streams + 8 * receiver.normals) + 2 * streams * receiver.history
        return inputs + 24 * sum(self._later.etas.shape) + 64

    @cached_property
    def state_bytes(self) -> int:
        symbols = np.zeros((1, len(self.receiver.orders), self.receiver.history), np.uint8)
        return max(self.receiver.reset(symbols).nbytes, 1)

    @cached_property
    def _first(self) -> Tilts:
        return self.tilts.freed().weakened(_FIRST_STRENGTHS)

    @cached_property
    def _later(self) -> Tilts:
        return self._first if self.is_long else self.tilts.freed().weakened(_LATER_STRENGTHS)

    @cached_property
    def _aims(self) -> Floats:
        """Some favour the steps just after an error, and the rest the gaps of a lost codeword."""
        gaps, fec = np.arange(1, self.guard + 1), self.framing
        early, spread = 1 / gaps, np.exp(-gaps * (fec.t / 2 / fec.steps if fec else 0))
        return np.asarray(_EARLY * early / early.sum() + (1 - _EARLY) * spread / spread.sum())


class _Tree:
    """The errors so far, and the bursts that have ended."""

    def __init__(self, framing: Fec | None, first: _Erring) -> None:
        self._framing, self._size = framing, 0
        self._errors, self._ended = list[tuple[np.ndarray, ...]](), list[tuple[Any, ...]]()
        self._lengths = list[tuple[np.ndarray, Floats]]()
        # Of the latest errors: their numbers and times; when a bit last erred; and their counts.
        self._ids, self._times = np.full(1, -1), np.zeros(1, int)
        self._spoilt, self._counts = np.full(1, -np.inf), np.zeros((4, 1))
        self.extend(first)

    def extend(self, erring: _Erring) -> None:
        parents, wrong = erring.parents, erring.bits > 0
        self._times = times = self._times[parents] + erring.gaps
        self._errors.append((self._ids[parents], times, erring.bits))
        self._ids, self._size = self._size + np.arange(times.size), self._size + times.size
        steps = self._framing.symbol_steps if self._framing else 1
        spoilt, self._counts = self._spoilt[parents], self._counts[:, parents]
        self._counts[0] += 1
        self._counts[1] += erring.bits
        self._counts[2] += wrong
        self._counts[3] += wrong * np.minimum((times - spoilt) / steps, 1)
        self._spoilt = np.where(wrong, times, spoilt)

    def log_worths(self, by_symbols: Floats) -> Floats:
        return worths_of(self._framing, by_symbols, self._symbols, self._times)

    def lost(self, masses: Floats) -> bool:
        """Whether most of them have cost a codeword already."""
        beyond = self._symbols > (self._framing.t + 1 if self._framing else np.inf)
        return bool(masses[beyond].sum() > 0.9 * masses.sum())

    def end(self, rng: np.random.Generator, masses: Floats, worths: Floats, clones: int) -> None:
        """It keeps only some, evenly spaced through their kinds."""
        if not (rows := np.flatnonzero(masses)).size:
            return
        self._lengths.append((self._times[rows], masses[rows]))
        n, own = min(max(clones // _CLONES_PER_KEPT, _FEWEST_KEPT), _MOST_KEPT), masses[rows]
        if rows.size > n:
            rows = rows[
                np.argsort(self._times[rows] + 2**20 * self._counts[1, rows], kind="stable")
            ]
            odds = masses[rows] * worths[rows]
            rows = rows[evenly(rng, odds, n)]
            own = odds.sum() / n / worths[rows]
        self._ended.append((self._ids[rows], own, self._counts[:, rows]))

    def bursts(self) -> tuple[Errors, np.ndarray, Floats, Floats, Floats]:
        none = np.zeros(0, int), np.zeros(0)
        errors = Errors(*map(np.concatenate, zip(*self._errors, strict=True)))
        lasts, masses, counts = map(
            np.hstack, zip((*none, np.zeros((4, 0))), *self._ended, strict=True)
        )
        times, ended = map(np.concatenate, zip(none, *self._lengths, strict=True))
        return errors, lasts, masses, counts, np.bincount(times, ended).astype(float)

    @property
    def _symbols(self) -> Floats:
        return np.asarray(self._counts[3] / (self._framing.interleave if self._framing else 1))


def worths_of(fec: Fec | None, by_symbols: Floats, symbols: Floats, steps: np.ndarray) -> Floats:
    """The logs, for bursts. The errors that one lacks must fit in the rest of the codeword."""
    logs = np.interp(symbols, np.arange(by_symbols.size), by_symbols)
    if not fec:
        return np.asarray(logs)
    lacking = _STARTS_PER_SYMBOL * np.maximum(fec.t + 1 - symbols, 0) + 1
    return np.asarray(logs + lacking * np.log(np.maximum(1 - steps / fec.steps, _LEAST_ROOM)))


def _weights(plain: int, tilted: int, log_ratios: Floats) -> Floats:
    return np.asarray(np.exp(-np.logaddexp(math.log(plain), math.log(tilted) + log_ratios)))


def _variance(masses: Floats, clones: int) -> float:
    total = masses.sum()
    return max(float(clones * ((masses / total) ** 2).sum()) - 1, 0) if total else 0.0


def _joined(parts: list[_Erring]) -> _Erring:
    """Without those whose mass underflows."""
    erring = _Erring(*map(np.concatenate, zip(*parts, strict=True))) if parts[1:] else parts[0]
    tiny = erring.masses < 1e-306
    return _Erring._make(each[~tiny] for each in erring) if tiny.any() else erring
