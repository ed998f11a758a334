from typing import Any, ClassVar

from pydantic import field_validator, model_validator

import issim
from issim_plugins import papers
from issim_plugins.blocks.codes import notation, trellises
from issim_plugins.systems.coded import AwgnStream


class Tcm(AwgnStream):
    """Trellis-coded 8-PSK on AWGN, at two bits a symbol, with a Viterbi decoder.

    Give ebn0 or esn0. The coded bits z2, z1 and z0 are sent as

        point = exp(jπ/4 · label),   label = 4 z2 + 2 z1 + z0.

    chen-16 is the feedforward code in Chen, section 5.3.2, who takes it from Ungerboeck. The others
    are Ungerboeck's systematic ones, where z2 and z1 are the data and, in polynomials of the delay,

        h0 · z0 + h1 · z1 + h2 · z2 = 0  mod 2.

    parity_checks gives your own as h0,h1,h2 in octal (23,04,16 is ungerboeck-16). That code's
    squared free distance is 8 − 2√2, where uncoded QPSK has 2:

    >>> link = issim.system("tcm", parity_checks=[23, 4, 16], esn0=12)
    >>> round(link.trellis.free_distance, 3)
    5.172
    """

    name: ClassVar[str] = "tcm"
    paper: ClassVar[str] = f"{papers.CHEN}, section 5.3.2; {papers.UNGERBOECK}"
    example: ClassVar[dict[str, float]] = {"esn0": 12}
    easy: ClassVar[dict[str, object]] = {"code": "ungerboeck-4", "esn0": 7.5}

    code: trellises.TcmCode | None = issim.param(None, help="chen-16 unless parity_checks is given")
    parity_checks: tuple[int, ...] | None = issim.param(
        None, help="h0,h1 or h0,h1,h2 in octal, for up to 256 states", min_length=2, max_length=3
    )

    @field_validator("parity_checks", mode="before")
    @classmethod
    def _in_octal(cls, checks: Any) -> Any:
        return notation.in_octal("parity_checks", checks)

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
            return trellises.from_parity_checks(self.parity_checks)
        return trellises.named(self.code or "")
