import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import issim
from support.checks import q
from support.waterfalls import bch_frames, bpsk, counted, faded_dqpsk, linear, qam16

LEVELS = np.arange(0.0, 9, 2)
BENCH = counted(bpsk, LEVELS, errors=400)
RATES = BENCH["errors"] / BENCH["bits"]
RUN = {"seed": 1, "workers": 1}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def sampled():
    return issim.sweep("awgn", {"ebn0": "4:2:10"}, **RUN)


def saved(columns, name="bench.csv"):
    np.savetxt(
        name, np.array([*columns.values()]).T, "%.12g", ",", header=",".join(columns), comments=""
    )
    return name


def width(result):
    return np.log(result.interval[1] / result.interval[0])


def said(result):
    return " ".join(result.warnings)


def test_counts_get_the_binomials_likeliest_curve_with_those_of_no_error():
    few = {"ebn0": [4, 6, 7, 8, 8.5, 9], "errors": [118, 31, 9, 0, 0, 0], "bits": [10**4] * 6}

    def rate(p, levels):
        return p[0] * q(np.sqrt(p[1] * linear(levels)))

    best = optimize.minimize(
        lambda p: -stats.binom.logpmf(few["errors"], 10**4, rate(p, few["ebn0"])).sum(),
        [1, 2],
        method="Nelder-Mead",
    )
    result = issim.extrapolate(few, 10)
    assert result.value == pytest.approx(rate(best.x, 10), 0.02)
    assert issim.extrapolate({k: x[:3] for k, x in few.items()}, 10).value > 2 * result.value


@pytest.mark.parametrize("bars", [None, 0.1])
def test_logarithms_get_least_squares_and_bare_ones_students_t(bars):
    def curve(levels, height, a):  # its height is that at 12 dB
        return height + np.log(q(np.sqrt(a * linear(levels))) / q(np.sqrt(a * linear(12))))

    (height, _), covariance = optimize.curve_fit(
        curve, LEVELS, np.log(RATES), [-18, 2], bars and np.full(5, bars), bool(bars)
    )
    columns = {"ebn0": LEVELS, "ber": RATES} | ({"std error": bars * RATES} if bars else {})
    half = (stats.norm if bars else stats.t(3)).ppf(0.975) * covariance[0, 0] ** 0.5
    ends = issim.extrapolate(columns, 12).interval
    assert np.log(ends) == pytest.approx([height - half, height + half], abs=1e-3)


def test_a_target_is_where_the_curve_and_its_band_cross_it():
    solution = issim.extrapolate(BENCH, target=1e-12)
    low, at, high = issim.extrapolate(BENCH, np.insert(solution.interval, 1, solution.value))
    assert np.log10([low.interval[0], at.value, high.interval[1]]) == pytest.approx([-12] * 3)
    truth = 10 * np.log10(stats.norm.isf(1e-12) ** 2 / 2)
    assert abs(solution.value - truth) < 3 * solution.std_error < 0.3
    assert (solution.parameter, solution.verdict) == ("ebn0", "extrapolated")


@pytest.mark.parametrize("model", ["q", "exponential"])
def test_exact_points_give_back_their_law(model):
    result = issim.extrapolate({"SNR": LEVELS, "SER": 1.5 * bpsk(LEVELS + 1)}, 12, model=model)
    assert result.value / bpsk(13) == pytest.approx(1.5, 1e-4)
    fit = [result.details.get(key, 2) for key in ("c", "a", "nu")]
    assert fit == pytest.approx([1.5, 2 * linear(1), 2], 1e-4)
    assert (result.metric, result.verdict) == ("ser", "extrapolated")


def test_a_doppler_floor_is_named():
    values = {"ebn0": "10:5:40", "window": 2, "doppler": 0.01}
    points = issim.sweep("msdd", values, scheme="none", precision=0.1, **RUN)
    for each in points:
        assert each.value == pytest.approx(faded_dqpsk(each.params["ebn0"]), 0.3)
    for result in (issim.extrapolate(points, 60), issim.extrapolate(points, target=1e-9)):
        assert result.verdict == "unreliable"
        assert "error floor" in said(result)


STRAY = BENCH | {"errors": BENCH["errors"] * [1, 1, 3, 1, 1]}


@pytest.mark.parametrize(
    ("points", "fault"),
    [
        (counted(lambda x: bpsk(x) + 1e-4, range(11), bits=10**6), "floor"),
        (counted(lambda x: faded_dqpsk(x, 0), range(0, 31, 5), errors=400), "slower"),
        ({"ebn0": np.arange(0, 12), "ber": faded_dqpsk(np.arange(0, 12), 0)}, "slower"),
        (STRAY, "scatter"),
        ({"ebn0": [1, 2, 3], "errors": [21, 20, 19], "bits": [1000] * 3}, "flat"),
    ],
)
def test_a_model_that_does_not_fit_is_unreliable(points, fault):
    result = issim.extrapolate(points, 14)
    assert (result.verdict, result.details["fault"]) == ("unreliable", fault)


def test_a_shoulders_remedy_helps_and_a_waterfall_is_still_doubted():
    levels, errors, frames = counted(bch_frames, np.arange(4, 6.9, 0.2), errors=100).values()
    points = {"ebn0": levels, "frame errors": errors, "frames": frames}
    whole = issim.extrapolate(points, 7.4)
    assert (whole.verdict, whole.details["fault"], whole.metric) == ("unreliable", "steeper", "fer")
    start = float(whole.warnings[-1].rpartition("--start ")[2].rstrip("."))
    part = issim.extrapolate(points, 7.4, start=start)
    assert (part.verdict, part.details["fault"]) == ("caution", None)
    assert 0.1 < part.value / bch_frames(7.4) < 10


def test_a_band_of_three_decades_is_unreliable():
    assert "three decades" in said(issim.extrapolate(BENCH, 24))


def test_unsound_results_are_left_out(sampled):
    wild = replace(sampled[0], params=sampled[0].params | {"ebn0": 11.0}, verdict="unreliable")
    bound = replace(wild, params=wild.params | {"ebn0": 12.0}, verdict="caution", bound="lower")
    plain = issim.extrapolate(sampled, 14)
    result = issim.extrapolate([*sampled, *sampled, wild, bound, plain], 14)
    assert (result.interval, result.verdict) == (plain.interval, "caution")
    assert result.details["left_out"] == {
        "unreliable": 1,
        "with only a bound": 1,
        "extrapolated": 1,
    }
    assert plain.interval[0] < bpsk(14) < plain.interval[1]


def test_a_ladders_points_widen_the_band(sampled):
    shared = [replace(each, details={"correlated": 4}) for each in sampled]
    one, other = (issim.extrapolate(points, 14) for points in (sampled, shared))
    assert other.value == pytest.approx(one.value)
    assert 1.3 < width(other) / width(one) <= 2


@pytest.mark.parametrize(
    "columns",
    [
        {"Bit errors": BENCH["errors"], "Total bits": BENCH["bits"], "BER": RATES.round(6)},
        {"BER": RATES, "nErrors": BENCH["errors"], "time": LEVELS},
        {"BER": RATES, "n_bits": BENCH["bits"]},
        {"errors": BENCH["errors"], "trials": BENCH["bits"]},
    ],
)
def test_spellings_of_counts(columns):
    result = issim.extrapolate(saved({"Eb/N0 (dB)": LEVELS} | columns), 12)
    assert np.log(result.interval) == pytest.approx(np.log(issim.extrapolate(BENCH, 12).interval))


@pytest.mark.parametrize(
    "columns",
    [
        {"ber_err": RATES / 10},
        {"95% CI": 0.196 * RATES},
        {"std (%)": 10 + 0 * RATES},
        {"BER low": 0.804 * RATES, "BER high": 1.196 * RATES},
        {"s.e.": RATES / 10, "errors": 0 * LEVELS + 5000, "trials": 0 * LEVELS + 9000},
    ],
)
def test_spellings_of_error_bars(columns):
    one, other = (
        issim.extrapolate(saved({"Eb/N0": LEVELS, "BER": RATES} | more), 12)
        for more in (columns, {"std error": RATES / 10})
    )
    assert (one.details["basis"], width(one)) == ("error bars", pytest.approx(width(other)))


def test_counts_do_not_displace_a_tables_own_curves():
    results = issim.extrapolate(BENCH | {"old": RATES, "new": RATES / 2}, [12])
    assert [result.params["curve"] for result in results] == ["old", "new"]


def test_an_aff3ct_files_bits_are_worth_no_more_than_its_frames():
    rows = (
        f" {x + 3} | {x} || {n // 10} | {k} | {k // 20} | {k / n:.2e} | {k / 2 / n:.2e} | 0"
        for x, k, n in zip(*BENCH.values(), strict=True)
    )
    header = "# Es/N0 | Eb/N0 || FRA | BE | FE | BER | FER | SIM_THR"
    Path("theirs.txt").write_text("\n".join([header, *rows]))
    result = issim.extrapolate("theirs.txt", 12)
    assert width(result) > 4 * width(issim.extrapolate(BENCH, 12))
    shifted = issim.extrapolate("theirs.txt", 15, x="esn0")
    assert np.log(shifted.value) == pytest.approx(np.log(result.value))


def test_the_command_on_several_curves(cli):
    other = counted(qam16, LEVELS, errors=10**4)
    columns = {"Eb/N0": LEVELS, "A BER": RATES, "A errors": BENCH["errors"]}
    file = saved(columns | {"B BER": other["errors"] / other["bits"]})
    run = cli("extrapolate --to 10:2:12 --json", file)
    assert [
        (r["params"]["curve"], r["params"]["ebn0"], r["details"]["basis"]) for r in run.records
    ] == [
        (name, level, basis)
        for name, basis in (("A BER", "counts"), ("B BER", "one common error"))
        for level in (10, 12)
    ]
    Path("far.jsonl").write_text(run.out)
    assert issim.load("far.jsonl")[1].value == issim.extrapolate(file, 12, curve="a").value
    with pytest.raises(issim.InputError, match=r"2 curves.*A BER; B BER"):
        issim.extrapolate(file, 12)
    assert "17." in cli("extrapolate --target 1e-12 --curve B", file).out


@pytest.mark.thorough
def test_the_command_on_results(cli):
    line = "estimate awgn ebn0=4:2:12 modulation=bpsk,16qam --scheme none --trials 100000"
    cli(f"{line} --seed 1 --workers 1 --out run.jsonl --csv run.csv")
    one, other = (cli("extrapolate --target 1e-9 --json", x) for x in ("run.jsonl", "run.csv"))
    assert [r["value"] for r in one.records] == pytest.approx([r["value"] for r in other.records])
    for record, law in zip(one.records, (bpsk, qam16), strict=True):
        assert law(record["interval"][0] - 0.1) > 1e-9 > law(record["interval"][1] + 0.1)
    run = cli("extrapolate run.jsonl --to 14dB --plot fit.svg")
    assert (run.status, run.out.count("5 from 4 to 12 dB, with counts")) == (0, 2)
    assert all(x in Path("fit.svg").read_text() for x in (">no error<", ">modulation=16qam<"))
    assert cli("extrapolate --to 12", saved(STRAY)).status == 3


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        (BENCH, "", "Give either"),
        (BENCH, "--to 12 --target 1e-9", "Give either"),
        (BENCH, "--target 2", "below 0.5"),
        (BENCH, "--to 1e-12x", "to=1e-12x"),
        (BENCH, "--to 400", "at most 300 dB"),
        (BENCH, "--to 40", "below 1e-300"),
        (BENCH, "--to 12 --model cubic", "q, exponential"),
        (BENCH, "--to 12 --metric fer", "Choose --metric ber"),
        (BENCH, "--to 12 --x esn0", "Choose ebn0"),
        (BENCH, "--to 12 --curve c9", "Choose from: bench"),
        (BENCH, "--to 12 --start 5", "there are 2 (left out: 3 below the start)"),
        (BENCH | {"BER": RATES / 8}, "--to 12", "are not its rates"),
        (BENCH | {"ebn0": -LEVELS}, "--to 12", "does not fall"),
        ({"ebn0": LEVELS, "BER": 5 * RATES}, "--to -9", "above 0.5"),
        ({"ebn0": LEVELS, "BER": RATES / 9}, "--target 0.4", "does not rise"),
        ({"sigma": LEVELS, "BER": RATES}, "--to 12", "level in dB"),
        ({"Eb/N0 (linear)": LEVELS, "BER": RATES}, "--to 12", "level in dB"),
        ({"crossover": RATES, "BER": RATES}, "--to 12", "level in dB"),
    ],
)
def test_bad_requests(cli, columns, options, words):
    run = cli(f"extrapolate {saved(columns)} {options}")
    assert (run.status, run.out) == (2, "")
    assert words in run.err


def test_bad_points(sampled):
    noisy = [replace(x, params={"sigma": 1 / x.params["ebn0"]}) for x in sampled]
    for points, words in (
        (noisy, "along sigma"),
        ([1, 2], "needs results"),
        ({"ebn0": [1, 2], "ber": [0.1]}, "one length"),
    ):
        with pytest.raises(issim.InputError, match=words):
            issim.extrapolate(points, 12)


@pytest.mark.thorough
def test_no_other_command_imports_the_fits():
    program = "import sys, issim.cli; sys.exit('issim.fitting' in sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_hop_whose_noise_stays_is_a_floor_and_a_back_off_is_no_level(sampled):
    def along(key, **held):
        shared = {"channel": "satellite", **held}
        return [
            replace(x, system="link", params={**shared, key: x.params["ebn0"]}) for x in sampled
        ]

    found = issim.extrapolate(along("channel.downlink", **{"channel.uplink": 12.0}), 14)
    assert found.verdict == "caution"
    assert any("channel.uplink=12 stays" in sentence for sentence in found.warnings)
    alone = issim.extrapolate(along("channel.downlink", **{"channel.backoff": 4.0}), 14)
    assert alone.verdict == "extrapolated"
    with pytest.raises(issim.InputError, match="no signal-to-noise ratio"):
        issim.extrapolate(along("channel.backoff", ebn0=9.0), 14)


@pytest.mark.parametrize(("title", "x"), [("C/N0 (dBHz)", None), ("Rx power (dBm)",) * 2])
def test_other_titles_of_a_level(title, x):
    found = issim.extrapolate({title: LEVELS, "BER": RATES}, 12, x=x)
    assert found.value == issim.extrapolate({"ebn0": LEVELS, "BER": RATES}, 12).value
