"""Islands that know nothing of a proposal, and measure how much of the rate it does not reach.

One search collapses onto a few of the failure modes. Independent islands each do too, but their
masses are unbiased, so pooled they show every mode that their ladder leads to.
"""

import itertools
import math
from bisect import bisect
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from issim.engine.stages import Stages
from issim.kernels import Floats
from issim.model.capabilities import Density
from issim.model.protocols import Draw, Proposal, true_log_density
from issim.running.islands import Islands, Stop
from issim.sampling.searching import by_promise
from issim.sampling.splitting import MOST_EFFORT, Descent, Found
from issim.stats.islands import Split
from issim.stats.tally import Tally

FEWEST_EFFECTIVE_ISLANDS = 25
"""With fewer, a failure mode with a tenth of the rate is missed over once in fourteen runs."""

_LOG_CAPS = np.arange(19) * math.log(10) / 2  # over the searches' rough rate
_FIRST, _FIRST_LONG, _AT_ONCE = 10, 6, 2  # islands
_CAUTION, _MOST_GROWTH = 0.7, 3  # the part of the need that a turn meets; and a factor on the whole
_POOR = 2  # islands for each effective one, above which they get long chains
_HOPELESS = 4  # the same, above which no more are run
_DEARER = 3  # times a sound ladder's cost, beyond which another is given up
_ROUGHNESS = 3  # the factor by which a search's own rate may be off
_SUSPICIOUS, _COSTLY = 0.01, 0.5  # fractions of the rate: in doubt; and worth a choice of ladder
_CLEARLY, _BELIEVED = 2.5, 10  # standard errors; and the effective draws that give a rate

LogWeights = Callable[[Draw], Floats]


def log_weights_of(proposal: Proposal | None, searches: Sequence[Found]) -> LogWeights | None:
    """Of the searches' errors, if the proposal can tell them."""
    if (
        isinstance(proposal, Density)
        and proposal.system.sources == searches[0].space.system.sources
    ):
        return partial(_log_weights, proposal)
    return None


def _log_weights(proposal: Density, draw: Draw) -> Floats:
    system = proposal.system  # type: ignore[attr-defined]
    return true_log_density(system, draw) - proposal.log_density(draw)


class Survey:
    """The islands on one search's ladder so far. It is part of tuning."""

    def __init__(self, surveyor: "Surveyor", found: Found, effort: float = 1) -> None:
        self.found, self.tally, self.effort = found, Tally(), max(effort, found.least_effort)
        self._surveyor, self.log_caps = surveyor, surveyor.log_caps

    @property
    def effective(self) -> float:
        return self.under(self.found.least_cap).effective

    def split(self, cap: int | None, tally: Tally | None = None) -> Split:
        """Of these islands, or of fresh ones like them."""
        return Split(tally or self.tally, cap, self.found.meets_isolated)

    @property
    def log_rate(self) -> float:
        """With what levels that are not nested lose."""
        return self.tally.log_value - self.found.descent().log_kept

    @property
    def work(self) -> float:
        """In trials, which evaluations are not where each has several units."""
        return self.tally.evaluations / self.found.descent().units

    @property
    def lost(self) -> float:
        return -math.expm1(self.found.descent().log_kept)

    def cost(self, exact: bool = False) -> float:
        """Of an effective island."""
        dearer = self.found.descent(exact=exact).cost / self.found.descent().cost
        return dearer * self.work / max(self.effective, 1)

    def misled(self, log_drawn: float) -> bool:
        """Islands that miss most of what the draws find can confirm nothing."""
        slack = math.log(_ROUGHNESS) - self.found.descent().log_kept
        return not self.tally.total or self.log_rate + slack < log_drawn

    def short_of(self, drawn: Tally) -> bool:
        """Whether some draws clearly find more than these islands do."""
        if not self.tally.total or drawn.ess <= _BELIEVED:
            return not self.tally.total
        error = math.hypot(Split(self.tally).error(beyond=1, within=1), drawn.relative_error)
        return drawn.log_value - self.log_rate > _CLEARLY * error - self.found.descent().log_kept

    def under(self, multiple: float, log_drawn: float = -math.inf) -> Split:
        """At the highest cap that is no more than so many times their rate, or the draws'."""
        log_cap = max(self.log_rate, log_drawn) + math.log(multiple)
        return self.split(max(bisect(self.log_caps, log_cap), 1) - 1)

    def grow(self, effective: float, most_work: float = math.inf) -> "Survey":
        """Until they are worth so many, or plainly will not be at that cost, or time is up."""
        while (worth := self.effective) < effective and not self._surveyor.timed_out:
            done = self.tally.trials
            hopeless = done > _HOPELESS * effective or (done >= _FIRST * _MOST_GROWTH and not worth)
            if hopeless or self.work * effective > most_work * max(worth, 1):
                break
            wanted = done * min(_CAUTION * (effective / max(worth, 1) - 1), _MOST_GROWTH - 1)
            if done > _POOR * worth and self.effort < MOST_EFFORT:
                self.effort, wanted = MOST_EFFORT, _FIRST_LONG
                if self.under(Found.least_cap).out_of_reach < _SUSPICIOUS:
                    self.tally = Tally()  # their outliers hid no failure mode
            first = _FIRST if self.effort < MOST_EFFORT else _FIRST_LONG
            first = first if self.found.least_effort < MOST_EFFORT else _AT_ONCE  # they are large
            more = _AT_ONCE * math.ceil(wanted / _AT_ONCE) or first
            self.tally += self._surveyor.turn(self.found, self.found.descent(self.effort), more)
        return self


class Surveyor:
    """Chooses among the searches' ladders. `identity` stands for the proposal."""

    def __init__(
        self,
        stages: Stages,
        searches: Sequence[Found],
        log_weights: LogWeights | None,
        identity: object,
        stage: str,
        until: float,
        shared: "SharedSurvey | None" = None,
    ) -> None:
        self._stages, self._stage, self._until = stages, stage, until
        self._searches = by_promise(searches)
        self._log_weights, self._identity = log_weights, identity
        self.log_caps: list[float] = (max(each.log_rate for each in searches) + _LOG_CAPS).tolist()
        self.timed_out, self._turns, self._shared = False, itertools.count(), shared
        if shared:
            shared.surveyors.append(self)

    def stop(self, caps: Sequence[float], found: Found | None = None) -> tuple[object, Stop]:
        """Its point on that search's ladder, after what tells it from any other."""
        found = found or self._searches[0]
        return (self._identity, found.log_rate), Stop(found.space, self._log_weights, caps)

    def islands(
        self, found: Found, descent: Descent, at_once: int, caps: Sequence[float]
    ) -> Islands:
        identity, stop = self.stop(caps, found)
        return Islands(descent, identity, at_once, [stop])

    def turn(self, found: Found, descent: Descent, n: int) -> Tally:
        if self._shared:
            return self._shared.turn(self, descent, n)
        return self.run(self.islands(found, descent, _AT_ONCE, self.log_caps), n)

    def run(self, sampler: Islands, n: int) -> Tally:
        tally, late = self._stages.turn(sampler, self._stage, self._until, next(self._turns), n)
        self.timed_out |= late
        return tally

    def survey(self, multiple: float, drawn: Tally) -> Survey:
        """That of the ladder which shows the most beyond so many times the rate.

        The next ladder is tried if this one failed, or shows far less than the draws do; if
        errors that its own search found are out of reach; or if much is, so the choice matters.
        """
        log_drawn = drawn.log_value if drawn.ess > _BELIEVED else -math.inf
        effort = 1 if drawn.ess > _BELIEVED else MOST_EFFORT  # as those that will add to poor draws
        best = Survey(self, self._searches[0], effort).grow(FEWEST_EFFECTIVE_ISLANDS)
        for number, found in enumerate(self._searches[1:]):
            beyond, log_rate = best.under(multiple).out_of_reach, max(best.log_rate, log_drawn)
            failed = best.short_of(drawn) or best.effective < FEWEST_EFFECTIVE_ISLANDS
            doubted = self._missed(found, log_rate, multiple) > _ROUGHNESS * beyond + _SUSPICIOUS
            promising = found.log_rate > log_rate + math.log(_SUSPICIOUS)
            if doubted or (promising and (failed or (beyond > _COSTLY and not number))):
                most = math.inf if failed else _DEARER * best.work
                other = Survey(self, found, effort).grow(FEWEST_EFFECTIVE_ISLANDS, most)
                best = other if self._better(other, best, drawn, multiple) else best
        return best

    def in_doubt(self, survey: Survey, multiple: float) -> bool:
        """Whether errors that a search found earlier are out of reach."""
        missed = (self._missed(found, survey.log_rate, multiple) for found in self._searches)
        return max(missed) > _SUSPICIOUS

    def _missed(self, found: Found, log_rate: float, multiple: float) -> float:
        """The fraction of that rate which this search's own errors put beyond the cap."""
        if log_rate == -math.inf:
            return 1.0
        draw = found.space.draw(found.errors, keep_normals=True)
        logs = (
            self._log_weights(draw) + np.log(found.error_fractions) if self._log_weights else np.inf
        )
        beyond = 1 - np.exp(np.minimum(log_rate + math.log(multiple) - logs, 0))
        return float(np.mean(beyond) * math.exp(min(found.log_rate - log_rate, 700)))

    def _better(self, other: Survey, best: Survey, drawn: Tally, multiple: float) -> bool:
        """It shows clearly more out of reach; or else as much, at far less cost."""
        if not other.tally.total or not best.tally.total:
            return bool(other.tally.total)
        unit, masses, errors = max(other.log_rate, best.log_rate), [], []
        cap = max(each.under(multiple).cap or 0 for each in (other, best))
        for each in (other, best):
            split, scale = Split(each.tally, cap), math.exp(each.log_rate - unit)
            masses.append(scale * split.out_of_reach)
            errors.append(scale * split.error(beyond=1, within=0))
        if abs(masses[0] - masses[1]) > max(_CLEARLY * math.hypot(*errors), _SUSPICIOUS):
            return masses[0] > masses[1]
        ranks = [
            (
                each.short_of(drawn) or each.found.misleading,
                each.effective < FEWEST_EFFECTIVE_ISLANDS,
                each.cost(True) * factor,
            )
            for each, factor in ((other, _DEARER), (best, 1))
        ]
        return ranks[0] < ranks[1]


class SharedSurvey:
    """The islands of a curve. Each point's surveyor gets all that any has run, before more are."""

    def __init__(self) -> None:
        self.surveyors: list[Surveyor] = []
        self._unseen: dict[Surveyor, Tally] = {}

    def islands(self, descent: Descent, at_once: int, caps: Sequence[Sequence[float]]) -> Islands:
        identity, stops = zip(*map(Surveyor.stop, self.surveyors, caps), strict=True)
        return Islands(descent, identity, at_once, stops)

    def turn(self, asking: Surveyor, descent: Descent, n: int) -> Tally:
        lead = self.surveyors[-1]
        if asking not in self._unseen and not lead.timed_out:
            sampler = self.islands(descent, _AT_ONCE, [each.log_caps for each in self.surveyors])
            tally = lead.run(sampler, n)
            for number, each in enumerate(self.surveyors):
                own = sampler.at_stop(tally, number)
                self._unseen[each] = self._unseen.get(each, Tally()) + own
        asking.timed_out = lead.timed_out
        return self._unseen.pop(asking, Tally())
