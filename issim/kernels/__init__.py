"""The C loops, behind wrappers that check shapes and types. Any plugin may use them."""

from issim.kernels._buffers import Floats, Ints
from issim.kernels.decide import grid_errors, phase_errors
from issim.kernels.filters import dot_rows
from issim.kernels.patterns import choose, choose_each, lookup_sums
from issim.kernels.random import integers, normals, uniforms
from issim.kernels.shift import add_means, mixture_log_weights

__all__ = [
    "Floats",
    "Ints",
    "add_means",
    "choose",
    "choose_each",
    "dot_rows",
    "grid_errors",
    "integers",
    "lookup_sums",
    "mixture_log_weights",
    "normals",
    "phase_errors",
    "uniforms",
]
