"""Hands numpy arrays to C, after the checks that cffi leaves out."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike, NDArray

from issim.kernels.clock import checkpoint

try:
    _native = import_module("issim.kernels._native")  # built from csrc/, so it has no source here
except ModuleNotFoundError as missing:
    if missing.name != "issim.kernels._native":
        raise
    raise ImportError(
        "issim's C extension is not built here: Python found the source folder before the "
        "installed package. Start Python in another folder, or install with `pip install -e .`."
    ) from None

ffi, lib = _native.ffi, _native.lib

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Bits = NDArray[np.uint8]
Words = NDArray[np.uint64]
Decoded = tuple[Bits, NDArray[np.bool_]]  # the data, and which frames were given up
_Array = TypeVar("_Array", bound=ndarray)

_C_TYPES = {
    np.dtype(np.float64): ffi.typeof("double[]"),
    np.dtype(np.complex128): ffi.typeof("double[]"),
    np.dtype(np.float32): ffi.typeof("float[]"),
    np.dtype(np.uint8): ffi.typeof("uint8_t[]"),
    np.dtype(np.uint16): ffi.typeof("uint16_t[]"),
    np.dtype(np.int16): ffi.typeof("int16_t[]"),
    np.dtype(np.int32): ffi.typeof("int32_t[]"),
    np.dtype(np.uint32): ffi.typeof("uint32_t[]"),
    np.dtype(np.uint64): ffi.typeof("uint64_t[]"),
}


def address(array: NDArray[Any]) -> Any:
    """A pointer typed by the array's own dtype, so that cffi refuses a mismatch."""
    return ffi.from_buffer(_C_TYPES[array.dtype], array)


def _for_c(arguments: tuple[object, ...]) -> list[Any]:
    checkpoint()
    return [address(each) if isinstance(each, ndarray) else each for each in arguments]


def call(kernel: Callable[..., Any], *arguments: object) -> Any:
    """Passes each array by its address."""
    return kernel(*_for_c(arguments))


def fill(out: _Array, kernel: Callable[..., Any], *arguments: object) -> _Array:
    """Calls a kernel whose last argument is its output."""
    kernel(*_for_c(arguments), address(out))
    return out


def decoded(frames: int, bits: int, kernel: Callable[..., Any], *arguments: object) -> Decoded:
    """Calls a decoder whose last two arguments are its outputs."""
    data, gave_up = np.zeros((frames, bits), np.uint8), np.empty(frames, np.uint8)
    call(kernel, *arguments, data, gave_up)
    return data, gave_up.view(np.bool_)


def struct(name: str, *fields: object) -> Any:
    """It holds only the addresses of its arrays, so the caller must keep those alive."""
    return ffi.new(f"{name} *", _for_c(fields))


def as_floats(values: ArrayLike) -> Floats:
    return np.asarray(values).astype(np.float64, order="C", casting="same_kind", copy=False)


def as_ints(values: ArrayLike) -> Ints:
    array = np.asarray(values)
    ints = array.astype(np.int32, order="C", casting="same_kind", copy=False)
    if ints is not array and not np.can_cast(array.dtype, np.int32):
        expect(np.array_equal(ints, array), "integers must fit in 32 bits")
    return ints


def as_bits(values: ArrayLike) -> Bits:
    array = np.asarray(values)
    if array.dtype not in (np.uint8, np.bool_):
        array = as_indices(array, 2).astype(np.uint8)
    bits = np.ascontiguousarray(array).view(np.uint8)
    expect(bool(bits.max(initial=0) <= 1), "bits must be 0 or 1")
    return bits


def as_indices(values: ArrayLike, limit: int) -> Ints:
    indices = as_ints(values)
    if not lib.issim_all_below(indices.size, address(indices), limit):
        raise ValueError(f"indices must be from 0 to {limit - 1}")
    return indices


def expect(condition: bool, rule: str) -> None:
    if not condition:
        raise ValueError(rule)
