import dataclasses
import json
import pickle

import numpy as np
import pytest

import issim

LINK = issim.system("awgn", ebn0=6)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (range(0, 6, 2), [0, 2, 4]),
        (np.arange(3.0), [0, 1, 2]),
        ((x for x in (1, 2)), [1, 2]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("4:-2:0", [4, 2, 0]),
        ("0dB:2dB:5dB,7", [0, 2, 4, 7]),
        ("[1, 2]", [1, 2]),
        ("−3", [-3]),
        (np.float32(2), [2]),
    ],
)
def test_what_a_sweep_takes(values, expected):
    results = issim.sweep("awgn", {"ebn0": values}, trials=10)
    assert [result.params["ebn0"] for result in results] == expected


def test_a_list_parameter_is_one_value_unless_it_is_nested():
    for taps in ("1,0.3", "1 0.3", "[1; 0.3]", [1, 0.3], np.array([1, 0.3])):
        (result,) = issim.sweep("isi", {"taps": taps, "sigma": 0.3}, trials=10)
        assert result.params["taps"] == [1, 0.3]
    both = issim.sweep("isi", {"taps": [[1], [1, 0.2]], "sigma": 0.3}, trials=10)
    assert [result.params["taps"] for result in both] == [[1], [1, 0.2]]


def test_each_key_goes_to_the_schemes_that_have_it():
    results = issim.sweep(LINK, {"scheme.scale": [0.9, 1]}, scheme="none,lu-yao", trials=10)
    ran = [(result.scheme, result.scheme_params.get("scale")) for result in results]
    assert ran == [("none", None), ("lu-yao", 0.9), ("lu-yao", 1)]


def test_the_record_has_the_promised_keys_and_is_strict_json():
    result = issim.estimate(LINK, scheme="variance-scaling", seed=1)
    record = json.loads(result.to_json())
    assert set(record) == {
        *("format", "version", "seed", "system", "params", "scheme", "scheme_params", "estimator"),
        *("estimator_params", "metric", "value", "std_error", "interval", "bound", "trials"),
        *("hits", "evaluations", "tuning_evaluations", "gain", "ess", "pareto_k", "details"),
        *("verdict", "warnings", "stopped", "seconds", "exact"),
    }
    assert record["params"] == {"ebn0": 6, "esn0": None, "modulation": "bpsk", "oversampling": 1}
    assert record["scheme_params"]["factor"] > 1
    value, error = record["value"], record["std_error"]
    assert record["gain"] == pytest.approx(value * (1 - value) / error**2 / record["evaluations"])
    odd = dataclasses.replace(result, details={"a": np.inf, "b": [np.nan], "c": np.arange(2)})
    assert odd.to_dict()["details"] == {"a": "inf", "b": [None], "c": [0, 1]}


def test_systems_are_values():
    assert pickle.loads(pickle.dumps(LINK)) == LINK == issim.system("AWGN", ebn0="6 dB")
    assert LINK.replace(modulation="QAM-16").params["modulation"] == "16qam"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: issim.system("awgn", ebn0=True), "must be a number"),
        (lambda: issim.system("awgn", ebn0=[1, 2]), "must be a number"),
        (lambda: issim.system("isi", taps=[1] * 257, sigma=1), "1 to 256"),
        (lambda: issim.source("gaussian", sigma=0), "above 0"),
        (lambda: issim.scheme("variance-scaling", factor=0.5), "above 0.5"),
        (lambda: issim.estimate(LINK, precision=0.1, trials=5), "Give one"),
        (lambda: issim.estimate(None), "is no system"),
        (lambda: issim.estimate(type(LINK)), "is no system"),
        (lambda: issim.estimate(LINK, scheme=3), "is no scheme"),
        (lambda: issim.sweep("awgn", {"ebn0": []}), "no value"),
        (lambda: issim.sweep("awgn", {"ebn0": range(10**12)}), "10,000"),
    ],
)
def test_bad_requests(call, words):
    with pytest.raises(issim.InputError, match=words):
        call()


def test_an_interruption_survives_pickling_as_from_a_users_own_pool():
    result = issim.estimate(LINK, seed=1, workers=1)
    copy = pickle.loads(pickle.dumps(issim.Interrupted([result])))
    assert isinstance(copy.results, issim.Results)
    assert copy.results == [result]
