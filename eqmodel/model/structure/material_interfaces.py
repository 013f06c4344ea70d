"""Finds the fields whose conductivity jumps along a coordinate, as in a wall of layers."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from eqmodel.model.expressions.derivatives import partial_derivative
from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.expressions.traversal import nodes
from eqmodel.model.records.binding import inline, reached
from eqmodel.model.structure.boundary_conditions import boundaries, opened
from eqmodel.model.structure.switching_functions import residuals, switching_functions_of, with_definitions
from eqmodel.model.view.cache import kept
from eqmodel.model.view.declarations import Declarations

_JUMPS = (sp.Le, sp.Lt, sp.Ge, sp.Gt, sp.Heaviside, sp.sign)


@dataclass(frozen=True)
class Layers:
    """A layered medium. The flux, `conductivity` times the gradient, is continuous across the `interfaces`."""

    conductivity: sp.Expr
    interfaces: tuple[sp.Expr, ...]


def layered(model: Declarations) -> dict[tuple[str, str], Layers]:
    """The layers of each field that has them, keyed by field and coordinate."""
    return kept(model, "layers", None, _find)


def within_layers(model: Declarations, expression: sp.Expr, axis: sp.Symbol) -> sp.Expr:
    """The derivative of an expression within the layers, without the impulses at its jumps."""
    gradient = partial_derivative(opened(model, expression), axis)
    return gradient.xreplace(dict.fromkeys(gradient.atoms(sp.DiracDelta), sp.S.Zero))


def _find(model: Declarations) -> dict[tuple[str, str], Layers]:
    parts = nodes(with_definitions(model, *residuals(model))) if model.of_kind("coordinate") else ()
    if not any(isinstance(part, _JUMPS) and axes_in(part) for part in parts):
        return {}
    found = {}
    for (field, along), order in boundaries(model).orders.items():
        for equation in model.equations.values() if order == 2 else ():
            conductivity = _conductivity(opened(model, equation.residual), model[field], model[along])
            if not equation.is_boundary and (interfaces := interfaces_of(model, conductivity, model[along])):
                found[field, along] = Layers(conductivity, interfaces)
    return found


def _conductivity(residual: sp.Expr, field: sp.Expr, axis: sp.Symbol) -> sp.Expr:
    """The factor on the gradient in a flux or, if `.diff` has expanded the flux, on the second derivative."""
    mark, gradient = sp.Dummy(real=True), sp.Derivative(field, axis)
    fluxes = [d.expr for d in nodes(residual) if isinstance(d, sp.Derivative) and d.variables == (axis,)]
    inside = next((flux for flux in fluxes if flux.has(gradient)), None)
    marked = (
        residual.xreplace({sp.Derivative(field, axis, 2): mark})
        if inside is None
        else inside.xreplace({gradient: mark})
    )
    factor = marked.xreplace({d: sp.Dummy() for d in marked.atoms(sp.Derivative)}).diff(mark)
    return sp.S.Zero if factor.has(sp.Dummy) else factor


def interfaces_of(model: Declarations, expression: sp.Basic, axis: sp.Symbol) -> tuple[sp.Expr, ...]:
    """The positions at which an expression jumps, as far as parameters determine them."""
    found = []
    for jump in (node for node in nodes(expression) if isinstance(node, _JUMPS)):
        (function,) = switching_functions_of(jump)
        kinds = {model.symbols[name].kind for name in reached(model.symbols, function)}
        if axes_in(function) != {axis} or "variable" in kinds:
            continue
        # A condition on Abs(x - c) has an interface on each side of c.
        distance = next((node for node in nodes(function) if isinstance(node, sp.Abs) and node.has(axis)), None)
        for side in [function.xreplace({distance: s * distance.args[0]}) for s in (1, -1)] if distance else [function]:
            side = inline(model.symbols, side, [e.name for e in model.of_kind("definition") if e.axes])
            if (rise := partial_derivative(side, axis)) != 0 and not rise.has(axis):
                found.append(-side.subs(axis, 0) / rise)
    return tuple(dict.fromkeys(found))
