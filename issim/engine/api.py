"""The functions that a user calls."""

import contextlib
import numbers
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypedDict, Unpack, cast, overload

from numpy.typing import ArrayLike

from issim.bursts.eye import Eye, eye_of
from issim.codes.spectra import SpectrumLine, spectrum_lines
from issim.codes.trellis import Event, Trellis
from issim.engine import sample_tails
from issim.engine.campaign import Campaign
from issim.engine.comparing import Comparison, compared
from issim.engine.failing import DEFAULT_COUNT, Failures, check_count, failures_of
from issim.engine.options import Options
from issim.engine.point import DEFAULT_ESTIMATOR, Point
from issim.engine.progress import bar_for
from issim.engine.sample_tails import Decision, tail_model
from issim.engine.solving import Solution, solutions
from issim.engine.sweeps import Link, Schemes, plan_points
from issim.errors import InputError, abridge, suggest
from issim.journal import entries
from issim.model.blocks import Channel, Code, Modulation
from issim.model.capabilities import Coded
from issim.model.parameters import identify
from issim.model.protocols import BiasingScheme, Estimator, NoiseSource, System
from issim.model.registry import AUTO, installed
from issim.model.result import Interrupted, Result, Results
from issim.model.streams import Sliced, Streamed
from issim.model.trellises import TrellisDecoded
from issim.own.quantiles import is_frozen
from issim.own.shapes import frozen_source, shaped_source

DEFAULT_TAIL_MODEL = "tail-extrapolation"

# Past the free distance, squared Euclidean and then Hamming: deeper shows more, and takes longer.
_SPECTRUM_DEPTHS, _EVENT_DEPTHS = (3, 10), (1, 3)


def system(name: str, /, **params: Any) -> System:
    """A registered system, such as `system("awgn", modulation="16qam", ebn0=18)`."""
    return cast(System, installed().find("system", name)(**params))


def source(name: Any, /, **params: Any) -> NoiseSource:
    """A registered source, such as `source("gaussian", size=8, sigma=0.3)`, or a frozen law of
    scipy.stats, such as `source(laplace(scale=0.1), size=8)`. For `custom`, `size` may be a shape.
    """
    if is_frozen(name):
        if unknown := params.keys() - {"size"}:
            raise InputError(f"{min(unknown)}: a frozen law takes only size. Give the rest to it.")
        return frozen_source(name, **params)
    if not isinstance(name, str):
        raise InputError(
            f"{abridge(repr(name))} is no source's name, nor a frozen scipy.stats law."
        )
    make = installed().find("source", name)
    if isinstance(size := params.get("size"), tuple | list):
        return shaped_source(partial(make, **params), size)
    return cast(NoiseSource, make(**params))


def code(name: str, /, **params: Any) -> Code:
    """A registered code for `link`, such as `code("bch", n=255, k=239)`."""
    return cast(Code, installed().find("code", name)(**params))


def modulation(name: str, /, **params: Any) -> Modulation:
    """A registered modulation for `link`, such as `modulation("16qam", demapper="exact")`."""
    return cast(Modulation, installed().find("modulation", name)(**params))


def channel(name: str, /, **params: Any) -> Channel:
    """A registered channel for `link`, such as `channel("rician", k=5)`."""
    return cast(Channel, installed().find("channel", name)(**params))


def scheme(name: str, /, **params: Any) -> BiasingScheme:
    """A registered scheme. It tunes each parameter that is left unset."""
    if name == AUTO:
        raise InputError(f'{AUTO} is a choice among schemes. Pass scheme="{AUTO}" to estimate.')
    return cast(BiasingScheme, installed().find("scheme", name)(**params))


def estimator(name: str, /, **params: Any) -> Estimator:
    """A registered estimator."""
    return cast(Estimator, installed().find("estimator", name)(**params))


class WeighingOptions(TypedDict, total=False):
    metric: str
    max_time: float
    seed: int | None
    workers: int | None
    progress: bool


class RunOptions(WeighingOptions, total=False):
    """Those of the command line, in docs/commands.md; and `executor` and `progress`."""

    precision: float | str | None
    trials: int | None
    audit: bool
    out: str | Path | None
    scheduler: str | None
    executor: Any
    adopt: bool


def estimate(
    system: System,
    *,
    scheme: str | BiasingScheme = AUTO,
    estimator: str | Estimator = DEFAULT_ESTIMATOR,
    **options: Unpack[RunOptions],
) -> Result:
    """The error rate of one system.

    Stops at a relative standard error of `precision` (5% unless given), or after exactly `trials`
    trials, or after `max_time` seconds (60). The same `seed` gives the same digits on any number of
    `workers`, and on an `executor`. Check the result's `verdict` before you use its `value`.
    """
    (result,) = sweep(system, {}, scheme=[scheme], estimator=estimator, **options)
    return result


def sweep(
    system: Link,
    values: Mapping[str, Any],
    *,
    scheme: Schemes = AUTO,
    estimator: str | Estimator = DEFAULT_ESTIMATOR,
    **options: Unpack[RunOptions],
) -> Results:
    """`estimate` at every combination of the values, and with each scheme.

    `system` may also be a name, or any function that returns a system. `values` maps KEY,
    "scheme.KEY" or "estimator.KEY" to one value, several, or a range such as "0:2:16". A point's
    digits do not depend on the other points.
    """
    chosen = Options.given(**options)
    points = plan_points(system, values, scheme, estimator, chosen)
    results = Results()
    try:
        with bar_for(len(points), chosen.progress) as bar, Campaign(chosen, bar.update) as campaign:
            for result in campaign.run(points):
                bar.finish_point()
                results.append(result)
    except KeyboardInterrupt:
        raise Interrupted(results) from None
    return results


def solve(
    system: Link,
    parameter: str,
    low: float,
    high: float,
    *,
    target: float,
    scheme: str | BiasingScheme = AUTO,
    estimator: str | Estimator = DEFAULT_ESTIMATOR,
    **options: Unpack[RunOptions],
) -> Solution:
    """The value of a parameter, from low to high, at which a system's error rate is the target."""
    chosen = Options.given(**options)
    wanted = parameter, low, high, target
    with bar_for(1, chosen.progress) as bar:
        (solution,) = solutions(system, {}, *wanted, scheme, estimator, chosen, bar.update)
        bar.finish_point()
    return solution


def failures(
    system: System,
    count: int = DEFAULT_COUNT,
    *,
    scheme: str | BiasingScheme = AUTO,
    **options: Unpack[WeighingOptions],
) -> Failures:
    """Typical failing inputs: `draw` has each source's, a row for each, and `weights` sum to 1.

    A weighted mean over them estimates that over all the system's failing trials.
    """
    chosen = _weighing_options("failures", options)
    point = _point(system, scheme, chosen)
    check_count(count, point)
    with bar_for(None, chosen.progress) as bar, Campaign(chosen, bar.update) as campaign:
        return failures_of(campaign, point, int(count))


def compare(
    a: System, b: System, precision: float | str = 0.02, **options: Unpack[WeighingOptions]
) -> Comparison:
    """The ratio of a's error rate to b's, to a relative standard error of `precision`.

    Both get the same draws, so their sources must be alike. `max_time` is for each of them.
    """
    chosen = _weighing_options("compare", options, precision=precision)
    points = [_point(each, AUTO, chosen) for each in (a, b)]
    with bar_for(None, chosen.progress) as bar, Campaign(chosen, bar.update) as campaign:
        return compared(campaign, points)


def _weighing_options(name: str, options: Mapping[str, Any], **more: Any) -> Options:
    _refuse_unknown(name, options, WeighingOptions)
    return Options.given(**options, **more)


def _refuse_unknown(name: str, options: Mapping[str, Any], declared: type) -> None:
    known = list(declared.__annotations__)
    for key in options.keys() - known:
        raise InputError(f"{name} has no option {key}. {suggest(key, known)}")


def _point(system: System, scheme: str | BiasingScheme, options: Options) -> Point:
    return plan_points(system, {}, [scheme], DEFAULT_ESTIMATOR, options)[0]


def load(path: str | Path, superseded: bool = False) -> Results:
    """The results in a file from `out` or --json: the longest run of each point that is not stale.

    With `superseded`, every one that was ever written.
    """
    return Results(saved.result for saved in entries.read(path, superseded))


def tail(
    samples: ArrayLike | str | Path,
    threshold: float | Sequence[float] | None = None,
    *,
    estimator: str | Estimator = DEFAULT_TAIL_MODEL,
    two_level: bool = False,
    column: str | int | None = None,
    levels: int | None = None,
    dtype: str | None = None,
) -> Result:
    """The fraction of decision samples beyond a threshold, from a model of their tail.

    `samples` is an array or a file's name. With `two_level` they are a binary eye, and the best
    threshold is found if none is given. With `levels=4` they are a PAM4 eye, which has three.
    """
    decision = Decision.given(threshold=threshold, two_level=two_level, levels=levels)
    return sample_tails.extrapolate(samples, column, decision, tail_model(estimator, {}), dtype)[0]


class FitOptions(TypedDict, total=False):
    """Those of `issim extrapolate`, in docs/samples.md."""

    model: str
    metric: str | None
    start: float | None
    x: str | None
    curve: str | None


_Points = str | Path | Iterable[str | Path] | Iterable[Result] | Mapping[str, ArrayLike]


@overload
def extrapolate(points: _Points, to: float, **options: Unpack[FitOptions]) -> Result: ...
@overload
def extrapolate(
    points: _Points, to: Iterable[float] | str, **options: Unpack[FitOptions]
) -> Results: ...
@overload
def extrapolate(points: _Points, *, target: float, **options: Unpack[FitOptions]) -> Solution: ...
def extrapolate(
    points: _Points,
    to: float | Iterable[float] | str | None = None,
    *,
    target: float | None = None,
    **options: Unpack[FitOptions],
) -> Result | Results | Solution:
    """Fits a curve to error rates against a level in dB, and reads it beyond them.

    `points` are results, files as `issim plot` reads them, or a mapping of titles to columns. With
    x the linear level, the default `model="q"` is

        P = c · Q(√(a·x)),

    and "exponential" has the generalised exponential's tail in place of Q. One level `to` gives a
    `Result`, several give `Results`, and a `target` rate gives a `Solution`. The interval covers
    sampling error only: no fit can see a floor beyond its points.
    """
    from issim.engine.extrapolating import Request, extrapolations  # no estimate needs the fits

    _refuse_unknown("extrapolate", options, FitOptions)
    single = to is None or isinstance(to, numbers.Real)
    fits = extrapolations(points, Request.of(to, target=target, **options), single)
    if single:
        return fits[0].solution or fits[0].results[0]
    return Results(result for each in fits for result in each.results)


def spectrum(system: System, max_distance: float | None = None) -> list[SpectrumLine]:
    """A coded system's distance spectrum, up to 10 past a free Hamming distance, or else 3 past."""
    trellis = _trellis_of(system)
    if max_distance is not None:
        return list(spectrum_lines(trellis, float(max_distance)))
    usual, lines = trellis.free_distance + _SPECTRUM_DEPTHS[trellis.binary], list[SpectrumLine]()
    with contextlib.suppress(InputError):  # nobody asked for this depth, so it may end early
        for line in spectrum_lines(trellis, usual):
            lines.append(line)
    return lines


def error_events(system: System, max_distance: float | None = None) -> list[Event]:
    """Its events, nearest first, up to 3 past a free Hamming distance, or else 1 past."""
    trellis = _trellis_of(system)
    usual = trellis.free_distance + _EVENT_DEPTHS[trellis.binary]
    return trellis.describe(*trellis.events(usual if max_distance is None else float(max_distance)))


def eye(system: System) -> Eye:
    """The statistical eye of a link such as `serdes`, if its past decisions are right."""
    if not isinstance(system, Streamed) or not isinstance(system.receiver, Sliced):
        raise InputError(
            f"{identify(system)[0]} has no slicer behind a pulse, so no eye. Use serdes."
        )
    return eye_of(system.receiver)


def _trellis_of(system: System) -> Trellis:
    installed().check_instance("system", system)
    if not isinstance(system, Coded | TrellisDecoded):
        name = identify(system)[0]
        raise InputError(f"{name} has no trellis, so no spectrum. Name a coded system.")
    return system.trellis
