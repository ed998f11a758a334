"""The lines of a results file, as docs/campaigns.md describes them."""

import base64
import json
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter

from issim.errors import InputError
from issim.files.text import open_text
from issim.model.result import FORMAT, Result, json_value
from issim.stats.tally import Tally
from issim.version import __version__

MOST_BYTES = 2**31

_OPENING = '{"issim": "results", "format": '
_RECORD_KEYS = [each.name for each in fields(Result)]
_SCALARS: dict[str, Any] = {f.name: f.type for f in fields(Tally) if f.type in (int, bool, Decimal)}


class Saved(NamedTuple):
    result: Result
    asked: dict[str, Any] | None  # the settings before tuning
    point: str  # the same for every run of one point, whatever its length
    inputs: dict[str, str]  # a digest of each file that it rests on

    @property
    def is_finished(self) -> bool:
        return self.result.stopped in ("precision", "trials")

    def supersedes(self, earlier: "Saved") -> bool:
        """Trials compare only within one method and version."""
        ours, theirs = ((r.scheme, r.estimator, r.version) for r in (self.result, earlier.result))
        if ours == theirs:
            return self.result.trials >= earlier.result.trials
        return self.is_finished or not earlier.is_finished


@dataclass
class Contents:
    seed: int | None = None
    saved: list[Saved] = field(default_factory=list)
    finished: dict[str, Result] = field(default_factory=dict)
    progress: dict[str, list[Tally]] = field(default_factory=dict)
    tunings: dict[str, dict[str, Any]] = field(default_factory=dict)

    def latest_inputs(self) -> dict[str, str]:
        return {name: digest for each in self.saved for name, digest in each.inputs.items()}


def header(seed: int) -> dict[str, Any]:
    return {"issim": "results", "format": FORMAT, "version": __version__, "seed": seed}


def is_torn_header(line: str) -> bool:
    return not line.endswith("\n") and _OPENING.startswith(line[: len(_OPENING)])


def parse(path: str | Path, lines: Iterable[str], needs_header: bool) -> Contents:
    """Without `needs_header`, what --json printed is taken too."""
    contents = Contents()
    for number, line in enumerate(lines, 1):
        entry = as_entry(line)
        if number == 1 and entry is None and is_torn_header(line):
            break
        is_header = entry is not None and entry.get("issim") == "results"
        if number == 1 and not is_header and (needs_header or not _is_record(entry)):
            raise InputError(f"{path}: it is no results file of issim's. Choose another name.")
        version = entry.get("format", FORMAT) if entry else FORMAT
        if version != FORMAT:
            raise InputError(
                f"{path}: it is of format {version!r}, and this issim reads format {FORMAT}. "
                "Upgrade issim, or choose another name."
            )
        try:
            _add(contents, entry or {}, is_header)
        except (ArithmeticError, KeyError, TypeError, ValueError):
            if line.strip() and line.endswith("\n"):  # else it was torn by a crash
                warnings.warn(f"{path}, line {number}: it is damaged, and left out.", stacklevel=2)
    return contents


def as_entry(line: str) -> dict[str, Any] | None:
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return entry if isinstance(entry, dict) else None


def _is_record(entry: dict[str, Any] | None) -> bool:
    return entry is not None and {"format", "verdict", "scheme"} <= entry.keys()


def _add(contents: Contents, entry: dict[str, Any], is_header: bool) -> None:
    if is_header:
        contents.seed = int(entry["seed"]) if contents.seed is None else contents.seed
    elif "work" in entry:
        if "tally" in entry:
            contents.progress.setdefault(entry["work"], []).append(_tally_from(entry["tally"]))
        if "state" in entry:
            contents.tunings.setdefault(entry["work"], entry)
    else:
        record = {key: entry[key] for key in _RECORD_KEYS}
        record["params"] = {key: _number(value) for key, value in dict(record["params"]).items()}
        point = entry.get("point", str(len(contents.saved)))
        unchecked = record, entry.get("asked"), point, entry.get("inputs", {})
        saved = _checker().validate_python(unchecked)
        contents.saved.append(saved)
        if "key" in entry and saved.is_finished:
            contents.finished[entry["key"]] = saved.result


@cache
def _checker() -> TypeAdapter[Saved]:
    return TypeAdapter(Saved)


def _number(value: Any) -> Any:
    return float(value) if value in ("inf", "-inf") else value


def read(path: str | Path, superseded: bool = False) -> list[Saved]:
    """The best run of each point, leaving out those whose input files a later run found changed."""
    with open_text(path, MOST_BYTES) as file:
        contents = parse(path, file, needs_header=False)
    saved, latest = contents.saved, contents.latest_inputs()
    if superseded:
        return saved
    best: dict[str, Saved] = {}
    for each in saved:
        fresh = all(latest[name] == digest for name, digest in each.inputs.items())
        if fresh and each.supersedes(best.get(each.point, each)):
            best[each.point] = each
    return list(best.values())


def tally_json(tally: Tally) -> dict[str, Any]:
    return {
        **{key: json_value(getattr(tally, key)) for key in _SCALARS},
        "log_largest": base64.b64encode(tally.log_largest.astype("<f8").tobytes()).decode(),
        "parts": {label: tally_json(part) for label, part in tally.parts.items()},
    }


def _tally_from(saved: dict[str, Any]) -> Tally:
    saved = {"largest": 0, **saved}  # 0.1.0 did not write it
    return Tally(
        **{key: kind(saved[key]) for key, kind in _SCALARS.items()},
        log_largest=np.frombuffer(base64.b64decode(saved["log_largest"]), "<f8"),
        parts={int(label): _tally_from(part) for label, part in dict(saved["parts"]).items()},
    )
