"""Optional protocols. A scheme asks for these with `isinstance`, never for a class or a name."""

from typing import Protocol, runtime_checkable

from issim.kernels import Floats, Ints
from issim.protocols import Draw, System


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
class Density(Protocol):
    """A proposal that can evaluate its own law."""

    def log_density(self, draw: Draw) -> Floats: ...
