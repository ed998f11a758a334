"""A stream from a receiver of the user's own, which takes one symbol at a time."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from issim.bursts.stretch import Stretch
from issim.bursts.tilts import Steps
from issim.codes.fec import MOST_INTERLEAVE, STANDARD, Fec
from issim.errors import InputError, PluginError, abridge
from issim.errors.locating import located
from issim.kernels import Bits, Floats, Ints
from issim.model.blocks import BoundedDistance
from issim.model.protocols import Draw, NoiseSource, System
from issim.own.probing import LOUDEST, PROBED
from issim.sampling.inputs import Inputs, InputSpace

_MEMBERS = ("sources", "bits", "memory", "reset", "step")
_MOST_MEMORY, _MOST_ORDER, _MOST_INPUTS, _MOST_BITS = 128, 256, 16, 16
_SETTLING, _SETTLING_MEMORIES, _UNCODED_STEPS = 64, 8, 256  # steps before a counted stretch; in it
_PROBED_STEPS = 24  # more see a fault that takes longer to show, and delay the start


def stream(receiver: Any, *, fec: Any = None, interleave: int = 1) -> System:
    """An endless stream through a receiver of your own, under a FEC if one is given.

    The receiver has the `sources` of one step, the `bits` in a symbol, and its `memory` in steps.
    `reset(n)` gives n states as the rows of an array. `step(states, **sources)` changes them in
    place, and returns each one's wrong bits. `fec` is "kp4", "kr4" or a Reed-Solomon code.
    """
    if missing := [name for name in _MEMBERS if not hasattr(receiver, name)]:
        raise InputError(f"The receiver has no {missing[0]}. It needs {', '.join(_MEMBERS)}.")
    for name, value, least, most in (
        ("bits", receiver.bits, 1, _MOST_BITS),
        ("memory", receiver.memory, 0, _MOST_MEMORY),
        ("interleave", interleave, 1, MOST_INTERLEAVE if fec not in (None, "none") else 1),
    ):
        if not isinstance(value, int | np.integer) or not least <= value <= most:
            fec_too = ", and over 1 it needs a fec" * (name == "interleave")
            raise InputError(
                f"{name}={abridge(value)}: it must be a whole number from {least} to "
                f"{most}{fec_too}."
            )
    if fec in (None, "none"):
        return _Stream(_Stepped(receiver), None)
    if not isinstance(fec, BoundedDistance) and fec not in list(STANDARD):
        raise InputError(
            f'fec={abridge(fec)}: give "kp4", "kr4", or issim.code("reed-solomon", n=..., k=...).'
        )
    return _Stream(_Stepped(receiver), Fec.of(fec, int(receiver.bits), int(interleave)))


class _Stepped:
    """As an `issim.Receiver`. Its history passes with no noise, and errors there are ignored."""

    def __init__(self, own: Any) -> None:
        self.own, self._space = own, InputSpace(own)
        self.orders, self.normals = tuple(self._space.orders.tolist()), self._space.dimension
        self.memory = self.history = int(own.memory)
        if self._space.others or max(self.orders, default=0) > _MOST_ORDER or not self.normals:
            raise InputError(
                "A receiver's sources must include some noise, and each be symbols of an order up "
                f"to {_MOST_ORDER}, Gaussian, or have a map from normals."
            )
        if self._space.size > _MOST_INPUTS:
            raise InputError(
                f"A step has {self._space.size} random inputs, and the limit is {_MOST_INPUTS}. "
                "Give only each step's new ones, and keep the past in the state."
            )
        self._probe()

    def reset(self, symbols: Bits) -> NDArray[Any]:
        n, states = len(symbols), self._called("reset", len(symbols))
        if not isinstance(states, np.ndarray) or states.shape[:1] != (n,) or states.dtype.hasobject:
            raise PluginError(f"your reset must return an array of numbers with n rows, here {n}.")
        states = states.copy()
        for k in range(self.history):
            self.advance(states, symbols[..., k], np.zeros((n, self.normals)))
        return states

    def step(self, states: NDArray[Any], symbols: Bits, normals: Floats) -> tuple[Ints, Bits]:
        (n, _, steps), own = normals.shape, states.copy()
        when, bits, rows = np.full(n, steps, np.int32), np.zeros(n, np.uint8), np.arange(n)
        for k in range(steps):
            if not rows.size:
                break
            wrong_bits, wrong = self.advance(own, symbols[rows, :, k], normals[rows, :, k])
            if wrong.any():
                done = rows[wrong]
                states[done], when[done], bits[done] = own[wrong], k, wrong_bits[wrong]
                own, rows = own[~wrong], rows[~wrong]
        states[rows] = own
        return when, bits

    def advance(
        self, states: NDArray[Any], symbols: Bits, z: Floats
    ) -> tuple[Bits, NDArray[np.bool_]]:
        """One step: its wrong bits, and whether it is an error."""
        draw = self._space.draw(Inputs(z.copy(), symbols.astype(np.int32), {}))
        given = self._called("step", states, **draw)
        parts = [np.asarray(x) for x in (given if isinstance(given, tuple) else (given, given))]
        if len(parts) != 2 or any(x.size != len(z) or x.dtype.kind not in "biu" for x in parts):
            raise PluginError(
                f"your step must return each of the {len(z)} states' wrong bits as integers, and "
                "perhaps after them whether its decision was wrong. Each source has a column for "
                "each value: write noise[:, 0]."
            )
        bits, wrong = (x.ravel() for x in parts)
        if bits.size and not 0 <= bits.min() <= bits.max() <= self.own.bits:
            raise PluginError(f"your step must count 0 to bits={self.own.bits} wrong bits.")
        return bits.astype(np.uint8), (bits != 0) | (wrong != 0)

    def _called(self, name: str, *arguments: Any, **sources: Any) -> Any:
        try:
            return getattr(self.own, name)(*arguments, **sources)
        except (Exception, SystemExit) as failure:
            raise PluginError(f"your {name} raised {located(failure)}.") from failure

    def _probe(self) -> None:
        """The same inputs in another order of rows must give the same errors."""
        steps = Steps.drawn(np.random.default_rng(0), self, PROBED, _PROBED_STEPS, self.history)
        normals = steps.normals * np.geomspace(1, LOUDEST, PROBED)[:, None, None]
        one, other = (
            _all_errors(self, Steps(steps.symbols[::d], normals[::d]))[::d] for d in (1, -1)
        )
        if not np.array_equal(one, other):
            raise PluginError(
                "your receiver gives different answers to the same input. Make every random input "
                "a source, and keep all that it remembers in its row of the states."
            )
        before = self._called("reset", PROBED)
        self.advance(after := before.copy(), steps.symbols[..., -1], normals[..., -1])
        if self.memory and np.array_equal(before, after):
            raise PluginError(
                "your step leaves the states as they were. Change them in place, as in "
                "states[:, 0] = …; or if it remembers nothing, give memory = 0."
            )


class _Stream:
    name = "stream"

    def __init__(self, receiver: _Stepped, framing: Fec | None) -> None:
        self.receiver, self.framing = receiver, framing
        self.unit = "frame" if framing else "symbol"
        self.bits = framing.n * framing.symbol_bits if framing else int(receiver.own.bits)
        self._settling = _SETTLING + _SETTLING_MEMORIES * receiver.memory

    @cached_property
    def _stretch(self) -> Stretch:
        steps = self.framing.steps if self.framing else _UNCODED_STEPS
        return Stretch(self.receiver, self._settling + steps)

    @property
    def sources(self) -> dict[str, NoiseSource]:
        return self._stretch.sources

    def line_errors(self, draw: Draw) -> Bits:
        return _all_errors(self.receiver, self._stretch.steps(draw))[:, self._settling :]

    def errors(self, draw: Draw) -> NDArray[Any]:
        line = self.line_errors(draw)
        return self.framing.errors(line) if self.framing else line.astype(np.int32)


def _all_errors(receiver: _Stepped, steps: Steps) -> Bits:
    states = receiver.reset(steps.symbols[..., : steps.past])
    inputs = zip(steps.symbols.T[steps.past :], steps.normals.T, strict=True)
    return np.column_stack([receiver.advance(states, x.T, z.T)[0] for x, z in inputs])
