"""Names for work, which change with everything that affects it."""

import json
import os
import sys
from dataclasses import dataclass
from hashlib import blake2b

import numpy as np
import scipy

from issim.files.digests import digests_of
from issim.options import Options
from issim.own.scripts import Script
from issim.parameters import identify, named_files
from issim.point import Point
from issim.registry import KINDS, installed
from issim.result import json_value
from issim.running.packing import pack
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
        inputs = dict(sorted(_inputs(point).items())) if options.out else {}
        code = [_code(part) for part in parts] if options.out else []
        versions = __version__, np.__version__, scipy.__version__
        asked = digest([identify(part) for part in parts], code, options.metric, options.seed)
        setting = digest(list(inputs.values()), code, versions, options.metric, options.seed)
        result = digest(asked, setting, options.target, options.trials, options.audit)
        return cls(asked, inputs, setting, result)


def digest(*things: object) -> str:
    text = json.dumps(json_value(things), sort_keys=True)
    return blake2b(text.encode(), digest_size=12).hexdigest()


def _inputs(point: Point) -> dict[str, str]:
    inputs = dict(point.files)
    for part in (point.origin, point.scheme, point.estimator):
        inputs |= named_files(part)
        if _distribution(part) not in (None, "issim"):  # its author may be at work on it
            inputs |= digests_of([str(sys.modules[type(part).__module__].__file__)])
    return inputs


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
