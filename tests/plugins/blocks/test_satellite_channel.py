"""`channel=satellite`: its waveforms against plain numpy, and its rates against true ones."""

import numpy as np
import pytest
from scipy import signal

import issim
from issim import kernels
from issim_plugins.blocks.channels import amplifiers
from issim_plugins.blocks.channels.satellite import filters
from issim_plugins.blocks.modulations.constellations import CONSTELLATIONS
from support import satellite_truths as truths
from support.checks import assert_agree, assert_gives, bpsk, slow, thorough
from support.composed import link
from support.matrices import alist, ccsds
from support.satellite_truths import CLEAR, QPSK

SATELLITE = "channel=satellite"
SHAPED = f"{SATELLITE} channel.pulse=rrc channel.receive=rrc"
EVERYTHING = (
    f"{SATELLITE} channel.transmit=butterworth channel.input=chebyshev channel.output=rrc "
    "channel.frequency_offset=0.1 channel.phase_error=5 channel.instant=6"
)


def quiet(block, sent, axes=2):
    """What the block receives of a stream of complex symbols, with no noise."""
    pairs = sent.view(float).reshape(1, -1, 2)[..., :axes]
    return block.transmit(pairs, {}, 0.1)[0][0] @ [1, 1j][:axes]


def assert_alike_but_for_gain(one, other, tolerance):
    np.testing.assert_allclose(one, other * np.abs(one).sum() / np.abs(other).sum(), atol=tolerance)


def test_the_default_path_is_the_thesis(rng):
    labels = rng.integers(4, size=40)
    found = quiet(issim.channel("satellite"), QPSK[labels])
    assert_alike_but_for_gain(found, truths.stream(QPSK, labels)[4:-4], 1e-5)


def test_the_receiver_divides_out_the_mean_gain_of_all_patterns(rng):
    """A gain that is 0.07% off, as from 4,096 random symbols, moves this link's 4e-9 by 17%."""
    points = CONSTELLATIONS["16qam"].points
    carrier = issim.channel("satellite", uplink="inf", backoff=10).carrying(points, 4, 0.1)
    gains = []
    for _ in range(16):
        sent = points[rng.permutation(2**13) % 16]
        around = np.pad(sent, ((carrier.reach,) * 2, (0, 0)), "wrap")
        received = carrier.transmit(around[None], {}, 0.1)[0][0] @ [1, 1j]
        lagged = np.transpose([np.roll(sent @ [1, 1j], lag) for lag in range(-3, 4)])
        gains.append(abs(np.linalg.lstsq(lagged, received)[0][3]))  # less the neighbours' share
    assert abs(np.mean(gains) - 1) < 4 * np.std(gains, ddof=1) / 16**0.5 < 1e-4


def test_a_users_taps_stand_in_each_of_the_four_places(rng, tmp_path):
    taps = {
        key: signal.firwin(size, 0.15) * scale
        for key, size, scale in (
            ("transmit", 9, 3),
            ("input", 21, 1),
            ("output", 5, -2),
            ("receive", 33, 0.1),
        )
    }
    for key, values in taps.items():
        np.savetxt(tmp_path / f"{key}.txt", values)
    block = issim.channel("satellite", **{key: tmp_path / f"{key}.txt" for key in taps})
    sent, unit = QPSK[rng.integers(4, size=40)], {key: x / x.sum() for key, x in taps.items()}
    wave = np.convolve(sent.repeat(16), unit["transmit"], "same")
    wave /= (np.sum(np.convolve(np.ones(16), unit["transmit"]) ** 2) / 16) ** 0.5
    wave = truths.tube(np.convolve(wave, unit["input"], "same"))
    wave = np.convolve(wave, np.convolve(unit["output"], unit["receive"]), "same")
    assert_alike_but_for_gain(quiet(block, sent), wave[8::16][block.reach : -block.reach], 1e-5)


def test_a_frequency_offset_turns_the_receive_filter(rng):
    block = issim.channel(
        "satellite", amplifier="linear", input="none", output="none", frequency_offset=0.2
    )
    sent, taps = QPSK[rng.integers(4, size=40)], truths.filters(1)[0]
    turned = taps * np.exp(2j * np.pi * 0.2 * np.arange(-32, 32) / 16)
    expected = truths.through(turned, sent.repeat(16))[8::16][block.reach : -block.reach]
    assert_alike_but_for_gain(quiet(block, sent), expected, 1e-6)


def gain_at(filter, frequency):
    return abs(filter.taps @ np.exp(-2j * np.pi * frequency / 16 * np.arange(filter.taps.size)))


def test_the_named_filters_have_their_responses():
    assert gain_at(filters.recursive(0.8, 5, None), 0.8) == pytest.approx(0.5**0.5, 1e-3)
    assert gain_at(filters.recursive(0.8, 5, 0.5), 0.8) == pytest.approx(10 ** (-0.5 / 20), 1e-3)
    assert gain_at(filters.recursive(0.8, 5, None), 1.6) == pytest.approx(2.0**-5, 0.15)


@pytest.mark.parametrize("rolloff", [0.05, 0.2, 0.35, 1])
def test_a_root_raised_cosine_has_its_spectrum_and_leaves_no_interference(rolloff):
    shape = filters.root_raised_cosine(rolloff)
    across = np.linspace(0, 1, 9)[1:-1]
    found = [gain_at(shape, 0.5 + rolloff * (x - 0.5)) for x in across]
    np.testing.assert_allclose(found, np.cos(np.pi / 2 * across), atol=0.04)
    pair = np.convolve(shape.taps, shape.taps)[shape.taps.size - 1 :: 16]
    assert np.abs(pair[1:]).sum() < 1e-4 * pair[0]


@pytest.mark.parametrize(
    "receive", [filters.lowpass(0.3), filters.recursive(1, 4, 0.1).detuned(0.3), filters.NONE]
)
def test_noise_at_one_sample_a_symbol_has_the_law_of_sixteen(receive):
    def lags(taps):
        return np.correlate(taps, taps, "full")[taps.size - 1 :]

    true = lags(receive.taps)[::16]
    np.testing.assert_allclose(lags(receive.by_symbols().taps), true, atol=1e-4 * true[0].real)


def test_the_spline_meets_the_bessel_fit_at_its_knots_and_is_flat_beyond():
    gain, knots, between = amplifiers.find("spline").gain, np.arange(1.0, 11), np.arange(1.5, 10)
    np.testing.assert_allclose(gain(knots), truths.hughes(knots), 1e-12)
    assert 1e-4 < np.abs(gain(between) / truths.hughes(between) - 1).max() < 0.01
    assert 30 * gain(np.array([30.0]))[0] == pytest.approx(10 * truths.hughes(10))


@pytest.mark.parametrize("words", [f"modulation=16apsk {SHAPED}", f"modulation=bpsk {EVERYTHING}"])
def test_a_symbols_margins_and_their_gradient(words, rng):
    system = link(words, ebn0=6)
    draw = issim.sample_sources(system.sources, rng, 200)
    margins = system.margins(draw)
    assert np.array_equal(margins.min(axis=1) < 0, system.errors(draw)[:, 0] > 0)
    modes = np.arange(200, dtype=np.int32) % margins.shape[1]
    for name, slopes in system.gradient(draw, modes).items():
        step = 1e-5 * rng.standard_normal(slopes.shape)
        up, down = (system.margins({**draw, name: draw[name] + s}) for s in (step, -step))
        change = (up - down)[np.arange(200), modes] / 2
        np.testing.assert_allclose((slopes * step).sum(axis=1), change, 1e-4, 1e-11)


@pytest.mark.parametrize(
    "words",
    [
        f"modulation=bpsk {SHAPED}",
        f"modulation=qpsk code.puncture=11,10 {EVERYTHING}",
        f"modulation=qpsk code.generators=7,7,5 {SATELLITE} channel.downlink=inf",
    ],
)
def test_a_streams_stages_and_their_gradient(words, rng):
    system = link(f"code=convolutional {words}", ebn0=12)
    sent = kernels.encode(rng.integers(2, size=(2, 61)), system.trellis.next_states)
    noise = rng.standard_normal((2, 61, system.width))
    assert np.array_equal(system.decode(sent, 0 * noise, -1)[:, 10:-10], sent[:, 10:-10])
    weights, step = rng.standard_normal(system.received(sent, None).shape), 1e-5 * noise[::-1]
    change = (system.received(sent, noise + step) - system.received(sent, noise - step)) * weights
    slopes = system.received_gradient(sent, noise, weights)
    assert (slopes * step).sum() == pytest.approx(change.sum() / 2, 1e-4)
    moved = noise.copy()
    moved[:, 30 + system.reach + 1 :] = moved[:, : 30 - system.reach] = 0
    assert np.allclose(system.received(sent, moved)[:, 30], system.received(sent, noise)[:, 30])


@pytest.mark.parametrize(
    "words",
    [
        f"modulation=qpsk {CLEAR}",
        thorough(f"modulation=qpsk {CLEAR} channel.pulse=rectangular channel.transmit=rrc"),
        thorough(f"modulation=bpsk {CLEAR} channel.pulse=half-sine channel.receive=matched"),
    ],
)
def test_a_clear_path_is_the_awgn_channel(words):
    assert_gives(issim.estimate(link(words, ebn0=13.934), precision=0.03, seed=1), bpsk(13.934))


@pytest.mark.thorough
def test_two_clear_hops_add_their_noise():
    both = f"{CLEAR} channel.uplink=15 channel.downlink=20"
    total = -10 * np.log10(10**-1.5 + 10**-2)
    assert_gives(issim.estimate(link(f"modulation=qpsk {both}"), seed=1), bpsk(total))
    one = f"code=bch code.n=15 code.k=7 modulation=8psk {CLEAR} channel.downlink=6"
    plain = link("code=bch code.n=15 code.k=7 modulation=8psk ebn0=6")
    assert_agree(*(issim.estimate(x, scheme="none", seed=1) for x in (link(one), plain)))


@pytest.mark.thorough
def test_a_code_on_a_clear_path_has_its_own_rate():
    result = issim.estimate(
        link(f"code=convolutional modulation=qpsk {CLEAR} ebn0=7"), max_time=600, seed=1
    )
    assert_gives(result, 2.702e-11, allowance=0.01)  # the union bound


@pytest.mark.thorough
@pytest.mark.parametrize("options", [{}, {"scheme": "sadowsky"}, {"estimator": "semi-analytic"}])
def test_qpsk_through_the_tube_against_every_pattern(options):
    system = link(f"modulation=qpsk {SATELLITE} channel.uplink=inf ebn0=18")
    result = issim.estimate(system, precision=0.02, seed=1, **options)
    assert_gives(result, truths.qpsk_with_a_clean_uplink(18))


@pytest.mark.parametrize("metric", ["ber", thorough("ser")])
def test_the_integral_over_the_downlink_on_16qam(metric):
    system, options = link(f"modulation=16qam {SATELLITE} ebn0=9"), {"metric": metric, "seed": 1}
    integrated = issim.estimate(
        system, estimator="semi-analytic", scheme="none", trials=20_000, **options
    )
    assert_agree(integrated, issim.estimate(system, scheme="none", trials=40_000, **options))


@pytest.mark.thorough
@pytest.mark.parametrize(("modulation", "ebn0"), [("qpsk", 11), ("16apsk", 18)])
def test_both_hops_against_a_count_in_plain_numpy(modulation, ebn0, rng):
    truth, error = truths.counted_ber(
        issim.modulation(modulation).points @ [1, 1j], ebn0, 3 * 10**5, rng
    )
    system = link(f"modulation={modulation} {SATELLITE}", ebn0=ebn0)
    for scheme in ("none", "auto"):
        assert_gives(issim.estimate(system, scheme=scheme, seed=1), truth, error)


@pytest.mark.parametrize(
    ("words", "counted", "deep"),
    [
        thorough(f"modulation=qpsk {SATELLITE}", 12.7, 18.8),
        slow(f"modulation=16apsk {SATELLITE}", 21.5, 32.1),
        slow(f"modulation=16apsk {SHAPED}", 17.6, None),  # flagged at 1e-12: docs/satellite.md
        slow(f"modulation=qpsk code=convolutional {SATELLITE}", 8, 11.7),
        slow(f"modulation=bpsk code=convolutional code.puncture=11,10 {SHAPED}", 7.7, 11.8),
    ],
)
def test_from_counting_down_to_1e_12(words, counted, deep):
    options = {"seed": 1, "max_time": 900}
    system = link(words, ebn0=counted)
    scheme = "error-event" if "code" in words else "sadowsky"
    plain = issim.estimate(system, scheme="none", **options)
    assert_agree(issim.estimate(system, scheme=scheme, **options), plain)
    if deep:
        far = issim.estimate(link(words, ebn0=deep), **options)
        assert (far.value < 2e-12, far.stopped) == (True, "precision")
        assert far.verdict != "unreliable"


@pytest.mark.thorough
def test_a_ladder_takes_ldpc_through_the_tube(tmp_path):
    (tmp_path / "h.alist").write_text(alist(ccsds()))
    words = f"code=ldpc code.matrix={tmp_path}/h.alist modulation=qpsk {SHAPED} channel.uplink=inf"
    options = {"metric": "fer", "precision": 0.15, "seed": 1, "max_time": 600}
    values = dict(word.split("=") for word in words.split()) | {"ebn0": "3.5,4.5"}
    result = issim.sweep("link", values, estimator="ladder", **options)[-1]
    assert result.estimator == "ladder"
    assert_agree(result, issim.estimate(link(words, ebn0=4.5), scheme="none", **options))


@pytest.mark.parametrize("ebn0", [thorough(10), slow(14)])
def test_the_spline_and_the_bessel_fit_give_rates_within_3_percent(ebn0):
    """On common draws, so that the ratio has little error."""
    bessel = issim.system("satellite-msk", ebn0=ebn0)
    proposal = issim.Pilot(rng := np.random.default_rng(1)).design(
        issim.scheme("sadowsky", draws=1), bessel
    )
    draw, logs = proposal.sample(rng, 20_000)
    one, other = (
        x.errors(draw)[:, 0] * np.exp(logs) for x in (bessel, bessel.replace(amplifier="spline"))
    )
    error = (other - one).std() / one.size**0.5
    assert abs(other.mean() - one.mean()) + 2 * error < 0.03 * one.mean()


def test_the_best_instant_has_the_fewest_errors(tmp_path):
    np.savetxt(tmp_path / "echo.txt", np.r_[1.0, np.zeros(19), 0.3])
    words = f"modulation=qpsk {SHAPED} channel.output={tmp_path}/echo.txt channel.uplink=inf"
    options = {"estimator": "semi-analytic", "scheme": "none", "trials": 8000, "seed": 1}
    best = issim.estimate(link(f"{words} channel.instant=best ebn0=9"), **options)
    instant = best.details["instant"]
    assert 2 <= instant < 6  # the echo moves the centre of the taps by 5
    for other in (instant - 2, instant + 2):
        worse = issim.estimate(link(f"{words} channel.instant={other} ebn0=9"), **options)
        assert worse.value > best.value + 2 * np.hypot(best.std_error, worse.std_error)


@pytest.mark.parametrize("name", ["satellite-msk", thorough("satellite-tcm")])
def test_the_two_systems_take_the_same_options(name):
    words = dict(word.removeprefix("channel.").split("=") for word in CLEAR.split()[1:])
    system = issim.system(name, ebn0=5, instant="best", **words)
    result = issim.estimate(system, scheme="none", seed=1)
    assert result.details["instant"] == 8
    if name == "satellite-msk":
        assert_gives(result, bpsk(5))
    else:
        assert_agree(result, issim.estimate(issim.system("tcm", ebn0=5), scheme="none", seed=1))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("ebn0=9 channel.receive=bessel", "no such file. Give FIR taps"),
        ("ebn0=9 channel.instant=16", "from 0 to 15, or best"),
        ("ebn0=9 channel.uplink=9 channel.downlink=9", "ebn0 would do nothing"),
        ("channel.uplink=9", "needs ebn0 or esn0"),
        ("channel.uplink=inf channel.downlink=inf", "only one link"),
        ("ebn0=9 channel.input=chebyshev channel.order=16 channel.bt=0.25", "rings for over"),
        ("ebn0=9 channel.input={}/bandpass.txt", "stops the carrier"),
        ("ebn0=9 channel.input={}/long.txt", "limit is 2,049"),
        ("ebn0=9 channel.input={}/response.csv", "a frequency response"),
        ("ebn0=9 channel.input={}/coarse.csv", "4 rows a symbol, where 16"),
    ],
)
def test_refusals(words, message, tmp_path):
    np.savetxt(tmp_path / "bandpass.txt", [0.5, -1.0, 0.5])
    np.savetxt(tmp_path / "long.txt", np.hanning(2050))
    (tmp_path / "response.csv").write_text("Frequency (MHz),Magnitude\n0,1\n5,.9\n10,.4\n15,.1")
    (tmp_path / "coarse.csv").write_text("t (symbols),h\n0,.2\n.25,.9\n.5,.4\n.75,.1")
    with pytest.raises(issim.InputError, match=message):
        link(f"{SATELLITE} {words.format(tmp_path)}")
