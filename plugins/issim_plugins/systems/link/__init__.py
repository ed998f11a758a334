"""Any code, modulation and channel, joined."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import issim
from issim_plugins import papers
from issim_plugins.blocks.channels import levels
from issim_plugins.blocks.modulations.constellations import label_bits
from issim_plugins.systems.link.chain import Chain
from issim_plugins.systems.link.exact import exact_rate
from issim_plugins.systems.link.members import members_of


class Link(issim.Composed):
    """Any code, modulation and channel, joined. BLOCK.KEY=VALUE sets a block's parameter.

    Give ebn0, for each information bit, or esn0, for each channel symbol; a binary channel takes
    neither. Code bits fill channel symbols in order, and the noise on each axis has

        sigma² = 1 / (2 Es/N0),   Es/N0 = Eb/N0 · code rate · bits in a symbol.

    ber counts information bits. A frame errs when the decoder gives up or returns another word.
    issim list codes, modulations and channels give the blocks.

    Reed-Solomon (255,223) with 16-QAM loses 8.6113e-19 of its frames at 12 dB:

    >>> code = issim.code("reed-solomon", n=255, k=223)
    >>> link = issim.system("link", code=code, modulation="16qam", ebn0=12)
    >>> result = issim.estimate(link, metric="fer", seed=1)
    >>> round(result.value / 8.6113e-19), result.verdict
    (1, 'ok')
    """

    name: ClassVar[str] = "link"
    paper: ClassVar[str] = papers.PROAKIS
    example: ClassVar[dict[str, object]] = {"code": "bch", "code.n": 255, "code.k": 239, "ebn0": 10}
    easy: ClassVar[dict[str, object]] = {"modulation": "16qam", "channel": "rayleigh", "ebn0": 12}

    code: issim.Code = issim.param("uncoded", help="the encoder and its decoder")
    modulation: issim.Modulation = issim.param("bpsk", help="a name, or a file of points")
    channel: issim.Channel = issim.param("awgn", help="what disturbs it")
    ebn0: float | None = levels.ebn0_param()
    esn0: float | None = levels.esn0_param()

    def __init__(self, /, **values: Any) -> None:
        super().__init__(**values)
        # Capabilities are found by their members, and which there are depends on the blocks.
        members = members_of(self._chain())
        if "stuck" in members:
            blocks = {"code": self.code, "modulation": self.modulation, "channel": self.channel}
            members["reference"] = partial(type(self), **blocks, ebn0=levels.REFERENCE_EBN0)
        if hasattr(self.code, "weaker"):
            others = {name: getattr(self, name) for name in type(self).model_fields}
            members["weaker"] = partial(_weaker, type(self), others)
        offered = {name: each for name, each in members.items() if not hasattr(type(self), name)}
        vars(self).update(offered, _members=members)

    @property
    def sources(self) -> Mapping[str, issim.NoiseSource]:
        return dict(vars(self)["_members"]["sources"])

    @property
    def bits(self) -> int:
        return int(vars(self)["_members"]["bits"])

    def errors(self, draw: issim.Draw) -> NDArray[Any]:
        return np.asarray(vars(self)["_members"]["errors"](draw))

    def exact(self, metric: str) -> float | None:
        return exact_rate(self.code, self.modulation, self.channel, self._sigma(), metric)

    def _chain(self) -> Chain:
        channel, sigma = self.channel, self._sigma()
        if hasattr(channel, "carrying"):
            points = self.modulation.map(label_bits(self.modulation.bits))[:, 0]
            channel = channel.carrying(points, self._information, sigma)
        return Chain(self.code, self.modulation, channel, sigma)

    @property
    def _information(self) -> float:
        """In bits, in a channel symbol."""
        return self.modulation.bits * self.code.data_bits / self.code.code_bits

    def _sigma(self) -> float:
        modulation, binary = self.modulation, getattr(self.channel, "binary", False)
        if not (binary or getattr(self.channel, "own_level", False)):
            levels.require_one(self.name, ebn0=self.ebn0, esn0=self.esn0)
            return math.sqrt(0.5 / levels.symbol_snr(self.ebn0, self.esn0, self._information))
        channel = f"channel={self.params['channel']}"
        if given := [level for level in ("ebn0", "esn0") if getattr(self, level) is not None]:
            raise issim.InputError(
                f"The parameters of {channel} say how it errs, so {given[0]} would do nothing. "
                "Leave it out, or choose channel=awgn."
            )
        if binary and (modulation.bits, modulation.axes) != (1, 1):
            raise issim.InputError(
                f"{channel} takes bits, so it cannot carry modulation={self.params['modulation']}. "
                "Leave out the modulation, or choose channel=awgn."
            )
        return 1.0


def _weaker(link: type[Link], values: dict[str, Any]) -> Link | None:
    code = values["code"].weaker()
    return None if code is None else link(**values | {"code": code})
