"""Finds the equations that depend explicitly on the time, since what rests on one has no steady state."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from eqmodel.analysis.problem.problem import Problem
from eqmodel.errors import ModelError, StructureError
from eqmodel.model.expressions.symbols import TIME, is_named
from eqmodel.model.expressions.traversal import nodes
from eqmodel.model.records.binding import inline, reached
from eqmodel.model.structure.state_variables import states
from eqmodel.model.structure.switching_functions import with_definitions
from eqmodel.model.view.declarations import Declarations
from eqmodel.numeric.nonlinear.block_triangular import order

# The structure of a model is the same on any grid.
_GRID = 5


def is_forced(model: Declarations, expression: sp.Basic) -> bool:
    """Whether t appears in an expression or its definitions, other than as a field's argument or to name a rate."""
    for node in nodes(with_definitions(model, expression)):
        is_rate = isinstance(node, sp.Tuple) and len(node) == 2 and node[0] == TIME and node[1].is_Integer
        if TIME in node.args and not is_named(node) and not is_rate:
            return True
    return False


def require_unforced(model: Declarations, assumed: Mapping[str, float], expression: sp.Basic, what: str) -> None:
    """Refuse an expression whose unknowns are determined by an equation that depends on t."""
    zeros = {model[name]: sp.S.Zero for name, value in assumed.items() if value == 0}
    definitions = [entry.name for entry in model.of_kind("definition")]
    forced = [
        name
        for name, equation in model.equations.items()
        if model.of_kind("time")
        and is_forced(model, equation.residual)
        # An amplitude that is assumed to be zero removes its forcing.
        and is_forced(model, inline(model.symbols, equation.residual, definitions).xreplace(zeros))
    ]
    if forced and (used := [name for name in _equations_behind(model, assumed, expression) if name in forced]):
        advice = (
            'Give initial values, as in initial={"T": T_0} or --initial "T=T_0".'
            if states(model)
            else "The model stores nothing, so it takes no initial values either. Put a parameter in the place of t."
        )
        raise ModelError(
            f"{what} rests on the equation {used[0]}, which depends on the time t, so there is no steady state. "
            + advice
        )


def _equations_behind(model: Declarations, assumed: Mapping[str, float], expression: sp.Basic) -> list[str]:
    """The equations that determine the unknowns of an expression, by the block triangular form."""

    def unknowns(part: sp.Basic) -> set[str]:
        return {name for name in reached(model.symbols, part) if model.symbols[name].kind == "variable"}

    uses = {name: unknowns(equation.residual) for name, equation in model.equations.items()}
    try:
        system = Problem(model, assumed, points=_GRID).system
        determines = {
            system.equations[row].name: {system.columns[column].name.partition(" at ")[0] for column in columns}
            for rows, columns in order(system)
            for row in rows
        }
    except StructureError:
        # Without a block triangular form, an equation may determine any of its unknowns.
        determines = {}
    needed, found = unknowns(expression), list[str]()
    while fresh := [name for name in uses if name not in found and needed & determines.get(name, uses[name])]:
        found += fresh
        needed.update(*(uses[name] for name in fresh))
    return found
