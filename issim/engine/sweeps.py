"""From names, lists and ranges to validated points, before any of them runs."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal, DecimalException
from functools import partial
from typing import Any, cast

import numpy as np

from issim.engine.levels import on_curves
from issim.engine.options import Options
from issim.engine.point import Point
from issim.engine.selection import method_for
from issim.errors import InputError, abridge
from issim.files.names import split_list
from issim.model.capabilities import NamedUnit
from issim.model.composed import blocks_of, choices, declared
from issim.model.parameters import (
    Parameter,
    Plugin,
    find_parameter,
    identify,
    match_parameter,
    parameters_of,
)
from issim.model.protocols import BiasingScheme, Estimator, System
from issim.model.registry import AUTO, installed
from issim.own.function import view_for
from issim.own.scripts import Script, script_for
from issim.own.watching import files_read, imported_files, importing

MOST_POINTS = 10_000

Schemes = str | BiasingScheme | Iterable[str | BiasingScheme]

Link = str | System | Callable[..., Any]
"""A name, a system, or a function that returns one."""

_UNIT_METRICS = {"symbol": "ser", "frame": "fer"}


def plan_points(
    system: Link,
    values: Mapping[str, Any],
    schemes: Schemes,
    estimator: str | Estimator,
    options: Options,
) -> list[Point]:
    """Every combination, the last parameter varying fastest and the schemes faster still."""
    own, for_scheme, for_estimator = _by_owner(values)
    with importing(watch=bool(options.out)):  # only a results file needs to know what is read
        with files_read() as for_all:
            biases = _scheme_variants(schemes, for_scheme)
            estimators = variants("estimator", estimator, for_estimator)
            makers = _makers("system", system, own, options.adopt)
        _check_size(len(makers) * len(biases) * len(estimators))
        systems = []
        for make in makers:
            with files_read() as read:
                origin, link = _built(make())
                _ = link.sources  # a custom system tries its function here
            systems.append((origin, link, for_all | read))
    imported = imported_files() if options.out and isinstance(origin, Script) else {}
    points = []
    for (origin, link, files), scheme, method in itertools.product(systems, biases, estimators):
        _check_metric(link, options.metric)
        whole, link = link, view_for(link, options.metric)
        if reason := getattr(method, "objection", lambda _: None)(link):
            raise InputError(
                f"{identify(method)[0]} cannot run on {identify(link)[0]}: {reason}. Leave out "
                f"--estimator."
            )
        inputs = files | imported
        points.append(Point(link, *method_for(link, scheme, method), origin, inputs, viewed=whole))
    return on_curves(points)


def systems_of(system: str | System, values: Mapping[str, Any]) -> list[System]:
    return [_built(each)[1] for each in variants("system", system, values)]


def _built(named: Any) -> tuple[object, System]:
    return named, named.build() if isinstance(named, Script) else named


def _by_owner(values: Mapping[str, Any]) -> list[dict[str, Any]]:
    owners: dict[str, dict[str, Any]] = {"": {}, "scheme": {}, "estimator": {}}
    for key, value in values.items():
        owner, _, name = key.rpartition(".")
        owner, name = (owner.casefold(), name) if owner.casefold() in owners else ("", key)
        owners[owner][name] = value
    return list(owners.values())


def _plugin_of(kind: str, chosen: object) -> type[Plugin] | None:
    if isinstance(chosen, str):
        return installed().find(kind, chosen)
    return type(chosen) if isinstance(chosen, Plugin) else None


def variants(kind: str, chosen: object, values: Mapping[str, Any]) -> list[Any]:
    """A name or an instance, at each combination of the values."""
    return [make() for make in _makers(kind, chosen, values)]


def _makers(
    kind: str, chosen: object, values: Mapping[str, Any], adopt: bool = False
) -> list[Callable[[], Any]]:
    script = script_for(chosen, values, adopt) if kind == "system" else None
    plugin = script or _plugin_of(kind, chosen)
    if not values and not isinstance(chosen, str) and not script:
        installed().check_instance(kind, chosen)
        return [lambda: chosen]
    if plugin is None:
        remedy = " Give a function that returns it." * (kind == "system")
        raise InputError(
            f"{identify(chosen)[0]} is no issim.Plugin, so it has nothing to sweep.{remedy}"
        )
    blocks = choices(plugin, {**blocks_of(chosen), **values})
    own = parameters_of(plugin)
    known = declared(plugin, {slot: values_of(own[slot], value) for slot, value in blocks.items()})
    axes = {}
    for key, value in values.items():
        parameter = find_parameter(plugin, key, known)
        if parameter.name in axes:
            raise InputError(f"{parameter.name} is given twice. To sweep it, write a list: a,b,c.")
        axes[parameter.name] = values_of(parameter, value)
    _check_size(math.prod(map(len, axes.values())))
    make = chosen.replace if isinstance(chosen, Plugin) else plugin
    return [partial(make, **row) for row in _rows(plugin, blocks, axes)]


def _rows(
    plugin: type[Plugin], blocks: Mapping[str, Any], axes: Mapping[str, list[Any]]
) -> Iterator[dict[str, Any]]:
    """Every combination. Where blocks are swept, a key goes to each of them that has it."""
    swept = [slot for slot in blocks if len(axes.get(slot, ())) > 1]
    for places in itertools.product(*(range(len(axis)) for axis in axes.values())):
        at = dict(zip(axes, places, strict=True))
        row = {key: axes[key][place] for key, place in at.items()}
        known = declared(plugin, {slot: [row[slot]] for slot in swept})
        idle = [key for key in row if key.partition(".")[0] in swept and key not in known]
        if not any(at[key] for key in idle):
            yield {key: value for key, value in row.items() if key not in idle}


def _scheme_variants(schemes: Schemes, values: Mapping[str, Any]) -> list[BiasingScheme | None]:
    """None stands for `auto`. Each key goes to every scheme that has it."""
    if isinstance(schemes, str):
        schemes = schemes.split(",")
    several = isinstance(schemes, Iterable) and not hasattr(schemes, "design")
    listed = list(cast(Iterable[object], schemes)) if several else [schemes]
    if not listed:
        raise InputError(f"The list of schemes is empty. Name one, or {AUTO}.")
    found: list[BiasingScheme | None] = []
    unused, last = dict(values), None
    for scheme in listed:
        if isinstance(scheme, str) and scheme.strip().casefold() == AUTO:
            found.append(None)
            continue
        last = _plugin_of("scheme", scheme)
        own = {key: value for key, value in values.items() if last and match_parameter(last, key)}
        found += variants("scheme", scheme, own)
        unused = {key: value for key, value in unused.items() if key not in own}
    for key in unused:
        if last:
            find_parameter(last, key)
        raise InputError(f"scheme.{abridge(key)} needs a scheme that has it. Add --scheme NAME.")
    return found


def values_of(parameter: Parameter, value: Any) -> list[Any]:
    """The values that one parameter takes."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if parameter.is_list:
        nested = isinstance(value, list | tuple) and value and np.ndim(value[0]) == 1
        return list(value) if nested else [value]
    if isinstance(value, str):
        is_text = parameter.kind is str or parameter.block
        if is_text and "," not in value:
            return [value]
        bare = value if is_text else value.strip("[] ")
        items = [
            item for item in (split_list(bare) if is_text else bare.split(",")) if item.strip()
        ] or [value]
        value = itertools.chain.from_iterable(_range(parameter, item) for item in items)
    if isinstance(value, Plugin) or not isinstance(value, Iterable):
        return [value]
    taken = list(itertools.islice(value, MOST_POINTS + 1))
    if not taken:
        raise InputError(f"{parameter.name} is given no value to take. Give at least one.")
    if len(taken) > MOST_POINTS:
        raise InputError(f"{parameter.name} takes over {MOST_POINTS:,} values, a sweep's limit.")
    return taken


def _range(parameter: Parameter, text: str) -> list[str]:
    """start:step:stop with both ends, in decimal arithmetic so that 0:0.1:0.3 ends at 0.3."""
    if ":" not in text or not parameter.is_numeric:
        return [text.strip()]
    stated = f"{parameter.name}={abridge(text)}"
    form = f"Write start:step:stop, as in {parameter.name}=0:2:10."
    try:
        numbers = [Decimal(parameter.without_unit(part)) for part in text.split(":")]
        if len(numbers) != 3 or not all(number.is_finite() for number in numbers):
            raise InputError(f"{stated}: a range has three finite numbers. {form}")
        start, step, stop = numbers
        if step == 0:
            raise InputError(f"{stated}: the step must not be zero. {form}")
        steps = (stop - start) / step
    except DecimalException:
        raise InputError(f"{stated}: a range has three finite numbers. {form}") from None
    if steps < 0:
        raise InputError(f"{stated}: the step leads away from the stop. {form}")
    if abs(step) > abs(stop - start) > 0:  # most likely Python's order, start:stop:step
        raise InputError(f"{stated}: the step is longer than the whole range. {form}")
    if steps >= MOST_POINTS:
        raise InputError(f"{stated}: a sweep has at most {MOST_POINTS:,} points. Widen the step.")
    return [str(start + i * step) for i in range(int(steps) + 1)]


def _check_size(points: int) -> None:
    if points > MOST_POINTS:
        raise InputError(
            f"This sweep has {points:,} points, and the limit is {MOST_POINTS:,}. "
            "Widen a step, or split it into several commands."
        )


def _check_metric(system: System, metric: str) -> None:
    if metric == "ber" or not isinstance(system, NamedUnit):
        return
    if (own := _UNIT_METRICS.get(system.unit, metric)) != metric:
        name = identify(system)[0]
        raise InputError(f"metric={metric}: {name} judges {system.unit}s. Use ber or {own}.")
