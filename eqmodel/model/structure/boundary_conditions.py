"""Finds the boundary conditions that each field needs, and assigns the declared ones to them.

The assignment is a bipartite matching by augmenting paths (Kuhn's algorithm).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import sympy as sp
from sympy.core.function import AppliedUndef

from eqmodel.errors import StructureError
from eqmodel.model.expressions.derivatives import partial_derivative
from eqmodel.model.expressions.functions import Reduction
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import TIME
from eqmodel.model.expressions.traversal import nodes
from eqmodel.model.records.binding import inline
from eqmodel.model.records.records import Equation
from eqmodel.model.view.cache import kept
from eqmodel.model.view.declarations import Declarations


@dataclass(frozen=True)
class Edge:
    """One end of a field along a coordinate: 0 at the start, 1 at the full length."""

    field: str
    axis: str
    end: int

    def place(self, model: Declarations) -> str:
        return f"{self.axis} = {text(model.symbols[self.axis].expression) if self.end else 0}"


@dataclass(frozen=True)
class Boundaries:
    # The highest derivative of each field along each coordinate, where there is one.
    orders: dict[tuple[str, str], int]
    conditions: dict[Edge, str]
    # The edges whose condition involves the field's derivative.
    fluxes: set[Edge]


def opened(model: Declarations, expression: sp.Expr) -> sp.Expr:
    """The expression in terms of the unknown fields themselves."""
    at_an_edge = [
        e.name
        for e in model.of_kind("definition")
        if e.expression.has(AppliedUndef) and not e.expression.has(Reduction, sp.Integral, sp.Sum)
    ]
    return inline(model.symbols, expression, [*at_an_edge, *(e.name for e in model.of_kind("definition") if e.axes)])


def boundaries(model: Declarations) -> Boundaries:
    return kept(model, "boundaries", None, _match)


def _orders(expression: sp.Basic, axis: sp.Symbol, depth: int = 0) -> Iterator[tuple[str, int]]:
    if isinstance(expression, AppliedUndef) and depth and axis in expression.args:
        yield expression.name, depth
    elif isinstance(expression, sp.Subs | sp.Integral | Reduction) and axis not in expression.free_symbols:
        return
    elif isinstance(expression, sp.Derivative):
        yield from _orders(expression.expr, axis, depth + expression.variables.count(axis))
    else:
        # In a flux k dT/dx, a field k is a coefficient: it needs no condition of its own.
        inner = [part for part in expression.args if any(axis in d.variables for d in part.atoms(sp.Derivative))]
        is_flux = depth and expression.is_Mul and inner
        for part in inner if is_flux else expression.args:
            yield from _orders(part, axis, depth)


def _edges(model: Declarations, equation: Equation) -> dict[Edge, bool]:
    """The edges that an equation refers to, and for each whether it involves a derivative there."""
    found: dict[Edge, bool] = {}

    def note(field: sp.Expr, moved: dict[sp.Expr, sp.Expr], is_derivative: bool) -> None:
        for axis, place in zip(model[field.name].args, field.args, strict=True):
            entry = model.symbols[axis.name]
            if entry.kind == "coordinate" and (place := moved.get(place, place)) in (0, entry.expression):
                edge = Edge(field.name, axis.name, int(place != 0))
                found[edge] = found.get(edge, False) or is_derivative

    for node in (node for side in (equation.lhs, equation.rhs) for node in nodes(opened(model, side))):
        if isinstance(node, AppliedUndef):
            note(node, {}, False)
        elif isinstance(node, sp.Subs):
            differentiated = {field for d in node.expr.atoms(sp.Derivative) for field in d.atoms(AppliedUndef)}
            for field in sorted(node.expr.atoms(AppliedUndef), key=str):
                note(field, dict(zip(node.variables, node.point, strict=True)), field in differentiated)
    return found


def _match(model: Declarations) -> Boundaries:
    orders: dict[tuple[str, str], int] = {}
    for equation in model.equations.values():
        expression = opened(model, equation.residual)
        if equation.is_boundary:
            continue
        for axis in model.of_kind("coordinate"):
            for field, order in _orders(expression, axis.symbol):
                if order > 2:
                    raise StructureError(
                        f"Equation {equation.name} differentiates {field} {order} times along {axis.name}; the limit "
                        "is two. Declare a lower derivative as a variable."
                    )
                orders[field, axis.name] = max(order, orders.get((field, axis.name), 0))
    touched = {e.name: _edges(model, e) for e in model.equations.values() if e.is_boundary}
    served: dict[Edge, str] = {}

    def assign(name: str, tried: set[Edge]) -> bool:
        for edge in touched[name]:
            order = orders.get((edge.field, edge.axis), 0)
            # A first-order field takes its one condition at either end.
            rivals = [edge] if order == 2 else [Edge(edge.field, edge.axis, end) for end in (0, 1)]
            if order and tried.isdisjoint(rivals):
                tried.update(rivals)
                holder = next((rival for rival in rivals if rival in served), None)
                if holder is None or assign(served[holder], tried):
                    served.pop(holder or edge, None)
                    served[edge] = name
                    return True
        return False

    problems = [_surplus(model, name, touched[name], orders) for name in touched if not assign(name, set())]
    for (field, along), order in orders.items():
        ends = [Edge(field, along, end) for end in (0, 1)]
        bare = [edge for edge in ends if edge not in served]
        if len(bare) > 2 - order:
            places = (" and at " if order == 2 else " or at ").join(edge.place(model) for edge in bare)
            inflow = ", whichever is its inflow" if order == 1 else ""
            problems.append(f"{field} lacks a boundary condition at {places}{inflow}. Add it with model.boundary.")
    if problems:
        raise StructureError(f"Model {model.name}: " + "\n  ".join(problems))
    return Boundaries(orders, served, {edge for edge, name in served.items() if touched[name][edge]})


def _surplus(model: Declarations, name: str, edges: dict[Edge, bool], orders: dict[tuple[str, str], int]) -> str:
    if not edges:
        return f"The boundary condition {name} holds no field at an edge. Write T.subs(x, 0), or use model.equation."
    edge = next(iter(edges))
    required = ("none, having no derivative", "one in all, being of first order", "one at each end")
    return (
        f"The boundary condition {name}, on {edge.field} at {edge.place(model)}, is one too many: "
        f"along {edge.axis}, {edge.field} takes {required[orders.get((edge.field, edge.axis), 0)]}."
    )


def _along_coordinates(derivative: sp.Derivative) -> sp.Expr:
    return (
        sp.S.Zero if TIME in derivative.variables else reduce(partial_derivative, derivative.variables, derivative.expr)
    )


def drift(model: Declarations, field: str, axis: str) -> sp.Expr | None:
    """For a field with advection and diffusion, an expression that is positive where the flow is towards +axis."""
    value, along = model[field], model[axis]
    first, second = sp.Dummy(real=True), sp.Dummy(real=True)
    for equation in model.equations.values():
        parts = [part for part in sp.Add.make_args(opened(model, equation.residual)) if part.has(sp.Derivative)]
        if equation.is_boundary or not parts:
            continue
        expression = sp.Add(*parts).replace(lambda node: isinstance(node, sp.Derivative), _along_coordinates)
        marks = dict.fromkeys(expression.atoms(sp.Derivative), sp.S.Zero)
        expression = expression.xreplace(marks | {value.diff(along): first, value.diff(along, 2): second})
        advection, diffusion = (expression.diff(mark).xreplace({first: 0, second: 0}) for mark in (first, second))
        if advection != 0 and diffusion != 0:
            return -advection * diffusion
    return None
