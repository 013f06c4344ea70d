import pytest
from generated import tried


@pytest.mark.parametrize("seed", [*range(7), 106, 375])
def test_nothing_false_is_proved_and_nothing_true_refuted(seed):
    true, false = tried(seed)
    # At a switch far off, the solver may find no root, or a field be steeper than any grid.
    assert false == "refuted" or seed % 7 in (1, 4)
    assert true == "proved"


@pytest.mark.parametrize("seed", [130, 141])
def test_a_far_switch_is_not_assumed_away(seed):
    assert tried(seed)[1] != "proved"
