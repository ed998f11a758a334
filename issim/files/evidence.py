"""The columns of a curve's table that say how sure its rates are: counts and error bars."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from issim.files.tables import Table
from issim.kernels import Floats

_Z_95 = 1.96  # standard errors in half of an interval
_UNITS = {"ber": "bit", "ser": "symbol", "fer": "frame|block|packet|codeword|word"}
_ANY_UNIT = "|".join(_UNITS.values())
_COUNT = "(?:n|nb|num|number|total)"

# In the order in which they are tried on a title's words.
_ROLES = {
    "low": r"\b(low|lower|lo)\b",
    "high": r"\b(high|upper|hi)\b",
    "half": r"\bci(95)?\b",
    "std": r"\b(std|standard) ?(err|error|dev|deviation)?\b|\b(se|s e|sem|sd|uncertainty)\b",
    "errors": rf"\b{_COUNT}?({_ANY_UNIT})?(errors?|errs?)\b(?! (rat|prob))|^(be|fe)$",
    "total": rf"\b{_COUNT}?(({_ANY_UNIT})s|trials|samples)\b(?! (per|s)\b)|^(n|fra|total)$",
}
_METRICS = {
    metric: rf"\b{metric}\b|\b{_COUNT}?({unit})(s|errs?|errors?)?\b"
    for metric, unit in _UNITS.items()
}
_METRICS["ber"] += "|^be$"
_METRICS["fer"] += r"|^(fe|fra)$|\bbler\b"
_FILLER = re.compile(
    rf"\b({_COUNT}|of|count|counted|sent|tested|simulated|transmitted|compared|ci|95|interval|"
    r"bound|limit|bar|rel|relative)\b"
)


class Role(NamedTuple):
    kind: str
    metric: str | None  # if its title says
    tag: frozenset[str]  # the title's other words, which may name one of several curves


def words_of(title: str) -> str:
    return " ".join(re.findall(r"[a-z0-9]+", title.casefold()))


def roles(table: Table) -> dict[int, Role]:
    """Of those columns that have one."""
    found = {}
    for i, words in enumerate(map(words_of, table.names)):
        if kind := next((k for k, pattern in _ROLES.items() if re.search(pattern, words)), None):
            metric = next((m for m, pattern in _METRICS.items() if re.search(pattern, words)), None)
            rest = re.sub("|".join([_ROLES[kind], *_METRICS.values()]), " ", words)
            if kind == "errors" and (table.values[:, i] % 1 > 0).any():  # a rate, or its error bar
                if not (metric and re.search(rf"\b{metric}\b", words)):
                    continue
                kind = "std"
            found[i] = Role(kind, metric, frozenset(_FILLER.sub(" ", rest).split()))
    return found


def with_rates(table: Table) -> Table:
    """With a further column for each count of errors that has its total."""
    beside = roles(table)
    counts, totals = ({i: x for i, x in beside.items() if x.kind == k} for k in ("errors", "total"))
    for i, count in counts.items():
        fits = [
            j
            for j, total in totals.items()
            if total.tag <= count.tag and len({count.metric, total.metric} - {None}) < 2
        ]
        if len(fits) == 1:
            metric = count.metric or totals[fits[0]].metric or "error rate"
            with np.errstate(divide="ignore", invalid="ignore"):
                rates = table.values[:, i] / table.values[:, fits[0]]
            names = [*table.names, " ".join([*sorted(count.tag), metric.upper()])]
            table = replace(table, names=names, values=np.c_[table.values, rates])
    return table


def of_rate(
    table: Table,
    beside: dict[int, Role],
    rate: int,
    metric: str,
    others: Sequence[str],
    apart: bool,
) -> dict[str, Floats]:
    """Those that can only be this rate's, as a curve's columns.

    `others` has the words of the table's other rates, which are curves of their own if `apart`.
    """
    words = words_of(table.names[rate])
    found: dict[tuple[str, str], list[int]] = {}
    for i, (kind, own, tag) in beside.items():
        named = bool(tag) and not any(tag <= set(other.split()) for other in others)
        shared = not others or (kind == "total" if apart else own is not None)
        if i != rate and tag <= set(words.split()) and (named or shared):
            found.setdefault((metric if metric == "y" else own or metric, kind), []).append(i)
    single = {key: columns[0] for key, columns in found.items() if len(columns) == 1}
    columns = {
        f"{m} {k}": table.values[:, i] for (m, k), i in single.items() if k in ("errors", "total")
    }
    bars = {kind: i for (own, kind), i in single.items() if own == metric}
    # Beside a rate in per cent or in decades, a bar could be in either unit.
    rescaled = "%" in table.names[rate] or re.search(r"\b(percent|log ?10|lg)\b", words)
    if not rescaled and (errors := _standard_errors(table, bars, rate)) is not None:
        columns[f"{metric} std"] = errors
    return columns


def _standard_errors(table: Table, bars: dict[str, int], rate: int) -> Floats | None:
    rates = table.values[:, rate]
    for kind, reach in (("std", 1.0), ("half", _Z_95)):
        if kind in bars:
            title, given = table.names[bars[kind]], table.values[:, bars[kind]] / reach
            if re.search(r"(?<!95)(?<!95 )%", title):
                return np.asarray(given * rates / 100)
            return np.asarray(given * rates if re.search(r"\brel", words_of(title)) else given)
    if {"low", "high"} <= bars.keys():
        low, high = (table.values[:, bars[end]] for end in ("low", "high"))
        if not ((low > rates) | (high < rates)).any():
            return np.asarray((high - low) / (2 * _Z_95))
    return None
