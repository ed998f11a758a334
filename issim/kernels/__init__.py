"""The C loops, behind wrappers that check shapes and types. Any plugin may use them."""

from issim.kernels._buffers import Floats, Ints
from issim.kernels.amplifier import amplify, amplify_gradient
from issim.kernels.decide import grid_errors, phase_errors
from issim.kernels.fading import Gains, block_turns, combine, markov, powers, rls_errors
from issim.kernels.filters import dot_rows, fir, transform
from issim.kernels.ldpc import Decoder, ldpc_errors
from issim.kernels.patterns import choose, choose_each, lookup_sums
from issim.kernels.random import integers, normals, uniforms
from issim.kernels.shift import add_means, mixture_log_weights, sparse_log_weights
from issim.kernels.trellis import encode, viterbi, walk

__all__ = [
    "Decoder",
    "Floats",
    "Gains",
    "Ints",
    "add_means",
    "amplify",
    "amplify_gradient",
    "block_turns",
    "choose",
    "choose_each",
    "combine",
    "dot_rows",
    "encode",
    "fir",
    "grid_errors",
    "integers",
    "ldpc_errors",
    "lookup_sums",
    "markov",
    "mixture_log_weights",
    "normals",
    "phase_errors",
    "powers",
    "rls_errors",
    "sparse_log_weights",
    "transform",
    "uniforms",
    "viterbi",
    "walk",
]
