"""Amplifiers, as their complex gain against the input amplitude."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

import issim
from issim.kernels import Floats, Gains
from issim_plugins.blocks.channels.measured import read_measurements

_CELLS = 512  # of the table of cubics: more follow the gain closer, and take more cache


class Amplifier(NamedTuple):
    gain: Callable[[Floats], Gains]
    saturation: float  # the input amplitude of the largest output


def _hughes(a: Floats) -> Gains:
    """The Hughes 261H tube: Chen's (3.9) and (3.10), after Hetrakul and Taylor's Bessel model."""
    in_phase = 1.61245 * scipy.special.i0e(0.053557 * a**2)
    return np.asarray(in_phase + 1.71850j * scipy.special.i1e(0.242218 * a**2))


def _spline(a: Floats) -> Gains:
    """Chen's (3.13) and (3.14): cubics with the Bessel fit's output and slope at 0, 1, …, 10."""
    knots, step = np.arange(11.0), 1e-5
    below, outputs, above = ((knots + each) * _hughes(knots + each) for each in (-step, 0, step))
    curve = scipy.interpolate.CubicHermiteSpline(knots, outputs, (above - below) / (2 * step))
    a = np.maximum(a, 1e-100)
    return np.asarray(curve(np.minimum(a, knots[-1])) / a)


def _saleh(a: Floats) -> Gains:
    return np.asarray(2.1587 / (1 + 1.1517 * a**2) * np.exp(4.0033j * a**2 / (1 + 9.1040 * a**2)))


BUILT_IN = {
    "hughes-261h": Amplifier(_hughes, 4.00217),
    "spline": Amplifier(_spline, 4.00217),
    "saleh": Amplifier(_saleh, 1 / math.sqrt(1.1517)),
    "linear": Amplifier(lambda a: np.ones(a.shape, np.complex128), 1.0),
}


def find(name: str) -> Amplifier:
    if name in BUILT_IN:
        return BUILT_IN[name]
    if not Path(issim.split_name(name)[0]).expanduser().exists():
        raise issim.InputError(
            f"amplifier={name}: there is no such file. "
            f"Give a table, or one of {', '.join(BUILT_IN)}."
        )
    inputs, outputs, phases = read_measurements(name)
    curves = scipy.interpolate.PchipInterpolator(inputs, np.stack([outputs, phases], axis=1))

    def gain(a: Floats) -> Gains:
        """Below the table the gain stays as it is, and above it the output does."""
        level = np.maximum(20 * np.log10(np.maximum(a, 1e-300)), inputs[0])
        output, phase = curves(np.minimum(level, inputs[-1])).T
        return np.asarray(10 ** ((output - level) / 20) * np.exp(1j * phase))

    return Amplifier(gain, 10 ** (inputs[np.argmax(outputs)] / 20))


def cubics(amplifier: Amplifier, backoff: float) -> Floats:
    """The table for `kernels.amplify`, scaled and turned so that an input of 1 comes out as 1."""
    drive = amplifier.saturation * 10 ** (-backoff / 20)
    u = np.minimum(np.arange(_CELLS + 1) / _CELLS, 1 - 1e-6)
    values = amplifier.gain(drive * np.sqrt(u / (1 - u))) / amplifier.gain(np.array([drive]))
    slopes, rises = np.gradient(values, edge_order=2), np.diff(values)
    # Hermite cubics, so that the gain and its slope are continuous.
    before, after = slopes[:-1], slopes[1:]
    terms = before + after - 2 * rises, 3 * rises - 2 * before - after, before, values[:-1]
    return np.stack(terms, 1).view(np.float64).reshape(_CELLS, 4, 2)
