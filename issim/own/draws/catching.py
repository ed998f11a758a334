"""Puts the stand-ins in place for a while, and leaves the process as it was."""

import io
import sys
import threading
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from issim.own.draws.holders import Holder
from issim.own.draws.listening import Listener, listener
from issim.own.draws.stand_ins import PATCHES, stand_in

_LOCK = threading.RLock()  # the modules are the whole process'
_TAKERS = [(names, own, itemgetter(*own, next(iter(own)))) for names, own in PATCHES]  # a tuple


class Catching:
    """Within it, call the user's code through `intercepted`. `quiet` drops what that prints.

    It is entered for every batch, where a stack of generators' contexts would cost a fifth more.
    """

    def __init__(self, by: Listener, held: Sequence[Holder], quiet: bool = False) -> None:
        self._by, self._held, self._quiet = by, held, quiet
        self._swapped: list[tuple[Holder, object, object]] = []
        self._entered: list[Any] = []
        self._contexts: list[Any] = [np.errstate(all="ignore")]
        if "torch" in sys.modules:
            from issim.own.draws import tensors

            self._contexts.append(tensors.asking(by))

    def __enter__(self) -> None:
        _LOCK.acquire()
        self._real = [(names, own, take(names)) for names, own, take in _TAKERS]
        self._streams, self._token = (sys.stdout, sys.stderr), listener.set(self._by)
        try:
            if self._quiet:
                sys.stdout = sys.stderr = io.StringIO()
            for holder in self._held:
                if (own := stand_in(value := holder.get())) is not value:
                    self._swapped.append((holder, value, own))
                    holder.set(own)
            for names, stand_ins in PATCHES:
                names.update(stand_ins)
            for context in self._contexts:
                context.__enter__()
                self._entered.append(context)
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_: object) -> None:
        try:
            sys.stdout, sys.stderr = self._streams
            listener.reset(self._token)
            for names, keys, originals in self._real:
                names.update(zip(keys, originals, strict=False))
            for holder, value, own in self._swapped:
                if holder.get() is own:  # or else the function itself has set it
                    holder.set(value)
            for context in self._entered[::-1]:
                context.__exit__(None, None, None)
            self._by.restore()
        finally:
            _LOCK.release()
