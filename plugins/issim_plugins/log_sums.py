import numpy as np

from issim.kernels import Floats


def log_sum_exp(values: Floats) -> Floats:
    """Over the last axis, several times as fast as scipy's where that axis is short."""
    terms = np.ascontiguousarray(np.moveaxis(values, -1, 0))
    peak = terms.max(axis=0)
    return np.asarray(peak + np.log(np.exp(np.maximum(terms - peak, -50)).sum(axis=0)))
