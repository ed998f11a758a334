"""The parameters that give a wireline channel, and its pulses at the slicer."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import model_validator

import issim
from issim_plugins.blocks.channels import touchstone
from issim_plugins.blocks.channels.pulses import MOST_CURSORS, Pulse, look_oversampled

_OVERSAMPLING = 64  # of a Touchstone file's pulse
_MOST_AGGRESSORS, _MOST_FFE = 16, 64


class Wireline(issim.Plugin):
    taps: tuple[float, ...] | None = issim.param(
        None,
        help="the pulse response, one value for each symbol, or a file of them",
        min_length=1,
        max_length=MOST_CURSORS,
    )
    pulse: str | tuple[float, ...] | None = issim.param(
        None, help="a file of the oversampled pulse response"
    )
    oversampling: int | None = issim.param(
        None,
        help=f"the pulse's samples in a unit interval; {_OVERSAMPLING} for touchstone",
        ge=1,
        le=1024,
    )
    touchstone: str | None = issim.param(None, help="a .s4p or .s2p file of the channel")
    baud: float | None = issim.param(None, help="symbols a second, for touchstone", gt=0)
    ports: tuple[int, ...] | None = issim.param(
        None,
        help="the input's + and −, and then the output's; found from the file if unset",
        min_length=2,
        max_length=4,
    )
    ffe: tuple[float, ...] | None = issim.param(
        None, help="transmit taps, used as given", min_length=1, max_length=_MOST_FFE
    )
    ctle: float | None = issim.param(
        None, help="the DC gain of a continuous-time equaliser", unit="dB", ge=-60, le=20
    )
    crosstalk: tuple[str, ...] | None = issim.param(
        None,
        help="aggressors' files, of the same kind as the channel's",
        min_length=1,
        max_length=_MOST_AGGRESSORS,
    )

    @model_validator(mode="after")
    def _check_channel(self) -> Self:
        kinds = [
            kind for kind in ("taps", "pulse", "touchstone") if getattr(self, kind) is not None
        ]
        if len(kinds) != 1:
            raise issim.InputError(
                f"serdes needs one channel, and has {' and '.join(kinds) or 'none'}. Give taps=; "
                "or pulse= with oversampling=; or touchstone= with baud=."
            )
        needs = {"pulse": "oversampling", "touchstone": "baud"}.get(kinds[0])
        if needs and getattr(self, needs) is None:
            raise issim.InputError(f"{kinds[0]}= needs {needs}= too. Add it.")
        idle = {"taps": ["oversampling", "baud", "ports"], "pulse": ["baud", "ports"]}
        for key in (key for key in idle.get(kinds[0], []) if getattr(self, key) is not None):
            other = "pulse" if key == "oversampling" else "touchstone"
            raise issim.InputError(
                f"{key} does nothing with {kinds[0]}=. Leave it out, or give {other}=."
            )
        if self.ports and len(self.ports) == 3:
            raise issim.InputError(
                "ports: give four, as in ports=1,3,2,4, or two for a single line."
            )
        if self.touchstone and self.oversampling == 1:
            raise issim.InputError("oversampling=1 would alias a Touchstone file. Leave it unset.")
        self.refuse_if_sparse("ctle", self.ctle is not None)
        if not self.pulses[0].samples.any():
            raise issim.InputError("The pulse is 0 throughout, so nothing is received. Check it.")
        return self

    def refuse_if_sparse(self, key: str, given: bool) -> None:
        if given and not self.touchstone and (self.oversampling or 1) == 1:
            raise issim.InputError(
                f"{key} needs the pulse between the taps. Give pulse= with oversampling=, or "
                f"touchstone=; or leave {key} out."
            )

    @property
    def pulses(self) -> list[Pulse]:
        """The channel's, and then each aggressor's. All pass both equalisers."""
        return self._read[0]

    @property
    def caveats(self) -> list[issim.Concern]:
        faults = self._read[1]
        if self.taps and look_oversampled(self.taps):
            faults = [
                "the taps look like an oversampled pulse. If so, give pulse= and oversampling=."
            ]
        return [issim.Concern("caution", fault) for fault in faults]

    @cached_property
    def _read(self) -> tuple[list[Pulse], list[str]]:
        """The files are read now, and travel with the plugin."""
        others, faults = self.crosstalk or (), list[str]()
        if self.touchstone and self.baud:
            networks = [touchstone.read(name) for name in (self.touchstone, *others)]
            sizes = (
                self.ports or touchstone.ports_of(networks[0]),
                self.baud,
                self.oversampling or _OVERSAMPLING,
            )
            made = [touchstone.pulse(network, *sizes) for network in networks]
            pulses, faults = [pulse for pulse, _ in made], made[0][1]
        else:
            pulses = [self._sampled(each) for each in (self.taps or self.pulse, *others)]
        if self.ffe:
            pulses = [pulse.transmitted(self.ffe) for pulse in pulses]
        if self.ctle is not None:
            pulses = [pulse.equalised(self.ctle) for pulse in pulses]
        return pulses, faults

    def _sampled(self, given: Any) -> Pulse:
        if isinstance(given, str) and touchstone.is_touchstone(given):
            raise issim.InputError(
                f"{given} is a Touchstone file. Give the channel as touchstone= with baud=, and "
                "its aggressors as such files too."
            )
        per_symbol = self.oversampling or 1
        samples = issim.read_list(given, per_symbol) if isinstance(given, str) else given
        pulse = Pulse(np.array(samples, float), per_symbol)
        if not 0 < pulse.cursors <= MOST_CURSORS:
            raise issim.InputError(
                f"{given if isinstance(given, str) else 'pulse'}: at {pulse.oversampling} "
                f"sample(s) a unit interval it has {pulse.cursors:,} cursors, and the limit is "
                f"{MOST_CURSORS:,}. Check oversampling, or cut its ends."
            )
        return pulse
