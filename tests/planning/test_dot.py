import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from scsim.planning.three_tier.kernels.dot import WIDTH, dot

compiled = numba.njit(lambda rows: dot(rows[0], rows[1]))


@given(seed=st.integers(0, 2**32), vectors=st.integers(0, 40))
def test_a_kernel_adds_in_the_order_that_python_spells_out(seed, vectors):
    rows = np.random.default_rng(seed).normal(size=(2, vectors * WIDTH)).astype(np.float32)
    assert compiled(rows) == dot(*rows)
    np.testing.assert_allclose(compiled(rows), np.dot(*rows.astype(float)), atol=1e-4)
