"""Touchstone files, as instruments and people save them."""

import numpy as np
import pytest

import issim
from issim_plugins.blocks.channels import touchstone

F = 0.5 * np.arange(6)
S21 = (0.9 - 0.1 * F) - 0.25j * F
OPTIONS = "# GHz S RI R 50\n"
LINES = [f"{f} 0.1 0 {s.real} {s.imag} 0.3 0 0.2 0\n" for f, s in zip(F, S21, strict=True)]
DATA = "".join(LINES)
VERSION_2 = (
    f"[Version] 2.0\n{OPTIONS}[Number of Ports] 2\n[Two-Port Data Order] 21_12\n"
    f"[Number of Frequencies] 6\n[Reference]\n50\n50\n[Network Data]\n{DATA}"
)
NOISE = "1 0.7 0.6 69 0.38\n2 2.7 0.4 -33 0.4\n"

FORMS = {
    "clean": OPTIONS + DATA,
    "options in another order": "#RI R 50 GHz\n" + DATA,
    "options left out": "# RI\n" + DATA,
    "decimal commas": OPTIONS + DATA.replace(".", ","),
    "commas between": OPTIONS + DATA.replace(" ", ","),
    "commas and spaces": OPTIONS + DATA.replace(" ", ", "),
    "typeset": "```\n" + OPTIONS + DATA.replace("-", "−") + "```\n",
    "padded": OPTIONS + DATA + "\x1a\0\0",
    "comments like HFSS's": "! Port impedance is 50\n! Gamma at 25 °C\n" + OPTIONS + DATA,
    "noise": OPTIONS + DATA + NOISE,
    "two bands": OPTIONS + "".join(LINES[:3] + LINES[2:]),
    "utf-16": (OPTIONS + DATA).replace("\n", "\r\n").encode("utf-16"),
    "version 2": VERSION_2 + "[End]\n",
    "version 2, noise": VERSION_2 + f"[Noise Data]\n{NOISE}[End]\n",
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_clean_values(name, saved):
    network = touchstone.read(saved(FORMS[name], "a.s2p"))
    assert network.frequencies == pytest.approx(1e9 * F)
    assert touchstone.response(network, (1, 2)) == pytest.approx(S21)


def test_half_a_matrix_in_mixed_mode(saved):
    head = "[Version] 2.0\n# Hz S DB\n[Number of Ports] 4\n[Matrix Format] Lower\n"
    head += "[Mixed-Mode Order] D1,3 D2,4 C1,3 C2,4\n[Network Data]\n"
    rows = "".join(f"{f} -inf 0\n-20 0 -inf 0\n{'-60 0 ' * 3}\n{'-60 0 ' * 4}\n" for f in F)
    network = touchstone.read(saved(head + rows, "a.ts"))
    assert touchstone.response(network, touchstone.ports_of(network)) == pytest.approx([0.1] * 6)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (DATA, "no option line"),
        ("# Exported today\n" + OPTIONS + DATA, "line 1: '# exported today' is no option line"),
        (OPTIONS + DATA + "# MHz S RI R 50\n", "line 8: .* differs"),
        ("My channel\n" + OPTIONS + DATA, "line 1: 'my' .* comment with !"),
        (OPTIONS + DATA + "".join(LINES[1:]), "line 8: its frequencies must rise"),
        (OPTIONS + DATA + NOISE + LINES[-1], "line 8: the frequency here"),
        (OPTIONS + DATA.replace("1.0 0.1 0", "1.0 0.1"), "line 4: .* 8 values of 2 port"),
        (OPTIONS + DATA.replace("1.0 0.1", "1.0 nan"), "line 4: 'nan'"),
        (OPTIONS + DATA.replace("1.0 0.1", "1.0 0,1"), "line 4: a comma"),
        (OPTIONS + DATA.replace("1.0 0.1", "[1.0 0.1"), r"line 4: '\[1.0'"),
        (VERSION_2.removesuffix(LINES[-1]), r"5 frequencies, where \[Number of Frequencies\]"),
    ],
    ids=range(11),
)
def test_nothing_is_dropped_or_guessed(content, words, saved):
    with pytest.raises(issim.InputError, match=words):
        touchstone.read(saved(content, "a.s2p"))


def test_the_wrong_ending(saved):
    with pytest.raises(issim.InputError, match=r"line 2: .* wrong number of ports"):
        touchstone.read(saved(OPTIONS + DATA, "a.s4p"))
