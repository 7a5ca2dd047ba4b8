"""Arithmetic that vectorises, yet rounds alike on every processor and after any optimisation.

Without numba's internals it is slower. `dot` is then the same to the last bit, and
`exp_nonpositive` to about thirteen digits.
"""

import math
from collections.abc import Callable

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.execution.compiled import inlined, internals_work

LANES = 16  # running sums in a dot product

_LEAST_EXPONENT = -300.0  # below it exp is taken as zero, so that products never go subnormal
_LOG_2 = 0.6931471805599453
_PER_LOG_2 = 1.4426950408889634
_EXPONENT_BIAS = 1023  # of a 64-bit float
_MANTISSA_BITS = 52
_TAYLOR = tuple(1 / math.factorial(degree) for degree in range(13))

_DotOfBlocks = Callable[[Floats, Floats, int], float]
_MultiplyAdd = Callable[[float, float, float], float]


@inlined
def _lane(left: Floats, right: Floats, n_blocks: int, lane: int) -> float:
    total = 0.0
    for i in range(lane, n_blocks * LANES, LANES):
        total += left[i] * right[i]
    return total


@inlined
def _four_lanes(left: Floats, right: Floats, n_blocks: int, first: int) -> float:
    lower = _lane(left, right, n_blocks, first) + _lane(left, right, n_blocks, first + 8)
    upper = _lane(left, right, n_blocks, first + 4) + _lane(left, right, n_blocks, first + 12)
    return lower + upper


@inlined
def _plain_dot_of_blocks(left: Floats, right: Floats, n_blocks: int) -> float:
    """A running sum of products in each lane, over `n_blocks`; then halves added to halves."""
    even = _four_lanes(left, right, n_blocks, 0) + _four_lanes(left, right, n_blocks, 2)
    odd = _four_lanes(left, right, n_blocks, 1) + _four_lanes(left, right, n_blocks, 3)
    return even + odd


@inlined
def _plain_multiply_add(a: float, b: float, c: float) -> float:
    return a * b + c


def _choose_operations() -> tuple[_DotOfBlocks, _MultiplyAdd]:
    """The intrinsics if they can be had and give the right answer, and else the plain versions."""
    try:
        from mmmcore.execution.intrinsic_kernels import dot_of_blocks, multiply_add
    except (ImportError, AttributeError, TypeError):
        return _plain_dot_of_blocks, _plain_multiply_add

    def trial() -> bool:
        both = inlined(lambda x: multiply_add(dot_of_blocks(x, x, 1), 2.0, 1.0))
        values = np.arange(float(LANES))
        return bool(both(values) == (values @ values) * 2.0 + 1.0)

    if internals_work(trial):
        return dot_of_blocks, multiply_add
    return _plain_dot_of_blocks, _plain_multiply_add


_dot_of_blocks, _multiply_add = _choose_operations()


@inlined
def dot(left: Floats, right: Floats) -> float:
    """Both are contiguous, and `right` is at least as long as `left`."""
    n_blocks = len(left) // LANES
    total = _dot_of_blocks(left, right, n_blocks) if n_blocks else 0.0
    for i in range(n_blocks * LANES, len(left)):
        total += left[i] * right[i]
    return total


@inlined
def exp_nonpositive(x: float) -> float:
    """exp(x) for x <= 0, and zero below -300. Unlike the C library's, it vectorises.

    It is 2**power times exp(rest), where the rest is small enough for a short Taylor series.
    """
    clipped = max(x, _LEAST_EXPONENT)
    power = np.floor(_multiply_add(clipped, _PER_LOG_2, 0.5))
    rest = _multiply_add(power, -_LOG_2, clipped)
    square = rest * rest
    # Even and odd terms are summed apart, so that neither sum waits for the other.
    even = _multiply_add(square, _TAYLOR[12], _TAYLOR[10])
    even = _multiply_add(square, even, _TAYLOR[8])
    even = _multiply_add(square, even, _TAYLOR[6])
    even = _multiply_add(square, even, _TAYLOR[4])
    even = _multiply_add(square, even, _TAYLOR[2])
    even = _multiply_add(square, even, _TAYLOR[0])
    odd = _multiply_add(square, _TAYLOR[11], _TAYLOR[9])
    odd = _multiply_add(square, odd, _TAYLOR[7])
    odd = _multiply_add(square, odd, _TAYLOR[5])
    odd = _multiply_add(square, odd, _TAYLOR[3])
    odd = _multiply_add(square, odd, _TAYLOR[1])
    bits = np.int64((np.int32(power) + _EXPONENT_BIAS) << _MANTISSA_BITS)
    two_to_power = bits.view(np.float64)
    return _multiply_add(rest, odd, even) * two_to_power if x > _LEAST_EXPONENT else 0.0
