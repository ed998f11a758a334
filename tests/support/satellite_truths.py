"""The satellite channel in plain numpy, on one long stream, and true rates from it."""

from functools import cache, partial

import numpy as np
from scipy import signal, special

from support.checks import bpsk

QPSK = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / 2**0.5
CLEAR = (
    "channel=satellite channel.amplifier=linear channel.uplink=inf channel.pulse=rrc "
    "channel.input=none channel.output=none channel.receive=rrc"
)


def hughes(a):
    return 1.61245 * special.i0e(0.053557 * a**2) + 1.71850j * special.i1e(0.242218 * a**2)


def filters(bt):
    """The thesis' lowpass, and two of them."""
    i, m = np.arange(-32, 32), round(4 * bt)
    waves = sum(np.cos(2 * np.pi * k * i / 64) for k in range(1, m))
    h = (1 + 2 * waves + np.cos(2 * np.pi * m * i / 64)) / 64
    return h, np.convolve(h, h)[32:96]


def through(taps, samples):
    return signal.oaconvolve(samples, taps)[32 : 32 + len(samples)]


def tube(z, backoff=4):
    drive = 4.00217 * 10 ** (-backoff / 20)
    return z * hughes(drive * np.abs(z)) / hughes(drive)


def stream(points, labels, noises=(0, 0)):
    """The decided samples with the default filters, given each hop's noise beside a power of 1."""
    h, both = filters(1)
    output = np.mean(np.abs(tube(points)) ** 2) ** 0.5
    amplified = tube(through(h, points[labels].repeat(16) + noises[0])) / output
    downlink = through(h, noises[1]) if np.ndim(noises[1]) else 0
    return (through(both, amplified) + downlink)[8::16]


def counted_ber(points, ebn0, symbols, rng):
    """And its relative error. The receiver divides out the mean gain."""
    bits, labels = len(points).bit_length() - 1, rng.integers(len(points), size=symbols)
    gain = (
        abs(np.vdot(points[labels], stream(points, labels))) / np.vdot(*[points[labels]] * 2).real
    )
    sigma = (8 / bits / 10 ** (ebn0 / 10)) ** 0.5
    noises = sigma * rng.standard_normal((2, 16 * symbols, 2)).view(complex)[..., 0]
    decided = np.abs(stream(points, labels, noises)[:, None] / gain - points).argmin(axis=1)
    wrong = np.bitwise_count(decided ^ labels)[8:-8] / bits
    return wrong.mean(), wrong.std() / wrong.mean() / wrong.size**0.5


@cache
def qpsk_with_a_clean_uplink(ebn0):
    """Over every pattern of the nine symbols that reach a decision."""
    labels = _every_window(9)
    samples = stream(QPSK, np.pad(labels, 8, "wrap"))[8:-8].copy()
    deviation = (4 / 10 ** (ebn0 / 10) * (filters(1)[0] ** 2).sum()) ** 0.5
    margins = samples.view(float) * np.sign(QPSK[labels].view(float))
    return special.ndtr(-margins / deviation).mean()


def _every_window(length):
    """A de Bruijn cycle of four symbols, by always adding the largest that makes a new window."""
    seen, window, labels = np.zeros(4**length, bool), 0, []
    for _ in range(4**length):
        shifted = window * 4 % 4**length
        window = next(shifted + s for s in (3, 2, 1, 0) if not seen[shifted + s])
        seen[window] = True
        labels.append(window % 4)
    return np.array(labels)


_TUBE = "modulation=qpsk channel=satellite channel.uplink=inf ebn0=18"
CALIBRATED = [
    (
        "qpsk, clear",
        f"modulation=qpsk {CLEAR} ebn0=13.934",
        partial(bpsk, 13.934),
        {"scheme": "lu-yao"},
    ),
    ("qpsk, no uplink noise", _TUBE, partial(qpsk_with_a_clean_uplink, 18), {"scheme": "lu-yao"}),
    (
        "qpsk, no uplink noise",
        _TUBE,
        partial(qpsk_with_a_clean_uplink, 18),
        {"estimator": "semi-analytic"},
    ),
    (
        "(35,23), clear",
        f"code=convolutional code.generators=35,23 modulation=qpsk {CLEAR} ebn0=8",
        partial(float, 6.803e-11),
        {"scheme": "error-event"},
    ),
]
