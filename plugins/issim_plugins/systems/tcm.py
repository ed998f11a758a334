from typing import Any, ClassVar

from pydantic import model_validator

import issim
from issim_plugins import papers
from issim_plugins.coding import codes
from issim_plugins.coding.stream import CodedStream


class Tcm(CodedStream):
    """Trellis-coded 8-PSK on AWGN, at two bits a symbol, with a Viterbi decoder.

    Give ebn0 or esn0. The label 4 z2 + 2 z1 + z0 is sent as that many eighths of a turn. chen-16 is
    the thesis' feedforward code. The others are Ungerboeck's systematic ones, where z2 and z1 are
    the data; parity_checks gives your own as h0,h1,h2 in octal (23,04,16 is ungerboeck-16).
    """

    name: ClassVar[str] = "tcm"
    paper: ClassVar[str] = f"{papers.CHEN}, section 5.3.2"
    example: ClassVar[dict[str, float]] = {"esn0": 12}
    easy: ClassVar[dict[str, object]] = {"code": "ungerboeck-4", "esn0": 7.5}

    code: codes.TcmCode | None = issim.param(None, help="chen-16 unless parity_checks is given")
    parity_checks: tuple[int, ...] | None = issim.param(
        None, help="h0,h1 or h0,h1,h2 in octal, for up to 256 states", min_length=2, max_length=3
    )

    @model_validator(mode="before")
    @classmethod
    def _one_code(cls, given: dict[str, Any]) -> dict[str, Any]:
        if given.get("parity_checks") is None:
            return {**given, "code": given.get("code") or "chen-16"}
        if given.get("code"):
            raise issim.InputError("code and parity_checks each set the code. Give only one.")
        return given

    @property
    def trellis(self) -> issim.Trellis:
        if self.parity_checks:
            return codes.from_parity_checks(self.parity_checks)
        return codes.named(self.code or "")
