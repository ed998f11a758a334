"""The parameters that the satellite channel and the two satellite systems share."""

import math
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

import issim
from issim_plugins import papers
from issim_plugins.blocks.channels import amplifiers, levels
from issim_plugins.blocks.channels.satellite import filters
from issim_plugins.blocks.channels.satellite.filters import SAMPLES, Filter
from issim_plugins.blocks.channels.satellite.path import Parts, Path

Pulse = Literal["rectangular", "rrc", "half-sine"]

_FILTERS = ("none", "lowpass", "rrc", "butterworth", "chebyshev", "matched")
_ALIASES = {"hughes": "hughes-261h", "bessel": "hughes-261h", "hughesspline": "spline"}


def backoff_param(default: float) -> Any:
    return issim.param(default, help="mean input power below saturation", unit="dB", ge=-20, le=60)


def bt_param(default: float) -> Any:
    return issim.param(default, help="one-sided bandwidth × symbol time", ge=0.25, le=7.5)


def pulse_param(default: Pulse) -> Any:
    return issim.param(default, help="the waveform of a symbol")


def _level(help: str) -> Any:
    return issim.param(None, help=help, unit="dB", ge=levels.LEAST_DB, allow_inf_nan=True)


def _filter(default: str, place: str, **alias: Any) -> Any:
    names = ", ".join(_FILTERS)
    return issim.param(default, help=f"the filter {place}: {names}, or a file of taps", **alias)


class SatelliteSettings(issim.Plugin):
    paper: ClassVar[str] = f"{papers.CHEN}, section 3.3 and chapter 6"

    uplink: float | None = _level("Eb/N0 on the uplink, or inf")
    downlink: float | None = _level("Eb/N0 on the downlink, or inf")
    backoff: float = backoff_param(4.0)
    bt: float = bt_param(1.0)
    amplifier: str = issim.param(
        "hughes-261h", help="hughes-261h, spline, saleh, linear, or a table's file"
    )
    phase_error: float = issim.param(
        0.0, help="of the receiver's carrier", unit="deg", ge=-180, le=180
    )
    instant: int | Literal["best"] = issim.param(
        8, help="which of a symbol's 16 samples is decided on, from 0; or best"
    )
    pulse: Pulse = pulse_param("rectangular")
    rolloff: float = issim.param(0.35, help="of a root raised cosine", ge=0.05, le=1)
    transmit_filter: str = _filter("none", "after the pulse", alias="transmit")
    input: str = _filter("lowpass", "before the amplifier")
    output: str = _filter("lowpass", "after the amplifier")
    receive: str = _filter("lowpass", "in the receiver")
    order: int = issim.param(4, help="of a Butterworth or Chebyshev filter", ge=1, le=16)
    ripple: float = issim.param(0.1, help="of a Chebyshev filter", unit="dB", ge=0.001, le=3)
    frequency_offset: float = issim.param(
        0.0, help="of the receive filter from the carrier × symbol time", ge=-2, le=2
    )

    @field_validator("amplifier", "transmit_filter", "input", "output", "receive", mode="before")
    @classmethod
    def _spelt_freely(cls, name: Any) -> str:
        plain = {known.replace("-", ""): known for known in (*amplifiers.BUILT_IN, *_FILTERS)}
        letters = str(name).casefold().replace("-", "").replace("_", "")
        return (plain | _ALIASES).get(letters, str(name))

    @field_validator("instant", mode="before")
    @classmethod
    def _sample_or_best(cls, given: Any) -> Any:
        if isinstance(given, str) and given.strip().casefold() == "best":
            return "best"
        if given not in range(SAMPLES):
            raise issim.InputError(
                f"instant={str(given)[:40]}: give a sample from 0 to {SAMPLES - 1}, or best."
            )
        return given

    @model_validator(mode="after")
    def _check_settings(self) -> Self:
        given = [db for db in (self.uplink, self.downlink) if db is not None]
        if given.count(math.inf) == 2 or not all(
            x <= levels.MOST_DB or x == math.inf for x in given
        ):
            raise issim.InputError(
                f"A level is at most {levels.MOST_DB} dB or else inf, and only one link may be inf."
            )
        _ = self._parts  # files are read now, and travel with it
        return self

    @property
    def own_level(self) -> bool:
        return self.uplink is not None and self.downlink is not None

    @property
    def linear(self) -> bool:
        """In the noise."""
        return self.amplifier == "linear" or self.uplink == math.inf

    def path_for(
        self, points: issim.kernels.Floats, bits: float, sigma: float, staggered: bool = False
    ) -> Path:
        """For symbols of so many `bits` of information. `sigma` is for a hop with no level."""
        sigmas = {
            name: sigma if db is None else math.sqrt(0.5 / levels.symbol_snr(db, None, bits))
            for name, db in (("uplink", self.uplink), ("downlink", self.downlink))
        }
        per_sample = {name: each * math.sqrt(SAMPLES) for name, each in sigmas.items() if each}
        instant = None if self.instant == "best" else self.instant
        return Path(self._parts, points, per_sample, instant, staggered)

    @cached_property
    def _parts(self) -> Parts:
        shape = filters.pulse(self.pulse, self.rolloff)
        if self.transmit_filter == "rrc":  # compensated for the pulse, as the thesis has it
            shape = filters.pulse("rrc", self.rolloff)
        else:
            shape = shape.then(self._named("transmit", self.transmit_filter, shape))
        shape = Filter(shape.taps * math.sqrt(SAMPLES / shape.energy), shape.ahead)
        before, output, receive = (
            self._named(key, getattr(self, key), shape) for key in ("input", "output", "receive")
        )
        receive = receive.detuned(self.frequency_offset)
        after = output.then(receive)
        if self.output == self.receive == "lowpass":  # the convention that fits Table 6.1
            after = after.cut_to(receive)
        # The downlink's noise is circular, so the receiver's phase error can go into the gain.
        table = amplifiers.cubics(amplifiers.find(self.amplifier), self.backoff).view(np.complex128)
        cubics = np.asarray(table * np.exp(1j * math.radians(self.phase_error))).view(np.float64)
        return Parts(shape, before, cubics, after, receive)

    def _named(self, key: str, name: str, shape: Filter) -> Filter:
        match name:
            case "none":
                return filters.NONE
            case "lowpass":
                return filters.lowpass(self.bt)
            case "rrc":
                return filters.root_raised_cosine(self.rolloff)
            case "butterworth":
                return filters.recursive(self.bt, self.order, None)
            case "chebyshev":
                return filters.recursive(self.bt, self.order, self.ripple)
            case "matched":
                return filters.matched_to(shape)
        return filters.from_file(key, name, _FILTERS)
