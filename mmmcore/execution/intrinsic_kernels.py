"""Two operations written as LLVM instructions, through numba's internals.

Only `arithmetic_kernels` imports this, and it has a plain version of each.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_LANES = 16  # as `arithmetic_kernels.LANES`
_ALIGNMENT = 8  # bytes; an array need not start on a block's boundary


@intrinsic
def dot_of_blocks(_: Any, left: Any, right: Any, n_blocks: Any) -> Any:
    """A running sum of products in each lane, over `n_blocks`; then halves added to halves."""
    if not all(each.layout == "C" and each.dtype == types.float64 for each in (left, right)):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        block = ir.VectorType(ir.DoubleType(), _LANES)

        def first_block(kind: Any, array: Any) -> Any:
            data = context.make_array(kind)(context, builder, array).data
            return builder.bitcast(data, block.as_pointer())

        left_start = first_block(left, values[0])
        right_start = first_block(right, values[1])
        running = cgutils.alloca_once_value(builder, block([0.0] * _LANES))
        with cgutils.for_range(builder, values[2]) as loop:
            left_block = builder.load(builder.gep(left_start, [loop.index]), align=_ALIGNMENT)
            right_block = builder.load(builder.gep(right_start, [loop.index]), align=_ALIGNMENT)
            products = builder.fmul(left_block, right_block)
            builder.store(builder.fadd(builder.load(running), products), running)
        return _add_lanes(builder, builder.load(running))

    return types.float64(left, right, types.intp), generate


def _add_lanes(builder: Any, sums: Any) -> Any:
    while sums.type.count > 1:
        half = sums.type.count // 2
        places = ir.VectorType(ir.IntType(32), half)
        lower = builder.shuffle_vector(sums, sums, places(list(range(half))))
        upper = builder.shuffle_vector(sums, sums, places(list(range(half, 2 * half))))
        sums = builder.fadd(lower, upper)
    return builder.extract_element(sums, ir.IntType(32)(0))


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded once."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fma(*values)

    return types.float64(types.float64, types.float64, types.float64), generate
