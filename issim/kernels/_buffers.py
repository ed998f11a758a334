"""Hands numpy arrays to C, after the checks that cffi leaves out."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

try:
    from issim.kernels._native import ffi, lib
except ModuleNotFoundError as missing:
    if missing.name != "issim.kernels._native":
        raise
    raise ImportError(
        "issim's C extension is not built here: Python found the source folder before the "
        "installed package. Start Python in another folder, or install with `pip install -e .`."
    ) from None

__all__ = [
    "Floats",
    "Ints",
    "address",
    "as_floats",
    "as_indices",
    "as_ints",
    "as_starts",
    "expect",
    "ffi",
    "lib",
    "zeroed_lanes",
]

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]

_C_TYPES = {
    np.dtype(np.float64): ffi.typeof("double[]"),
    np.dtype(np.float32): ffi.typeof("float[]"),
    np.dtype(np.int32): ffi.typeof("int32_t[]"),
    np.dtype(np.uint32): ffi.typeof("uint32_t[]"),
    np.dtype(np.uint64): ffi.typeof("uint64_t[]"),
}


def address(array: NDArray[Any]) -> Any:
    """A pointer typed by the array's own dtype, so that cffi refuses a mismatch."""
    return ffi.from_buffer(_C_TYPES[array.dtype], array)


def as_floats(values: ArrayLike) -> Floats:
    return np.asarray(values).astype(np.float64, order="C", casting="same_kind", copy=False)


def as_ints(values: ArrayLike) -> Ints:
    array = np.asarray(values)
    ints = array.astype(np.int32, order="C", casting="same_kind", copy=False)
    if ints is not array and not np.can_cast(array.dtype, np.int32):
        expect(np.array_equal(ints, array), "integers must fit in 32 bits")
    return ints


def as_indices(values: ArrayLike, limit: int) -> Ints:
    indices = as_ints(values)
    if not lib.issim_all_below(indices.size, address(indices), limit):
        raise ValueError(f"indices must be from 0 to {limit - 1}")
    return indices


def as_starts(values: ArrayLike, entries: int) -> Ints:
    """Where each row of a sparse matrix begins, and where the last ends."""
    starts = as_ints(values)
    whole = starts.ndim == 1 and starts.size > 0 and starts[0] == 0 and starts[-1] == entries
    expect(bool(whole and (starts[1:] >= starts[:-1]).all()), "starts must rise from 0 to the end")
    return starts


def zeroed_lanes(rows: int, dtype: type) -> NDArray[Any]:
    """Scratch of 16 lanes a row, that starts on a cache line."""
    room: NDArray[Any] = np.zeros((rows + 1) * 16, dtype)
    return room[-room.ctypes.data % 64 // room.itemsize :]


def expect(condition: bool, rule: str) -> None:
    if not condition:
        raise ValueError(rule)
