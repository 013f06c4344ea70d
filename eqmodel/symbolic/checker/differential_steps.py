"""The rules for differential equations and recurrences. Each substitutes a formula, and has a uniqueness theorem."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from eqmodel.model.expressions.functions import Reduction, axes_in
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import nodes
from eqmodel.symbolic.algebra.model_signs import signs_of
from eqmodel.symbolic.algebra.premises import at_place
from eqmodel.symbolic.algebra.special_cases import excluded, generic
from eqmodel.symbolic.checker import certificate
from eqmodel.symbolic.checker.certificate import Formulas, Rejected
from eqmodel.symbolic.checker.domain import domain_of, hidden_poles, require_smooth
from eqmodel.symbolic.checker.state import Conditions, State, nonzero


def change_along(state: State, expression: sp.Expr, axis: sp.Symbol) -> sp.Expr:
    """The derivative along a coordinate, or the forward difference along a series."""
    if state.is_series(axis):
        return at_place(expression, {axis: axis + 1}) - expression
    return state.derivative_along(expression, axis)


def continuity(state: State, formula: sp.Expr, axis: sp.Symbol) -> Conditions:
    """The conditions under which a formula is real, and has no jump along a coordinate."""
    written = state.along(formula, axis)
    if not state.is_series(axis):
        require_smooth(written, lambda node: axis in node.free_symbols, f"the formula {text(formula)[:80]}")
        signs = signs_of(state)
        if not all((sign := signs(pole.lhs)) and sign.strict for pole in hidden_poles(generic(written), axis)):
            raise Rejected(f"{text(formula)[:80]} may jump along {axis}")
        return (*domain_of(written), *nonzero(*excluded(written)))
    return domain_of(written)


def initial_value_problem(state: State, step: certificate.InitialValueProblem) -> None:
    """Picard and Lindelöf: where the right sides are smooth in the fields, the initial values fix the solution."""
    axis, fields = step.axis, _fields(state, step.formulas, step.axis)
    if state.is_series(axis) or any((field.name, axis.name) not in state.derivatives for field in fields):
        raise Rejected(f"not every field has a derivative along {axis}")
    rates = [state.derivatives[field.name, axis.name] for field in fields]
    if any(rate.name not in state.bindings and rate not in fields for rate in rates):
        raise Rejected("a derivative has not been solved for")
    names = [field.name for field in fields]
    conditions = state.conditions_of(*rates)
    for rate in rates:
        written = generic(state.along(state.exposed(rate, names), axis))
        _require_local(state, written, fields)
        require_smooth(written, lambda node: node.has(*fields), f"the right side of {rate}")
        # On the edge of its domain, as a square root at zero, a function is not Lipschitz continuous.
        inside = [
            sp.Gt(c.lhs, 0, evaluate=False) if isinstance(c, sp.Ge) and c.has(*fields) else c
            for c in domain_of(written)
        ]
        conditions += tuple(each.func(each.lhs.xreplace(dict(step.formulas)), 0, evaluate=False) for each in inside)
    conditions += _start(state, step.formulas, axis, sp.S.Zero, step.constants, step.initial)
    for field, formula in step.formulas:
        conditions += continuity(state, formula, axis)
        state.assign(field, formula, (), "InitialValueProblem")
    for field, rate in zip(fields, rates, strict=True):
        conditions += state.require_zero(state.derivative_along(field, axis) - rate, f"the equation for {rate}")
    for field in fields:
        state.note(field.name, conditions)
    state.settle_all()


def induction(state: State, step: certificate.Induction) -> None:
    """If the links fix each unit from the one before, the first unit fixes them all."""
    axis, fields = step.axis, _fields(state, step.formulas, step.axis)
    if not state.is_series(axis) or len(step.links) != len(fields) or any(state.links.get(n) != 1 for n in step.links):
        raise Rejected(f"each field needs one link between neighbours along {axis}")
    following = [at_place(field, {axis: axis + 1}) for field in fields]
    links, conditions = list[sp.Expr](), Conditions()
    for name in step.links:
        residual, own = state.equation(name, may_link=True)
        links, conditions = [*links, residual], conditions + own
    _require_local(state, sp.Tuple(*links), [*fields, *following])
    matrix = sp.Matrix([state.coefficients_of(link, following)[0] for link in links])
    conditions += nonzero(matrix.det(method="berkowitz").xreplace(dict(step.formulas)))
    conditions += _start(state, step.formulas, axis, sp.S.One, step.constants, step.initial)
    for field, formula in step.formulas:
        state.assign(field, formula, (), "Induction")
    for name, link in zip(step.links, links, strict=True):
        conditions += state.require_zero(link, name)
    for field in fields:
        state.note(field.name, conditions)
    state.settle_all()


def _require_local(state: State, expression: sp.Basic, allowed: list[sp.Expr]) -> None:
    """The theorems do not hold where a field also enters at another place, or by its mean."""
    names = {field.name for field in allowed}
    for node in nodes(state.exposed(expression, names)):
        is_elsewhere = is_named(node) and node.name in names and node not in allowed
        if is_elsewhere or (isinstance(node, Reduction | sp.Subs) and node.has(*allowed)):
            raise Rejected(f"{text(node)} is the field at another place")


def _fields(state: State, formulas: Formulas, axis: sp.Symbol) -> list[sp.Expr]:
    fields = [field for field, _ in formulas]
    for field in fields:
        state.require_unsolved(field)
    if len({field.args for field in fields}) != 1 or axis not in fields[0].args or len(set(fields)) < len(fields):
        raise Rejected("the fields must be distinct, and have the same axes")
    return fields


def _start(
    state: State,
    formulas: Formulas,
    axis: sp.Symbol,
    first: sp.Expr,
    constants: Sequence[sp.Expr],
    initial: Sequence[str],
) -> Conditions:
    """The formulas start where the fields do: by the initial conditions, or for some values of the constants."""
    if sorted([len(constants), len(initial)]) != [0, len(formulas)]:
        raise Rejected("each field needs either a constant or an initial condition")
    starts = [at_place(state.along(formula, axis), {axis: first}) for _, formula in formulas]
    conditions = state.conditions_of(*(formula for _, formula in formulas))
    for equation, (field, _), start in zip(initial, formulas, starts, strict=False):
        conditions += state.require_implied(equation, at_place(field, {axis: first}), start)
    for constant in constants:
        state.require_new(constant, axes_in(formulas[0][0]) - {axis})
        state.unknowns[constant.name] = constant
    if constants:
        # The Wronskian.
        matrix = sp.Matrix([state.coefficients_of(start, list(constants))[0] for start in starts])
        conditions += nonzero(matrix.det(method="berkowitz"))
    return conditions


def first_integral(state: State, step: certificate.FirstIntegral) -> None:
    """A continuous function whose derivative is zero is constant."""
    axis = step.axis
    state.require_known_names(step.integral, step.multiplier)
    residual, conditions = state.equation(step.equation, may_link=state.is_series(axis))
    if state.links.get(step.equation, 1) != 1:
        raise Rejected(f"{step.equation} reaches beyond the next unit")
    change = change_along(state, step.integral, axis)
    conditions += state.require_zero(change - step.multiplier * residual, f"the derivative of {text(step.integral)}")
    conditions += (*continuity(state, step.integral, axis), *domain_of(step.multiplier))
    state.require_new(step.constant, axes_in(step.integral) - {axis})
    state.unknowns[step.constant.name] = step.constant
    state.add_equation(step.name, step.integral - step.constant, conditions + state.conditions_of(step.integral))


def at_an_end(state: State, step: certificate.AtPlace) -> None:
    axis, place = step.axis, step.place
    if place not in (sp.S.One if state.is_series(axis) else sp.S.Zero, state.extent(axis)):
        raise Rejected(f"{place} is no end of {axis}")
    residual, conditions = state.equation(step.equation)
    written = state.along(residual, axis)
    if any(axis in node.free_symbols for node in written.atoms(sp.Derivative, sp.Subs, Reduction)):
        raise Rejected(f"{step.equation} holds a derivative that has no value at a place")
    written = at_place(written, {axis: place})
    for field, value, equation in step.values:
        state.require_known_names(field, value)
        conditions += (*state.require_implied(equation, at_place(field, {axis: place}), value), *domain_of(value))
        written = written.xreplace({at_place(field, {axis: place}): value})
    state.add_equation(step.name, written, conditions + domain_of(written))
