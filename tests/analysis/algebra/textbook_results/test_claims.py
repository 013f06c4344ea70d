"""The results are true and the misprints false, judged by numerical solutions alone."""

import pytest

from . import MISPRINTS, RESULTS
from .numerical import error, grids


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_is_true(name):
    problem = RESULTS[name]()
    tolerance = {0: 1e-6, 400: 5e-5, 100: 5e-4}[max(grids(problem).values(), default=0)]
    assert error(problem) < tolerance
    assert error(problem, seed=1) < tolerance


@pytest.mark.parametrize("name", MISPRINTS)
def test_a_misprint_is_false(name):
    assert error(MISPRINTS[name]()) > 2e-3


def test_no_name_is_taken_twice():
    assert (len(RESULTS), len(MISPRINTS)) == (61, 60)
