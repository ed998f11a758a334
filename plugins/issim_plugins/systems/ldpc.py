from functools import cached_property
from typing import ClassVar, Self

import issim
from issim import kernels
from issim_plugins import papers
from issim_plugins.blocks.channels import levels
from issim_plugins.blocks.codes.ldpc import BeliefPropagation
from issim_plugins.sources.gaussian import Gaussian
from issim_plugins.systems.bases import NoisyLink


class Ldpc(BeliefPropagation, NoisyLink):
    """An LDPC code with BPSK on AWGN, and a belief-propagation decoder.

    Give ebn0, or esn0 for each bit that is sent. The rate follows from the matrix's rank and its
    punctured columns. Each bit starts from the channel's log-likelihood ratio. Each check sends it
    a message, made from the messages m of the check's other bits:

        channel:      2 (1 + noise) / sigma²
        min-sum:      scale · Π sign(m) · min |m|
        sum-product:  2 atanh(Π tanh(m / 2)).

    Chen, Dholakia, Eleftheriou, Fossorier and Hu give both rules. Decoding stops when every check
    is satisfied. A trial is one frame, and ber counts all its bits; a tie is a wrong bit.

    Each bit of tanner-155 is in three checks. In one iteration they outvote a flipped bit only if
    scale is above 1/3:

    >>> flipped = {"noise": -2 * np.eye(1, 155)}
    >>> link = issim.system("ldpc", ebn0=3, iterations=1)
    >>> [link.replace(scale=s).errors(flipped).item() for s in (0.3, 0.4)]
    [1, 0]
    """

    name: ClassVar[str] = "ldpc"
    paper: ClassVar[str] = papers.MIN_SUM
    example: ClassVar[dict[str, float]] = {"ebn0": 7}
    easy: ClassVar[dict[str, float]] = {"ebn0": 3.3, "iterations": 6}
    unit: ClassVar[str] = "frame"

    @property
    def bits(self) -> int:
        return self.checks.bits

    @cached_property
    def sigma(self) -> float:
        return self.noise_sigma(self.checks.rate)

    @cached_property
    def sources(self) -> dict[str, issim.NoiseSource]:
        # The channel and the decoders are symmetric, so the all-zero word stands for every word.
        return {"noise": Gaussian(size=int(self.checks.sent.sum()), sigma=self.sigma)}

    def errors(self, draw: issim.Draw) -> kernels.Ints:
        return self._decoded(draw["noise"], stuck=False)[:, None]

    def stuck(self, noise: kernels.Floats) -> kernels.Ints:
        return self._decoded(noise, stuck=True)

    @property
    def threshold(self) -> float | None:
        """A subclass with other errors may well mind a common factor on what is received."""
        return -1.0 if type(self).errors is Ldpc.errors else None

    @property
    def code_bits(self) -> int:
        return self.checks.bits

    def diagnose(self, draw: issim.Draw) -> kernels.Ints:
        return self.checks.classes(self.stuck(draw["noise"]))

    def reference(self) -> Self:
        # Not through `replace`, which would read the file again, perhaps on a worker without it.
        copy = self.model_copy(update={"ebn0": levels.REFERENCE_EBN0, "esn0": None})
        for derived in ("sigma", "sources"):
            vars(copy).pop(derived, None)
        return copy

    def _decoded(self, noise: kernels.Floats, stuck: bool) -> kernels.Ints:
        code, decoder = self.checks, self.kernel_decoder(gain=2 / self.sigma**2)
        return kernels.ldpc_errors(noise, code.starts, code.columns, code.sent, decoder, stuck)
