"""Where elimination finds no formula, the claim itself may be one, or may follow from first integrals."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp
from sympy.core.function import AppliedUndef

from eqmodel.model.expressions.functions import axes_in
from eqmodel.symbolic.checker.certificate import Certificate
from eqmodel.symbolic.proofs.linear_combination import combination
from eqmodel.symbolic.proofs.pseudo_division import by_pseudo_division
from eqmodel.symbolic.solvers.driver import solve
from eqmodel.symbolic.solvers.elimination import eliminate
from eqmodel.symbolic.solvers.inversion import roots
from eqmodel.symbolic.solvers.obstacle import Obstacle
from eqmodel.symbolic.solvers.separable import add_first_integrals, offer_solution
from eqmodel.symbolic.solvers.singular_centre import offer_formula
from eqmodel.symbolic.solvers.workspace import Workspace


def with_the_claim_as_solution(workspace: Workspace, difference: sp.Expr) -> Iterator[Certificate]:
    left = [workspace.unknowns[name] for name in workspace.reach(difference) if name in workspace.unknowns]
    if len(left) != 1:
        return
    trial, (unknown,) = workspace.copy(), left
    with suppress(Obstacle):
        formulas = roots(trial, trial.exposed(difference, [unknown.name]), unknown)
        rates = [rate for (name, _), rate in trial.derivatives.items() if name == unknown.name and rate.args]
        second = [rate.name for (name, _), rate in trial.derivatives.items() if name in {each.name for each in rates}]
        if not unknown.args:
            trial.guesses[unknown.name] = formulas
            solve(trial, difference)
        elif second and formulas:
            balances = [name for name, each in trial.equations.items() if second[0] in trial.reach(each)]
            offer_formula(trial, next(iter(balances), ""), unknown, formulas[0])
        else:
            any(offer_solution(trial, unknown, formulas, axis) for axis in unknown.args)
        if unknown.name in trial.bindings:
            yield Certificate(trial.steps)


def with_first_integrals(workspace: Workspace, difference: sp.Expr) -> Iterator[Certificate]:
    trial = workspace.copy()
    if [name for entry in trial.model.of_kind("coordinate") for name in add_first_integrals(trial, entry.symbol)]:
        known = [name for name, each in trial.equations.items() if not axes_in(each) and not each.atoms(AppliedUndef)]
        eliminate(trial, known, [name for name in trial.unknowns if name not in workspace.unknowns])
        axes = axes_in(difference)
        trial.equations = {name: each for name, each in trial.equations.items() if axes_in(each) <= axes}
        yield from combination(trial, difference, deep=True)
        yield from by_pseudo_division(trial, difference)
