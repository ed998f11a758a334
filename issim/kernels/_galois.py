"""GF(2^m), and its tables for csrc/galois.h. An element's bit i is its coefficient of α^i."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from issim.kernels._buffers import Ints, expect

Elements = NDArray[np.uint16]

RUN = 256  # as in csrc/galois.h
_MOST_TABLED = 2**21  # entries of `runs`, at 6 bytes each; higher terms are summed one by one


class Field(NamedTuple):
    m: int
    log: Ints  # that of 0 is twice the order
    exp: Elements  # two periods, and then zeros, so that no product needs a test or a modulus

    @property
    def order(self) -> int:
        """Of α."""
        return (1 << self.m) - 1

    def times(self, a: ArrayLike, b: ArrayLike) -> Elements:
        return np.asarray(self.exp[self.log[np.asarray(a)] + self.log[np.asarray(b)]])

    def with_roots(self, powers: NDArray[Any]) -> Elements:
        """Π (x − α^p) over each row of powers, the highest coefficient first."""
        product = np.zeros((len(powers), powers.shape[1] + 1), np.uint16)
        product[:, 0] = 1
        for degree, roots in enumerate(self.exp[powers].T, 1):
            product[:, 1 : degree + 1] ^= self.times(product[:, :degree], roots[:, None])
        return product


@lru_cache(maxsize=16)
def field_of(primitive: int) -> Field:
    m = primitive.bit_length() - 1
    expect(primitive > 0 and 1 <= m <= 16, "the field's polynomial must have a degree of 1 to 16")
    order, powers = (1 << m) - 1, [1]
    for _ in range(order):
        doubled = powers[-1] << 1
        powers.append(doubled ^ primitive if doubled >> m else doubled)
    expect(powers.pop() == 1 and len(set(powers)) == order, "the polynomial must be primitive")
    log, exp = np.full(order + 1, 2 * order, np.int32), np.zeros(4 * order + 1, np.uint16)
    log[powers], exp[: 2 * order] = np.arange(order), powers * 2
    return Field(m, log, exp)


def field_powers(primitive: int) -> Elements:
    """1, α, α² and so on: each nonzero element once. The polynomial is given with its top bit."""
    field = field_of(primitive)
    return field.exp[: field.order].copy()


@lru_cache(maxsize=2)
def geometric_runs(primitive: int, degree: int) -> tuple[Ints, Elements]:
    """`where` and `runs`, such that runs[where[j − 1, c] + i] = c · α^(j·i) for i up to RUN.

    So a term c·x^j has its values at consecutive powers of α side by side, where they vectorise.
    """
    field = field_of(primitive)
    where = np.zeros((min(degree, _MOST_TABLED >> field.m), field.order + 1), np.int32)
    runs, start = [np.zeros(RUN + 1, np.uint16)], RUN + 1
    for j, row in enumerate(where, 1):
        cycles = math.gcd(j, field.order)
        period = field.order // cycles
        values = field.exp[(np.arange(cycles)[:, None] + j * np.arange(period + RUN)) % field.order]
        row[values[:, :period]] = start + np.arange(values.size).reshape(cycles, -1)[:, :period]
        runs.append(values.ravel())
        start += values.size
    return where, np.concatenate(runs)
