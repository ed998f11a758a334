"""Released protocols that serve one scheme, or that `Report` replaces. See docs/api.md."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

from issim.kernels import Floats, Gains, Ints
from issim.model.capabilities import Coded, Fading
from issim.model.protocols import Proposal, System
from issim.stats.concerns import Bound, Concern


@runtime_checkable
class MarkovFading(Fading, Protocol):
    @property
    def rho(self) -> float | None:
        """The correlation of neighbours, if a run is a first-order Markov chain."""


@runtime_checkable
class NoisyFading(Protocol):
    """A system that sees its fading and its noise only through their sum."""

    def merged(self) -> System:
        """A view with the same error rate, whose `Fading` source is that sum."""


Route = tuple[Gains, Floats]
"""Hermitian A and real B: with gains r, noise included, a branch puts out r*Ar / r*Br."""


@runtime_checkable
class Routed(Protocol):
    """A diversity receiver that knows how its errors come about. Only speed depends on this."""

    def routes(self) -> Sequence[Route]:
        """An error is likely when, on any route, the branches' outputs add up to 0 or less."""


@runtime_checkable
class Distorted(Coded, Protocol):
    """A coded system whose channel has memory or is not linear. Its `sigma` is only a guide.

    Its noise is (trials, stages, width) standard normals, in `decode` too.
    """

    @property
    def width(self) -> int: ...

    @property
    def reach(self) -> int:
        """How many stages before or after it a received point depends on."""

    def received(self, sent: Ints, noise: Floats | None) -> Floats:
        """(trials, stages, axes): what the decoder correlates with the points. None is no noise."""

    def received_gradient(self, sent: Ints, noise: Floats, weights: Floats) -> Floats:
        """Of the sum of weights × received, with respect to the noise."""


@runtime_checkable
class Marginal(Protocol):
    """A proposal that can leave a noise source out of its weights."""

    def without(self, source: str) -> Proposal:
        """For a view that ignores that source."""


@runtime_checkable
class Averaged(Protocol):
    """A proposal whose every trial is already an average of much work, so that few are needed."""

    @property
    def cost(self) -> int:
        """The evaluations behind one trial."""

    @property
    def batch(self) -> int:
        """How many trials to draw at once."""


@runtime_checkable
class Delegated(Protocol):
    """A proposal that its scheme took from another method, which the record should name."""

    @property
    def ran(self) -> tuple[str, str]:
        """That scheme and estimator."""


@runtime_checkable
class Detailed(Protocol):
    """A proposal with something to add to the record, such as the path of its tuning."""

    @property
    def details(self) -> Mapping[str, Any]: ...


@runtime_checkable
class Witnessed(Protocol):
    """A proposal that has looked for errors in a second way, in case its own search missed some."""

    @property
    def witnesses(self) -> Floats | None:
        """Its log weights on errors found that way, as the true law would produce them.

        Empty if there is nothing more to find, and None if it has not looked.
        """


@runtime_checkable
class Doubting(Protocol):
    """A proposal whose tuning left doubts that the verdict must carry."""

    @property
    def concerns(self) -> Sequence[Concern]: ...


@runtime_checkable
class Bounded(Protocol):
    """A proposal whose estimate may be only a bound on the error rate."""

    @property
    def bound(self) -> tuple[Bound, str] | None:
        """Which kind, and a sentence with the cause and the remedy."""
