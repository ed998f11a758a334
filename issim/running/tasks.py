"""What a worker is asked to do. These names and their first argument must never change."""

import contextlib
import pickle
import socket
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from issim.errors import OutOfTime
from issim.kernels.clock import allowing
from issim.model.protocols import Draw
from issim.own.calls import Calls
from issim.own.pacing import Timed, timed
from issim.running.batches import Sampler
from issim.running.packing import pack
from issim.running.pools import check_version, versions
from issim.running.streams import Stream
from issim.stats.tally import Tally

_MOST_PARCELS = 4  # that a worker keeps: more spare it some unpickling, and take its memory
_CLOCK_TICK_SECONDS = 1e-6  # the least that a span counts for, so that its rate is finite

_parcels: dict[bytes, Any] = {}


class Tallied(NamedTuple):
    tally: Tally | None  # None if it was cut short
    seconds: float
    calls: Calls | None


def tally_span(
    version: tuple[str, ...],
    name: bytes,
    packed: bytes | None,
    calls: Calls | None,
    stream: Stream,
    span: tuple[int, int],
    log_floor: float,
    seconds: float,
) -> Tallied | None:
    """None if the sampler is new here, and was not sent."""
    if (sampler := _opened(version, name, packed)) is None:
        return None
    tallied = timed_tally(sampler, calls, stream, span, log_floor, seconds)
    if calls:
        calls.tape = None  # the caller has it
    return tallied


def timed_tally(
    sampler: Sampler,
    calls: Calls | None,
    stream: Stream,
    span: tuple[int, int],
    log_floor: float,
    seconds: float,
) -> Tallied:
    started, tally = time.perf_counter(), None
    with calls.active() if calls else contextlib.suppress(OutOfTime), allowing(seconds):
        tally = sampler.tally(stream, *span, log_floor)
    return Tallied(tally, max(time.perf_counter() - started, _CLOCK_TICK_SECONDS), calls)


def evaluate(
    version: tuple[str, ...], name: bytes, packed: bytes | None, draw: Draw | None
) -> Timed | None:
    """A user's function; or None if it is new here, and was not sent. With no draw it is loaded."""
    function = _opened(version, name, packed)
    return timed(function, draw) if function and draw else None


def call(version: tuple[str, ...], packed: bytes) -> bytes | None:
    """None if its time ran out."""
    check_version(socket.gethostname(), versions(), version)
    function: Callable[[], Any] = pickle.loads(packed)
    with contextlib.suppress(OutOfTime):
        return pack(function())
    return None


def _opened(version: tuple[str, ...], name: bytes, packed: bytes | None) -> Any:
    check_version(socket.gethostname(), versions(), version)
    if (thing := _parcels.get(name)) is None and packed is not None:
        if len(_parcels) >= _MOST_PARCELS:
            _parcels.clear()
        thing = _parcels[name] = pickle.loads(packed)
    return thing
