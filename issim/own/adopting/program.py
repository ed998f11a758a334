"""How the user's function is called."""

import importlib
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from issim.errors import ClaimError, InputError, abridge, suggest
from issim.errors.locating import located
from issim.own.draws.catching import Catching
from issim.own.draws.holders import Holder, holders
from issim.own.draws.listening import Listener, Refused, intercepted
from issim.own.draws.stand_ins import lazy_generator
from issim.own.function import name_of, place_of
from issim.own.signatures import GENERATOR, count_parameter, main_of


class Program:
    """If the first parameter is given, or there is none, it is `fixed`: no count is passed."""

    def __init__(self, function: Callable[..., Any], params: Mapping[str, Any]) -> None:
        if not callable(function) or isinstance(function, type):
            raise InputError(
                f"adopt needs a function or a model's instance, not {abridge(repr(function))}."
            )
        self.function, self.params = function, dict(params)
        self.name: str = name_of(function)
        signature, first = inspect.signature(main_of(function)), count_parameter(function)
        self.count_name = first.name if first else ""
        self.fixed = not first or first.name in params
        generator = signature.parameters.get(GENERATOR)
        wanted = generator and (generator.default is generator.empty or generator.default is None)
        self._generator = bool(wanted) and params.get(GENERATOR) is None
        leads = next(iter(signature.parameters), "") == self.count_name
        self._by_name = not leads or bool(first and first.kind is first.KEYWORD_ONLY)
        self._held: list[Holder] | None = None
        arguments, named = self._arguments(1)
        try:
            signature.bind(*arguments, **named)
        except TypeError as failure:
            unknown = [key for key in params if key not in signature.parameters]
            advice = suggest(unknown[0], signature.parameters) if unknown else "Give it by name."
            raise InputError(
                f"{self.name} is called with the number of trials, and then its other parameters: "
                f"{failure}. {advice}"
            ) from None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_held": None}

    @property
    def defaults(self) -> dict[str, Any]:
        """Of the parameters that are neither given nor issim's to give."""
        parameters = inspect.signature(main_of(self.function)).parameters.values()
        left = (p for p in parameters if p.name not in (self.count_name, GENERATOR, *self.params))
        return {p.name: p.default for p in left if p.default is not p.empty}

    @property
    def for_streams(self) -> str:
        return (
            "If a call is one stream, as with a filter or a code with memory, give its length, as "
            f"in {self.count_name}=64; or, far faster, have it simulate n short frames at once."
        )

    @property
    def is_warm(self) -> bool:
        return self._held is not None

    def warm(self, n: int, by: Listener) -> None:
        """A first call may import modules and build generators, so they are sought after it."""
        importlib.import_module("scipy.stats")  # or its laws would keep the stand-ins
        self._held = holders(self.function, self.params)
        with self.session(by):
            self.run(n)
        self._held = holders(self.function, self.params)

    def session(self, by: Listener, quiet: bool = True) -> Catching:
        """For any number of runs. They are `quiet`, since there are thousands."""
        return Catching(by, self._held or (), quiet)

    def run(self, n: int) -> Any:
        arguments, named = self._arguments(n)
        try:
            return intercepted(self.function, *arguments, **named)
        except Refused as refusal:
            raise ClaimError(f"{self.name} cannot be adopted: {refusal}") from None
        except (Exception, SystemExit) as failure:
            trials = "" if self.fixed else f" with {self.count_name}={n}"
            raise Failure(f"{self.name} raised {located(failure)}{trials}.") from failure

    def refusal(self, what: str) -> ClaimError:
        place = place_of(main_of(self.function))
        return ClaimError(f"{self.name}{place} cannot be adopted: {what}")

    def _arguments(self, n: int) -> tuple[tuple[int, ...], dict[str, Any]]:
        named = dict(self.params)
        if self._generator:
            named[GENERATOR] = lazy_generator(n)
        if self.fixed:
            return (), named
        return ((), named | {self.count_name: n}) if self._by_name else ((n,), named)


class Failure(ClaimError):
    """The function itself raised."""
