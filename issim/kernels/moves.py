"""The moves of Markov chains that keep the true law."""

import numpy as np

from issim.kernels._buffers import Floats, Ints, as_floats, as_indices, as_ints, expect, fill, lib


def crank_nicolson(
    normals: Floats, current: Floats, luck: Floats, table: Floats, discrete: float
) -> tuple[Floats, Ints]:
    """fresh × normals + old × current, which overwrites the normals; and each move's kind.

    `table` is (fresh and old, kinds, lengths, size). `luck` holds three uniforms for each trial,
    (3, trials): whether its move is also a discrete one, its kind, and its length.
    """
    z, start, uniforms, factors = map(as_floats, (normals, current, luck, table))
    (n, size), (_, kinds, lengths, _) = z.shape, factors.shape
    shapes = start.shape, uniforms.shape, factors.shape
    expect(shapes == ((n, size), (3, n), (2, kinds, lengths, size)), "the shapes differ")
    expect(kinds > 1 and lengths > 1, "there must be two kinds and two lengths")
    arguments = n, size, kinds - 1, lengths, discrete, uniforms, factors[0], factors[1], start, z
    return z, fill(np.empty(n, np.int32), lib.issim_crank_nicolson, *arguments)


def redraw_symbols(
    symbols: Ints, orders: Ints, rows: Ints, uniforms: Floats, luck: Floats, chance: float
) -> Ints:
    """A copy, in whose `rows` each symbol with less luck than `chance` follows its uniform."""
    out, limits = as_ints(symbols).copy(), as_ints(orders)
    which, picks, tests = as_indices(rows, len(out)), as_floats(uniforms), as_floats(luck)
    shape = which.size, limits.size
    expect(picks.shape == tests.shape == shape and out.shape[1] == shape[1], "the shapes differ")
    return fill(out, lib.issim_redraw_symbols, *shape, chance, limits, which, picks, tests)
