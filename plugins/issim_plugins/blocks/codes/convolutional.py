from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

import issim
from issim.kernels import Bits, Floats
from issim_plugins import papers
from issim_plugins.blocks.codes import notation, trellises

_MOST_LENGTH = 2**16  # the decoder keeps every decision of 16 frames: 34 MB at 256 states
_STRETCH = 1024  # stages of a stream that `encode` and `decode` take, about
_THREE_BIT_STEP = 2.0  # half the noise's deviation where Es/N0 is 3 dB; 2 more bits halve it


class Feedforward(issim.Plugin):
    """The parameters that the system `convolutional` shares with the code."""

    generators: tuple[int, ...] = issim.param((171, 133), help="in octal, or with 0o, 0x or 0b")
    puncture: tuple[str, ...] | None = issim.param(
        None, help="rows of 0s and 1s, or MATLAB's vector"
    )
    decision: Literal["soft", "hard"] = issim.param("soft", help="what the decoder is given")

    def __init__(self, /, **values: Any) -> None:
        # A list's text is read as one row, so the shape of a matrix is taken first.
        for key in values:
            if key.casefold() in ("generators", "puncture"):
                values[key] = notation.shaped(values[key])
        super().__init__(**values)

    @model_validator(mode="before")
    @classmethod
    def _spelt_one_way(cls, given: dict[str, Any]) -> dict[str, Any]:
        """The record has octal digits, a matrix row after row, and the rows of a pattern."""
        given = dict(given)
        if notation.is_matrix(given.get("generators")):
            if "constraint" not in cls.model_fields:
                raise issim.InputError(
                    f"generators has several rows, and the system {cls.name} has one input. Use "
                    "link with code=convolutional and code.generators."
                )
            given |= _flattened(given["generators"], given.get("constraint"), given.get("feedback"))
        for key in given.keys() & {"generators", "feedback"}:
            given[key] = notation.in_octal(key, given[key])
        generators = given.get("generators") or cls.model_fields["generators"].default
        outputs = len(generators) // len(given.get("constraint") or [0])
        return {**given, "puncture": notation.puncture_rows(given.get("puncture"), outputs)}


def _flattened(rows: list[list[Any]], constraint: Any, feedback: Any) -> dict[str, Any]:
    if len(set(map(len, rows))) > 1:
        raise issim.InputError(
            "generators: the rows of a matrix must be equally long. Write 0 where an input does "
            "not reach an output, as in [23 35 0;0 5 13]."
        )
    if constraint is None:
        longest = [max(notation.values("generators", row)) for row in rows]
        for row, loop in enumerate(notation.values("feedback", feedback or [])[: len(rows)]):
            longest[row] = max(longest[row], loop)
        constraint = [max(each.bit_length(), 1) for each in longest]
    elif len(constraint) != len(rows):
        raise issim.InputError(
            f"constraint={','.join(map(str, constraint))}: give a length for each of the "
            f"{len(rows)} rows of generators, or leave it out."
        )
    return {"generators": [each for row in rows for each in row], "constraint": constraint}


class ConvolutionalCode(Feedforward):
    """A convolutional code of rate k/n, recursive or not, punctured or not, with a Viterbi decoder.

    generators, constraint and feedback are the arguments of MATLAB's poly2trellis. Each input has
    a shift register, and a row of generators g and a feedback polynomial f, top bits first:

        w[t] = data[t] + Σ f[i] · w[t − i],
        bit[t] = Σ over the inputs Σ g[i] · w[t − i]  mod 2.

    So generators=37,33 feedback=37 is systematic, and "generators=[23 35 0;0 5 13]" has rate 2/3.
    There are at most 4 inputs, 8 outputs and 256 states.

    With length, a tail empties the registers after so many bits, and counts in the rate. With
    soft_bits, the decoder adds up

        sign(LLR) · (min(⌊|LLR| / step⌋, 2^(soft_bits − 1) − 1) + ½).

    The (7,5) code answers a single 1 with 11 10 11:

    >>> code = issim.code("convolutional", generators=[7, 5], length=1)
    >>> code.encode(np.array([[1]], np.uint8)).tolist()
    [[1, 1, 1, 0, 1, 1]]
    """

    name: ClassVar[str] = "convolutional"
    paper: ClassVar[str] = papers.LIN_COSTELLO
    example: ClassVar[dict[str, object]] = {"generators": [7, 5], "length": 100}
    symmetric: ClassVar[bool] = True

    constraint: tuple[int, ...] | None = issim.param(
        None, help="constraint length of each input; that of its longest polynomial if unset"
    )
    feedback: tuple[int, ...] | None = issim.param(
        None, help="a polynomial for each input of a recursive code"
    )
    length: int | None = issim.param(
        None, help="data bits of a terminated frame; a stream if unset", ge=1, le=_MOST_LENGTH
    )
    soft_bits: int | None = issim.param(
        None, help="bits of a quantised soft decision; not quantised if unset", ge=1, le=16
    )
    step: float | None = issim.param(
        None, help="of that quantiser, as an LLR; 2^((5 − soft_bits) / 2) if unset", gt=0
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        inputs = self.trellis.bits
        if self.length and (over := self.length % inputs):
            raise issim.InputError(
                f"length={self.length}: a stage takes {inputs} bits, so a frame holds a multiple "
                f"of {inputs}. The next is {self.length - over + inputs}."
            )
        if self.soft_bits and self.decision == "hard":
            raise issim.InputError(
                f"soft_bits={self.soft_bits}: hard decisions have one bit. Leave out decision=hard."
            )
        if self.step and not self.soft_bits:
            raise issim.InputError(f"step={self.step:g} is a quantiser's. Give soft_bits too.")
        return self

    @cached_property
    def trellis(self) -> issim.Trellis:
        return trellises.convolutional(
            self.generators, self.puncture, self.constraint, self.feedback
        )

    @property
    def framed(self) -> bool:
        return self.length is not None

    @property
    def stages(self) -> int | None:
        return self.length and self.length // self.trellis.bits

    @property
    def data_bits(self) -> int:
        return self.length or trellises.whole_periods(self.trellis, _STRETCH) * self.trellis.bits

    @cached_property
    def code_bits(self) -> int:
        tail = self.trellis.tails.shape[1] if self.framed else 0
        return int(self.trellis.kept(self.data_bits // self.trellis.bits + tail).sum())

    def encode(self, data: Bits) -> Bits:
        inputs = trellises.inputs_of(data, self.trellis.bits)
        return self.trellis.code_bits(self.trellis.path(inputs, self.framed))

    def decode(self, llrs: Floats) -> tuple[Bits, NDArray[np.bool_]]:
        bits = self.trellis.bits
        branches = self.trellis.decode(self.metrics(llrs), self.data_bits // bits, self.framed)
        return trellises.data_of(branches, bits), np.zeros(len(llrs), np.bool_)

    def metrics(self, llrs: Floats) -> Floats:
        if self.decision == "hard":
            return np.sign(llrs)
        if not self.soft_bits:
            return llrs
        step = self.step or _THREE_BIT_STEP * 2 ** ((3 - self.soft_bits) / 2)
        return issim.kernels.quantise(llrs, step, self.soft_bits)
