import itertools
import math
from typing import Any, ClassVar

import numpy as np

import issim
from issim_plugins import tuning
from issim_plugins.ldpc import symmetries
from issim_plugins.ldpc.aiming import HARMLESS, aimed, tolerance
from issim_plugins.ldpc.mixture import SetMixture, Shifted
from issim_plugins.ldpc.sets import Finder
from issim_plugins.splitting import Repeats
from issim_plugins.true_law import TrueLaw

_MOST_BITS = 2**14
_TOO_COMMON_FOR_SETS = 1e-4  # a frame error rate above which counting is faster than tuning
_TOO_COMMON_FOR_SPLITTING = 2e-5
_MOST_TRIES = 4  # a search can die out
_SPAN = 9  # nats below the strongest set


class TrappingSet(issim.Plugin):
    """Finds the small sets of bits on which an LDPC decoder fails, and aims the noise at them.

    The weight is that of the mixture over all sets and their symmetric images. Searches that use no
    sets then measure the share of failures out of its reach. Where that is large, as in the
    waterfall, it falls back on plain counting or on subset simulation, and the record names that.
    """

    name: ClassVar[str] = "trapping-set"

    fallback: bool = issim.param(
        True, help="if false, it keeps to the sets, and may give only a lower bound"
    )
    sets: tuple[dict[str, Any], ...] | None = issim.param(
        None, help="the mixture, as a record has it; there is no need to set it"
    )

    def objection(self, system: issim.System) -> str | None:
        if not isinstance(system, issim.ParityChecked):
            return "it has no parity-check matrix"
        return f"it has over {_MOST_BITS:,} bits" if system.checks.bits > _MOST_BITS else None

    def suitability(self, system: issim.System) -> float:
        return 0.9

    def anchor(self, system: issim.System) -> issim.System | None:
        assert isinstance(system, issim.ParityChecked)
        reference = system.reference()
        idle = self.sets is not None or self._counts(system)
        return None if idle or reference.sigma == system.sigma else reference

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        assert isinstance(system, issim.ParityChecked)
        if self.sets is not None:
            return (
                self._from_state(system, self.sets) if self.sets else _Counted(system, self.params)
            )
        if not pilot.anchoring and self._counts(system):
            return _Counted(system, {**self.params, "sets": []})
        finder = Finder(system, pilot)
        if start is None:
            finder.add(finder.grown(), system.sigma, _SPAN)
        for entry in start["sets"] if start else []:
            finder.keep(np.array(entry["bits"], np.int32), entry["impulse"])
        if pilot.anchoring:
            sets = [{"bits": f.images[0].tolist(), "impulse": f.impulse} for f in finder.families]
            return TrueLaw(system, {"sets": sets})
        return self._tuned(system, pilot, finder)

    def _counts(self, link: issim.ParityChecked) -> bool:
        """Whether failures are plainly common, on frames that are the same every time."""
        rng, n, failures = np.random.default_rng(0), max(2**16 // link.checks.bits, 16), 0
        for _ in range(32 * self.fallback):
            failures += int(
                np.count_nonzero(link.errors(issim.sample_sources(link.sources, rng, n)))
            )
            if failures >= 4:
                return True
        return False

    def _tuned(
        self, link: issim.ParityChecked, pilot: issim.Pilot, finder: Finder
    ) -> issim.Proposal:
        tries = (pilot.search(link) for _ in range(_MOST_TRIES) if not pilot.out_of_time())
        searches = [*itertools.islice(filter(None, tries), 1)]
        rate = _frame_error_rate(searches[0], pilot) if searches else 0
        if self.fallback and rate > _TOO_COMMON_FOR_SETS:
            return _Counted(link, {**self.params, "sets": []})
        aim = aimed(link, pilot, finder, searches)
        missed = aim.out_of_reach if aim else 1.0
        details = {"out_of_reach": missed}
        if missed > tolerance(pilot) and self.fallback:
            if rate > _TOO_COMMON_FOR_SPLITTING or not searches:
                return _Counted(link, {**self.params, "sets": []})
            repeats = Repeats(searches[0], pilot)
            repeats.details = details
            return repeats
        if aim is None:
            raise issim.PluginError(
                "no set was found on which this decoder fails. Leave scheme.fallback unset."
            )
        sets = [_as_json(family) for family in aim.mixture.families]
        proposal = self._from_state(link, sets, finder.permutations)
        proposal.details, proposal.fewest_trials = details, aim.trials
        lost = f"about {missed:.0%} of the failures lie out of the sets' reach"
        if missed > tolerance(pilot):
            proposal.bound = (
                "lower",
                f"{lost}, so this is only the floor that they make. Leave scheme.fallback unset.",
            )
        elif missed > HARMLESS:
            proposal.concerns = [
                issim.Concern("caution", f"{lost}, so the estimate may be that much too low.")
            ]
        return proposal

    def _from_state(
        self, link: issim.ParityChecked, sets: Any, permutations: Any = None
    ) -> SetMixture:
        permutations = symmetries.generators(link.checks) if permutations is None else permutations
        try:
            families = [
                Shifted(
                    np.asarray(
                        symmetries.images(np.array(entry["bits"], np.int32), permutations, 2**20)
                    ),
                    np.array(entry["shifts"], np.float64),
                    float(entry["share"]),
                )
                for entry in sets
            ]
            mixture = SetMixture(link, families)
        except (KeyError, IndexError, TypeError, ValueError):
            raise issim.InputError("scheme.sets does not fit this code. Leave it unset.") from None
        mixture.state = {**self.params, "sets": list(sets)}
        return mixture


def _frame_error_rate(found: issim.Found, pilot: issim.Pilot) -> float:
    shares = pilot.error_shares(found.space.system, found.draw)
    return math.exp(found.log_rate) / float(shares.mean())


class _Counted(TrueLaw):
    ran = "none", "importance-sampling"


def _as_json(family: Shifted) -> dict[str, Any]:
    shifts = np.round(family.shifts, 3).tolist()
    return {
        "bits": family.images[0].tolist(),
        "shifts": shifts,
        "share": tuning.rounded(family.share),
    }
