from typing import Any, ClassVar, Literal

from pydantic import field_validator

import issim
from issim_plugins import papers
from issim_plugins.coding import codes
from issim_plugins.coding.stream import CodedStream


class Convolutional(CodedStream):
    """A rate-1/n convolutional code, punctured or not, with BPSK on AWGN and a Viterbi decoder.

    Give ebn0, or esn0 for each coded bit that is sent. The generators are octal, as in MATLAB's
    poly2trellis: the top bit of the longest multiplies the newest input, and the first generator's
    bit is sent first. Tools differ on this, so compare the answer to a single 1:

        generators=171,133    11 10 11 11 00 01 11

    The constraint length is at most 9. puncture has a row for each generator, with a 1 for each
    bit that is sent: generators=133,171 puncture=110,101 has rate 3/4.
    """

    name: ClassVar[str] = "convolutional"
    paper: ClassVar[str] = f"{papers.CHEN}, section 5.3.1"
    example: ClassVar[dict[str, float]] = {"ebn0": 8}
    easy: ClassVar[dict[str, object]] = {"generators": [7, 5], "ebn0": 2.5}

    generators: tuple[int, ...] = issim.param(
        (171, 133), help="in octal", min_length=2, max_length=8
    )
    puncture: tuple[str, ...] | None = issim.param(None, help="rows of 0s and 1s")
    decision: Literal["soft", "hard"] = issim.param("soft", help="what the decoder is given")

    @field_validator("puncture", mode="before")
    @classmethod
    def _rows_as_text(cls, rows: Any) -> Any:
        """From Python, a row may also be a list of 0s and 1s."""
        return rows and [
            "".join(str(bit * 1) for bit in row) if isinstance(row, list | tuple) else str(row)
            for row in rows
        ]

    @property
    def trellis(self) -> issim.Trellis:
        return codes.convolutional(self.generators, self.puncture)

    @property
    def hard(self) -> bool:
        return self.decision == "hard"
