"""Arguments for every kernel, shared by the twin tests and the benchmarks."""

import itertools

import numpy as np

import issim
from issim import kernels
from issim.kernels import moves, patterns, random, tally, trellis
from issim_plugins.blocks.codes import trellises
from support.code_cases import code_cases, joined, random_bits
from support.stream_twins import stream_cases


def _seeded():
    return np.random.default_rng(7)


def _indices(rng, limit, *shape):
    return rng.integers(limit, size=shape, dtype=np.int32)


def _gains(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def _cumulative(rng, *shape, axis):
    weights = rng.random(shape)
    return (weights / weights.sum(axis, keepdims=True)).cumsum(axis)


def _quantised_cases(rng, n):
    yield "", kernels.quantise, (np.append(rng.normal(0, 9, 600 * n), 0), 0.37, 5)
    yield "", tally.row_sums, (_indices(rng, 9, n, 300),)
    for bits in (1, 4):
        yield bits, kernels.wrong_bits, (*_indices(rng, 256, 2, n, 300), bits, 9)
    for size in (2, 3):
        yield size, patterns.take_bits, (random_bits(rng, 9, size), _indices(rng, 9, n, 300))
    for generators in ((7, 5), (53, 75), (171, 133), (171, 133, 165), (753, 561)):
        code = trellises.convolutional(generators, None)
        yield f"{generators[0]}-long", kernels.encode, (_indices(rng, 2, n, 300), code.next_states)
        # 8 bits; the most that 16-bit metrics hold, and more; and one value that is not quantised.
        most = 668 // len(generators) / 2
        for label, size, tail in (
            ("", 127.5, None),
            ("edge", most, len(code.tails.T)),
            ("over", 999.0, None),
            ("mixed", 3.5, None),
        ):
            llrs = np.clip(
                _indices(rng, int(4 * size), n, 150, len(generators)) - 2 * size, -size, size
            )
            llrs[-1:, 99] += 0.125 * (label == "mixed")
            arguments = llrs, code.next_states, code.labels, code.points, tail
            yield f"{generators[0]}x{len(generators)}-{label}", trellis.viterbi_from_llrs, arguments


def cases(n):
    """(label, kernel, arguments) for n trials. A kernel's twin has the same name."""
    rng = np.random.default_rng(n)
    normal = rng.standard_normal
    yield "", kernels.normals, (_seeded(), n, 0.5)
    yield "", kernels.log_tail, (np.append(20 * normal(n), [30.01, 2000, -np.inf, np.inf]),)
    yield "", kernels.uniforms, (_seeded(), n)
    halves = rng.integers(2**32, size=(-(-n // 512), 2, 256), dtype=np.uint32)
    yield "", random.box_muller, (halves, 5)
    yield "ends", random.box_muller, (halves % 2**18 - 2**17, 5)
    for order in (2, 16, 256):
        yield order, kernels.integers, (_seeded(), n, order)
    for parts in (1, 2, 7, 1024):
        yield parts, kernels.choose, (rng.random(n), _cumulative(rng, parts, axis=0))
    for size in (1, 2, 3, 4, 16, 39):
        row, symbols = _indices(rng, 3, n), _indices(rng, 4, n, size)
        laws = _cumulative(rng, 3, 4, size, axis=1)
        yield size, kernels.choose_each, (rng.random((n, size)), laws, row)
        yield size, kernels.lookup_sums, (symbols, normal((3, 4, size)), row)
        yield size, kernels.dot_rows, (normal((n, size)), normal(size))
        yield f"{size}-symbols", kernels.dot_rows, (symbols, normal(size))
        yield (
            size,
            kernels.add_means,
            (normal((n, size)), normal((3, 2, size)), _indices(rng, 6, n)),
        )
        for parts, variance in ((1, 1.0), (4, 1.0), (2, 2.5)):
            mixture = 3 * normal((3, parts, size)), normal((3, parts)), row, variance
            yield f"{size}x{parts}", kernels.mixture_log_weights, (normal((n, size)), *mixture)
    pair, row = 3 * normal((2, 1, 1)), _indices(rng, 2, n)
    yield "pair", kernels.add_means, (normal((n, 1)), pair, row)
    yield "pair", kernels.mixture_log_weights, (normal((n, 1)), pair, normal((2, 1)), row, 1.5)
    for axes, bits in ((1, 1), (1, 2), (2, 1), (2, 4), (2, 6)):
        sent = _indices(rng, 2 ** (axes * bits), n)
        yield f"{axes}x{bits}", kernels.grid_errors, (sent, normal((n, axes)), bits, 2.0)
    for axes, bits in ((2, 3), (2, 4), (4, 1), (4, 2)):
        sent = _indices(rng, 2**bits, n)
        yield f"{axes}x{bits}", kernels.phase_errors, (sent, normal((n, axes)), bits, 0.7)
    for inner, columns in ((1, 1), (3, 3), (42, 42), (20, 96)):
        yield (
            f"{inner}x{columns}",
            kernels.transform,
            (normal((n, inner)), normal((inner, columns))),
        )
    yield "", kernels.markov, (_gains(rng, n, 22), 0.99)
    yield "", kernels.powers, (_gains(rng, n, 4),)
    for shape in ((1, 1, 1), (4, 1, 1), (3, 1, 2), (2, 37, 1), (5, 9, 2)):
        label = "x".join(map(str, shape))
        yield label, kernels.combine, (rng.random((n, *shape[:2])), normal((n, *shape)))
        yield f"{label}-gains", kernels.combine, (_gains(rng, n, *shape[:2]), normal((n, *shape)))
    for window in (2, 3, 6):
        yield window, kernels.block_turns, (_gains(rng, n, window) + 0.5,)
    for bits, branches, known in ((1, 1, 3), (2, 4, 3), (2, 3, 9)):
        received = _gains(rng, n, branches, 9) + _gains(rng, n, branches, 1)
        yield f"{bits}x{branches}", kernels.rls_errors, (received, bits, known, 0.9, 0.5)
    for length, step in ((70, 1), (127, 1), (150, 1), (150, 16)):
        yield f"{length}/{step}", kernels.fir, (normal((n, length)), normal(64), step)
    yield "", kernels.amplify, (normal((n, 2, 19)), normal((8, 4, 2)))
    yield "", kernels.amplify_gradient, (normal((n, 2, 19)), normal((8, 4, 2)), normal((n, 2, 19)))
    yield from _mapping_cases(rng, n)
    yield from code_cases(np.random.default_rng(n), n)
    yield from _trellis_cases(rng, n)
    yield from _ldpc_cases(rng, n)
    errors, log_weights = _indices(rng, 4, n), 30 * normal(n) - 20
    yield "bits", tally.count, (_indices(rng, 2, n),)
    yield "bursts", tally.count, (errors,)
    yield "", tally.peak_log_weight, (errors, log_weights)
    yield "", tally.weigh, (errors, log_weights, 12.0)
    yield "", tally.moments, (rng.random(n),)
    yield "", tally.keep_above, (rng.random(n), 0.99)


def _mapping_cases(rng, n):
    for q, axes in ((1, 1), (1, 2), (2, 1), (3, 1), (5, 2)):
        points, label = rng.standard_normal((2**q, axes)), f"{axes}x{q}"
        received, variances = rng.standard_normal((n, 2, axes)), 10 ** rng.uniform(-3, 1, (n, 2))
        yield label, kernels.modulate, (random_bits(rng, n, 2 * q), points)
        yield label, kernels.demodulate, (received, 0.3, points, False)
        yield f"{label}-exact", kernels.demodulate, (received, variances, points, True)
    yield "", kernels.antipodal_llrs, (random_bits(rng, n, 19), rng.normal(size=(n, 19)), 0.7, 0.3)


def _trellis_cases(rng, n):
    length = 41
    for name, code, hard in [
        ("64", trellises.convolutional((171, 133), None), False),
        ("16-punctured-hard", trellises.convolutional((35, 23), ("110", "101")), True),
        ("256", trellises.convolutional((561, 753), None), False),
        ("8-rate-1/3", trellises.convolutional((13, 15, 17), None), False),
        ("tcm-32", trellises.from_parity_checks((45, 16, 34)), False),
    ]:
        states, choices = code.next_states.shape
        inputs = _indices(rng, choices, n, length)
        # Sixteenths add up exactly, so single precision breaks no tie that the twin keeps.
        noise = (_indices(rng, 32, n, length, code.points.shape[2]) - 15.5) / 16
        tables = code.next_states, code.labels, np.round(code.points * 16) / 16
        known = _indices(rng, 20, n) - 10
        yield (
            name,
            kernels.viterbi,
            (kernels.encode(inputs, code.next_states), noise, *tables, hard, known),
        )
    yield from _quantised_cases(rng, min(n, 70))
    for size in (0, 9, 130):
        step = *rng.standard_normal((2, n, size)), rng.random((3, n)), rng.random((2, 4, 5, size))
        yield size, joined(moves.crank_nicolson), (*step, 0.25)
        rows, orders = np.arange(0, n, 3, dtype=np.int32), 2 + _indices(rng, 999, size)
        luck = rng.random((2, rows.size, size))
        yield size, moves.redraw_symbols, (_indices(rng, 2, n, size), orders, rows, *luck, 0.3)
    yield from stream_cases(np.random.default_rng(n), n)
    yield "", kernels.encode, (inputs, code.next_states)
    laws = _cumulative(rng, 3, states, choices, axis=2), _indices(rng, 3, n, length)
    yield (
        "",
        kernels.walk,
        (rng.random((n, length)), _indices(rng, states, n), code.next_states, *laws),
    )


def _ldpc_cases(rng, n):
    matrix = rng.random((6, 13)) < 0.3
    matrix[:, 11:] = True
    code = issim.ParityChecks.from_edges(*np.nonzero(matrix), 6, np.arange(13) != 4)
    tables = code.starts, code.columns, code.sent
    kept = np.int32([0, 4, 3, 12])
    for exact, layered in itertools.product((False, True), repeat=2):
        # Sixteenths and halves add up exactly, so min-sum has the twin's very ties.
        noise = rng.normal(0, 0.7, (n, 12)) if exact else (_indices(rng, 48, n, 12) - 24) / 16
        decoder = kernels.Decoder(2.0, exact, 0.5, layered, 3, 5.0)
        yield f"{exact:d}{layered:d}", kernels.ldpc_errors, (noise, *tables, decoder, layered)
        llrs = 1 + noise[: -(-n // 4)]
        yield f"{exact:d}{layered:d}", joined(kernels.ldpc_decode), (llrs, *tables, decoder, kept)
    yield "", kernels.ldpc_stuck, (llrs, *tables, decoder)
    for label, step in {"offset": 0, "int16": 2**-2, "int32": 2**-12}.items():
        decoder = kernels.Decoder(2.0, False, 0.75, True, 3, 5.0, 0.25, step)
        coarse = (_indices(rng, 48, len(llrs), 12) - 8) / 16
        yield label, joined(kernels.ldpc_decode), (coarse, *tables, decoder, kept)
        yield label, joined(kernels.ldpc_zero_word), (coarse, *tables, decoder, kept)
    parts = np.arange(0, 301, 3, dtype=np.int32), _indices(rng, 40, 300), rng.normal(2, 1, 300)
    yield "", kernels.sparse_log_weights, (rng.normal(0, 3, (n, 40)), *parts, rng.normal(0, 9, 100))


def case_ids():
    return [f"{kernel.__name__}-{label}".rstrip("-") for label, kernel, _ in cases(0)]
