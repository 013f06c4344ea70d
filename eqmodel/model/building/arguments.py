"""Checks of the arguments that a model's declarations share."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import sympy as sp
from sympy.logic.boolalg import BooleanAtom

from eqmodel.errors import ModelError, UnitError
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.expressions.functions import as_expression, axes_in
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import require_shallow
from eqmodel.model.records.records import UNBOUNDED, Entry
from eqmodel.model.units.unit import Unit, Value, is_list, split, to_si
from eqmodel.model.view.declarations import Declarations

Bounds = tuple[Value | None, Value | None]
_ROOM_TEMPERATURE = 300.0


def require_identifier(name: str, kind: str) -> None:
    if not isinstance(name, str) or not name.isidentifier() or name.startswith("_"):
        raise ModelError(f"{name!r} cannot name a {kind}: start with a letter, then letters, digits or _.")


def require_new(name: str, taken: Mapping[str, object], kind: str) -> None:
    if not isinstance(name, str) or not name:
        raise ModelError(f"The first argument is the {kind}'s name, as text; got {name!r}.")
    if name in taken:
        raise ModelError(f"The {kind} {name} is already declared. Choose another name, or start from a new Model.")


def equality_from(equation: object, lhs: object, rhs: object, where: str) -> sp.Eq:
    """The equation, from either an sp.Eq or its two sides."""
    if lhs is None and rhs is None and equation is not None:
        return equation
    if lhs is None or rhs is None or equation is not None:
        raise ModelError(f"{where}: give either sp.Eq(left, right), or both lhs= and rhs=. The description is by name.")
    left, right = (side if getattr(side, "is_Matrix", False) else as_expression(side, where) for side in (lhs, rhs))
    return sp.true if left == right else sp.Eq(left, right, evaluate=False)


def sides_of(equation: object, where: str) -> tuple[sp.Expr, sp.Expr]:
    if isinstance(equation, bool):
        raise ModelError(f"{where} collapsed to {equation}, because == compares at once. Write sp.Eq(left, right).")
    if isinstance(equation, BooleanAtom):
        cause = "its two sides are the same" if equation else "no real value can satisfy it"
        raise ModelError(f"{where} collapsed to {equation}: {cause}. Check both sides.")
    if not isinstance(equation, sp.Eq):
        raise ModelError(f"{where} must be written as sp.Eq(left, right); got {equation!r}.")
    for side in equation.args:
        require_shallow(side, where)
    return equation.lhs, equation.rhs


def each_entry(name: str, equation: object) -> dict[str, sp.Eq]:
    """The scalar equations of a matrix equation, by name. Empty for any other equation."""
    if not isinstance(equation, sp.Eq) or not any(side.is_Matrix for side in equation.args):
        return {}
    if len({getattr(side, "shape", None) for side in equation.args}) > 1 or 0 in equation.lhs.shape:
        raise ModelError(f"Equation {name}: both sides must be matrices of one shape.")
    (left, right), found = map(_written_out, equation.args), {}
    for row, column in np.ndindex(left.shape):
        own = f"{name}[{row + column + 1}]" if 1 in left.shape else f"{name}[{row + 1},{column + 1}]"
        found[own] = sp.Eq(*sides_of(sp.Eq(left[row, column], right[row, column]), f"Equation {own}"), evaluate=False)
    return found


def _written_out(matrix: sp.Basic) -> sp.MatrixBase:
    """The explicit matrix. `doit` is avoided, because it would expand the derivatives among the entries."""
    return matrix if isinstance(matrix, sp.MatrixBase) else matrix.as_explicit()


def each_unit(model: Declarations, name: str, values: Value, over: sp.Symbol) -> list[Value]:
    series = next((entry for entry in model.of_kind("series") if entry.symbol == over), None)
    if series is None:
        raise ModelError(f"{name}: over takes this model's series index. Along a coordinate, use eq.lookup.")
    count = int(series.cells if series.cells.is_Integer else model.symbols[series.cells.name].value)
    if not is_list(values) or len(values) != count:
        raise ModelError(f"{name} needs a list of {count} values, one for each {series.name}.")
    # All are read in the first one's unit: after 1 delta_degC, 2 degC is a difference too.
    first = split(values[0], name)[1]
    return [each if split(each, name)[1] == first else first.quantity(to_si(each, first, name)) for each in values]


def power_of(model: Declarations, role: str, power: sp.Expr | str) -> Entry:
    """The entry of a useful power: that of its symbol, or a new one for an expression."""
    expression = model.bound(power, role)
    if is_named(expression) and expression == model[expression.name]:
        return model.symbols[expression.name]
    if axes_in(expression) or not isinstance(expression, sp.Expr):
        raise UnitError(f"{role} must be one power, in W or W/m^2; {text(expression)} is not.")
    return Entry(text(expression), "definition", expression, Checker(model.symbols, role).unit(expression))


def limits_of(bounds: Bounds | None, unit: Unit, name: str) -> tuple[float, float]:
    natural = (0.0, math.inf) if unit.kind == "level" else UNBOUNDED
    if bounds is None:
        return natural
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise ModelError(f"{name}: bounds are (low, high), with None for no limit.")

    def limit(value: Value | None, default: float) -> float:
        if isinstance(value, int | float) and (math.isinf(value) or (value == 0 and not unit.offset)):
            return float(value)
        try:
            return default if value is None else float(to_si(value, unit, name))
        except UnitError as error:
            raise UnitError(f"The bounds of {error}") from None

    low, high = limit(bounds[0], natural[0]), limit(bounds[1], natural[1])
    if not low < high:
        raise ModelError(f"{name}: the lower bound must be below the upper.")
    return low, high


def default_guess(unit: Unit, limits: tuple[float, float]) -> float:
    low, high = limits
    guess = _ROOM_TEMPERATURE if unit.kind == "level" or unit.text == "K" else unit.factor
    if low < guess < high:
        return guess
    if math.isfinite(high - low):
        return (low + high) / 2
    return low + max(abs(low), guess) if math.isfinite(low) else high - max(abs(high), guess)
