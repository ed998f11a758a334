import math
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

from pydantic import field_validator, model_validator

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins import levels
from issim_plugins.ldpc import matrices
from issim_plugins.sources.gaussian import Gaussian

_REFERENCE_EBN0 = 6.0


class Ldpc(issim.Plugin):
    """An LDPC code with BPSK on AWGN, and a belief-propagation decoder.

    Give ebn0, or esn0 for each bit that is sent. The rate follows from the matrix's rank and its
    punctured columns. Decoding stops when every check is satisfied. A trial is one frame, and ber
    counts all its bits; a tie is a wrong bit.
    """

    name: ClassVar[str] = "ldpc"
    example: ClassVar[dict[str, float]] = {"ebn0": 7}
    easy: ClassVar[dict[str, float]] = {"ebn0": 3.3, "iterations": 6}
    unit: ClassVar[str] = "frame"

    ebn0: float | None = levels.ebn0_param()
    esn0: float | None = levels.esn0_param()
    matrix: str = issim.param("tanner-155", help="an alist or quasi-cyclic file, or tanner-155")
    decoder: Literal["min-sum", "sum-product"] = issim.param("min-sum", help="the checks' rule")
    scale: float = issim.param(0.75, help="multiplies min-sum's messages", gt=0, le=1)
    iterations: int = issim.param(50, help="at most", ge=1, le=10_000)
    schedule: Literal["flooding", "layered"] = issim.param(
        "flooding", help="all checks at once, or one by one in the matrix's order"
    )
    clip: float | None = issim.param(
        None, help="the largest log-likelihood ratio, of the channel and into a check", ge=1e-3
    )

    @field_validator("matrix", mode="before")
    @classmethod
    def _as_text(cls, name: Any) -> str:
        built_in = str(name).casefold().replace("_", "-") in ("tanner-155", "tanner155")
        return "tanner-155" if built_in else str(name)

    @model_validator(mode="after")
    def _check(self) -> Self:
        rate = self.checks.rate  # the file is read now, and travels with the system
        if not 0 < rate <= 1:
            raise issim.InputError(
                f"matrix={self.matrix}: its rate is {rate:.3g}, with a rank of {self.checks.rank} "
                f"and {self.checks.sent.sum()} of {self.bits} bits sent. Check the matrix."
            )
        levels.require_one(self.name, ebn0=self.ebn0, esn0=self.esn0)
        return self

    @cached_property
    def checks(self) -> issim.ParityChecks:
        return matrices.find(self.matrix)

    @property
    def bits(self) -> int:
        return self.checks.bits

    @cached_property
    def sigma(self) -> float:
        return math.sqrt(0.5 / levels.symbol_snr(self.ebn0, self.esn0, self.checks.rate))

    @cached_property
    def sources(self) -> dict[str, issim.NoiseSource]:
        # The channel and the decoders are symmetric, so the all-zero word stands for every word.
        return {"noise": Gaussian(size=int(self.checks.sent.sum()), sigma=self.sigma)}

    def errors(self, draw: issim.Draw) -> Ints:
        return self._decoded(draw["noise"], stuck=False)[:, None]

    def stuck(self, noise: Floats) -> Ints:
        return self._decoded(noise, stuck=True)

    def reference(self) -> Self:
        # Not through `replace`, which would read the file again, perhaps on a worker without it.
        twin = self.model_copy(update={"ebn0": _REFERENCE_EBN0, "esn0": None})
        for derived in ("sigma", "sources"):
            vars(twin).pop(derived, None)
        return twin

    def _decoded(self, noise: Floats, stuck: bool) -> Ints:
        decoder = kernels.Decoder(
            2 / self.sigma**2,
            self.decoder == "sum-product",
            self.scale,
            self.schedule == "layered",
            self.iterations,
            self.clip or math.inf,
        )
        code = self.checks
        return kernels.ldpc_errors(noise, code.starts, code.columns, code.sent, decoder, stuck)
