"""The results are true, judged by numerical solutions alone."""

import pytest

from . import RESULTS
from .numerical import error, grids


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_is_true(name):
    problem = RESULTS[name]()
    tolerance = {0: 1e-6, 400: 5e-5, 100: 5e-4}[max(grids(problem).values(), default=0)]
    assert error(problem) < tolerance
    assert error(problem, seed=1) < tolerance
