import math
import os
import subprocess
import sys

import numpy as np
import pytest

from scsim.arrays import dot

LONG = """
import numpy as np
from scsim.arrays import dot
print([dot(*np.random.default_rng(seed).normal(size=(2, 300, 52))).hex() for seed in range(20)])
"""


def test_dot_is_the_sum_of_products():
    left, right = np.random.default_rng(0).random((2, 300, 52))
    assert dot(left, np.asfortranarray(right)) == pytest.approx(math.fsum((left * right).flat))


def test_dot_gives_the_same_bits_in_a_worker_with_one_thread():
    def said(threads):
        environment = os.environ | {"OPENBLAS_NUM_THREADS": threads}
        return subprocess.check_output([sys.executable, "-c", LONG], env=environment)

    assert said("1") == said("2")
