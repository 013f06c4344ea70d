"""A model in which one parameter is taken to equal an expression in the others."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from eqmodel.errors import ModelError
from eqmodel.model.expressions.symbols import Declared, owner_of
from eqmodel.model.expressions.traversal import names_in
from eqmodel.model.records.binding import definitions_using, inline, reached
from eqmodel.model.records.records import Entry
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.transforms.case_split import Case


def equated(model: Declarations, name: str, value: sp.Expr) -> Declarations:
    """The parameter becomes a definition. It keeps its bounds, which then limit the others."""
    if name in reached(model.symbols, value):
        raise ModelError(f"The assumptions make {name} depend on itself.")
    entry = replace(model.symbols[name], kind="definition", expression=value, is_connected=True, is_tied=True)
    return replace(model, symbols={**model.symbols, name: entry})


def with_a_change(model: Declarations, name: str, value: sp.Expr, change: str) -> Declarations:
    """As `equated`, plus a new parameter, to be set to zero. A derivative by that is the derivative by this one."""
    symbol = Declared(change, owner_of(model[name]), real=True)
    # Its declared value gives it a scale.
    entry = Entry(change, "parameter", symbol, model.symbols[name].unit.step, value=model.symbols[name].value)
    return equated(replace(model, symbols={change: entry, **model.symbols}), name, value + symbol)


def tied(case: Case, assume: Mapping[str, float]) -> Case:
    """A case that holds on an equality among parameters has one of them put in terms of the rest."""
    model = case.model
    for condition in case.conditions:
        if not isinstance(condition, sp.Eq) or condition.rhs != 0:
            continue
        dependent = definitions_using(model.symbols, [entry.name for entry in model.of_kind("variable")])
        fixed = [entry.name for entry in model.of_kind("definition") if entry.name not in dependent]
        function = inline(model.symbols, condition.lhs, fixed)
        entries = [model.symbols[name] for name in names_in(function)]
        for entry in entries if all(entry.kind in ("parameter", "size") for entry in entries) else ():
            derivative = function.diff(entry.symbol)
            if entry.kind == "parameter" and entry.name not in assume and derivative.is_number and derivative != 0:
                model = equated(model, entry.name, -function.xreplace({entry.symbol: 0}) / derivative)
                break
    return replace(case, model=model)
