"""Amplifiers, matrices and curves, in each of the forms that they come in."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import issim
from issim.engine.gathering import gathered
from issim.files.curves import read_curves
from issim_plugins.blocks.channels.measured import read_measurements
from issim_plugins.blocks.codes import matrices
from support.files import written

DRIVE = np.arange(-30.0, 1, 2)
GAIN = 23 - 5 * np.log10(1 + 10 ** ((DRIVE + 6) / 5))  # Rapp's law
POWER, PHASE = DRIVE + GAIN, 0.01 * (DRIVE + 30) ** 2


def csv(header, *columns):
    rows = (
        ",".join("" if np.isnan(x) else f"{x:.10g}" for x in row)
        for row in zip(*columns, strict=True)
    )
    return "\n".join([header, *rows]).strip() + "\n"


AMPLIFIERS = {
    "P_in [dBm],Compression [dB],AM-PM [°]": (DRIVE, 23 - GAIN, PHASE),
    "Pin dBm,Gain compression,phase rad": (DRIVE, GAIN - 23, np.radians(PHASE)),
    "Pin (dBm),|S21| (dB),S21 angle (deg)": (DRIVE, GAIN, PHASE),
    "Pin (dBm),S21 linear,Phase (deg)": (DRIVE, 10 ** (GAIN / 20), PHASE),
    "IBO,OBO,Phase": (-DRIVE, POWER.max() - POWER, PHASE),
    "Input back-off (dB),Output back-off (dB),Phase": (DRIVE, POWER - POWER.max(), PHASE),
    "IBO (dB),Gain (dB),Phase": (-DRIVE, GAIN, PHASE),
    "PinmW,PoutW,Phase": (10 ** (DRIVE / 10), 10 ** (POWER / 10), PHASE),
    "Vin,Vout (mV),Phase (Grad)": (10 ** (DRIVE / 20), 10 ** (POWER / 20), PHASE),
    "Pin (dBm),Pout (dBm),AM/PM (°/dB)": (DRIVE, POWER, 0.02 * (DRIVE + 30)),
    "Freq (GHz),Gain (dB),Pout (dBm),Idd (mA),Pin (dBm),Phase": (
        0 * GAIN,
        GAIN,
        POWER,
        POWER,
        DRIVE,
        PHASE,
    ),
}


def assert_amplifier(file, phases=PHASE):
    """Up to a constant in each."""
    for found, true in zip(
        read_measurements(file), (DRIVE, POWER, np.radians(phases)), strict=True
    ):
        assert np.ptp(found - true) < 1e-6


@pytest.mark.parametrize("header", AMPLIFIERS)
def test_an_amplifiers_columns_go_by_their_meaning(header, saved):
    assert_amplifier(saved(csv(header, *AMPLIFIERS[header])))


@pytest.mark.parametrize("third", ["", ",Efficiency (%)", ",Idc (A)", ",EVM (dB)"])
def test_an_amplifier_with_no_phase(third, saved):
    file = saved(csv(f"Pin (dBm),Pout (dBm){third}", *[DRIVE, POWER, PHASE][: 2 + bool(third)]))
    with pytest.warns(UserWarning, match="no phase"):
        assert_amplifier(file, 0 * PHASE)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (csv("Pin (W),Gain,Phase", 10 ** (DRIVE / 10), GAIN, PHASE), "unit of 'Gain'"),
        (csv("Pin (dBm),Pout,Phase", DRIVE, 10 ** (POWER / 10), PHASE), "as if it were in watts"),
        (csv("Pout (dBm),b,c", POWER, DRIVE, PHASE), "not clear"),
    ],
    ids=range(3),
)
def test_an_unclear_amplifier_is_refused(content, words, saved):
    with pytest.raises(issim.InputError, match=words):
        read_measurements(saved(content))


def test_titles_may_follow_the_files_name(saved, cli):
    file = saved(csv("", PHASE, GAIN, DRIVE), "at 3,5 GHz.csv")
    assert_amplifier(named := f"{file}:phase_deg,gain_db,input_dbm")
    words = "estimate satellite-msk ebn0=3 --scheme none --trials 10 --json"
    records = cli(words, f"amplifier={named},{saved(csv('', DRIVE, POWER, PHASE))}").records
    assert [len(each["details"]["read"]) for each in records] == [1, 1]


H = issim.code("ldpc").checks.sparse.toarray().astype(int)
ROWS, ONES = [np.flatnonzero(row) for row in H], np.argwhere(H)


def text(rows, mark=" "):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


MATRICES = {
    "dense": text(H, ","),
    "unspaced": text(H, ""),
    "reals": written(np.savetxt, H),
    "typed": "H = [" + text(H).replace("\n", ";\n")[:-2] + "];\n",
    "Octave": "# name: H\n# type: matrix\n# rows: 93\n# columns: 155\n" + text(H),
    "Octave, sparse": "# type: sparse matrix\n# nnz: 465\n# rows: 93\n# columns: 155\n"
    + text(np.c_[ONES + 1, [1] * 465]),
    "rows from 0": text(ROWS),
    "rows from 1, padded": text([*(row + 1), 0] for row in ROWS),
    "pairs": text(ONES),
    "titled pairs": "col,row\n" + text(ONES[:, ::-1] + 1, ","),
    "pairs from a spreadsheet": "sep=;\nMy code\nrow;column;note\n"
    + text(([*x, "ok"] for x in ONES), ";"),
    "mat": written(scipy.io.savemat, {"H": scipy.sparse.csc_array(1.0 * H), "z": 31}),
    "npz": written(scipy.sparse.save_npz, scipy.sparse.csr_array(H)),
    "npy": written(np.save, H.astype(bool)),
    "mtx": written(scipy.io.mmwrite, scipy.sparse.coo_array(H)),
    "large shifts": "5 3 31\n" + text([[5**i * 2**j for j in range(5)] for i in range(3)]),
}


@pytest.mark.parametrize("name", MATRICES)
def test_a_matrix(name, saved):
    assert np.array_equal(matrices.find(saved(MATRICES[name])).sparse.toarray(), H)


def test_a_choice_follows_a_matrixs_name(saved):
    file = saved(written(scipy.io.savemat, {"G": 1 - H, "H": H}))
    with pytest.raises(issim.InputError, match="FILE:NAME, from G, H"):
        matrices.find(file)
    assert np.array_equal(matrices.find(f"{file}:H").sparse.toarray(), H)
    assert matrices.find(saved("1 2 6\n2 3\n") + ":rows").sparse.shape == (2, 6)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (text(H) + "1 0\n", "line 94: it has 2 entries"),
        (text(H) + text([2 * H[0]]), "line 94: it has the entry 2"),
        (text(ROWS) + "#DIV/0! 3\n", "line 94: '#DIV/0!'"),
        (written(np.save, 3 * H), "row 1, column 2 is 3"),
        ("row,column\n" + text([*ONES, ONES[0]], ","), "line 467: it repeats line 2"),
        (MATRICES["npz"][:-40], "archive"),
        (MATRICES["mat"][:-40], "damaged or cut short"),
        (MATRICES["mtx"][:-1] + b"x", "damaged or cut short"),  # scipy's reader crashes on it
        (b"MATLAB 7.3 MAT-file" + bytes(200), "save -v7"),
    ],
    ids=range(9),
)
def test_a_bad_matrix(content, words, saved):
    with pytest.raises(issim.InputError, match=words):
        matrices.find(saved(content))


LEVELS, RATES = np.arange(4.0), np.array([0.2, 0.03, 4e-3, 5e-4])
LATE, EARLY = np.where(LEVELS > 1, RATES, np.nan), np.where(LEVELS < 1, RATES, np.nan)
COUNTS = {"ber errors": LEVELS, "fer total": LEVELS}


@pytest.mark.parametrize(
    ("content", "curves"),
    [
        (csv("Eb/No (dB),BER (%)", LEVELS, 100 * RATES), {"a": {"ebn0": LEVELS, "ber": RATES}}),
        (csv("log10 BLER,EsN0", np.log10(RATES), LEVELS), {"a": {"esn0": LEVELS, "fer": RATES}}),
        (csv("p,Packet error rate\n-,", LEVELS, RATES), {"a": {"p": LEVELS, "fer": RATES}}),
        (
            csv("SNR,frames,bit errors,BER,FER", LEVELS, LEVELS, LEVELS, RATES / 9, RATES),
            {"a": {"x": LEVELS, "ber": RATES / 9, "fer": RATES} | COUNTS},
        ),
        (
            csv("Eb/N0,BER hard,BER soft", LEVELS, LATE, EARLY),
            {"BER hard": {"ebn0": LEVELS, "ber": LATE}, "BER soft": {"ebn0": LEVELS, "ber": EARLY}},
        ),
        (
            csv("SNR,A,SNR,B", LEVELS, RATES, LEVELS + 1, RATES),
            {"A": {"x": LEVELS, "y": RATES}, "B": {"x": LEVELS + 1, "y": RATES}},
        ),
    ],
    ids=range(6),
)
def test_curves_go_by_their_titles(content, curves, saved):
    found = {curve.name: curve.columns for curve in read_curves(saved(content))}
    assert {name: set(x) for name, x in found.items()} == {k: set(x) for k, x in curves.items()}
    for name, columns in curves.items():
        for key, values in columns.items():
            np.testing.assert_allclose(found[name][key], values, 1e-8)


@pytest.mark.parametrize("resaved", [False, True])
def test_issims_own_csv_is_drawn_as_its_results(resaved, cli, tmp_path):
    table, run = tmp_path / "own.csv", tmp_path / "run.jsonl"
    cli("estimate awgn ebn0=0:4:12 modulation=bpsk,16qam --csv", table, "--out", run)
    if resaved:
        table.write_text(
            table.read_text().replace(",", ";").replace(".", ",").replace("scheme,", "scheme.")
        )
    one, other = (
        [(r.params, r.value, r.interval, r.verdict) for r in gathered([x], None)[1]]
        for x in (table, run)
    )
    assert one == other
    assert cli("plot", table, "--out", tmp_path / "a.svg").status == 0


def test_two_kinds_of_axis_are_not_mixed(saved, cli, tmp_path):
    cli("estimate awgn ebn0=2,4 --out", run := tmp_path / "run.jsonl")
    cli("estimate link channel=bsc channel.p=0.1,0.2 --out", flips := tmp_path / "flips.jsonl")
    curve, picture = saved(csv("crossover,BER", RATES, RATES)), tmp_path / "a.svg"
    assert (
        "crossover probability, and the others against Eb/N0"
        in cli("plot", run, curve, "--out", picture).err
    )
    assert cli("plot", flips, curve, "--out", picture).status == 0
