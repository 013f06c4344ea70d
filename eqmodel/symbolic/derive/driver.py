"""Derives one quantity, case by case where it must, and arranges the result for reading."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import sympy as sp

from eqmodel.errors import SolveError
from eqmodel.model.display import Shown
from eqmodel.model.expressions.printing import equation_text, latex, text
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import nodes
from eqmodel.model.records.binding import definitions_using
from eqmodel.model.structure.switching_functions import SWITCHES, residuals, switching_functions_in, with_definitions
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.algebra.expression_tools import holding, with_decimals
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.side_conditions import by_case, comparison, generic
from eqmodel.symbolic.algebra.simplify import Simplifier
from eqmodel.symbolic.derive.presentation import Arranged, Steps, arranged
from eqmodel.symbolic.derive.single_case import Request, Working, worked
from eqmodel.symbolic.proofs.degenerate_cases import emptiness
from eqmodel.symbolic.proofs.driver import differentiability_conditions
from eqmodel.symbolic.solvers.driver import entered, solve
from eqmodel.symbolic.transforms.case_split import Case, TooManyCases, split
from eqmodel.symbolic.transforms.substitute_parameters import tied

# More branches than this make no formula that anyone would read.
_MOST_BRANCHES = 16


@dataclass(frozen=True, repr=False)
class Derivation(Shown):
    """A derived formula with its steps and side conditions, as ``derive(..., steps=True)`` returns it.

    Attributes
    ----------
    target : sympy expression
        The quantity or derivative that was derived.
    result : sympy expression
        The formula in terms of the named groups, with its special cases.
    groups : dict
        The definition of each named group, keyed by its symbol.
    expression : sympy expression
        The formula with the groups written out.
    steps : list of tuple
        Each step's title, and its equations as pairs of a left and a right side.
    conditions : list of str
        The side conditions of the formula, and its special cases.
    general : sympy expression
        ``result`` without its special cases.
    compared : int
        The number of numerical solutions with which the formula agreed.

    Examples
    --------
    >>> model = eq.Model("spring")
    >>> k = model.parameter("k", "200 N/m")
    >>> F = model.parameter("F", "10 N")
    >>> x = model.variable("x", "m")
    >>> _ = model.equation("balance", sp.Eq(k * x, F))
    >>> derivation = eq.derive(model, "x", steps=True)
    >>> derivation.result, derivation.conditions
    (F/k, ['k != 0'])
    """

    target: sp.Expr
    result: sp.Expr
    groups: dict[sp.Expr, sp.Expr]
    expression: sp.Expr
    steps: Steps
    conditions: list[str]
    general: sp.Expr = sp.S.NaN
    compared: int = 0

    __repr__ = Shown.__str__

    def to_dict(self) -> dict[str, object]:
        """Return the derivation as plain data, as ``--json`` prints it.

        Returns
        -------
        dict
            The keys are ``target``, ``result``, ``latex``, ``groups``, ``conditions``, ``steps``, ``compared`` and
            ``warnings``. Formulas are given as text.

        Examples
        --------
        >>> model = eq.Model("spring")
        >>> k = model.parameter("k", "200 N/m")
        >>> F = model.parameter("F", "10 N")
        >>> x = model.variable("x", "m")
        >>> _ = model.equation("balance", sp.Eq(k * x, F))
        >>> eq.derive(model, "x", steps=True).to_dict()["result"]
        'F/k'
        """
        return {
            "target": text(self.target),
            "result": text(self.result),
            "latex": latex(self.result),
            "groups": {text(name): text(generic(value)) for name, value in self.groups.items()},
            "conditions": self.conditions,
            "steps": [
                {"title": title, "equations": [equation_text(*sides) for sides in found]} for title, found in self.steps
            ],
            "compared": self.compared,
            "warnings": [],
        }


@dataclass(frozen=True)
class NumericalCheck:
    """An equality that a numerical solution must satisfy, if it satisfies `where`."""

    lhs: sp.Expr
    rhs: sp.Expr
    where: sp.Basic = sp.true
    assume: dict[str, float] = field(default_factory=dict)


def derivation(model: Declarations, target: sp.Expr, request: Request) -> tuple[Derivation, NumericalCheck]:
    shown = target if request.by is None else sp.Derivative(target, request.by)
    result, check = _derived(model, target, shown, request)
    parts = list(nodes(result.expression))
    if sp.zoo in set(parts) or result.expression is sp.nan:
        raise SolveError(f"There is no closed form for {text(shown)}: the general formula divides by zero here.")
    if any(isinstance(part, sp.Derivative | sp.Subs) and not is_named(part.expr) for part in parts):
        raise SolveError(f"There is no closed form for {text(shown)}: a function in it has no derivative.")
    return replace(result, conditions=[*result.conditions, *differentiability_conditions(model, shown)]), check


def _derived(
    model: Declarations, target: sp.Expr, shown: sp.Expr, request: Request
) -> tuple[Derivation, NumericalCheck]:
    try:
        working = worked(model, target, request)
    except SolveError:
        with suppress(SolveError, TooManyCases):
            if found := _by_cases(Case(model, target), shown, request):
                return found
        raise
    form = arranged(working)
    result = Derivation(shown, form.result, form.groups, form.expression, form.steps, form.conditions, form.general)
    return result, _check(working, shown, target, form, request)


def _check(working: Working, shown: sp.Expr, target: sp.Expr, found: Arranged, request: Request) -> NumericalCheck:
    entry, formula = working.entry, found.expression
    is_coefficient = entry is not None and entry.kind == "coefficient"
    if request.by is not None and (request.keep or is_coefficient):
        # A numerical solution cannot hold the kept symbols constant, so the undifferentiated formula is compared.
        shown, formula = target, found.presented(working.written(working.plain))
    if entry is not None and is_coefficient:
        rest = found.presented(working.written(working.rest))
        return NumericalCheck(entry.expression, formula * entry.per + rest, found.where, entry.assume)
    return NumericalCheck(shown, formula, found.where)


def _by_cases(whole: Case, shown: sp.Expr, request: Request) -> tuple[Derivation, NumericalCheck] | None:
    if len(switching_functions_in(_holding_unknowns(whole, request))) >= _MOST_BRANCHES // 2:
        return None
    cases = split(whole, lambda case: _holding_unknowns(case, request))
    if not 1 < len(cases) <= _MOST_BRANCHES and not (cases and cases[0].conditions and len(cases) == 1):
        return None
    branches, steps, wheres, is_solved_for = [], [], [], False
    side_conditions: list[tuple[Sequence[sp.Rel], list[str]]] = []
    for case in cases:
        substituted = tied(case, request.assume)
        tests = [condition for condition in case.conditions if condition.rhs == 0]
        label = " and ".join(map(comparison, tests))
        if not request.keep and (provided := emptiness(substituted, request.assume)) is not None:
            side_conditions.append((tests, provided))
            continue
        working = worked(substituted.model, substituted.subject, request)
        workspace, found = working.workspace, arranged(working, named=False)
        solved = []
        for test in tests:
            function = entered(workspace, test.lhs)
            is_solved_for |= any(
                name in whole.model and whole.model.symbols[name].kind == "variable" and name not in request.keep
                for name in workspace.reach(function)
            )
            if solve(workspace, function, request.near):
                return None
            written = (
                test.lhs
                if substituted.model is not case.model and isinstance(test, sp.Eq)
                else working.written(function)
            )
            with suppress(TooLarge):
                written = Simplifier().shortest(written)
            solved.append(test.func(with_decimals(found.presented(written)), 0))
        branches.append((found.expression, sp.And(*solved)))
        steps += [(f"Where {label}: {title}", equations) for title, equations in found.steps]
        side_conditions.append((tests, found.conditions))
        wheres.append(sp.Or(sp.Not(sp.And(*tests)), found.where))
    formula, conditions = sp.Piecewise(*branches), by_case(side_conditions)
    if is_solved_for:
        conditions.append("where two branches hold, the model has two solutions; where none does, it has none")
    count = sp.Add(*(sp.Piecewise((1, holds), (0, True)) for _, holds in branches))
    result = Derivation(shown, formula, {}, formula, steps, conditions, formula)
    check = NumericalCheck(shown, formula, sp.And(count <= 1, *wheres))
    return result, check if request.by is None or not request.keep else replace(check, where=sp.false)


def _holding_unknowns(case: Case, request: Request) -> sp.Basic:
    """The switches that keep an equation from being solved: those with an unknown in a branch or a condition."""
    model = case.model
    unknowns = [entry.name for entry in model.of_kind("variable") if entry.name not in request.keep]
    has_unknown = holding({*unknowns, *definitions_using(model.symbols, unknowns)} - set(request.keep))
    parts = nodes(with_definitions(model, *residuals(model)))
    return sp.Tuple(*(node for node in parts if isinstance(node, (*SWITCHES[1:], sp.Piecewise)) and has_unknown(node)))
