"""`link`, against true values and against counting."""

import itertools
import math
from random import Random

import numpy as np
import pytest
from scipy.special import ndtr

import issim
from issim.model.registry import installed
from support.checks import assert_agree, assert_gives, slow, thorough
from support.composed import AWKWARD, HARD, LARGE_T, SHORT, bch, enumerated, example, link, rs
from support.satellite_truths import CLEAR


@pytest.mark.parametrize(
    ("words", "metric", "truth"),
    [row if n % 3 == 0 else thorough(*row) for n, row in enumerate(HARD)],
)
def test_the_true_values(words, metric, truth):
    result = issim.estimate(link(words), metric=metric, seed=1)
    assert_gives(result, truth, allowance=3e-4)
    assert (result.verdict, result.stopped) == ("ok", "precision")
    assert result.std_error <= 0.05 * result.value
    assert result.evaluations <= 10_000
    assert result.exact == pytest.approx(truth, rel=3e-4)


@pytest.mark.parametrize("words", [*map(thorough, AWKWARD)])
def test_awkward_links_give_their_closed_forms(words):
    result = issim.estimate(link(words), metric="fer", seed=1)
    assert result.exact < 1e-7
    assert_gives(result, result.exact)
    assert result.verdict == "ok"
    assert result.evaluations <= 100_000


@pytest.mark.thorough
def test_a_very_large_t_is_right_though_its_weights_spread():
    """They vary with how many symbols have a second wrong bit, which can earn a `caution`."""
    result = issim.estimate(link(LARGE_T), metric="fer", seed=1)
    assert_gives(result, result.exact)


@pytest.mark.parametrize("metric", ["ber", thorough("fer")])
@pytest.mark.parametrize("words", [SHORT[0], *map(thorough, SHORT[1:])])
def test_short_codes_on_large_constellations(words, metric):
    """Padding makes some boundaries harmless, and few of the symbols are ever sent."""
    system = link(words)
    assert_gives(issim.estimate(system, metric=metric, seed=1), enumerated(system, metric))


def test_tilts_that_find_too_little_are_flagged():
    system = link("code=repetition code.n=9 modulation=64qam ebn0=24")
    proposal = issim.Pilot(np.random.default_rng(0)).design(
        issim.scheme("bounded-distance", candidates=1), system
    )
    assert [concern.verdict for concern in proposal.report.concerns] == ["unreliable"]


CODES = [
    "code=uncoded",
    "code=uncoded code.n=50",
    "code=repetition code.n=4",
    "code=hamming",
    "code=golay",
    bch(40, 22),
    rs(15, 10),
    "code=convolutional code.generators=7,5",
    "code=convolutional code.generators=7,5 code.length=30 code.decision=hard",
    "code=ldpc code.iterations=5",
    "code=polar code.n=32 code.k=14 code.list=2 code.crc=0xB",
]
CHANNELS = ["awgn", "rayleigh", "rician channel.k=4", "nakagami channel.m=1.5"]
FADES = ["", "channel.branches=2", "channel.coherence=5", "channel.coherence=frame"]


def combinations():
    """Random ones, until every valid pair of blocks has occurred."""
    rng, found = Random(1), []
    modulations = [entry.name for entry in installed().entries("modulation")]
    channels = [rng.sample(CHANNELS, len(CHANNELS)) for _ in modulations]
    for (n, code), (m, modulation) in itertools.product(enumerate(CODES), enumerate(modulations)):
        channel = channels[m][n % len(CHANNELS)]
        fades = FADES[:3] if code.endswith("7,5") else FADES  # a stream has no frame
        fade = "" if channel == "awgn" else rng.choice(fades)
        demapper = rng.choice(["max-log", "max-log", "exact"])
        found.append(
            f"{code} modulation={modulation} modulation.demapper={demapper} "
            f"channel={channel} {fade}".strip()
        )
    found += [f"{code} channel={c}" for code in CODES for c in ("bsc", "bec")]
    pairs = zip(itertools.cycle(CODES), modulations)  # clear, or the densest would always err
    return found + [f"{code} modulation={modulation} {CLEAR}" for code, modulation in pairs]


def test_every_valid_pair_of_blocks_occurs():
    kinds = ("code", "modulation", "channel")
    names = {kind: [entry.name for entry in installed().entries(kind)] for kind in kinds}
    given = [dict(word.split("=") for word in words.split()) for words in combinations()]
    for one, other in itertools.combinations(kinds, 2):
        seen = {(each.get(one, "bpsk"), each.get(other, "bpsk")) for each in given}
        pairs = set(itertools.product(names[one], names[other]))
        binary = {pair for pair in pairs if one == "modulation" and pair[1] in ("bsc", "bec")}
        assert seen >= {pair for pair in pairs if pair not in binary or pair[0] == "bpsk"}


def easy_link(words, metric, **more):
    """At the first level where a few units in a thousand err."""
    binary = "channel=bsc" in words or "channel=bec" in words
    levels = [{"channel.p": 0.6 * 0.8**n} for n in range(1, 60)] if binary else []
    for level in levels or [{"ebn0": level} for level in np.arange(0, 90, 1.0)]:
        system = link(words, **level, **more)
        trials = 3 if "convolutional" in words and system.unit == "symbol" else 500
        seen = issim.estimate(system, scheme="none", metric=metric, trials=trials, seed=0)
        if seen.value < 0.012 or not seen.hits:
            return system
    pytest.fail("it errs at every level")


@pytest.mark.parametrize(
    "words",
    [
        slow(w) if CLEAR in w or (n % 29 and n % 3) else thorough(w) if n % 29 else w
        for n, w in enumerate(combinations())
    ],
)
def test_auto_agrees_with_counting(words, tmp_path):
    more = {}
    if "modulation=file" in words:
        more["modulation.path"] = tmp_path / "points.csv"
        np.savetxt(more["modulation.path"], np.random.default_rng(3).normal(size=(8, 2)))
    framed = link(f"{words} {'channel.p=0.1' if 'channel=b' in words else 'ebn0=0'}", **more).unit
    failure = "fer" if framed == "frame" else "ser"
    system, metric = easy_link(words, failure, **more), Random(words).choice(["ber", failure])
    counted = issim.estimate(system, scheme="none", metric=metric, precision=0.06, seed=2)
    assert_agree(issim.estimate(system, metric=metric, precision=0.06, seed=1), counted)
    if counted.exact:
        assert_gives(counted, counted.exact)


@pytest.mark.parametrize("scheme", ["cis-rayleigh", "ais-fading", "fade-mixture"])
@pytest.mark.parametrize(
    ("words", "metric"),
    [
        ("channel=rician channel.k=10 ebn0=30", "ber"),
        thorough("modulation=16apsk channel=nakagami channel.m=2.5 ebn0=40", "ser"),
        thorough(HARD[13][0], "fer"),
    ],
)
def test_the_fading_schemes_on_any_fade(words, metric, scheme):
    result = issim.estimate(link(words), scheme=scheme, metric=metric, seed=1)
    assert_gives(result, result.exact)


@pytest.mark.thorough
def test_fade_mixture_adds_the_errors_that_need_the_noise():
    mild = link("code=repetition channel=rician channel.k=1000 channel.coherence=frame ebn0=13")
    result = issim.estimate(mild, scheme="fade-mixture", metric="fer", precision=0.1, seed=1)
    assert_gives(result, result.exact)


@pytest.mark.parametrize("scheme", ["lu-yao", "sadowsky", thorough("mean-shift")])
@pytest.mark.parametrize("words", ["128qam ebn0=25", "32apsk ebn0=22", thorough("4096qam ebn0=39")])
def test_a_shift_serves_any_constellation(words, scheme):
    result = issim.estimate(link(f"modulation={words}"), scheme=scheme, metric="ser", seed=1)
    assert result.exact < 1e-10
    assert_gives(result, result.exact)


def test_a_frame_that_is_given_up_on_errs_though_its_data_are_right():
    system = link(f"{rs(7, 3)} channel=bsc channel.p=0.1")
    noise = np.zeros((1, 21))
    noise[0, [9, 12, 15]] = -9  # three parity symbols
    draw = {"data": np.zeros((1, 9), np.int32), "noise": noise}
    assert (system.errors(draw).item(), system.failed_frames(draw).item()) == (0, True)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_the_ratios_are_those_of_the_blocks(modulation, rng):
    system = link(f"code=golay modulation={modulation} ebn0=2")
    sent = system.sent(draw := issim.sample_sources(system.sources, rng, 5))
    sigma = system.sources["noise"].sigma
    received = system.channel.transmit(system.modulation.map(sent), draw, sigma)
    np.testing.assert_allclose(system.llrs(sent, draw), system.modulation.demap(*received))


def test_the_zero_word_is_used_only_under_symmetry():
    def has_data(words):
        return "data" in link(words).sources

    assert not has_data("code=ldpc modulation=qpsk channel=rayleigh ebn0=3")
    assert has_data("code=ldpc modulation=16qam ebn0=3")
    assert has_data("code=polar code.n=16 code.k=8 channel=bec channel.p=0.3")  # its words can tie


class WithData:
    """A code that claims nothing, and so is sent random data."""

    def __init__(self, code):
        self.data_bits, self.code_bits = code.data_bits, code.code_bits
        self.encode, self.decode = code.encode, code.decode


@pytest.mark.parametrize(
    "words",
    [
        "channel=bec channel.p=0.5",
        "channel=bsc channel.p=0.08 code.scale=0.5",
        "code.message_bits=2 code.step=3 code.scale=1 ebn0=2",
    ],
)
def test_the_zero_word_counts_a_tie_as_random_data_do(words):
    zero = link(f"code=ldpc code.iterations=4 {words}")
    channel = {key: getattr(zero, key) for key in ("channel", "ebn0")}
    random = issim.system("link", code=WithData(zero.code), **channel)
    assert ["data" in each.sources for each in (zero, random)] == [False, True]
    runs = [issim.estimate(each, scheme="none", trials=8000, seed=1) for each in (zero, random)]
    assert_agree(*runs)
    assert runs[0].pareto_k is None  # it is still a count


@pytest.mark.thorough
def test_a_third_partys_code_and_channel_need_no_scheme():
    code, channel = example("issim_reed_muller").ReedMuller(), example("issim_laplace").Laplace()
    union = 30 * ndtr(-math.sqrt(5 * 10**1.1))  # of the words at distance 8
    assert_gives(issim.estimate(link("ebn0=11", code=code), metric="fer", seed=1), union)
    p = math.exp(-2 * math.sqrt(4 / 7 * 10**2)) / 2
    result = issim.estimate(link("code=hamming ebn0=20", channel=channel), metric="fer", seed=1)
    assert_gives(result, 21 * p**2)
    assert result.scheme == "bounded-distance"
    for block in (code, channel):
        issim.testing.assert_conforms(block)
