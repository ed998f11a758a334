import itertools
import math
from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

import issim
from issim import kernels
from issim_plugins import papers
from issim_plugins.blocks.channels import levels
from issim_plugins.blocks.channels.merged import merged_view, received
from issim_plugins.sources import gains
from issim_plugins.sources.gaussian import Gaussian
from issim_plugins.sources.rayleigh_fading import RayleighFading

_DELTA = 4e-5  # the energy that the recursion starts with
_INSTANTS_TIMES_SYMBOL = 3072  # the cost of weighing a trial grows with that product
_EASY_FADING = 0.01  # 1 − rho for each branch, as in their Table 1: errors are then common
_EASIER_SPANS = (160, 80, 40, 20, 10)  # symbols after training; doubling keeps their chain short


class RlsDiversity(issim.Plugin):
    """A decision-directed RLS diversity receiver in Markov Rayleigh fading.

    Each branch has a one-tap RLS equaliser. With x what it receives, d the symbols fed back and λ =
    forgetting, its output at instant k is

        y[k] = x[k] · Σ λ^(k−1−i) d[i] x[i]* / (Σ λ^(k−1−i) |x[i]|² + δ λ^(k−1)),

    with the sums over i < k, and δ = 4e-5. The decision is on the sum of the branches' outputs:
    Al-Qaq and Townsend, (11) and (12). After the training, the receiver's own decisions are fed
    back, so the error rate grows with time: this is the rate of one chosen symbol. A trial is the
    run up to that symbol.

    The first row of their Table 1 is 4.34e-2:

    >>> link = issim.system("rls-diversity", branches=1, rho=0.992)
    >>> result = issim.estimate(link, scheme="none", precision=0.01, seed=1)
    >>> round(result.value / 4.34e-2, 1)
    1.0
    """

    name: ClassVar[str] = "rls-diversity"
    paper: ClassVar[str] = f"{papers.AL_QAQ}, section 2"
    easy: ClassVar[dict[str, float]] = {"branches": 1, "rho": 0.99, "symbol": 5, "training": 3}
    unit: ClassVar[str] = "symbol"

    snr: float = issim.param(
        30.0, help="Es/N0 on each branch, or inf", unit="dB", ge=levels.LEAST_DB, allow_inf_nan=True
    )
    modulation: Literal["bpsk", "qpsk"] = issim.param("bpsk", help="the constellation")
    branches: int = issim.param(4, help="independent diversity branches", ge=1, le=16)
    rho: float = issim.param(0.9999, help="correlation of neighbouring gains", ge=0, le=1)
    symbol: int = issim.param(22, help="the symbol judged, counted from 1", ge=2, le=256)
    training: int = issim.param(12, help="known symbols at the start", ge=1)
    forgetting: float | None = issim.param(None, help="the RLS factor; rho if unset", gt=0, le=1)
    feedback: Literal["decisions", "correct"] = issim.param(
        "decisions", help="what the equalisers adapt to after the training"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.symbol <= self.training:
            raise issim.InputError(
                f"symbol={self.symbol}: that is inside the {self.training} training symbols, which "
                f"are not decided. Choose symbol={self.training + 1} or later, or train less."
            )
        if levels.MOST_DB < self.snr < math.inf:
            raise issim.InputError(
                f"snr={self.snr:g}: it must be at most {levels.MOST_DB} dB, or inf."
            )
        return self

    @property
    def bits(self) -> int:
        return 1 if self.modulation == "bpsk" else 2

    @cached_property
    def sources(self) -> dict[str, issim.NoiseSource]:
        # Noise is circular and the receiver is blind to a symbol's phase, so each is taken as 1.
        sources: dict[str, issim.NoiseSource] = {"fading": self._fading}
        if self.snr < math.inf:
            sigma = math.sqrt(0.5 * 10 ** (-self.snr / 10))
            sources["noise"] = Gaussian(size=2 * self.branches * self.symbol, sigma=sigma)
        return sources

    def errors(self, draw: issim.Draw) -> kernels.Ints:
        known = self.training if self.feedback == "decisions" else self.symbol
        runs = gains.as_runs(self._fading, received(draw))
        errors = kernels.rls_errors(runs, self.bits, known, self.forgetting or self.rho, _DELTA)
        return errors[:, None]

    def merged(self) -> issim.System:
        return merged_view(self)

    def routes(self) -> list[issim.Route]:
        """A first error at some instant, across one of the decision boundaries."""
        normals = [1 + 0j] if self.modulation == "bpsk" else [1 + 1j, 1 - 1j]
        routes: list[issim.Route] = []
        for instant, normal in itertools.product(self._first_errors(), normals):
            memory = np.zeros(self.symbol)
            memory[:instant] = (self.forgetting or self.rho) ** np.arange(instant)[::-1]
            output = np.outer(memory * normal, np.arange(self.symbol) == instant)
            routes.append(((output + output.conj().T) / 2, np.diag(memory)))
        return routes

    def _first_errors(self) -> list[int]:
        """Counted from 0. In a long run each stands for its neighbours too."""
        span = self.symbol - self.training if self.feedback == "decisions" else 1
        count = min(span, _INSTANTS_TIMES_SYMBOL // self.symbol)
        ago = np.unique(np.round(np.linspace(0, span - 1, count)))
        return [self.symbol - 1 - int(symbols) for symbols in ago]

    def easier(self) -> Self | None:
        """An earlier symbol, and at the earliest faster fading: the order of their section 4."""
        for span in _EASIER_SPANS:
            if self.training + span < self.symbol:
                return self.replace(symbol=self.training + span)
        rho = round(1 - _EASY_FADING * self.branches, 2)
        return self.replace(rho=rho) if rho < self.rho else None

    @cached_property
    def _fading(self) -> RayleighFading:
        return RayleighFading(size=self.symbol, branches=self.branches, rho=self.rho)
