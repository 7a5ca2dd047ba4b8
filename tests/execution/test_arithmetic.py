import numpy as np
import pytest

from mmmcore.execution.arithmetic_kernels import LANES, dot, exp_nonpositive


def test_the_vectorised_exponential_matches_the_library():
    x = -np.geomspace(1e-9, 299, 3000)
    np.testing.assert_allclose([exp_nonpositive(each) for each in x], np.exp(x), rtol=1e-13)
    assert (exp_nonpositive(0.0), exp_nonpositive(-1e200)) == (1.0, 0.0)


@pytest.mark.parametrize("n", [0, 1, LANES - 1, LANES, LANES + 1, 1003])
def test_a_dot_product_adds_in_its_stated_order_to_the_last_bit(n):
    left, right = np.random.default_rng(n).standard_normal((2, n + 1))[
        :, 1:
    ]  # neither starts on a block's boundary
    products, whole = left * right, n - n % LANES
    lanes = sum(products[:whole].reshape(-1, LANES), np.zeros(LANES))
    while len(lanes) > 1:
        lanes = np.add(*np.split(lanes, 2))
    assert (
        dot(left, right)
        == np.append(lanes, products[whole:]).cumsum()[-1]
        == pytest.approx(left @ right)
    )
