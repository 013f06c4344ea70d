"""Derives one quantity, case by case where it must, and arranges the result for reading."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice

import sympy as sp

from eqmodel.errors import SolveError
from eqmodel.model.display import Shown
from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.expressions.printing import equation_text, latex, text
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import names_in, nodes
from eqmodel.model.records.binding import definitions_using
from eqmodel.model.structure.switching_functions import SWITCHES, residuals, switching_functions_in, with_definitions
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.algebra.expression_tools import holding, size, with_decimals
from eqmodel.symbolic.algebra.model_signs import exact_bounds, signs_of
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.premises import Premises
from eqmodel.symbolic.algebra.side_conditions import by_case, comparison
from eqmodel.symbolic.algebra.sign_analysis import Signs
from eqmodel.symbolic.algebra.simplify import Simplifier
from eqmodel.symbolic.algebra.special_cases import generic
from eqmodel.symbolic.checker.conclusions import Accepted, differentiability_conditions
from eqmodel.symbolic.checker.statement import Statement
from eqmodel.symbolic.derive.conditions import shortened
from eqmodel.symbolic.derive.page import Line, Page, Section, joined_cases, laid_out
from eqmodel.symbolic.derive.presentation import Arranged, arranged
from eqmodel.symbolic.derive.single_case import Request, Working, worked
from eqmodel.symbolic.proofs.driver import emptiness
from eqmodel.symbolic.solvers.driver import solve
from eqmodel.symbolic.transforms.case_split import Case, TooManyCases, split

Steps = list[tuple[str, list[tuple[sp.Expr, sp.Expr]]]]
# More branches than this make no formula that anyone would read.
_MOST_BRANCHES = 16
_LONGEST_CONDITION = 1500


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
    _page: Page | None = field(default=None, compare=False)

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
    statement = Statement(model, target, sp.S.Zero, assume=request.assume, keep=request.keep)
    try:
        working = worked(statement, request)
    except SolveError:
        with suppress(SolveError, TooManyCases):
            if found := _by_cases(statement, shown, request):
                return found
        raise
    form = arranged(working)
    try:
        checked = working.released(form.equalities, request.witnesses)
    except SolveError:
        # The model's names were matched by value, which the checker may be unable to confirm.
        working = worked(statement, request)
        form = arranged(working, named=False)
        checked = working.released(form.equalities, request.witnesses)
    page, conditions, presented = _written_up(working, form, checked)
    result = Derivation(
        shown,
        presented(form.result),
        {presented(symbol): presented(value) for symbol, value in form.groups.items()},
        presented(form.expression),
        _steps(page.steps),
        conditions,
        presented(form.general),
        _page=page,
    )
    return result, replace(_check(working, shown, target, form, request), where=_where(working, checked, form))


def _written_up(
    working: Working, form: Arranged, checked: Accepted
) -> tuple[Page, list[str], Callable[[sp.Basic], sp.Basic]]:
    """The page, the conditions, and a function that gives an expression the page's symbols."""
    workspace = working.workspace
    conditions, grouped = shortened(checked, workspace, form.namer.names if form.namer else [], list(form.specials))
    words = dict.fromkeys(re.findall(r"[^\W\d](?:\w|\.(?=\w))*", " ".join(conditions)))
    mentioned = [
        workspace.bindings[word].symbol for word in words if word in workspace.bindings and word in workspace.model
    ]
    page, shown, presented = laid_out(working, form, checked.state, [*mentioned, *(each.lhs for each in grouped)])
    for condition in grouped:
        along = "".join(f" for every {axis}" for axis in sorted(axes_in(condition.lhs), key=str))
        conditions.append(comparison(condition.func(shown(condition.lhs), 0, evaluate=False)) + along)
    for zero, value in page.specials:
        special = comparison(sp.Eq(zero, 0, evaluate=False))
        conditions.append(f"if {special}, it is {equation_text(sp.S.Zero, value).partition(' = ')[2]}")
    return page, list(dict.fromkeys(conditions)), presented


def _steps(sections: Sequence[Section]) -> Steps:
    return [(step.title, [(line.lhs, line.rhs) for line in (*step.lines, *step.where)]) for step in sections]


def _where(working: Working, checked: Accepted, form: Arranged) -> sp.Basic:
    """The inequalities by which to tell the numerical solutions that the formula describes."""
    state, signs, found = checked.state, signs_of(checked.state), []
    unknowns = {entry.name for entry in state.model.of_kind("variable")} - state.keep
    relations = [each for each in checked.conditions if isinstance(each, sp.Rel)]
    # An inequality on an unknown is no excuse: the formula should be for the root that the solver finds.
    inequalities = [each for each in relations if not isinstance(each, sp.Ne) and unknowns.isdisjoint(names_in(each))]
    nonzero = [each for each in relations if isinstance(each, sp.Ne) and str(each.lhs) in unknowns]
    for condition in (*working.workspace.choices, *inequalities, *nonzero):
        function = generic(state.opened(condition.lhs, lambda use: use.name not in state.model))
        is_plain = not axes_in(function) and all(name in state.model for name in names_in(function))
        if is_plain and size(function, _LONGEST_CONDITION) < _LONGEST_CONDITION and not signs.is_nonnegative(function):
            found.append(condition.func(form.presented(function), 0, evaluate=False))
    return sp.And(*found)


def _check(working: Working, shown: sp.Expr, target: sp.Expr, found: Arranged, request: Request) -> NumericalCheck:
    entry, formula = working.entry, found.presented(found.expression)
    is_coefficient = entry is not None and entry.kind == "coefficient"
    if request.by is not None and (request.keep or is_coefficient):
        # A numerical solution cannot hold the kept symbols constant, so the undifferentiated formula is compared.
        shown, formula = target, found.presented(working.written(working.plain))
    if entry is not None and is_coefficient:
        rest = found.presented(working.written(working.rest))
        return NumericalCheck(entry.expression, formula * entry.per + rest, assume=entry.assume)
    return NumericalCheck(shown, formula)


def _by_cases(whole: Statement, shown: sp.Expr, request: Request) -> tuple[Derivation, NumericalCheck] | None:
    model, start = whole.model, Case(whole.model, sp.Tuple(whole.lhs, whole.rhs))
    if len(switching_functions_in(_holding_unknowns(start, request))) >= _MOST_BRANCHES // 2:
        return None
    cases = [whole.in_case(case) for case in split(start, lambda case: _holding_unknowns(case, request))]
    if not cases or len(cases) > _MOST_BRANCHES or not cases[0].tests:
        return None
    branches, wheres, is_solved_for, is_witnessed = list[tuple[sp.Expr, sp.Basic]](), [], False, False
    pages: dict[str, Page] = {}
    # Not those of a case, which narrows the bounds.
    signs = signs_of(Premises(model, whole.keep, whole.assume))
    side_conditions: list[tuple[Sequence[sp.Rel], list[str]]] = []
    for case in cases:
        tests = [test for test in case.tests if test.rhs == 0]
        label = " and ".join(map(comparison, tests))
        if not request.keep and (provided := emptiness(case)) is not None:
            side_conditions.append((tests, provided))
            continue
        working = worked(case, request)
        workspace, found = working.workspace, arranged(working, named=False)
        solved, equalities = [], list(found.equalities)
        for test in tests:
            function = workspace.entered(test.lhs)
            unknowns = (name for name in workspace.reach(function) if name in model and name not in request.keep)
            is_solved_for |= any(model.symbols[name].kind == "variable" for name in unknowns)
            if solve(workspace, function, request.near):
                return None
            is_tied = isinstance(test, sp.Eq) and any(case.model.symbols[n].is_tied for n in names_in(test.lhs))
            written = test.lhs if is_tied else working.written(function)
            with suppress(TooLarge):
                written = Simplifier().shortest(written)
            equalities += [] if is_tied else [(test.lhs, written)]
            solved.append(test.func(written, 0, evaluate=False))
        checked = working.released(equalities, None)
        holds = _on_the_branch(signs, found, [*solved, *_within_bounds(model, working, tests)])
        if holds is sp.false:
            side_conditions.append((tests, checked.stated()))
            continue
        # Of several solutions, that at the declared values comes first.
        is_first = checked.is_witnessed(working.statement, list(islice(request.witnesses, 1))) and is_solved_for
        is_witnessed = is_witnessed or is_first or checked.is_witnessed(working.statement, request.witnesses)
        branches.insert(0 if is_first else len(branches), (found.presented(found.expression), holds))
        pages[label], own, _ = _written_up(working, found, checked)
        side_conditions.append((tests, own))
        wheres.append(sp.Or(sp.Not(sp.And(*tests)), _where(working, checked, found)))
    if not is_witnessed:
        return None
    formula, conditions = sp.Piecewise(*branches), by_case(side_conditions)
    if is_solved_for:
        conditions.append("where two branches hold, the model has two solutions; where none does, it has none")
    count = sp.Add(*(sp.Piecewise((1, holds), (0, True)) for _, holds in branches))
    page = joined_cases(pages, Line(shown, formula))
    result = Derivation(shown, formula, {}, formula, _steps(page.steps), conditions, formula, _page=page)
    check = NumericalCheck(shown, formula, sp.And(count <= 1 if is_solved_for else sp.true, *wheres))
    return result, check if request.by is None or not request.keep else replace(check, where=sp.false)


def _within_bounds(model: Declarations, working: Working, tests: Sequence[sp.Rel]) -> Iterator[sp.Rel]:
    """A branch's formula for an unknown in its tests is no solution beyond that unknown's declared bounds."""
    workspace = working.workspace
    for name in workspace.reach(*tests):
        entry = model.symbols.get(name)
        if entry and entry.kind == "variable" and name in workspace.bindings and not entry.axes:
            for side, end in zip((1, -1), exact_bounds(entry), strict=True):
                if math.isfinite(end):
                    yield sp.Ge(side * (working.written(entry.symbol) - end), 0, evaluate=False)


def _on_the_branch(signs: Signs, found: Arranged, tests: Sequence[sp.Rel]) -> sp.Basic:
    """The tests that do not always hold. A root in them is made real, so that they can be evaluated anywhere."""
    parts = []
    for test in tests:
        roots = [node for node in test.lhs.atoms(sp.Pow) if node.exp.is_Rational and not node.exp.is_Integer]
        roots = [root for root in roots if not signs.is_nonnegative(root.base)]
        parts += [sp.Ge(root.base, 0, evaluate=False) for root in roots]
        is_implied = isinstance(test, sp.Ge | sp.Le) and signs.is_nonnegative(test.gts - test.lts)
        real = test.lhs.xreplace({root: sp.Abs(root.base) ** root.exp for root in roots})
        parts += [] if is_implied else [test.func(real, 0, evaluate=False)]
    return sp.And(*(part.func(with_decimals(found.presented(part.lhs)), 0) for part in parts))


def _holding_unknowns(case: Case, request: Request) -> sp.Basic:
    """The switches that keep an equation from being solved: those with an unknown in a branch or a condition."""
    model = case.model
    unknowns = [entry.name for entry in model.of_kind("variable") if entry.name not in request.keep]
    has_unknown = holding({*unknowns, *definitions_using(model.symbols, unknowns)} - set(request.keep))
    parts = nodes(with_definitions(model, *residuals(model)))
    return sp.Tuple(*(node for node in parts if isinstance(node, (*SWITCHES[1:], sp.Piecewise)) and has_unknown(node)))
