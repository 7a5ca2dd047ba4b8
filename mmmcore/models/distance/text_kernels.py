"""Write distances as text, many times faster than a general CSV writer."""

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.execution.compiled import inlined, kernel

_TEN = np.uint64(10)
_ZERO = np.uint64(ord("0"))
_COMMA = ord(",")
_POINT = ord(".")


@inlined
def _write_digits(number: np.uint64, n_digits: int, text: Ints, start: int) -> int:
    for place in range(start + n_digits - 1, start - 1, -1):
        text[place] = _ZERO + number % _TEN
        number //= _TEN
    return start + n_digits


@inlined
def _count_digits(number: np.uint64) -> int:
    count = 1
    while number >= _TEN:
        number //= _TEN
        count += 1
    return count


@kernel
def write_numbers(numbers: Floats, decimals: int, text: Ints) -> int:
    """Write a comma and then each number, less its trailing zeros. Returns the bytes written."""
    scale = 10.0**decimals
    end = 0
    for number in numbers:
        whole = np.uint64(number)
        fraction = np.uint64((number - whole) * scale + 0.5)
        text[end] = _COMMA
        end = _write_digits(whole, _count_digits(whole), text, end + 1)
        if fraction:
            text[end] = _POINT
            end = _write_digits(fraction, decimals, text, end + 1)
            while text[end - 1] == _ZERO:
                end -= 1
    return end
