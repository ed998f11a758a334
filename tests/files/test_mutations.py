"""Every reader gives a damaged file a result or an InputError, in little time and memory."""

import contextlib
import random
import time
import tracemalloc
import warnings

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import issim
from issim.engine.gathering import gathered
from issim.files.columns import read_column
from issim_plugins.blocks.channels.measured import read_measurements
from issim_plugins.blocks.codes import matrices, reliability
from issim_plugins.blocks.modulations.reading import read_points
from support.files import written
from support.matrices import alist

MOST_SECONDS, MOST_BYTES = 10, 2**28
H = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
ONES, X = np.argwhere(H), np.cos(np.arange(12)).round(3)
ORDER = reliability.by_weight(16)


def text(rows, mark=" "):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def serdes(**params):
    return issim.system("serdes", sigma=0.1, **params)


def sized(**sizes):
    return lambda file: matrices.find(file, matrices.Sizes(**sizes))


TWO_PORT = text([f, 0, 0, 0.9, -9 * f, 0.9, -9 * f, 0, 0] for f in range(8))
THROUGH = np.kron(np.eye(2), [[0, 0, 0.9, -5], [0.9, -5, 0, 0]])
GRAPH = [(r, c, *range(c, c + 8)) for r in range(3) for c in (0, 4 + r, 10 + r)]
AMPLIFIER = text(((p, 20 - 2 ** (p / 2), p + 9) for p in range(-8, 3)), ",")
READERS = {
    "table.csv": (issim.read_table, ["a (mV),b\n" + text(enumerate(X), ","), '{"a": [1, 2]}']),
    "list.txt": (
        issim.read_list,
        ["h = [1 0.3; 2 1/4; 3 0];", "1e-3 *\n Columns 1 through 2\n1 2\n", "1 V\n2 mV\n"],
    ),
    "column.csv": (
        read_column,
        [
            "t,v\n" + text(enumerate(X), ","),
            text(((f"10:{i:02}", x) for i, x in enumerate(X)), ";").encode("utf-16"),
            written(np.save, X),
            written(np.savez, v=X),
        ],
    ),
    "column.f32": (read_column, [X.astype("<f4").tobytes()]),
    "amplifier.csv": (
        read_measurements,
        [f"{x}\n{AMPLIFIER}" for x in ("Pin (dBm),Gain (dB),Phase", "IBO,OBO,AM/PM (°/dB)")],
    ),
    "curves.csv": (
        lambda file: gathered([file], None),
        ["Eb/N0,A,B\n0,0.2,\n1,3e-2,0.1\n2,4e-3,0.01\n", "# EP | FE | FER |\n0.1 | 5 | 0.2 |\n"],
    ),
    "points.csv": (
        read_points,
        [
            "bits,I,Q\n00,1,1\n01,-1,1\n11,-1,-1\n10,1,-1\n",
            "-3\n-1\n3\n1.5\n",
            '{"label": [1, 0], "level": [-1, 1]}',
        ],
    ),
    "order.txt": (
        lambda file: reliability.from_file(file, 8),
        [text([ORDER]), "rank,position\n" + text(enumerate(ORDER), ",")],
    ),
    "crosstalk.csv": (
        lambda file: serdes(taps=[1, 0.2], crosstalk=file),
        ["t,v\n" + text(enumerate(X / 100), ",")],
    ),
    "channel.s2p": (
        lambda file: serdes(touchstone=file, baud=8e9),
        [f"! a line\n# GHz S MA R 50\n{TWO_PORT}1 0.7 0.6 69 0.4\n"],
    ),
    "channel.s4p": (
        lambda file: serdes(touchstone=file, baud=8e9),
        ["# GHz S MA R 50\n" + "".join(f"{f} {text(THROUGH)}" for f in range(8))],
    ),
    "channel.ts": (
        lambda file: serdes(touchstone=file, baud=8e9),
        [
            "[Version] 2.0\n# GHz S MA\n[Number of Ports] 2\n[Number of Frequencies] 8\n"
            f"[Reference] 50 50\n[Network Data]\n{TWO_PORT}[End]\n"
        ],
    ),
    "graph.csv": (sized(lifting=8), [text(GRAPH), "Row;Column;Set\n" + text(GRAPH, ";")]),
    "addresses.txt": (
        sized(lifting=5, n=30),
        ["0 5 9 14\n1 2 7\n3 8 11\n", "0 5 9\n1 2 7\n3 8 11"],
    ),
    "matrix.txt": (
        matrices.find,
        [
            alist(H),
            alist(H, reduced=True),
            "A title\n4 2 3\n0 0 2 -1\n0 1 -1 2\n1 1 1 0\n",
            text(H, ","),
            text(H, ""),
            f"H = [{text(H)}];",
            text(map(np.flatnonzero, H)),
            text(ONES),
            "col,row\n" + text(ONES[:, ::-1] + 1, ","),
            "# type: sparse matrix\n# nnz: 12\n# rows: 3\n# columns: 7\n" + text(ONES + 1),
        ],
    ),
    "matrix.bin": (
        matrices.find,
        [
            written(scipy.sparse.save_npz, scipy.sparse.csr_array(H)),
            written(np.save, H),
        ],
    ),
    "matrix.mtx": (matrices.find, [written(scipy.io.mmwrite, scipy.sparse.coo_array(H))]),
    "matrix.mat": (
        matrices.find,
        [written(scipy.io.savemat, {"H": scipy.sparse.csc_array(1.0 * H)})],
    ),
}
PIECES = [
    *map(str.encode, '\n,;\t "[]#!-e.90'),
    *(b"", b"\0", b"\xff", b"99999999999", b"1e999", b"1e300", b"1e-300", b"nan"),
]
APART = "matrix.mat", "matrix.mtx"  # each read starts a process


@pytest.mark.parametrize(
    ("name", "count"),
    [
        *((name, 30) for name in READERS if name not in APART),
        *(pytest.param(x, 15 if x in APART else 400, marks=pytest.mark.thorough) for x in READERS),
    ],
)
def test_a_mutated_file_is_read_or_refused(name, count, saved):
    (read, samples), rng = READERS[name], random.Random(count)
    with warnings.catch_warnings(action="ignore"):
        for sample in samples:
            read(saved(sample, name))
        tracemalloc.start()
        try:
            for _ in range(count):
                file, start = saved(mutated(rng.choice(samples), rng), name), time.process_time()
                with contextlib.suppress(issim.InputError):
                    read(file)
                assert time.process_time() - start < MOST_SECONDS
            assert tracemalloc.get_traced_memory()[1] < MOST_BYTES
        finally:
            tracemalloc.stop()


def mutated(sample, rng):
    content = bytearray(sample.encode() if isinstance(sample, str) else sample)
    for _ in range(rng.randint(1, 3)):
        at = int(len(content) * rng.random() ** 2)
        content[at : at + rng.choice([0, 0, 1, 1, 1, 9, 9999])] = rng.choice(PIECES)
    return bytes(content)
