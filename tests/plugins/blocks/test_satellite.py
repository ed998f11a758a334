"""The satellite channel against a plain transcription of its conventions, and its tables."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import issim
from issim import kernels
from support.checks import assert_agree, assert_gives, q, relative_variance, slow, thorough
from support.satellite_truths import filters, hughes, through


def saleh(a):
    return 2.1587 / (1 + 1.1517 * a**2) * np.exp(4.0033j * a**2 / (1 + 9.104 * a**2))


MODELS = {
    "hughes-261h": (hughes, 4.00217),
    "saleh": (saleh, 1.1517**-0.5),
    "linear": (np.ones_like, 1),
}


def chain(link, signal, downlink):
    """Every sample at the receiver, for a signal with its uplink noise."""
    (gain, saturation), (h, both) = MODELS[link.amplifier], filters(link.bt)
    drive = saturation * 10 ** (-link.backoff / 20)
    z = through(h, signal)
    out = (
        z
        * gain(drive * np.abs(z))
        / gain(np.array(drive))
        * np.exp(1j * np.radians(link.phase_error))
    )
    return through(both, out) + through(h, downlink)


def msk_signal(bits):
    """Sample 128 is the first of the bit being decided; `bits` are by their distance from it."""
    signal = np.zeros(300, complex)
    for bit, level in bits.items():
        start = 128 + 8 * bit
        signal[start : start + 16] += level * 1j ** (bit % 2) * np.sin(np.pi * np.arange(16) / 16)
    return signal


SETTINGS = [
    {},
    {"amplifier": "saleh", "backoff": 3, "phase_error": 7, "bt": 2},
    {"amplifier": "linear", "instant": 8, "phase_error": -20},
]


@pytest.mark.parametrize("settings", SETTINGS)
def test_the_msk_margin(settings, rng):
    link = issim.system("satellite-msk", uplink=9, downlink=11, **settings)
    draw = issim.sample_sources(link.sources, rng, 1)
    levels = 2 * np.hstack([draw["bit"], draw["near"], draw["far"]])[0] - 1
    signal, downlink = (
        msk_signal(dict(zip(sorted(range(-8, 9), key=abs), levels, strict=True))),
        np.zeros(300, complex),
    )
    signal[136 - 62 : 136 + 65] += [1, 1j] @ draw["uplink"].reshape(2, -1)
    downlink[136 - 31 : 136 + 33] = [1, 1j] @ draw["downlink"].reshape(2, -1)
    assert link.margins(draw)[0, 0] == pytest.approx(
        levels[0] * chain(link, signal, downlink)[136].real, abs=1e-5
    )
    assert [link.sources[name].sigma ** 2 for name in ("uplink", "downlink")] == pytest.approx(
        [4 / 10**0.9, 4 / 10**1.1]
    )


@pytest.mark.parametrize("settings", [*SETTINGS, {"instant": 0}, {"instant": 15}])
def test_the_tcm_samples_and_their_gradient(settings, rng):
    link = issim.system("satellite-tcm", ebn0=10, **settings)
    sent = kernels.encode(rng.integers(4, size=(1, 20)), link.trellis.next_states)
    noise, weights = rng.standard_normal((1, 20, 64)), rng.standard_normal((1, 20, 2))
    up, down = (
        (np.array([1, 1j]) @ noise.reshape(20, 2, 2, 16) * 0.4**0.5).swapaxes(0, 1).reshape(2, -1)
    )
    signal = np.repeat(np.exp(1j * np.pi / 4 * link.trellis.labels.take(sent[0])), 16)
    expected = chain(link, signal + up, down)[link.instant :: 16]
    np.testing.assert_allclose(
        (link.received(sent, noise)[0] @ [1, 1j])[5:-5], expected[5:-5], atol=1e-5
    )
    step = 1e-5 * rng.standard_normal(noise.shape)
    change = (
        (link.received(sent, noise + step) - link.received(sent, noise - step)) * weights
    ).sum()
    assert (link.received_gradient(sent, noise, weights) * step).sum() == pytest.approx(
        change / 2, 1e-5
    )


@pytest.mark.parametrize(
    "settings", [*SETTINGS, {"instant": 3, "downlink": "inf"}, {"uplink": "inf"}]
)
def test_the_msk_gradient_matches_finite_differences(settings, rng):
    link = issim.system("satellite-msk", **{"uplink": 6, "downlink": 9, **settings})
    draw = issim.sample_sources(link.sources, rng, 20)
    gradient = link.gradient(draw, np.zeros(20, np.int32))
    assert gradient.keys() == {"uplink", "downlink"} & draw.keys()
    for name, slopes in gradient.items():
        step = 1e-5 * rng.standard_normal(slopes.shape)
        up, down = (link.margins({**draw, name: draw[name] + s})[:, 0] for s in (step, -step))
        np.testing.assert_allclose((slopes * step).sum(axis=1), (up - down) / 2, 1e-5, 1e-12)


@pytest.mark.thorough
@pytest.mark.parametrize("options", [{}, {"scheme": "sadowsky"}, {"estimator": "semi-analytic"}])
def test_a_linear_amplifier_gives_the_linear_calculation(options):
    link = issim.system("satellite-msk", uplink=15, downlink=13, amplifier="linear", backoff=9)
    h, both = filters(1.5)
    taps = [chain(link, msk_signal({bit: 1}), np.zeros(300))[136].real for bit in range(-8, 9, 2)]
    margins = taps.pop(4) + (2 * np.array(list(np.ndindex((2,) * 8))) - 1) @ taps
    variance = 4 / 10**1.5 * (np.convolve(h, both) ** 2).sum() + 4 / 10**1.3 * (h**2).sum()
    result = issim.estimate(link, precision=0.01, seed=1, **options)
    assert_gives(result, q(margins / variance**0.5).mean())


def test_the_weight_with_several_draws_and_a_widened_noise(rng):
    link = issim.system("satellite-msk", ebn0=12)
    proposal = issim.Pilot(rng).design(issim.scheme("sadowsky", draws=3), link)
    draw, log_weights = proposal.sample(rng, 5)
    axes, stretches = proposal.covariance.axes, proposal.covariance.stretches
    covariance = np.eye(382) + axes.T * (stretches**2 - 1) @ axes
    for i in range(5):
        one = {name: values[i] for name, values in draw.items()}
        z, pattern = proposal.space.to_normals(one), {k: one[k] for k in proposal.space.others}
        means, shares, _ = proposal.rule.shifts(pattern, 3)
        assert np.ptp(means, axis=0).max() == 0  # one pattern, one shift
        biased = stats.multivariate_normal(means[0, 0], covariance).logpdf(z) + shares[0, 0]
        np.testing.assert_allclose(
            log_weights[i], stats.norm.logpdf(z).sum(axis=1) - biased, atol=1e-8
        )


@pytest.mark.thorough
def test_msk_far_down_is_ok_and_cheap():
    result = issim.estimate(issim.system("satellite-msk", ebn0=17), precision=0.02, seed=1)
    assert (result.verdict, result.scheme_params["draws"] > 1) == ("ok", True)
    assert relative_variance(result) <= 30


@pytest.mark.thorough
def test_the_uplink_sets_a_floor():
    results = issim.sweep("satellite-msk", {"uplink": 12, "downlink": "8,20,60,inf"}, seed=1)
    assert results[0].value > 1000 * results[1].value > 2000 * results[2].value
    assert_agree(*results[2:])
    assert_agree(
        results[0],
        issim.estimate(issim.system("satellite-msk", uplink=12, downlink=8), scheme="none", seed=1),
    )


@pytest.mark.parametrize("with_stream", [thorough(False), slow(True)])
def test_error_events_over_the_satellite(with_stream):
    link = issim.system("satellite-tcm", ebn0=10)
    biased = issim.estimate(link, trials=15_000 if with_stream else 5000, seed=1)
    assert_gives(biased, 2.23e-4, 0.02)
    assert (biased.scheme, biased.details["union_bound"]) == ("error-event", None)
    assert relative_variance(biased) <= 60
    if with_stream:
        assert_agree(biased, issim.estimate(link, scheme="none", precision=0.1, seed=1))


@pytest.mark.campaign
def test_the_coded_link_keeps_light_weights_down_to_its_floor():
    results = issim.sweep("satellite-tcm", {"uplink": 12, "downlink": "16:4:32"}, seed=1)
    assert all(result.verdict != "unreliable" for result in results)
    assert max(map(relative_variance, results)) < 100
    assert results[-2].value < 2 * results[-1].value < results[0].value / 100


LEVELS = np.arange(-30, 15.1, 0.5)
GAINS = hughes(10 ** (LEVELS / 20) * 4.00217)
ROWS = np.c_[
    LEVELS, LEVELS + 20 * np.log10(abs(GAINS)) + 17, np.degrees(np.angle(GAINS)) + 150
].tolist()


def text(header, rows=ROWS, separator=","):
    return header + "".join(separator.join(map(repr, row)) + "\n" for row in rows)


FILES = {
    "bare.csv": text("").encode(),
    "excel.csv": text("Tube 7\n\nPin;Pout;Phase\ndBm;dBm;°\n", separator=";")
    .replace(".", ",")
    .replace("\n", "\r\n")
    .encode("cp1252"),
    "wide.txt": text(
        "phase\tinput\toutput\tT\n", [[c, a, b, 20] for a, b, c in ROWS[::-1]], "\t"
    ).encode("utf-16"),
    "watts.csv": text(
        "# in (mW) gain (dB) phase (rad)\n",
        [[10 ** (a / 10), b - a, math.radians(c)] for a, b, c in ROWS],
        " ",
    ).encode("utf-8-sig"),
    "notes.csv": text("in,out,phase,note\n")
    .replace("\n", ",fine\n")
    .replace("note,fine", "note")
    .encode(),
    "lists.json": json.dumps(
        dict(zip(("p_in", "am_am", "am_pm"), zip(*ROWS, strict=True), strict=True))
    ).encode(),
    "records.json": json.dumps([{"in": a, "out": b, "phase": c} for a, b, c in ROWS]).encode(),
}


@pytest.mark.parametrize("name", FILES)
def test_a_table_of_the_tube_gives_the_tube(name, tmp_path, rng):
    (tmp_path / name).write_bytes(FILES[name])
    model = issim.system("satellite-msk", ebn0=10)
    draw = issim.sample_sources(model.sources, rng, 100)
    np.testing.assert_allclose(
        model.replace(amplifier=tmp_path / name).margins(draw), model.margins(draw), atol=5e-4
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        (text("", ROWS[:3]), "3 rows are too few"),
        (text("", [*ROWS[:9], ROWS[2]]), "line 3 and line 10 have the same input power"),
        (text("", [[a + 40, b + 40, c] for a, b, c in ROWS]), "units of power are ambiguous"),
        (text("", [[a, b, c / 100] for a, b, c in ROWS]), "unit of phase is ambiguous"),
        (text("", [row[:2] for row in ROWS]), "not clear which"),
        (text("") + "1,nan,3\n", "line 92: 'nan' is no finite number"),
        (text("#N/A,1,2\n"), "line 1: '#N/A' is no finite number"),
        (text("?,?,2\n"), "line 1"),
        (text("") + "1,2\n", "line 92: 2 values"),
        ('{"p_in": [1, 2], "am_am": [1]}', "equally long"),
        ('{"p_in": [1, 2', "not valid JSON"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_table_gets_a_message_with_the_cause(content, message, tmp_path):
    (tmp_path / "tube.csv").write_text(content)
    with pytest.raises(issim.InputError, match=message):
        issim.system("satellite-msk", ebn0=10, amplifier=tmp_path / "tube.csv")
