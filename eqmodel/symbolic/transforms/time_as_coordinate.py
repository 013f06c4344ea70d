"""A model with its time as a coordinate and its initial values as boundary conditions, for closed forms in t."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from eqmodel.errors import ModelError
from eqmodel.model.expressions.symbols import TIME, Axis, Declared, is_named, is_time_varying, new_symbol, owner_of
from eqmodel.model.expressions.traversal import rewrite
from eqmodel.model.records.records import Entry, Equation
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.algebra.premises import HORIZON

_AXIS = Axis("t", "time as a coordinate", real=True)


class InTime:
    """`initial` maps each state, or its rate, to its value at t = 0."""

    def __init__(self, original: Declarations, initial: Mapping[sp.Expr, sp.Expr], horizon: float = 1.0) -> None:
        if not original.of_kind("time"):
            raise ModelError(f"Model {original.name} has no time, so it takes no initial values.")
        self.original, time = original, original.symbols["t"]
        self.initial = {getattr(state, "name", str(state)): value for state, value in initial.items()}
        extent = Entry(
            HORIZON,
            "parameter",
            Declared(HORIZON, "time", real=True),
            time.unit,
            value=horizon,
            bounds=(0, float("inf")),
        )
        axis = Entry(
            "t",
            "coordinate",
            _AXIS,
            time.unit,
            "time",
            expression=extent.symbol,
            cells=sp.Integer(14),
            method="collocation",
        )
        symbols = {HORIZON: extent, "t": axis}
        for entry in original.symbols.values():
            if entry.kind != "time" and not entry.derived:
                symbols[entry.name] = replace(
                    entry, symbol=self.into(entry.symbol), expression=self.into(entry.expression), ranges=()
                )
        equations = {
            n: replace(e, lhs=self.into(e.lhs), rhs=self.into(e.rhs), ranges=()) for n, e in original.equations.items()
        }
        for state, value in initial.items():
            in_time = self.into(state)
            at_start = sp.Subs(in_time, _AXIS, 0) if in_time.has(sp.Derivative) else in_time.subs(_AXIS, 0)
            name = f"the initial value of {state}"
            equations[name] = Equation(name, at_start, value, is_boundary=True)
        self.model = replace(
            original, symbols=symbols, equations=equations, claims={}, limits={}, own_outdoors=None, parts={}
        )

    def into(self, expression: sp.Basic) -> sp.Basic:
        def rule(node: sp.Basic) -> sp.Basic:
            if node == TIME:
                return _AXIS
            if not is_named(node) or not is_time_varying(node) or self.original[node.name].has(TIME):
                return node
            return new_symbol(node.name, owner_of(node), (*node.args, _AXIS), moving=True)

        return rewrite(expression, rule)

    def back(self, expression: sp.Basic) -> sp.Basic:
        def rule(node: sp.Basic) -> sp.Basic:
            if node == _AXIS:
                return TIME
            if not is_named(node) or not is_time_varying(node) or not node.args or node.name not in self.original:
                return node
            own = self.original[node.name]
            position = own.args.index(TIME) if TIME in own.args else len(own.args)
            places = [TIME if axis == TIME else at for axis, at in zip(own.args, node.args, strict=False)]
            now, time = own.func(*places) if own.args else own, node.args[position:][:1]
            return now if time in ((), (TIME,)) else sp.Subs(now, TIME, time[0])

        return rewrite(expression, rule)
