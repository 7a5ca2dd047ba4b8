"""The inner loop of optimal matching as LLVM vector instructions, through numba's internals.

The compiler will not keep a band's running values in vector registers by itself. Only
`matching_kernels` imports this, and it has a plain version.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

VECTOR_BYTES = 32  # one AVX2 register; LLVM splits it where registers are narrower


@intrinsic
def sweep_band(_: Any, gains: Any, before: Any, after: Any) -> Any:
    """As `matching_kernels.plain_sweep`. Each array is `(steps, lanes)`, a vector to a step."""
    if not all(
        each.layout == "C" and each.dtype == after.dtype for each in (*gains, before, after)
    ):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = after.dtype.bitwidth
        vector = ir.VectorType(ir.IntType(bits), 8 * VECTOR_BYTES // bits)
        alignment = bits // 8

        def at(array: Any, step: Any) -> Any:
            data = context.make_array(after)(context, builder, array).data
            return builder.gep(builder.bitcast(data, vector.as_pointer()), [step])

        def larger(one: Any, other: Any) -> Any:
            return builder.select(builder.icmp_unsigned(">", one, other), one, other)

        gain_rows = cgutils.unpack_tuple(builder, values[0])
        # The values one step back: for the row above the band, then for each row of the band.
        lefts = [cgutils.alloca_once_value(builder, vector(None)) for _ in range(len(gains) + 1)]
        shape = context.make_array(after)(context, builder, values[2]).shape
        with cgutils.for_range(builder, builder.extract_value(shape, 0)) as loop:
            earlier = [builder.load(left) for left in lefts]
            best = builder.load(at(values[1], loop.index), align=alignment)
            builder.store(best, lefts[0])
            for row, gain_row in enumerate(gain_rows):
                gain = builder.load(at(gain_row, loop.index), align=alignment)
                paired = builder.add(earlier[row], gain)
                best = larger(larger(paired, earlier[row + 1]), best)
                builder.store(best, lefts[row + 1])
            builder.store(best, at(values[2], loop.index), align=alignment)
        return context.get_dummy_value()

    return types.none(gains, before, after), generate
