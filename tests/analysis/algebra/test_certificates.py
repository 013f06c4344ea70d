"""The search's own certificates for textbook results, and what the checker makes of them once they are corrupted."""

from dataclasses import replace

import pytest
from textbook_results import RESULTS

import eqmodel as eq
from eqmodel.symbolic.checker import certificate
from eqmodel.symbolic.checker.certificate import Rejected
from eqmodel.symbolic.checker.conclusions import accepted
from eqmodel.symbolic.checker.replay import replayed

# One of each kind that needs a rule of its own.
NAMES = [
    "fin_adiabatic_tip",
    "maximum_power_point",
    "brayton_pressure_ratio",
    "sunset_hour_angle",
    "covers_in_series",
    "exchangers_in_counterflow",
    "shell_and_tube_effectiveness",
    "thiele_sphere",
    "stefan_ice_growth",
    "variable_conductivity",
    "laplace_plate",
    "matched_load",
]


def corrupted(step):
    match step:
        case certificate.Solve() | certificate.Root() | certificate.Average() | certificate.Restate():
            return replace(step, value=step.value + 1)
        case certificate.InitialValueProblem() | certificate.Induction():
            (field, formula), *others = step.formulas
            return replace(step, formulas=((field, formula + step.axis**2), *others))
        case certificate.MaximumPrinciple():
            return replace(step, formula=step.formula + 1)
        case certificate.FirstIntegral():
            return replace(step, integral=step.integral + step.axis)
    return None


@pytest.mark.parametrize("name", NAMES)
def test_a_result_is_proved_and_no_corruption_is_accepted(name):
    problem = RESULTS[name]()
    verdict = eq.verify(problem.model, problem.claim, assume=problem.assume or None, initial=problem.initial or None)
    assert verdict.status == "proved"
    statement, (own,) = verdict._proof.statement, verdict._proof.certificates
    with pytest.raises(Rejected):
        accepted(replace(statement, rhs=statement.rhs + 1), own)

    def rejections(steps):
        return len(replayed(statement.model, (), statement.assume, steps).rejections)

    wrong = {k: corrupted(step) for k, step in enumerate(own.steps) if corrupted(step)}
    assert wrong
    for position, step in wrong.items():
        assert rejections([*own.steps[:position], step]) > rejections(own.steps[:position]), step
