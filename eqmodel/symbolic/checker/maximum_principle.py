"""The rule for a linear boundary-value problem of second order, elliptic or parabolic.

Its solution is unique by the maximum principle (Protter and Weinberger, Maximum Principles in Differential Equations):
the difference of two solutions can have no positive maximum, inside the region or on its boundary.
"""

from __future__ import annotations

import sympy as sp

from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.structure.boundary_conditions import Edge, boundaries
from eqmodel.symbolic.algebra.premises import at_place
from eqmodel.symbolic.checker.certificate import MaximumPrinciple, Rejected
from eqmodel.symbolic.checker.differential_steps import continuity
from eqmodel.symbolic.checker.domain import domain_of
from eqmodel.symbolic.checker.state import Conditions, State, nonzero


def maximum_principle(state: State, step: MaximumPrinciple) -> None:
    field = step.field
    state.require_unsolved(field)
    chains = {axis: _derivatives(state, field, axis) for axis in field.args}
    spatial = [axis for axis, chain in chains.items() if len(chain) == 2]
    marching = [axis for axis, chain in chains.items() if len(chain) == 1]
    if not spatial or len(marching) > 1 or any(state.is_series(axis) or not chains[axis] for axis in chains):
        raise Rejected(f"the equation for {field} is neither elliptic nor parabolic")
    parts = [field, *(part for chain in chains.values() for part in chain)]
    residual, conditions = state.equation(step.equation)
    factors = dict(zip(parts, _linear(state, residual, parts, parts), strict=True))
    leading = factors[chains[spatial[0]][1]]
    ratios = {part: sp.cancel(state.opened(factor / leading, _varies)) for part, factor in factors.items()}
    conditions += nonzero(_without_powers(state.opened(leading, _varies), spatial))
    equations, weights, centres = [step.equation], [ratios[field]], list[sp.Symbol]()
    for axis in spatial:
        first, second = chains[axis]
        conditions += (sp.Gt(ratios[second], 0, evaluate=False), *_continuous(state, ratios[second], field))
        drift = sp.cancel(ratios[first] / ratios[second])
        is_centre = sp.denom(drift).xreplace({axis: 0}) == 0
        if is_centre:
            # The radial Laplacian has T'/r, which is regular for a field that is symmetric about r = 0.
            drift, centres = sp.cancel(axis * drift), [*centres, axis]
            conditions += (sp.Ge(drift.xreplace({axis: 0}), 0, evaluate=False),)
        conditions += _continuous(state, drift, field)
        for end, outward in ((0, -1), (1, 1)):
            name, own, (alpha, beta) = _edge(state, field, first, axis, end, parts)
            if is_centre and not end and alpha != 0:
                raise Rejected(f"at {axis} = 0 the condition on {field} must be that of symmetry")
            conditions += (*own, sp.Ge(outward * alpha * beta, 0, evaluate=False), *nonzero(alpha**2 + beta**2))
            equations, weights = [*equations, name], [*weights, alpha]
    conditions += _continuous(state, ratios[field], field)
    if marching:
        (rate,) = chains[marching[0]]
        name, own, (alpha, beta) = _edge(state, field, rate, marching[0], 0, parts)
        if beta != 0:
            raise Rejected(f"{name} must give {field} itself")
        conditions += (*own, *nonzero(alpha), sp.Gt(-ratios[rate], 0, evaluate=False))
        conditions, equations = conditions + _continuous(state, ratios[rate], field), [*equations, name]
    else:
        conditions += (sp.Ge(-ratios[field], 0, evaluate=False),)
        # With no loss anywhere, any constant could be added.
        conditions += () if any(w.is_Number and w != 0 for w in weights) else nonzero(sp.Add(*(w**2 for w in weights)))
    formula = state.opened(step.formula, _varies)
    conditions += (*state.conditions_of(step.formula), *_regular(state, formula, field, centres))
    _substitute(state, field, formula, chains)
    for name in equations:
        conditions += state.require_zero(state.equations[name], name)
    for part in parts:
        state.note(part.name, conditions)


def _varies(use: sp.Expr) -> bool:
    return bool(use.args)


def _derivatives(state: State, field: sp.Expr, axis: sp.Symbol) -> list[sp.Expr]:
    found: list[sp.Expr] = []
    while (field := state.derivatives.get((field.name, axis.name))) is not None:
        state.require_unsolved(field)
        found.append(field)
    return found


def _linear(state: State, residual: sp.Expr, parts: list[sp.Expr], fields: list[sp.Expr]) -> list[sp.Expr]:
    """The factors on the parts, where the fields stand nowhere else."""
    names = [field.name for field in fields]
    factors, rest = state.coefficients_of(state.exposed(residual, names), parts)
    if not set(names).isdisjoint(state.reach(*factors, rest)):
        raise Rejected(f"{fields[0]} enters at other places too")
    return factors


def _edge(
    state: State, field: sp.Expr, derivative: sp.Expr, axis: sp.Symbol, end: int, parts: list[sp.Expr]
) -> tuple[str, Conditions, list[sp.Expr]]:
    """The boundary condition there, with its factors on the field and on its derivative."""
    name = boundaries(state.model).conditions.get(Edge(field.name, axis.name, end))
    if name is None:
        raise Rejected(f"{field} has no condition at an end of {axis}")
    residual, conditions = state.equation(name)
    place = {axis: state.extent(axis) if end else sp.S.Zero}
    return name, conditions, _linear(state, residual, [at_place(each, place) for each in (field, derivative)], parts)


def _without_powers(expression: sp.Expr, axes: list[sp.Symbol]) -> sp.Expr:
    """A power of a coordinate is zero on the boundary only."""
    return sp.Mul(
        *(each for each in sp.Mul.make_args(sp.factor_terms(expression)) if each.as_base_exp()[0] not in axes)
    )


def _continuous(state: State, expression: sp.Expr, field: sp.Expr) -> Conditions:
    return tuple(condition for axis in field.args for condition in continuity(state, expression, axis))


def _regular(state: State, formula: sp.Expr, field: sp.Expr, centres: list[sp.Symbol]) -> Conditions:
    """At a centre the formula may read 0/0, as sinh(r)/r does, if it has a limit."""
    conditions = _continuous(state, formula, field)
    for axis in centres:
        conditions = tuple(each for each in conditions if each != sp.Ne(axis, 0, evaluate=False))
        conditions += domain_of(at_place(formula, {axis: sp.S.Zero}))
    return conditions


def _substitute(state: State, field: sp.Expr, formula: sp.Expr, chains: dict[sp.Symbol, list[sp.Expr]]) -> None:
    """The formula is smooth, so its derivatives need no conditions of their own."""
    state.require_known_names(formula)
    if not {field.name, *(part.name for chain in chains.values() for part in chain)}.isdisjoint(state.reach(formula)):
        raise Rejected(f"the formula for {field} rests on itself")
    if not axes_in(formula) <= set(field.args):
        raise Rejected(f"the formula for {field} varies along an axis that it lacks")
    state.step = "MaximumPrinciple"
    state.bind(field, formula)
    state.methods[field.name] = frozenset([state.step])
    for axis, chain in chains.items():
        for lower, part in zip([field, *chain], chain, strict=False):
            state.bind(part, state.derivative_along(lower, axis))
            state.methods[part.name] = frozenset([state.step])
    state.settle_all()
