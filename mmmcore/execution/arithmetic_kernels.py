"""Arithmetic that vectorises, yet rounds alike on every processor and after any optimisation."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mmmcore.arrays import Floats
from mmmcore.execution.compiled import inlined

LANES = 16


@intrinsic
def _dot_of_blocks(_: Any, left: Any, right: Any, n_blocks: Any) -> Any:
    """Over the first `n_blocks * LANES` values: a running sum in each lane, then halves added to halves."""
    if not all(each.layout == "C" and each.dtype == types.float64 for each in (left, right)):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        block = ir.VectorType(ir.DoubleType(), LANES)
        starts = [
            builder.bitcast(
                context.make_array(kind)(context, builder, array).data, block.as_pointer()
            )
            for kind, array in zip((left, right), values, strict=False)
        ]
        running = cgutils.alloca_once_value(builder, block([0.0] * LANES))
        with cgutils.for_range(builder, values[2]) as loop:
            pair = [builder.load(builder.gep(start, [loop.index]), align=8) for start in starts]
            builder.store(builder.fadd(builder.load(running), builder.fmul(*pair)), running)
        sums = builder.load(running)
        while (half := sums.type.count // 2) > 0:
            lanes = ir.VectorType(ir.IntType(32), half)
            halves = [
                builder.shuffle_vector(sums, sums, lanes([*range(at, at + half)]))
                for at in (0, half)
            ]
            sums = builder.fadd(*halves)
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float64(left, right, types.intp), generate


@inlined
def dot(left: Floats, right: Floats) -> float:
    """Both are contiguous, and `right` is at least as long as `left`."""
    n_blocks = len(left) // LANES
    total: float = _dot_of_blocks(left, right, n_blocks) if n_blocks else 0.0
    for i in range(n_blocks * LANES, len(left)):
        total += left[i] * right[i]
    return total


@intrinsic
def _fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded once."""
    return types.float64(
        *[types.float64] * 3
    ), lambda context, builder, signature, values: builder.fma(*values)


@inlined
def exp_nonpositive(x: float) -> float:
    """exp(x) for x <= 0, and zero below -300. Unlike the C library's, it vectorises."""
    clipped = max(x, -300.0)
    power = np.floor(_fused(clipped, 1.4426950408889634, 0.5))
    r = _fused(power, -0.6931471805599453, clipped)
    square = r * r
    even = _fused(
        square, _fused(square, _fused(square, 1 / 479001600, 1 / 3628800), 1 / 40320), 1 / 720
    )
    even = _fused(square, _fused(square, _fused(square, even, 1 / 24), 1 / 2), 1.0)
    odd = _fused(
        square, _fused(square, _fused(square, 1 / 39916800, 1 / 362880), 1 / 5040), 1 / 120
    )
    odd = _fused(square, _fused(square, odd, 1 / 6), 1.0)
    two_to_power = np.int64((np.int32(power) + 1023) << 52).view(np.float64)
    return _fused(r, odd, even) * two_to_power if x > -300.0 else 0.0
