import numpy as np
import pytest

from scsim.errors import InputError
from scsim.search.constraints import total_violation


def test_inequalities_count_above_zero_and_equalities_beyond_their_tolerance():
    inequalities = [[-1, 0], [2, 3], [-5, 0.5]]
    equalities = [1e-4, -1e-4, -0.2501]
    assert total_violation(inequalities, equalities) == pytest.approx([0, 5, 0.75], abs=1e-15)
    assert total_violation(equalities=[0.5, 2], tolerance=1).tolist() == [0, 1]


def test_a_nan_is_never_feasible():
    assert np.isnan(total_violation([[np.nan, -1]])[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((), "give inequalities"), (([1, 2], [1]), "has 2 rows"), ((3.0,), r"has shape \(\)")],
)
def test_wrong_shapes_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        total_violation(*arguments)
