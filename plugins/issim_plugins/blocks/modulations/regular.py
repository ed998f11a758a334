"""PAM, square QAM and PSK, whose labels are Gray's."""

from typing import ClassVar

from issim_plugins import papers
from issim_plugins.blocks.modulations.base import Family
from issim_plugins.blocks.modulations.constellations import CONSTELLATIONS, Constellation, Grid

_LAYOUTS: dict[str, Constellation] = {
    **CONSTELLATIONS,
    "pam8": Grid(1, 3),
    "1024qam": Grid(2, 5),
    "4096qam": Grid(2, 6),
}


class _Regular(Family):
    paper: ClassVar[str] = papers.PROAKIS

    @property
    def layout(self) -> Constellation:
        return _LAYOUTS[self.name]


class _Levels(_Regular):
    about: ClassVar[str] = """
        On each axis there are L levels, and the Gray code of i is sent as

            level = (L − 1 − 2i) · √(3 / (axes · (L² − 1))).

        With two axes, the first half of a symbol's bits go on the first.
        """


class _Phases(_Regular):
    about: ClassVar[str] = """
        Of M phases, the Gray code of i is sent as

            point = exp(2πj · i / M).
        """


class Bpsk(_Levels):
    """Binary phase-shift keying: 0 is sent as +1, and 1 as −1."""

    name: ClassVar[str] = "bpsk"
    symmetric: ClassVar[bool] = True


class Qpsk(_Levels):
    """Quadrature phase-shift keying: one bit on each axis."""

    name: ClassVar[str] = "qpsk"
    symmetric: ClassVar[bool] = True


class Psk8(_Phases):
    """Eight phases, Gray-coded."""

    name: ClassVar[str] = "8psk"


class Psk16(_Phases):
    """Sixteen phases, Gray-coded."""

    name: ClassVar[str] = "16psk"


class Pam4(_Levels):
    """Four levels on one axis, Gray-coded."""

    name: ClassVar[str] = "pam4"


class Pam8(_Levels):
    """Eight levels on one axis, Gray-coded."""

    name: ClassVar[str] = "pam8"


class Qam16(_Levels):
    """Square QAM of 4 × 4 points, Gray-coded."""

    name: ClassVar[str] = "16qam"


class Qam64(_Levels):
    """Square QAM of 8 × 8 points, Gray-coded."""

    name: ClassVar[str] = "64qam"


class Qam256(_Levels):
    """Square QAM of 16 × 16 points, Gray-coded."""

    name: ClassVar[str] = "256qam"


class Qam1024(_Levels):
    """Square QAM of 32 × 32 points, Gray-coded."""

    name: ClassVar[str] = "1024qam"


class Qam4096(_Levels):
    """Square QAM of 64 × 64 points, Gray-coded."""

    name: ClassVar[str] = "4096qam"
