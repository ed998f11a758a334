"""What a stream's record says beside its rate: see docs/serdes.md."""

from typing import Any

import numpy as np

from issim.bursts.preparing import shortest_guard
from issim.bursts.rates import LAW, POST_BER, PRE_BER, PRE_SER
from issim.codes.fec import Fec
from issim.kernels import Floats
from issim.model.protocols import sample_sources
from issim.model.streams import Streamed
from issim.sampling.pilot import Pilot

_MOST_LENGTHS = 1000  # of bursts, in a record; the last stands for all longer ones
_STEPS_AT_ONCE, _MOST_STEPS, _ENOUGH, _FEWEST = 2**17, 2**22, 20_000, 100  # the last two in errors


def described(fec: Fec | None, figures: Floats, lengths: Floats, guard: int) -> dict[str, Any]:
    kept = np.append(lengths[: _MOST_LENGTHS - 1], lengths[_MOST_LENGTHS - 1 :].sum())
    details = {
        "pre_fec_ber": float(figures[PRE_BER]),
        "guard": guard,
        "burst_lengths": _rounded(np.trim_zeros(kept, "b") / (kept.sum() or 1)),
    }
    if not fec:
        return details
    binomial = fec.binomial(float(figures[PRE_BER]))
    return details | {
        "fer": float(figures[-1]),
        "post_fec_ber": float(figures[POST_BER]),
        "binomial_fer": float(binomial[-1]),
        "wrong_symbols": _rounded(figures[LAW:]),
        "binomial_symbols": _rounded(binomial),
    }


def counted(system: Streamed, pilot: Pilot) -> dict[str, Any]:
    """From some plain trials of its own; nothing if they hardly err."""
    fec, guard, lines = system.framing, shortest_guard(system), list[np.ndarray]()
    errors = steps = 0
    while errors < _ENOUGH and steps < _MOST_STEPS and not (lines and pilot.out_of_time()):
        n = max(_STEPS_AT_ONCE // lines[0].shape[1], 1) if lines else 1
        lines.append(system.line_errors(sample_sources(system.sources, pilot.rng, n)))
        errors, steps = errors + int(np.count_nonzero(lines[-1])), steps + lines[-1].size
    if errors < _FEWEST:
        return {}
    line = np.vstack(lines)
    figures = np.zeros(PRE_SER + 1)
    figures[PRE_BER] = line.mean() / (fec.line_bits if fec else system.bits)
    if fec:
        symbols = np.minimum(fec.wrong(line)[0], fec.t + 1).ravel()
        law = np.bincount(symbols, minlength=fec.t + 2) / symbols.size
        figures = np.hstack([figures, fec.errors(line).mean() / system.bits, law])
    times = np.flatnonzero(np.pad(line, [(0, 0), (0, guard + 1)]))
    firsts = np.flatnonzero(np.diff(times, prepend=-guard - 2) > guard)
    lengths = np.bincount(np.maximum.reduceat(times, firsts) - times[firsts])
    details = described(fec, figures, lengths.astype(float), guard)
    return {key: value for key, value in details.items() if key not in ("fer", "post_fec_ber")}


def _rounded(chances: Floats) -> list[float]:
    return [float(f"{chance:.4g}") for chance in chances]
