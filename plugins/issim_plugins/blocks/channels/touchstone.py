"""The differential response in a Touchstone file, and its pulse."""

import io
import itertools
import math
import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

import issim
from issim.kernels import Floats
from issim_plugins.blocks.channels.pulses import MOST_CURSORS, Pulse

Ports = tuple[int, ...]
"""From 1: the input's + and −, and then the output's. A two-port has just one of each."""

_MOST_BYTES = 64 * 2**20
_PAIRINGS = (1, 3, 2, 4), (1, 2, 3, 4), (1, 2, 4, 3)
_LOW_BAND, _CLEARLY = 0.1, 2  # of the file's band, where through lines pass so many times as much
_LATEST_START = 1 / 8  # of the baud rate: a file that starts higher says too little of the tail
_FEWEST_CURSORS, _MOST_PERIOD, _MOST_BEFORE = 32, 8192, 100  # unit intervals
_DC_POINTS, _RISEN = 5, 0.01  # the second, of the peak
_CUT_OFF, _CUT_TAIL, _COARSE = 0.03, 2e-3, 1.0  # of the peak, twice; and in radians a step
_OPTIONS = {"ghz": "[kmg]?hz", "s": "[syzgh]", "ma": "ma|db|ri"}  # each default, and the choices
_OHMS = re.compile(r"\br(?![a-z])\s*((?:[\d(.]\S*\s*)*)")
_NOISE_VALUES = 5  # on a line of a two-port's noise data

_Line = tuple[int, str]


class Network(NamedTuple):
    name: str
    frequencies: Floats
    s: NDArray[np.complex128]  # (frequencies, to, from)
    differential: Ports  # the ports that a mixed-mode file gives as such


def is_touchstone(name: str) -> bool:
    return bool(re.fullmatch(r"\.(s\d+p|ts)", Path(name).suffix, re.IGNORECASE))


def read(name: str) -> Network:
    if not is_touchstone(name):
        raise issim.InputError(
            f"{name}: a Touchstone file's name ends in .s2p, .s4p or .ts, which says how to read "
            "it. Rename it; or if it holds a pulse response, give it as pulse=."
        )
    return _parsed(name, issim.read_text(name, _MOST_BYTES))


@lru_cache(maxsize=10)
def _parsed(name: str, text: str) -> Network:
    try:
        from skrf.io.touchstone import Touchstone  # its Network would unpickle a file
    except ImportError:
        raise issim.InputError(
            "A Touchstone file needs the serdes extra. Add it with: pip install scikit-rf"
        ) from None
    file = io.StringIO("\n".join(_checked(name, text)))
    file.name = name
    try:
        with np.errstate(all="ignore"):
            parsed = Touchstone(file)
        frequencies, s = parsed.get_sparameter_arrays()
    except Exception as failure:
        cause = " ".join(str(failure)[:100].split())
        raise issim.InputError(
            f"{name}: it is not Touchstone, or is cut short ({cause}). Check that its ending "
            "gives its number of ports, or export it again."
        ) from None
    if (
        frequencies.size < _DC_POINTS
        or not np.isfinite(s).all()
        or not np.isfinite(frequencies).all()
    ):
        raise issim.InputError(
            f"{name}: it needs {_DC_POINTS} frequencies, all with finite values."
        )
    frequencies, rows = np.unique(frequencies, return_index=True)
    differential = tuple((np.flatnonzero(parsed.port_modes == "D") + 1).tolist())
    return Network(name, frequencies, s[rows], differential)


def _checked(name: str, text: str) -> Iterator[str]:
    """The lines in their plainest form. scikit-rf names no line, and passes over some faults."""
    bare = (line.partition("!")[0].strip("\0\x1a").strip().lower() for line in text.split("\n"))
    lines = [(n, x) for n, x in enumerate(bare, 1) if x and not x.startswith("```")]
    keywords = dict(x[1:].partition("]")[::2] for _, x in lines if x[0] == "[")
    options = _options(name, [line for line in lines if line[1][0] == "#"])
    # Where no number has a point, a comma within one is its decimal mark.
    commas = not any("." in x for _, x in lines if x[0] not in "#[")
    data, within = list[_Line](), "network data" not in keywords
    for number, line in lines:
        if line[0] == "[" and line.startswith(("[network data]", "[noise data]", "[end]")):
            within = line.startswith("[network")
        elif within and line[0] != "#" and (data or line[0] != "["):
            data.append((number, _numbers(name, number, line, commas)))
        elif not data and line[0] != "#":
            yield line
    yield options
    yield from _records(name, data, keywords)


def _options(name: str, lines: list[_Line]) -> str:
    """They may come in any order, and any may be left out."""
    example = "Give one such as '# GHz S RI R 50', and start comments with !."
    forms = set[str]()
    for number, line in lines:
        ohms, words = _OHMS.findall(line), _OHMS.sub(" ", line[1:]).split()
        found = {k: [x for x in words if re.fullmatch(kinds, x)] for k, kinds in _OPTIONS.items()}
        chosen = " ".join(x[0] if x else default for default, x in found.items())
        forms.add(f"# {chosen} r {' '.join(ohms).replace(',', '.').strip() or 50}")
        if sum(map(bool, found.values())) < len(words) or len(forms) > 1:
            fault = "differs from the first option line" if len(forms) > 1 else "is no option line"
            raise issim.InputError(f"{name}, line {number}: '{line[:40]}' {fault}. {example}")
    if not forms:
        raise issim.InputError(f"{name}: no option line says how to read its numbers. {example}")
    return forms.pop()


def _numbers(name: str, number: int, line: str, commas: bool) -> str:
    if commas and all(word.strip(",") == word and word.count(",") < 2 for word in line.split()):
        line = line.replace(",", ".")
    elif re.search(r"(?<!\S)[-+]?\d+,\d+(e[-+]?\d+)?\s+[^\s,]", line):
        raise issim.InputError(
            f"{name}, line {number}: a comma in '{line[:40]}' could be within a number or between "
            "two. Write decimal points, and part the numbers by spaces."
        )
    plain = line.isascii() and "," not in line and ";" not in line
    words = line.split() if plain else issim.tokenize(line.strip(",; \t"))
    for word in words:
        try:
            if float(word) < math.inf:  # −inf dB is a 0
                continue
        except ValueError:
            pass
        raise issim.InputError(
            f"{name}, line {number}: '{word[:20]}' is no finite number. Mend it, or start a "
            "comment with !."
        )
    return " ".join(words)


def _records(name: str, data: list[_Line], keywords: dict[str, str]) -> Iterator[str]:
    """A line for each frequency."""
    stated = keywords.get("number of ports", Path(name).suffix[2:-1]).strip()
    if not re.fullmatch("[1-9][0-9]{0,5}", stated):
        raise issim.InputError(
            f"{name}: it needs its [Number of Ports], or an ending such as .s4p."
        )
    ports, full = int(stated), keywords.get("matrix format", "full").strip() == "full"
    size, last, count, rest = 1 + ports * (2 * ports if full else ports + 1), 0.0, 0, iter(data)
    for number, line in rest:
        values = line.split()
        falls = ports == 2 and count and float(values[0]) <= last
        if falls and len(values) == _NOISE_VALUES and _is_noise(data, number):
            break
        while len(values) < size and (more := next(rest, None)):
            values += more[1].split()
        if len(values) != size:
            raise issim.InputError(
                f"{name}, line {number}: the frequency here lacks the {size - 1} values of {ports} "
                "port(s), or has more. The file is cut short or damaged, or its ending gives the "
                "wrong number of ports. Rename it, or export it again."
            )
        if float(values[0]) < last:
            raise issim.InputError(
                f"{name}, line {number}: its frequencies must rise from 0 or more, and "
                f"{values[0][:20]} does not. Keep one sweep, in rising order."
            )
        last, count = float(values[0]), count + 1
        yield " ".join(values)
    if (stated := keywords.get("number of frequencies", str(count)).strip()) != str(count):
        raise issim.InputError(
            f"{name}: it has {count:,} frequencies, where [Number of Frequencies] says "
            f"{stated[:20]}. It may be cut short: export it again, or mend that line."
        )


def _is_noise(data: list[_Line], start: int) -> bool:
    """A two-port's may follow, from where the frequency falls back to the file's end."""
    rest = itertools.takewhile(lambda line: line[0] >= start, reversed(data))
    return all(len(line.split()) == _NOISE_VALUES for _, line in rest)


def ports_of(network: Network) -> Ports:
    """Those of a channel's through lines, which pass far more at low frequencies than any other."""
    count = network.s.shape[1]
    if len(network.differential) == 2 or count == 2:
        return network.differential or (1, 2)
    low = network.frequencies <= max(_LOW_BAND * network.frequencies[-1], network.frequencies[1])
    sizes = np.abs(network.s[low]).mean(axis=0)
    passed = [
        min(sizes[c - 1, a - 1], sizes[d - 1, b - 1]) for a, b, c, d in _PAIRINGS if count == 4
    ]
    if count != 4 or max(passed) <= _CLEARLY * sorted(passed)[1] or max(passed) < 0.1:
        raise issim.InputError(
            f"{network.name}: no two lines clearly run through its {count} port(s). Give ports=, "
            "as the input's + and − and then the output's: 1,3,2,4."
        )
    return _PAIRINGS[int(np.argmax(passed))]


def response(network: Network, ports: Ports) -> NDArray[np.complex128]:
    """SDD21, with each line ended in the file's own impedance; or S21."""
    if len(set(ports)) < len(ports) or not 1 <= min(ports) <= max(ports) <= network.s.shape[1]:
        raise issim.InputError(
            f"ports={','.join(map(str, ports))}: {network.name} has ports 1 to "
            f"{network.s.shape[1]}. Name different ones."
        )
    inputs, outputs = np.reshape(ports, (2, -1)) - 1
    signs = np.array([1, -1])[: inputs.size]
    paths = network.s[:, outputs[:, None], inputs] * np.outer(signs, signs)
    return np.asarray(paths.sum(axis=(1, 2)) / inputs.size)


def pulse(
    network: Network, ports: Ports, baud: float, oversampling: int
) -> tuple[Pulse, list[str]]:
    """It begins a whole number of unit intervals after time 0. Also its faults, as a channel's."""
    f, gains, name = network.frequencies, response(network, ports), network.name
    _check_band(network, baud)
    step = np.median(np.diff(f[: max(np.searchsorted(f, baud / 2), 2)]))
    period = int(np.clip(math.ceil(baud / step - 1e-6), _FEWEST_CURSORS, _MOST_PERIOD))
    grid = scipy.fft.rfftfreq(period * oversampling, 1 / (baud * oversampling))
    spectrum, roughness = _interpolated(f, gains, grid)
    spectrum *= np.sinc(grid / baud) * np.exp(-1j * np.pi * grid / baud)
    whole = Pulse(scipy.fft.irfft(spectrum) * oversampling, oversampling)
    kept, cut = _from_its_rise(whole)
    peak, faults = abs(whole.samples[whole.peak]), []
    if abs(gains[-1] * np.sinc(f[-1] / baud)) > _CUT_OFF * np.abs(gains).max() and f[-1] < baud:
        faults.append(
            f"{name} ends at {f[-1]:.4g} Hz, where it still passes much, and is taken as 0 "
            "beyond. Measure it further."
        )
    if math.sqrt((cut**2).sum() / oversampling) > _CUT_TAIL * peak:
        faults.append(f"{name} rings for over {MOST_CURSORS:,} cursors, and the rest is left out.")
    if roughness > _COARSE:
        faults.append(f"{name} has steps too coarse to follow its phase. Measure more points.")
    return Pulse(kept, oversampling), faults


def _from_its_rise(whole: Pulse) -> tuple[Floats, Floats]:
    """The samples kept and those cut. The response is periodic, so all before its rise is tail."""
    sizes = np.abs(cursors := whole.samples.reshape(-1, whole.oversampling)).max(axis=1)
    before = sizes.argmax() - np.arange(min(sizes.size // 4, _MOST_BEFORE))
    start = before[sizes[before] >= _RISEN * sizes.max()][-1] - 2
    cursors, last = np.roll(cursors, -start, axis=0), max(sizes.size, MOST_CURSORS) - _MOST_BEFORE
    cut = np.arange(MOST_CURSORS - _MOST_BEFORE, last)
    return np.delete(cursors, cut, axis=0).ravel(), cursors[cut].ravel()


def _check_band(network: Network, baud: float) -> None:
    (first, *_, last), name = network.frequencies[[0, -1]], network.name
    if last < baud / 2 * (1 - 1e-9):
        raise issim.InputError(
            f"{name} stops at {last:.4g} Hz, short of the Nyquist frequency, {baud / 2:.4g} Hz. "
            f"Give a file that reaches it, or baud={2 * last:.4g} at most."
        )
    if first > _LATEST_START * baud or network.frequencies[1] > baud / 2:
        raise issim.InputError(
            f"baud={baud:g}: {name} has too few frequencies below that, from {first:.4g} Hz. baud "
            "counts symbols a second, as in baud=26.5625e9."
        )


def _from_dc(below: Floats, f: Floats, sizes: Floats, phase: float) -> Floats:
    """Sizes and phases below the first frequency, as by the skin effect.

    The loss goes with the frequency's root. An equal lag, in radians, keeps the pulse causal.
    """
    logs, parts = np.log(np.maximum(sizes[:_DC_POINTS], 1e-30)), below / f[0]
    slope = np.polynomial.polynomial.polyfit(np.sqrt(f[:_DC_POINTS] / f[0]), logs, 1)[1]
    loss, sign = min(-slope, max(-logs[0], 0)), np.pi * round(phase / np.pi)
    lags = sign - loss * np.sqrt(parts) + (phase - sign + loss) * parts
    return np.array([np.exp(logs[0] + loss * (1 - np.sqrt(parts))), lags])


def _interpolated(
    f: Floats, gains: NDArray[np.complex128], grid: Floats
) -> tuple[NDArray[np.complex128], float]:
    """In size and in phase, once the delay is taken out; and that phase's rms step."""
    steps, turns = np.diff(f), gains[1:] * gains[:-1].conj()
    weights = np.abs(turns) * steps * (steps <= 1.01 * np.quantile(steps, 0.25))
    lags = (np.pi / 2 - np.angle(turns)) % (2 * np.pi) - np.pi / 2  # a delay is not negative
    delay = (weights * lags).sum() / ((weights * steps).sum() or 1) / (2 * np.pi)
    sizes, phases = np.abs(gains), np.unwrap(np.angle(gains * np.exp(2j * np.pi * f * delay)))
    roughness = math.sqrt((np.abs(turns) * np.diff(phases) ** 2).sum() / (np.abs(turns).sum() or 1))
    if f[0] > 0:
        below = grid[grid < f[0]]
        f, (sizes, phases) = (
            np.append(below, f),
            np.hstack([_from_dc(below, f, sizes, phases[0]), [sizes, phases]]),
        )
    angles = np.interp(grid, f, phases) - 2 * np.pi * grid * delay
    return np.interp(grid, f, sizes, right=0) * np.exp(1j * angles), roughness
