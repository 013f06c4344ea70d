"""The parts of an expression that only a numerical solution can give, and their values."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import sympy as sp

from eqmodel.analysis.problem.problem import Problem
from eqmodel.analysis.problem.solved_point import SolvedPoint
from eqmodel.model.expressions.functions import Reduction
from eqmodel.model.expressions.symbols import TIME, Axis, is_named
from eqmodel.model.view.declarations import Declarations
from eqmodel.numeric.backend.calls import Caller

FIELD_NODES = (sp.Derivative, sp.Subs, sp.Integral, sp.Sum, Reduction, Axis)


def is_parameter_derivative(node: sp.Basic) -> bool:
    """Whether the node is a derivative with respect to a parameter."""
    return isinstance(node, sp.Derivative) and not isinstance(node.variables[0], Axis) and node.variables[0] != TIME


def scale_of(problem: Problem, parameter: str) -> float:
    """The magnitude by which a derivative's error is scaled. At zero, it is that of the declared value."""
    return abs(problem.values[parameter] or problem.model.symbols[parameter].value) or 1


def leaves_of(model: Declarations, expressions: Sequence[sp.Basic]) -> list[sp.Basic]:
    """The outermost subexpressions whose values only a numerical solution can give."""
    leaves, seen, waiting = [], set(), list(expressions)
    while waiting:
        if (node := waiting.pop()) in seen:
            continue
        seen.add(node)
        entry = model.symbols.get(node.name) if is_named(node) else None
        if isinstance(node, FIELD_NODES) or (entry and (entry.axes or entry.kind == "variable")):
            leaves.append(node)
        else:
            waiting += [entry.expression] if entry and entry.kind == "definition" else node.args
    return leaves


def leaf_values(
    point: SolvedPoint, expressions: Sequence[sp.Basic], place: dict[str, int]
) -> dict[sp.Basic, tuple[float, float]]:
    """For each subexpression that depends on the solution, its value in one cell and the scale of its error."""
    leaves, system = leaves_of(point.model, expressions), point.problem.system
    plain = [leaf.expr if is_parameter_derivative(leaf) else leaf for leaf in leaves]
    outputs = system.outputs(plain)
    if ("leaves", outputs.function) not in system.cache:
        system.cache["leaves", outputs.function] = system.function("leaves", outputs.value, outputs.size)
    values, magnitudes = Caller(system.cache["leaves", outputs.function])(point.x, np.array(point.problem.inputs()))
    found = {}
    for leaf, span in zip(leaves, outputs.spans, strict=True):
        cell = tuple(min(place.get(axis, count // 2), count - 1) for axis, count in span.shape.items())
        own, magnitude = (
            values[span.indices].reshape(tuple(span.shape.values())),
            float(np.max(magnitudes[span.indices])),
        )
        if is_parameter_derivative(leaf):
            by = leaf.variables[0].name
            own = point.derivatives(leaf.expr, [by])[0]
            magnitude = float(np.max(np.abs(own))) + magnitude / scale_of(point.problem, by) / 100
        found[leaf] = (float(own[cell]), magnitude)
    return found
