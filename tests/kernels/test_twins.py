import copy
import re
from pathlib import Path

import numpy as np
import pytest

from issim import kernels
from issim.kernels import _buffers, random, tally
from issim.kernels.trellis import viterbi_from_llrs
from support import twins
from support.kernel_cases import cases


def outcome(function, arguments):
    """What it returns, or else what it made of its first argument."""
    result = function(*arguments)
    return arguments[0] if result is None else result


@pytest.mark.parametrize("n", [0, 1, 17, 256, 257, 2500])
def test_every_kernel_matches_its_twin(n):
    for label, kernel, arguments in cases(n):
        expected = outcome(getattr(twins, kernel.__name__), copy.deepcopy(arguments))
        got = outcome(kernel, arguments)
        close = (4e-7, 0) if kernel in (kernels.normals, random.box_muller) else (1e-11, 1e-11)
        np.testing.assert_allclose(got, expected, *close, err_msg=f"{kernel} {label}")


def test_strided_input_gives_the_same():
    def strided(value):
        return np.repeat(value, 2, axis=-1)[..., ::2] if isinstance(value, np.ndarray) else value

    for _, kernel, arguments in cases(33):
        if kernel not in (kernels.add_means, kernels.markov):  # these work in place
            spread = [strided(value) for value in copy.deepcopy(arguments)]
            np.testing.assert_array_equal(kernel(*spread), kernel(*arguments))


def test_the_cases_reach_every_c_function(monkeypatch):
    header = (Path(__file__).parents[2] / "csrc" / "kernels.h").read_text()
    called, real = set(), _buffers.lib

    class Spy:
        def __getattr__(self, name):
            called.add(name)
            return getattr(real, name)

    for module in vars(kernels).values():
        if hasattr(module, "lib"):
            monkeypatch.setattr(module, "lib", Spy())
    for _, kernel, arguments in cases(17):  # more than the lanes of one vector
        kernel(*arguments)
    assert called == set(re.findall(r"issim_\w+(?=\()", header))


@pytest.mark.parametrize(
    "call",
    [
        lambda: kernels.add_means(np.zeros((2, 1)), np.zeros((1, 2, 1)), [0, 2]),
        lambda: kernels.add_means(np.zeros((2, 1)), np.zeros((1, 2, 1)), [0, -1]),
        lambda: kernels.add_means(np.zeros((2, 1)), np.zeros((1, 2, 1)), [0, 2**32]),
        lambda: kernels.add_means(np.zeros((2, 2))[:, :1], np.zeros((1, 2, 1)), [0, 1]),
        lambda: kernels.add_means(np.zeros((2, 1), np.int32), np.zeros((1, 2, 1)), [0, 1]),
        lambda: kernels.mixture_log_weights(np.zeros((2, 3)), np.zeros((1, 1, 2)), [[0]], [0, 0]),
        lambda: kernels.lookup_sums([[4]], np.zeros((1, 4, 1)), [0]),
        lambda: kernels.choose([0.5], []),
        lambda: kernels.dot_rows(np.zeros((2, 3)), np.zeros(4)),
        lambda: kernels.grid_errors([0, 1], np.zeros((3, 1)), 1, 1.0),
        lambda: kernels.grid_errors([0.5], np.zeros((1, 1)), 1, 1.0),
        lambda: kernels.phase_errors([0], np.zeros((1, 2)), 5, 1.0),
    ],
)
def test_wrappers_refuse_what_c_would_misread(call):
    with pytest.raises((ValueError, TypeError)):
        call()


def test_single_precision_is_converted_and_not_misread():
    assert kernels.dot_rows(np.float32([[1, 2]]), np.float32([3, 4])) == [11]


@pytest.mark.parametrize("bad", [np.nan, -np.nan, np.inf])
def test_a_bad_weight_shows_even_on_a_trial_with_no_error(bad):
    log_weights = np.zeros(100)
    log_weights[37] = bad
    assert tally.peak_log_weight(np.zeros(100, np.int32), log_weights) == np.inf


def test_parts_with_no_share_are_ignored():
    means, shares = [[[9.0], [9.0], [1.0]]], [[-np.inf, -np.inf, 0]]
    assert kernels.mixture_log_weights([[2.0]], means, shares, [0]) == pytest.approx([-1.5])


@pytest.mark.parametrize("tail", [None, 63])
def test_a_trellis_whose_paths_drift_far_apart_is_decoded_rightly(tail):
    """On a ring of 64 states, the worst path's metric would not fit 16 bits."""
    state, points = np.arange(64), np.array([[[1, 1], [1, -1], [-1, 1], [-1, -1]]]) / 2
    labels = np.where(state[:, None], 3, [0, 1])
    tables = np.c_[state, (state - 1) % 64], labels, points
    assert not viterbi_from_llrs(np.full((17, 263, 2), 167.0), *tables, tail).any()
