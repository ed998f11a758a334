from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import scipy

import issim
from issim.kernels import Floats, Ints
from issim_plugins import papers
from issim_plugins.schemes.objections import beyond_noise
from issim_plugins.schemes.proposals import Deferring, TrueLaw, searched

_NEGLECTED = 1e-3  # of the rate: a weight whose words hold less is left out
_MOST_ONES = 2**21  # of all the words kept: a weight costs that many steps


class LowWeight(issim.Plugin):
    """Shifts the noise halfway to one of the lightest codewords, which a ladder finds worst.

    With A what is sent, in deviations of the noise, a word of weight d wins with chance Q(A √d). A
    trial picks a word in that proportion, and its mean is −A on the word's ones. With z the noise
    in deviations, the weight is that of the mixture over all words:

        w = 1 / Σ probability · exp(mean · z − |mean|² / 2).

    Islands that use no words then add every other failure. Where those are nearly all, they run
    alone, and the record says so.

    A list finds the likeliest word of the (32,16) polar code. With 8 words of weight 4, it loses
    8 Q(7.96) = 6.8e-15 of its frames at 12 dB:

    >>> code = issim.code("polar", n=32, k=16, list=4)
    >>> link = issim.system("link", code=code, ebn0=12)
    >>> result = issim.estimate(link, scheme="low-weight", metric="fer", seed=1)
    >>> round(result.value / 6.8e-15), result.details["words"]
    (1, [{'weight': 4, 'words': 8}])
    """

    name: ClassVar[str] = "low-weight"
    paper: ClassVar[str] = papers.BUCKLEW
    may_fall_back: ClassVar[bool] = True

    def objection(self, system: issim.System) -> str | None:
        if not isinstance(system, issim.LightWords) or system.threshold is None:
            return "it lists no codewords of low weight"
        return beyond_noise(system)

    def suitability(self, system: issim.System) -> float:
        """Successive cancellation mostly fails far from any codeword."""
        return 0.0 if isinstance(system, issim.SuccessivelyDecoded) else 0.9

    def design(
        self, system: issim.LightWords, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        found, noise = pilot.typical_errors(system), system.sources["noise"]
        assert isinstance(noise, issim.GaussianNoise)
        assert system.threshold is not None
        shift, kept, room = system.threshold / noise.sigma, list[Ints](), _MOST_ONES
        least = found.log_rate + np.log(_NEGLECTED) if found else -np.inf
        for words in sorted(system.light_words(), key=lambda words: words.shape[1]):
            if words.size <= room and _log_chance(words, shift) + np.log(len(words)) > least:
                kept, room = [*kept, words], room - words.size
        if not kept:
            return TrueLaw(system, {}, searched(found) if found else issim.Report())
        listed = [{"weight": words.shape[1], "words": len(words)} for words in kept]
        return _Halfway(system, noise, kept, shift, searched(found, details={"words": listed}))


def _log_chance(words: Ints, shift: float) -> float:
    return float(scipy.special.log_ndtr(shift * words.shape[1] ** 0.5))


class _Halfway(Deferring):
    def __init__(
        self,
        system: issim.System,
        noise: issim.GaussianNoise,
        kept: Sequence[Ints],
        shift: float,
        report: issim.Report,
    ) -> None:
        self.system, self.state, self.report, self._sigma = system, {}, report, noise.sigma
        counts, ones = [*map(len, kept)], np.concatenate([words.ravel() for words in kept])
        ends = np.repeat([words.shape[1] for words in kept], counts).cumsum()
        entries: Any = np.full(ones.size, shift), ones, np.append(0, ends).astype(np.int32)
        logs = np.repeat([_log_chance(words, shift) for words in kept], counts)
        means = scipy.sparse.csr_array(entries, (ends.size, noise.size))
        self._law = issim.GaussianMixture(means, scipy.special.log_softmax(logs)[None])

    def unweighted(self, rng: np.random.Generator, n: int) -> issim.Draw:
        return {"noise": self._law.sample(rng, self._law.choose(rng, n)) * self._sigma}

    def log_weights(self, draw: issim.Draw) -> Floats:
        return self._law.log_weights(draw["noise"] / self._sigma)
