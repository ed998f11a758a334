"""Opens a text file in whatever encoding it was saved."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from issim.errors import InputError

_SNIFFED_BYTES = 2**16
_BINARY = {
    b"PK\x03\x04": "a workbook or an archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"\x1f\x8b": "compressed",
    b"MATLAB": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
}


@contextmanager
def open_text(path: str | Path, most_bytes: int) -> Iterator[TextIO]:
    """Lines end in a newline, however the file ends them."""
    with open_bytes(path, most_bytes) as file:
        encoding = _encoding(path, file.peek(_SNIFFED_BYTES))
        with io.TextIOWrapper(file, encoding, errors="replace") as text:
            yield text


def read_text(path: str | Path, most_bytes: int) -> str:
    """A user's file, in any usual encoding. An InputError says why it cannot be read."""
    with open_text(path, most_bytes) as file:
        return file.read()


def open_bytes(path: str | Path, most_bytes: int) -> io.BufferedReader:
    try:
        source = Path(path).expanduser()
        if source.stat().st_size > most_bytes:
            raise InputError(f"{path}: the limit for such a file is {most_bytes >> 20:,} MB.")
        return io.BufferedReader(io.FileIO(source), _SNIFFED_BYTES)
    except OSError as failure:
        raise InputError(
            f"{path}: it cannot be read ({failure.strerror}). Check the name."
        ) from None


def _encoding(path: str | Path, start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for magic, kind in _BINARY.items():
        if start.startswith(magic):
            raise InputError(f"{path}: it is {kind}, not text. Save or unpack it as text.")
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.45 * len(start) > start.count(0) - high_bytes.count(0) + 1:
            return name
    if 0 in start.rstrip(b"\0"):
        raise InputError(f"{path}: it holds binary data, not text. Save it as text.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"
