"""Optional protocols. A scheme asks for these with `isinstance`, never for a class or a name."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from issim.codes.parity import ParityChecks
from issim.codes.trellis import Trellis
from issim.kernels import Bits, Floats, Ints
from issim.model.protocols import Draw, System
from issim.stats.concerns import Concern
from issim.stats.subtotals import Subtotal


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
    """A source of any law, as a function of `dimension` standard normals.

    With `errs_when_small = True`, as for a gain, a search shrinks it before it inflates it.
    """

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
class Powers(Protocol):
    """A source of `size` independent fades of any one law, each given by its power g."""

    @property
    def size(self) -> int: ...

    def log_transform(self, depths: Floats) -> Floats:
        """log E exp(−depth · g); infinite where that diverges."""

    def tilted(self, rng: np.random.Generator, depths: Floats) -> Floats:
        """A power for each depth, from the law times exp(−depth · g)."""


@runtime_checkable
class Memoryless(Protocol):
    """A system whose unit j depends on its fading only through sample j of each branch."""

    def one_unit(self) -> System:
        """A view with the same error rate and a single unit in each trial."""


@runtime_checkable
class Easier(Protocol):
    """A system that has a relative where tuning is easier: with more errors, or fewer inputs."""

    def easier(self) -> System | None:
        """It follows from this system's parameters alone. The chain must end in None."""


@runtime_checkable
class Margins(Protocol):
    """A system that says how far each trial is from each of its failure modes."""

    def margins(self, draw: Draw) -> Floats:
        """Finite, shape (trials, failure modes). A trial errs when any of its margins is ≤ 0.

        A trial with fewer failure modes than the others repeats one.
        """


@runtime_checkable
class Gradient(Margins, Protocol):
    """A system that can differentiate its margins."""

    @property
    def linear(self) -> bool:
        """Whether every margin is affine in the Gaussian noise, the other inputs held fixed."""

    def gradient(self, draw: Draw, way: Ints) -> Draw:
        """Of trial i's margin for failure mode way[i], with respect to each Gaussian source."""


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
class SoftDecoded(System, Protocol):
    """A system that decodes a frame from soft values, which Gaussian noise disturbs.

    The channel has little memory, and much of a failing frame's noise can change and leave it so.
    """

    @property
    def threshold(self) -> float | None:
        """The value below which each sample of `noise` spoils a bit, if that is the same for all.

        A common factor on the samples' distances from it then hardly changes which frames fail.
        """


@runtime_checkable
class LightWords(SoftDecoded, Protocol):
    """One that sends the all-zero word of a linear code, and can list codewords of low weight."""

    def light_words(self) -> Sequence[Ints]:
        """For each weight, the places (words, weight) of their ones. It may miss some."""


@runtime_checkable
class Weakenable(Protocol):
    """A system whose decoder can be made cheaper, as by fewer iterations."""

    def weaker(self) -> System | None:
        """With the same sources, it loses nearly every frame that this does, and some more.

        The chain must end in None.
        """


@runtime_checkable
class Diagnosed(Protocol):
    """A system that says how each of some failing frames failed."""

    @property
    def code_bits(self) -> int:
        """In a frame."""

    def diagnose(self, draw: Draw) -> Ints:
        """(trials, 2): the a bits that its decoder was stuck on, and their b unsatisfied checks.

        So b = 0 is another codeword. A decoder that gave up and knows no more says (0, 1).
        """


@runtime_checkable
class SuccessivelyDecoded(System, Protocol):
    """A system that decodes frames of `amplitude` plus its one source, `noise`, as a polar code.

    It errs only where successive cancellation does, in natural order and with the min-sum f.
    """

    @property
    def unfrozen(self) -> NDArray[np.bool_]:
        """Of each position."""

    @property
    def amplitude(self) -> float: ...


@runtime_checkable
class ChannelUses(System, Protocol):
    """A system that sends bits in channel symbols, whose runs are alike and independent.

    A source of the channel holds the same values for each use, or for each run, one after another.
    """

    @property
    def coherence(self) -> int:
        """The uses in a run: 1 on a memoryless channel. The last run may be short."""

    def one_use(self) -> "ChannelUses":
        """One symbol with no code. Its sources are the channel's and `symbol`, its label.

        With `convex = True`, the inputs that decide a symbol rightly have no holes. With
        `regions()`, it gives each label's shape of region, and the bits lost across its edges.
        """

    def sent(self, draw: Draw) -> Bits:
        """(trials, uses × bits in a symbol), with any padding last. No channel source is read."""

    def llrs(self, sent: Bits, draw: Draw) -> Floats:
        """What the receiver makes of each of those bits. Only the channel's sources are read."""


@runtime_checkable
class HardDecoded(ChannelUses, Protocol):
    """One whose trial is a frame of a `BoundedDistance` code, with that code's members."""

    @property
    def code_bits(self) -> int: ...

    @property
    def symbol_bits(self) -> int: ...

    @property
    def distance(self) -> int: ...


@runtime_checkable
class GivesUp(Protocol):
    """A system whose decoder can fail a frame and yet leave its data right."""

    def failed_frames(self, draw: Draw) -> NDArray[np.bool_]:
        """(trials, units): those given up on, or with a wrong bit. `fer` and `ser` count these."""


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
class Caveats(Protocol):
    """A system that doubts its own parameters, as where a file looks like something else."""

    @property
    def caveats(self) -> Sequence[Concern]: ...


@runtime_checkable
class Derived(Protocol):
    """A system that works out a setting for itself, such as its best sampling instant."""

    @property
    def derived(self) -> Mapping[str, Any]:
        """JSON values, which the record's details give."""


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
class Deferred(Protocol):
    """A proposal whose weights cost so much that only the trials that err should get one."""

    def unweighted(self, rng: np.random.Generator, n: int) -> Draw:
        """The draw that `sample` would make."""

    def log_weights(self, draw: Draw) -> Floats:
        """(trials,)."""


@runtime_checkable
class Itemised(Protocol):
    """A proposal that breaks the reported trials down, by the component that each came from."""

    def breakdown(self, draw: Draw, erring: NDArray[np.bool_]) -> tuple[Ints, NDArray[np.bool_]]:
        """A small label, 0 or more, for each trial; and which units to count, such as `erring`."""

    def itemise(self, shares: Mapping[int, Subtotal]) -> Mapping[str, Any]:
        """Entries for the record's details."""


@runtime_checkable
class Density(Protocol):
    """A proposal that can evaluate its own law."""

    def log_density(self, draw: Draw) -> Floats: ...
