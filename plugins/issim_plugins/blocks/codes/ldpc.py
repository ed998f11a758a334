import math
import warnings
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import field_validator, model_validator

import issim
from issim import kernels
from issim.kernels import Bits, Floats, Ints
from issim_plugins import papers
from issim_plugins.blocks.codes import matrices


class BeliefPropagation(issim.Plugin):
    """A parity-check matrix and its decoder: what the code and the system `ldpc` share."""

    _key: ClassVar[str] = "matrix"  # as a user writes it

    matrix: str = issim.param("tanner-155", help="a file of the matrix, or tanner-155")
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
    def _check_rate(self) -> Self:
        rate = self.checks.rate  # the file is read now, and travels with the plugin
        if not 0 < rate <= 1:
            raise issim.InputError(
                f"{self._key}={self.matrix}: its rate is {rate:.3g}, with a rank of "
                f"{self.checks.rank} and {self.checks.sent.sum()} of {self.checks.bits} bits sent. "
                "Check the matrix."
            )
        return self

    @cached_property
    def checks(self) -> issim.ParityChecks:
        return matrices.find(self.matrix)

    def weaker(self) -> Self | None:
        """Not through `replace`, which would read the file again."""
        fewer = 2 * self.iterations // 3
        return self.model_copy(update={"iterations": fewer}) if fewer > 1 else None

    def kernel_decoder(self, gain: float = 1.0) -> kernels.Decoder:
        return kernels.Decoder(
            gain=gain,
            sum_product=self.decoder == "sum-product",
            scale=self.scale,
            layered=self.schedule == "layered",
            iterations=self.iterations,
            clip=self.clip or math.inf,
        )


class LdpcCode(BeliefPropagation):
    """An LDPC code, with a systematic encoder and a belief-propagation decoder.

    It has columns − rank data bits, in the first columns where the matrix allows, and sends the
    columns that are not punctured. Each check sends each of its bits a message, made from the
    messages m of its other bits:

        min-sum:      Π sign(m) · max(scale · min |m| − offset, 0)
        sum-product:  2 atanh(Π tanh(m / 2)).

    With message_bits, the channel's ratios are rounded to whole steps. They and each m saturate at
    ±(2^(message_bits − 1) − 1), and the product with scale is rounded down.

    Decoding stops when every check is satisfied and no bit stands at exactly 0. If the iterations
    run out first, the frame is given up.

    >>> code = issim.code("ldpc", matrix="tanner-155")
    >>> rng = np.random.default_rng(1)
    >>> data = rng.integers(2, size=(1, code.data_bits), dtype=np.uint8)
    >>> llrs = 1 - 2.0 * code.encode(data)
    >>> llrs[0, :20] = 0
    >>> decided, gave_up = code.decode(llrs)
    >>> data.shape, bool((decided == data).all()), gave_up.tolist()
    ((1, 64), True, [False])
    """

    name: ClassVar[str] = "ldpc"
    paper: ClassVar[str] = papers.MIN_SUM
    example: ClassVar[dict[str, str]] = {"matrix": "tanner-155"}
    easy: ClassVar[dict[str, int]] = {"iterations": 6}
    _key: ClassVar[str] = "code.matrix"

    offset: float = issim.param(0.0, help="taken off min-sum's messages, after scale", ge=0, le=1e6)
    message_bits: int | None = issim.param(
        None, help="of a quantised min-sum's messages, with the sign", ge=2, le=16
    )
    step: float | None = issim.param(
        None, help="the log-likelihood ratio of one unit of those", ge=1e-6, le=1e3
    )
    lifting: int | None = issim.param(None, help="Z of a 5G base graph", ge=1)
    k: int | None = issim.param(None, help="data bits of a 5G code; filler takes the rest", ge=1)
    n: int | None = issim.param(None, help="bits sent of a 5G or DVB-S2 code", ge=1)

    @model_validator(mode="after")
    def _check_decoder(self) -> Self:
        if (self.message_bits is None) != (self.step is None):
            raise issim.InputError(
                "A quantised decoder needs both code.message_bits and code.step, the "
                "log-likelihood ratio of one unit: 6 and 0.5 reach ±15.5. Give both, or neither."
            )
        if self.decoder == "sum-product" and (self.offset or self.step):
            raise issim.InputError(
                "code.offset, code.message_bits and code.step are min-sum's. Leave them out, or "
                "set code.decoder=min-sum."
            )
        for name, size in (("offset", self.offset), ("clip", self.clip)):
            if size and self.step and not math.isclose(size / self.step, round(size / self.step)):
                raise issim.InputError(
                    f"code.{name}={size:g} is a log-likelihood ratio, and no whole number of steps "
                    f"of {self.step:g}. Give a multiple of code.step."
                )
        if self.offset and "scale" not in self.model_fields_set:
            advice = "For plain offset min-sum, set code.scale=1."
            warnings.warn(f"code.scale={self.scale:g} applies too. {advice}", stacklevel=2)
        return self

    @cached_property
    def checks(self) -> issim.ParityChecks:
        return matrices.find(self.matrix, matrices.Sizes(self.lifting, self.k, self.n))

    def kernel_decoder(self, gain: float = 1.0) -> kernels.Decoder:
        decoder = super().kernel_decoder(gain)._replace(offset=self.offset)
        if not (self.message_bits and self.step):
            return decoder
        largest = (2 ** (self.message_bits - 1) - 1) * self.step
        return decoder._replace(step=self.step, clip=min(decoder.clip, largest))

    @property
    def data_bits(self) -> int:
        return self.checks.bits - self.checks.rank

    @cached_property
    def code_bits(self) -> int:
        return int(self.checks.sent.sum())

    def encode(self, data: Bits) -> Bits:
        return kernels.ldpc_encode(data, self.checks.encoder)

    def decode(self, llrs: Floats) -> tuple[Bits, NDArray[np.bool_]]:
        code, decoder = self.checks, self.kernel_decoder()
        data = code.encoder.data
        return kernels.ldpc_decode(llrs, code.starts, code.columns, code.sent, decoder, data)

    def zero_word_errors(self, llrs: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """A bit that ends at exactly 0 is wrong for half of all data."""
        code, decoder = self.checks, self.kernel_decoder()
        data = code.encoder.data
        return kernels.ldpc_zero_word(llrs, code.starts, code.columns, code.sent, decoder, data)

    def stuck(self, llrs: Floats) -> Ints:
        """(frames, columns): the bits that it was stuck on, where the all-zero word is lost."""
        code = self.checks
        return kernels.ldpc_stuck(llrs, code.starts, code.columns, code.sent, self.kernel_decoder())
