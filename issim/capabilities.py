"""Optional protocols. A scheme asks for these with `isinstance`, never for a class or a name."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from issim.codes.parity import ParityChecks
from issim.codes.trellis import Trellis
from issim.kernels import Floats, Gains, Ints
from issim.protocols import Draw, Proposal, System
from issim.result import Bound, Concern
from issim.shares import Share


@runtime_checkable
class GaussianNoise(Protocol):
    """A source of `size` independent real normals with mean 0 and deviation `sigma`."""

    @property
    def size(self) -> int: ...

    @property
    def sigma(self) -> float: ...


@runtime_checkable
class UniformSymbols(Protocol):
    """A source of `size` independent integers, uniform from 0 to `order` − 1."""

    @property
    def size(self) -> int: ...

    @property
    def order(self) -> int: ...


@runtime_checkable
class FromNormals(Protocol):
    """A source of any law, as a function of `dimension` standard normals."""

    @property
    def dimension(self) -> int: ...

    def from_normals(self, z: Floats) -> NDArray[Any]: ...

    def to_normals(self, x: NDArray[Any]) -> Floats: ...


@runtime_checkable
class Fading(Protocol):
    """A source of `branches` independent runs of `size` complex Gaussian gains, of mean 0.

    A draw is (trials, size) for one branch, and (trials, branches, size) for several.
    """

    @property
    def branches(self) -> int: ...

    @property
    def size(self) -> int: ...

    @property
    def power(self) -> float:
        """The mean of |gain|²."""

    def correlation(self, lags: Floats) -> Floats:
        """The correlation coefficient of gains so many samples apart."""

    def modes(self) -> Floats:
        """Orthogonal rows (rank, size), strongest first: the map from standard normals.

        A run's real and imaginary parts are each `rank` standard normals times this matrix.
        """


@runtime_checkable
class MarkovFading(Fading, Protocol):
    @property
    def rho(self) -> float | None:
        """The correlation of neighbours, if a run is a first-order Markov chain."""


@runtime_checkable
class Memoryless(Protocol):
    """A system whose unit j depends on its fading only through sample j of each branch."""

    def one_unit(self) -> System:
        """A view with the same error rate and a single unit in each trial."""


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
class Easier(Protocol):
    """A system that has a relative with more errors, where tuning is easier."""

    def easier(self) -> System | None:
        """It follows from this system's parameters alone. The chain must end in None."""


@runtime_checkable
class Margins(Protocol):
    """A system that says how far each trial is from each way of erring."""

    def margins(self, draw: Draw) -> Floats:
        """Finite, shape (trials, ways). A trial errs when any of its margins is ≤ 0.

        A trial with fewer ways than the others repeats one.
        """


@runtime_checkable
class Gradient(Margins, Protocol):
    """A system that can differentiate its margins."""

    @property
    def linear(self) -> bool:
        """Whether every margin is affine in the Gaussian noise, the other inputs held fixed."""

    def gradient(self, draw: Draw, way: Ints) -> Draw:
        """Of margin way[i] of trial i, with respect to each Gaussian noise source."""


@runtime_checkable
class Coded(Protocol):
    """A system that sends a trellis code's points through Gaussian noise."""

    @property
    def trellis(self) -> Trellis: ...

    @property
    def sigma(self) -> float | None:
        """Of the noise on each axis; None if no level was given."""

    @property
    def hard(self) -> bool:
        """Whether the decoder of a binary code sees only signs."""

    def decode(self, sent: Ints, noise: Floats, known: Any) -> Ints:
        """The branches decoded; the arguments are those of `kernels.viterbi`."""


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
class ParityChecked(System, Protocol):
    """A system that decodes frames of +1 plus its one source, `noise`, by a parity-check matrix."""

    @property
    def checks(self) -> ParityChecks: ...

    @property
    def sigma(self) -> float: ...

    def stuck(self, noise: Floats) -> Ints:
        """(frames, bits): 1 for each bit that the decoder was stuck on, in the frames that fail."""

    def reference(self) -> "ParityChecked":
        """The same code and decoder at a fixed level, so that a sweep can share work."""


@runtime_checkable
class Integrable(Protocol):
    """A system that can average its errors over its last noise exactly."""

    @property
    def last_noise(self) -> str | None:
        """That source's name, if it has one at these parameters."""

    def integrated(self, metric: str) -> System:
        """A view that ignores that source, and returns expected errors."""


@runtime_checkable
class ClosedForm(Protocol):
    """A system whose error rate is known. It is shown beside the estimate, never used in it."""

    def exact(self, metric: str) -> float | None: ...


@runtime_checkable
class NamedUnit(Protocol):
    """A system that says whether its unit is a "symbol" or a "frame"."""

    @property
    def unit(self) -> str: ...


@runtime_checkable
class Suitability(Protocol):
    """A scheme that `auto` may pick."""

    def suitability(self, system: System) -> float:
        """The highest wins: 0 never, 0.1 as plain Monte Carlo, 0.5 general, 0.9 made for it."""


@runtime_checkable
class Anchored(Protocol):
    """A scheme that starts its tuning from its own result on another system."""

    def anchor(self, system: System) -> System | None:
        """The system whose proposal's state `design` should get as `start`, if any."""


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
class Deferred(Protocol):
    """A proposal whose weights cost so much that only the trials that err should get one."""

    def unweighted(self, rng: np.random.Generator, n: int) -> Draw:
        """The draw that `sample` would make."""

    def log_weights(self, draw: Draw) -> Floats:
        """(trials,)."""


@runtime_checkable
class Delegated(Protocol):
    """A proposal that its scheme took from another method, which the record should name."""

    @property
    def ran(self) -> tuple[str, str]:
        """That scheme and estimator."""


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
class Bounded(Protocol):
    """A proposal whose estimate may be only a bound on the error rate."""

    @property
    def bound(self) -> tuple[Bound, str] | None:
        """Which kind, and a sentence with the cause and the remedy."""


@runtime_checkable
class Itemised(Protocol):
    """A proposal that breaks the reported trials down, by what each was aimed at."""

    def breakdown(self, draw: Draw, erring: NDArray[np.bool_]) -> tuple[Ints, NDArray[np.bool_]]:
        """A small label, 0 or more, for each trial; and which units to count, such as `erring`."""

    def itemise(self, shares: Mapping[int, Share]) -> Mapping[str, Any]:
        """Entries for the record's details."""


@runtime_checkable
class Marginal(Protocol):
    """A proposal that can leave a noise source out of its weights."""

    def without(self, source: str) -> Proposal:
        """For a view that ignores that source."""


@runtime_checkable
class Density(Protocol):
    """A proposal that can evaluate its own law."""

    def log_density(self, draw: Draw) -> Floats: ...
