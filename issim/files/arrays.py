"""Arrays in the formats of numpy, scipy and MATLAB, and raw captures."""

import pickle
import subprocess
import sys
import warnings
import zipfile
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from issim.errors import InputError, abridge, suggest
from issim.files.names import split_name
from issim.files.text import open_bytes

RAW = {
    **{f".f{bits}": f"float{bits}" for bits in (32, 64)},
    **{f".{kind}{bits}": f"int{bits}" for kind in "is" for bits in (8, 16, 32)},
    **dict.fromkeys((".cf32", ".fc32", ".cfile", ".c64"), "complex64"),
    **dict.fromkeys((".cf64", ".fc64"), "complex128"),
}
"""Each suffix that says the type of a file with no header. Those are little-endian."""

_LOAD = """
import pickle, sys, scipy.io
pickle.dump(getattr(scipy.io, sys.argv[1])(sys.argv[2]), sys.stdout.buffer)
"""
_MATLAB_5, _MATLAB_73 = b"MATLAB 5", b"MATLAB 7"


def read_arrays(
    name: str | Path, most_bytes: int, dtype: str | None = None
) -> dict[str, Any] | None:
    """By name: those of a .npy, .npz, .mat, Matrix Market or raw file. None for any other text.

    Each is a numpy array or a sparse one of scipy's. With a `dtype` the file is raw.
    """
    path = Path(split_name(name)[0]).expanduser()
    with open_bytes(split_name(name)[0], most_bytes) as file:
        start = file.read(20)
    try:
        with warnings.catch_warnings(action="ignore"):
            return _read(path, start, most_bytes, dtype or RAW.get(path.suffix.lower()))
    except (InputError, MemoryError):
        raise
    except Exception as failure:  # a damaged file breaks these readers in every way
        raise InputError(
            f"{name}: it is damaged or cut short, or holds objects ({abridge(failure)}). Save it "
            "again, as plain numbers."
        ) from None


def _read(path: Path, start: bytes, most_bytes: int, dtype: str | None) -> dict[str, Any] | None:
    if start.startswith(b"\x93NUMPY"):
        return {"": np.load(path, mmap_mode="r", allow_pickle=False)}
    if dtype:
        return {"": _raw(path, dtype)}
    if start.startswith(b"%%MatrixMarket"):
        if scipy.io.mminfo(path)[2] > most_bytes:
            raise InputError(f"{path}: its header claims more entries than the limit allows.")
        return {"": _loaded_apart("mmread", path.resolve(), path.stat().st_ctime_ns)}
    if start.startswith(_MATLAB_73):
        raise InputError(f"{path}: it is in MATLAB's format 7.3. Save it again with save -v7.")
    if start.startswith(_MATLAB_5):
        found = _loaded_apart("loadmat", path.resolve(), path.stat().st_ctime_ns)
        return {k: x for k, x in found.items() if k[0] != "_" and x.dtype.kind in "biufc"}
    if not start.startswith(b"PK") or not zipfile.is_zipfile(path):
        return None
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    if not all(each.filename.endswith(".npy") for each in members):
        return None
    if sum(each.file_size for each in members) > most_bytes:
        raise InputError(f"{path}: unpacked, it is over the limit of {most_bytes >> 20:,} MB.")
    with np.load(path, allow_pickle=False) as saved:
        return {"": scipy.sparse.load_npz(path)} if {"format", "data"} <= {*saved} else dict(saved)


@lru_cache(maxsize=1)
def _loaded_apart(reader: str, path: Path, _version: int) -> Any:
    """In another process, since scipy's readers can crash on a damaged file."""
    done = subprocess.run([sys.executable, "-P", "-c", _LOAD, reader, path], capture_output=True)
    if done.returncode:
        raise ValueError(
            done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "a crash"
        )
    return pickle.loads(done.stdout)


def _raw(path: Path, dtype: str) -> Any:
    known = [*dict.fromkeys(RAW.values()), "uint8", "uint16"]
    if dtype.lstrip("<>") not in known:
        raise InputError(f"dtype={abridge(dtype)}: no such type. {suggest(dtype, known)}")
    kind = np.dtype(dtype.lstrip("<>")).newbyteorder(">" if dtype[0] == ">" else "<")
    if (size := path.stat().st_size) % kind.itemsize or not size:
        raise InputError(
            f"{path}: its {size:,} bytes are no whole number of {dtype} values. Check the type, "
            "and take off any header."
        )
    return np.memmap(path, kind, "r")
