"""Names for work, which change with everything that affects it."""

import json
import os
import sys
from dataclasses import dataclass
from functools import cache
from hashlib import blake2b, file_digest
from pathlib import Path

import numpy as np
import scipy

from issim.options import Options
from issim.own.scripts import Script
from issim.parameters import identify
from issim.point import Point
from issim.registry import KINDS, installed
from issim.result import json_value
from issim.running.packing import pack, users_modules
from issim.version import __version__


@dataclass(frozen=True)
class Keys:
    point: str  # what was asked for
    inputs: dict[str, str]  # a digest of each file behind it
    setting: str  # those files, the code, the seed and the metric: all but the point
    result: str  # everything

    @classmethod
    def of(cls, point: Point, options: Options) -> "Keys":
        parts = point.origin, point.scheme, point.estimator
        inputs = {name: _file_digest(name) for name in sorted(_files(point))} if options.out else {}
        code = [_code(part) for part in parts] if options.out else []
        versions = __version__, np.__version__, scipy.__version__
        asked = digest([identify(part) for part in parts], code, options.metric, options.seed)
        setting = digest(sorted(inputs.values()), code, versions, options.metric, options.seed)
        result = digest(asked, setting, options.target, options.trials, options.audit)
        return cls(asked, inputs, setting, result)


def digest(*things: object) -> str:
    text = json.dumps(json_value(things), sort_keys=True)
    return blake2b(text.encode(), digest_size=12).hexdigest()


def _files(point: Point) -> set[str]:
    files = set(point.files)
    named = (value for value in point.identity[1].values() if isinstance(value, str))
    files |= {os.path.normpath(name) for name in named if os.path.isfile(name)}
    if isinstance(point.origin, Script):  # a neighbour is opened only by its first import
        folder = Path(point.origin.name.rpartition(":")[0]).expanduser().resolve().parent
        sources = (Path(str(module.__file__)) for module in users_modules())
        files |= {os.path.relpath(source) for source in sources if source.is_relative_to(folder)}
    for part in (point.origin, point.scheme, point.estimator):
        if _distribution(part) not in (None, "issim"):  # its author may be at work on it
            files.add(str(sys.modules[type(part).__module__].__file__))
    return files


def _distribution(part: object) -> str | None:
    entries = (entry for kind in KINDS for entry in installed().entries(kind))
    return next((entry.distribution for entry in entries if entry.plugin is type(part)), None)


def _code(part: object) -> str | None:
    """An object made in Python has no name that says what it does, so its pickle stands for it."""
    if isinstance(part, Script) or _distribution(part):
        return None
    try:
        return blake2b(pack(part), digest_size=12).hexdigest()
    except Exception:
        return os.urandom(12).hex()  # so it is never taken for other work


def _file_digest(name: str) -> str:
    status = os.stat(name)
    return _digest_of_version(os.path.abspath(name), status.st_size, status.st_ctime_ns)


@cache
def _digest_of_version(name: str, *_: int) -> str:
    with open(name, "rb") as file:
        return file_digest(file, "sha256").hexdigest()[:24]
