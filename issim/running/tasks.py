"""What a worker is asked to do. These names and their first argument must never change."""

import pickle
import socket
import time
from collections.abc import Callable
from functools import cache
from typing import Any

from issim.running.batches import Sampler
from issim.running.crews import check_version, versions
from issim.running.packing import pack
from issim.running.streams import Stream
from issim.tally import Tally

_samplers: dict[bytes, Sampler] = {}
_own_versions = cache(versions)


def tally_span(
    version: tuple[str, ...],
    name: bytes,
    packed: bytes | None,
    stream: Stream,
    span: tuple[int, int],
    log_floor: float,
) -> tuple[Tally, float] | None:
    """The tally and its seconds; or None if the sampler is new here, and was not sent."""
    check_version(socket.gethostname(), _own_versions(), version)
    if (sampler := _samplers.get(name)) is None:
        if packed is None:
            return None
        if len(_samplers) >= 4:
            _samplers.clear()
        sampler = _samplers[name] = pickle.loads(packed)
    return timed_tally(sampler, stream, span, log_floor)


def timed_tally(
    sampler: Sampler, stream: Stream, span: tuple[int, int], log_floor: float
) -> tuple[Tally, float]:
    started = time.perf_counter()
    return sampler.tally(stream, *span, log_floor), max(time.perf_counter() - started, 1e-6)


def call(version: tuple[str, ...], packed: bytes) -> bytes:
    check_version(socket.gethostname(), _own_versions(), version)
    function: Callable[[], Any] = pickle.loads(packed)
    return pack(function())
