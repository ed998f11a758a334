"""Grows a mixture until independent searches find no errors that it misses."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

import issim
from issim.kernels import Floats
from issim_plugins import tuning
from issim_plugins.adaptive import fitting
from issim_plugins.adaptive.fades import fade_parts
from issim_plugins.adaptive.mixture import Mixture, Part
from issim_plugins.adaptive.planes import Plane, on_boundary, planes_at

_MOST_PLANES = 1024
_MOST_FITTED = 24
_EVALUATIONS_FOR_PLANES = 500_000
_PATIENCE = 8000
_NEGLIGIBLE = math.log(3e-4)  # a share of the rate
_MOST_MISSED = 0.01
_ROUND_HITS = 2000
_MOST_ROUND_TRIALS = 16_000
_MOST_ROUNDS = 8
_GOOD_VARIANCE = 30  # relative, for one trial
_GUARDS_SHARE = 0.25
_EVEN_SHARE = 0.1


class _Round(NamedTuple):
    errors: issim.Inputs
    logs: Floats  # of their contributions
    trials: int

    @property
    def log_rate(self) -> float:
        return float(scipy.special.logsumexp(self.logs) - math.log(self.trials))

    @property
    def effective(self) -> float:
        return tuning.effective(scipy.special.softmax(self.logs))


def _pooled(rounds: list[_Round]) -> _Round:
    """Each counts by its effective errors."""
    logs = [scipy.special.log_softmax(each.logs) + math.log(each.effective) for each in rounds]
    return _Round(issim.Inputs.joined([each.errors for each in rounds]), np.concatenate(logs), 1)


class Learner:
    def __init__(self, pilot: issim.Pilot, judge: issim.Judge) -> None:
        self._pilot, self._judge, self._space = pilot, judge, judge.space
        self._plain = Part.true_law(self._space)
        self._parts: list[Part] = []
        self._planes: list[Part] = []
        self._spent_on_planes = 0
        self._units = 1  # in a trial, of which an error is usually just one
        self._last: _Round | None = None
        self._rounds: list[_Round] = []
        # With fading, each gain has a boundary of its own.
        self._has_planes = {block.fading for block in self._space.blocks.values()} == {False}
        self.care = min(max(0.05 / pilot.precision, 1), 50)  # a finer error bar hides less
        self._negligible = _NEGLIGIBLE - math.log(self.care)
        self.log_rate = -math.inf

    @property
    def mixture(self) -> Mixture:
        return Mixture(self._space, self._parts)

    @property
    def _log_limit(self) -> float:
        """A weight that would be a fortieth of the total of a usual run."""
        variance = self._last.trials / self._last.effective if self._last else 0
        return self.log_rate + math.log(20 * self._units * min(max(variance, 15), 500))

    @property
    def _fitted(self) -> int:
        return sum(not part.guard for part in self._parts)

    @property
    def finished(self) -> list[Part]:
        """The main parts each get a wider twin, for a boundary that bends back on their flanks."""
        parts = sorted(self.mixture.parts, key=lambda part: -part.share)
        wider = 1 + 1.3 / math.sqrt(self._space.dimension + 2)
        twins = [
            replace(p, share=p.share / 3, scales=wider * p.scales) for p in parts[:_MOST_FITTED]
        ]
        return parts + twins

    def missed(self, found: issim.Found) -> float:
        """The share of the rate, by that search's reckoning, that the mixture hardly samples."""
        beyond = self.mixture.log_weights(found.errors) > self._log_limit
        return float(beyond.mean()) * math.exp(min(found.log_rate - self.log_rate, 0))

    def learn(self, searches: list[issim.Found]) -> bool:
        """True if they showed errors that the mixture missed, and it was grown to reach them."""
        first, known = not self._parts, len(self._planes)
        if first:
            self.log_rate = max(found.log_rate for found in searches)
            one = self._space.draw(searches[0].errors[:1])
            self._units = self._pilot.error_shares(self._space.system, one).size
        searches = [
            found for found in searches if found.log_rate > self.log_rate + self._negligible
        ]
        unreached = [f for f in searches if first or self.missed(f) > _MOST_MISSED / 2]
        before = None if first else self.mixture
        for number, found in enumerate(unreached, 1 if first else 3):
            self._add(self._broad_parts(found), 1 / number)
            if fades := fade_parts(self._space, found.errors):
                self._add(fades, 0.5 / number)
            self._add_planes(found.errors, patience=1)
        if searches and self._has_planes:
            scouts = issim.Inputs.joined([found.scouts for found in searches])
            self._add_planes(on_boundary(self._judge, scouts, 7), _PATIENCE * self.care)
            if first and len(scouts):
                self._add_planes(self._on_runs(scouts), _PATIENCE / 2)
        for found in unreached:
            self._add_copies(found.errors, 0 if first else 4)
        if not unreached and len(self._planes) == known:
            return False
        self._refine()
        if before is None or self._last is None:
            return True
        beyond = before.log_weights(self._last.errors) > self._log_limit
        return (
            bool(unreached) or scipy.special.softmax(self._last.logs)[beyond].sum() > _MOST_MISSED
        )

    def _on_runs(self, scouts: issim.Inputs) -> issim.Inputs:
        """Errors with constant and alternating symbols: rare by chance, but often the worst."""
        top = self._space.orders - 1
        odd = np.arange(top.size) % 2
        patterns = np.array([0 * top, top, odd * top, (1 - odd) * top], np.int32)
        tried = scouts[np.arange(400 if top.size > 3 else 0) % len(scouts)]
        tried.symbols[:] = patterns[np.arange(len(tried)) % 4]
        return on_boundary(self._judge, tried[self._judge.shares(tried) > 0], 7)

    def _add(self, parts: list[Part], share: float) -> None:
        """They take that share of the trials between them."""
        total, new = sum(p.share for p in self._parts), sum(p.share for p in parts)
        self._parts = [replace(p, share=p.share / total * (1 - share)) for p in self._parts]
        self._parts += [replace(part, share=part.share / new * share) for part in parts]

    def _broad_parts(self, found: issim.Found) -> list[Part]:
        """One with each source scaled, and a free fit. Chains' states count for little each."""
        errors, n = found.errors, len(found.errors)
        variances = fitting.pooled_variances(self._space, np.mean(errors.z**2, axis=0), 12)
        scaled = replace(self._plain, scales=np.sqrt(fitting.widened(variances)))
        free = fitting.fitted_by_symbol(self._space, self._plain, errors, np.full(n, 1 / n), n / 4)
        return [replace(scaled, guard=True), *free]

    def _add_planes(self, starts: issim.Inputs, patience: float) -> None:
        """Follows unexplained starts, until so many evaluations bring no new plane."""
        starts, batch, idle = starts[self._pilot.rng.permutation(len(starts))], 2, 0
        while (
            self._has_planes and idle < patience and self._spent_on_planes < _EVALUATIONS_FOR_PLANES
        ):
            starts = starts[~self._explained(starts)]
            if not len(starts) or self._pilot.out_of_time():
                return
            before = self._judge.evaluations
            new = sum(map(self._keep, planes_at(self._judge, starts[:batch])))
            spent = self._judge.evaluations - before
            self._spent_on_planes += spent
            starts, idle = starts[batch:], 0 if new else idle + spent
            batch = min(2 * batch, 32) if 3 * new >= 2 * batch or not new else batch

    def _explained(self, starts: issim.Inputs) -> np.ndarray:
        if not self._planes:
            return np.zeros(len(starts), bool)
        means = np.array([part.mean for part in self._planes])
        squares = (means**2).sum(axis=1)
        pattern = [replace(part, share=1, mean=self._plain.mean) for part in self._planes]
        fits = Mixture(self._space, pattern).scores(starts) + math.log(len(pattern)) > -2
        return np.asarray(((starts.z @ means.T >= squares - 2.5) & fits).any(axis=1))

    def _keep(self, plane: Plane) -> bool:
        part, relative = plane.part, plane.log_mass - self.log_rate
        if relative < self._negligible or len(self._planes) >= _MOST_PLANES:
            return False
        for known in self._planes:
            apart = scipy.special.rel_entr(part.odds, known.odds).sum()
            if ((part.mean - known.mean) ** 2).sum() / 2 + apart < 0.5:
                return False
        self._planes.append(part)
        self._add([part], min(max(math.exp(min(relative, 0)), 0.005), 1 / (1 + len(self._planes))))
        return True

    def _add_copies(self, errors: issim.Inputs, most: int) -> None:
        """Moves a copy of the nearest part to each of the errors that have the largest weights."""
        for _ in range(most):
            scores = self.mixture.scores(errors)
            log_weights = -scipy.special.logsumexp(scores, axis=1)
            worst = int(log_weights.argmax())
            if log_weights[worst] < self._log_limit - 1 or self._fitted >= _MOST_FITTED:
                return
            nearest, error = self._parts[int(scores[worst].argmax())], errors[[worst]]
            # In many dimensions most of the way there is noise, so the copy goes only a part of it.
            move = error.z[0] - nearest.mean
            length = ((move / nearest.scales) ** 2).sum()
            move *= max(1 - max(self._space.dimension - 4, 0) / max(length, 1e-9), 0.1)
            pull = min(3 / max(self._space.orders.size, 1), 0.8)
            own = np.arange(len(nearest.odds))[:, None] == error.symbols
            odds = (1 - pull) * nearest.odds + pull * own
            self._add([replace(nearest, mean=nearest.mean + move, odds=odds, guard=False)], 0.1)

    def _refine(self) -> None:
        """The cross-entropy method, on fresh draws."""
        best, stale = math.inf, 0
        for done in range(_MOST_ROUNDS):
            self._last = drawn = self._draw()
            if len(drawn.logs) < fitting.FEWEST_EFFECTIVE:
                self._last = None
                return
            variance, sure = drawn.trials / drawn.effective, drawn.effective > 100
            if sure or drawn.log_rate > self.log_rate:
                self.log_rate = drawn.log_rate
            stale, best = (stale + 1) * (variance > 0.8 * best), min(best, variance)
            good = sure and variance < _GOOD_VARIANCE
            self._rounds = [*self._rounds[-2:], drawn] if done else [drawn]
            if sure and self._guards_suffice(drawn):
                return
            self._refit(_pooled(self._rounds), shapes=not good)
            if good or (sure and stale >= 2) or self._pilot.out_of_time():
                return
            if stale and done < _MOST_ROUNDS - 1:
                heaviest = drawn.errors[np.argsort(drawn.logs)[-20:]]
                self._add_copies(heaviest, 3)

    def _guards_suffice(self, drawn: _Round) -> bool:
        """If so, they alone are kept: narrower parts would gain little and skew the weights."""
        every, self._parts = self._parts, [part for part in self._parts if part.guard]
        self._refit(drawn, shapes=False)
        logs = drawn.logs + self.mixture.log_weights(drawn.errors)
        log_variance = scipy.special.logsumexp(logs) - math.log(drawn.trials) - 2 * drawn.log_rate
        even = tuning.effective(scipy.special.softmax(logs)) > 0.1 * drawn.effective
        if log_variance > math.log(_GOOD_VARIANCE) or not even:
            self._parts = every
        return self._parts is not every

    def _draw(self) -> _Round:
        mixture, n = self.mixture, min(max(2**18 // max(self._space.dimension, 1), 64), 2000)
        errors, logs, trials = [], list[Floats](), 0
        hits = max(_ROUND_HITS, 30 * len(self._planes))
        while sum(map(len, logs)) < hits and trials < _MOST_ROUND_TRIALS * hits / _ROUND_HITS:
            inputs = mixture.sample(self._pilot.rng, n)
            shares = self._judge.shares(inputs)
            errors.append(inputs[shares > 0])
            logs.append(mixture.log_weights(errors[-1]) + np.log(shares[shares > 0]))
            trials += n
        return _Round(issim.Inputs.joined(errors), np.concatenate(logs), trials)

    def _refit(self, drawn: _Round, shapes: bool) -> None:
        weights = tuning.tempered(drawn.logs)[0]
        scores, shares = self.mixture.scores(drawn.errors), self.mixture.shares
        scores -= np.log(shares)
        for _ in range(8):
            owned = scipy.special.softmax(scores + np.log(shares + 1e-300), axis=1)
            owned *= weights[:, None]
            shares = owned.sum(axis=0)
        guards, fitted = list[Part](), list[Part]()
        for part, share, own in zip(self._parts, shares, owned.T, strict=True):
            part, rows = replace(part, share=share), np.flatnonzero(own > 1e-6 * share)
            count = tuning.effective(own[rows] / share) if rows.size else 0
            if part.guard:
                guards.append(part)
            elif share < 0.003:
                continue
            roomy = not part.guard or (share > 0.1 and self._fitted < _MOST_FITTED)
            if shapes and roomy and count >= fitting.FEWEST_EFFECTIVE:
                errors = drawn.errors[rows]
                fitted += fitting.fitted_by_symbol(
                    self._space, part, errors, own[rows] / share, count
                )
            elif not part.guard:
                fitted.append(part)
        self._parts = _blended(guards, fitted)


def _blended(guards: list[Part], fitted: list[Part]) -> list[Part]:
    """A round can miss what is rare, so no guard's share may vanish."""
    held = sum(part.share for part in guards) + 1e-300
    total = max(held, _GUARDS_SHARE)
    even = _EVEN_SHARE + (1 - _EVEN_SHARE) * max(1 - held / _GUARDS_SHARE, 0)
    shares = [total * ((1 - even) * part.share / held + even / len(guards)) for part in guards]
    return [*(replace(part, share=s) for part, s in zip(guards, shares, strict=True)), *fitted]
