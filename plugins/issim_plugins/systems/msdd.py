from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

import issim
from issim import kernels
from issim.kernels import Ints
from issim_plugins import papers
from issim_plugins.blocks.channels.merged import merged_view, received
from issim_plugins.blocks.modulations.constellations import gray_distance
from issim_plugins.sources.gaussian import Gaussian
from issim_plugins.sources.rayleigh_fading import RayleighFading
from issim_plugins.sources.symbols import Symbols
from issim_plugins.systems.bases import FadingLink


class Msdd(FadingLink):
    """DQPSK in Rayleigh fading, with multiple-symbol differential detection.

    Give ebn0 or esn0. The detector takes `window` samples at once, and picks the window − 1 phase
    changes, in quarter turns, that maximise

        |Σ received[k] · exp(−jπ/2 · (turns[1] + … + turns[k]))|²,

    with k from 0 to window − 1. This is Divsalar and Simon's rule, as in Zhuang, section V, whose
    (25) is mapping=natural. It takes the gain to be constant over the window, so Doppler sets an
    error floor. A trial is one window.

    With window=2 and no Doppler it is plain DQPSK. At g = Eb/N0 that has the rate

        (1 − g / √(g² + 2g + 1/2)) / 2,   or 0.04451 at 10 dB.

    >>> link = issim.system("msdd", ebn0=10, window=2, doppler=0)
    >>> result = issim.estimate(link, scheme="none", precision=0.01, seed=1)
    >>> round(result.value / 0.04451, 1)
    1.0
    """

    name: ClassVar[str] = "msdd"
    paper: ClassVar[str] = f"{papers.ZHUANG}, section V"
    example: ClassVar[dict[str, float]] = {"ebn0": 45}
    easy: ClassVar[dict[str, object]] = {"ebn0": 17}
    bits: ClassVar[int] = 2

    window: int = issim.param(3, help="samples in one decision", ge=2, le=6)
    doppler: float = issim.param(1e-4, help="fd·T for Jakes' correlation", ge=0, le=0.5)
    mapping: Literal["gray", "natural"] = issim.param("gray", help="from bits to phase changes")

    @model_validator(mode="after")
    def _check_fading(self) -> Self:
        _ = self.sources  # the fading has limits of its own
        return self

    @cached_property
    def sources(self) -> dict[str, issim.NoiseSource]:
        # Noise is circular, so it is drawn in the phase of the symbol sent. The detector's error
        # in each phase change is then the same whatever was sent; only its cost in bits is not.
        return {
            "symbols": Symbols(size=self.window - 1, order=4),
            "fading": RayleighFading(size=self.window, doppler=self.doppler),
            "noise": Gaussian(size=2 * self.window, sigma=self.noise_sigma(self.bits)),
        }

    def errors(self, draw: issim.Draw) -> Ints:
        costs: Ints = self._costs.take(4 * draw["symbols"] + kernels.block_turns(received(draw)))
        return costs

    def merged(self) -> issim.System:
        return merged_view(self)

    @cached_property
    def _costs(self) -> Ints:
        """Wrong bits for each symbol sent and each error in quarter turns."""
        wrong = gray_distance if self.mapping == "gray" else lambda a, b: (a ^ b).bit_count()
        return np.array([wrong(s, (s + turns) % 4) for s, turns in np.ndindex(4, 4)], np.int32)
