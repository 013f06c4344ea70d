"""Sign analysis from a model's bounds. The bounds of an unknown are no premise, unless they are asked for."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cache

import sympy as sp

from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.expressions.rationalize import exact_in, is_exact
from eqmodel.model.expressions.symbols import Axis, is_named
from eqmodel.model.expressions.traversal import nodes
from eqmodel.model.records.records import UNBOUNDED, Entry
from eqmodel.model.view.cache import kept
from eqmodel.symbolic.algebra.balls import ROUNDING
from eqmodel.symbolic.algebra.premises import Premises
from eqmodel.symbolic.algebra.sign_analysis import Interval, Sign, Signs

Bounds = Mapping[str, Interval]


def exact_bounds(entry: Entry) -> Interval:
    """A bound that was rounded in its conversion is widened."""

    def end(value: float, outward: int) -> float | sp.Expr:
        if not math.isfinite(value):
            return value
        if is_exact(value, entry.unit):
            return exact_in(value, entry.unit)
        return sp.Rational(value + outward * ROUNDING * abs(value))

    return end(entry.bounds[0], -1), end(entry.bounds[1], 1)


def signs_of(premises: Premises, chosen: Bounds | None = None) -> Signs:
    """`chosen` holds further bounds by name, such as those that choose a root."""
    keep, assume = premises.keep, premises.assume
    key = (frozenset(keep), frozenset(assume.items()), frozenset((chosen or {}).items()))
    return kept(premises.model, "signs", key, lambda model: _ModelSigns(Premises(model, keep, assume), chosen or {}))


class _ModelSigns(Signs):
    def __init__(self, premises: Premises, chosen: Bounds) -> None:
        super().__init__(cache(self._bounds_of))
        self._premises, self._chosen = premises, dict(chosen)

    def __call__(self, expression: sp.Expr) -> Sign | None:
        angles = {node: self._in_half_turns(node) for node in nodes(expression) if is_named(node)}
        expression = expression.xreplace(angles)
        if sign := super().__call__(expression):
            return sign
        premises = self._premises
        places = [axis for axis in axes_in(expression) if not premises.is_series(axis) and not premises.is_time(axis)]
        return self(expression.xreplace({axis: self._in_lengths(axis) for axis in places})) if places else None

    def _in_half_turns(self, symbol: sp.Expr) -> sp.Expr:
        """An angle is pi times a number with rational bounds."""
        entry = self._premises.model.symbols.get(symbol.name)
        ends = () if entry and entry.kind == "definition" else self._bounds(symbol)
        if not any(isinstance(end, sp.Expr) and end.has(sp.pi) for end in ends):
            return symbol
        low, high = (end / sp.pi if isinstance(end, sp.Expr) else end for end in ends)
        if not all(end.is_Rational for end in (low, high) if isinstance(end, sp.Expr)):
            low, high = sp.floor(low), sp.ceiling(high)
        self._chosen[f"{symbol}/pi"] = (low, high)
        return sp.pi * sp.Symbol(f"{symbol}/pi")

    def _in_lengths(self, axis: sp.Symbol) -> sp.Expr:
        self._chosen[f"{axis}/length"] = (0, 1)
        return self._premises.extent(axis) * sp.Symbol(f"{axis}/length")

    def _bounds_of(self, symbol: sp.Expr) -> Interval:
        entry = self._premises.model.symbols.get(symbol.name)
        if symbol.name in self._chosen:
            return self._chosen[symbol.name]
        if isinstance(symbol, Axis):
            return int(entry is not None and entry.kind == "series"), math.inf
        if entry is None or (entry.kind == "variable" and entry.name not in self._premises.keep):
            return UNBOUNDED
        if entry.kind != "definition":
            return exact_bounds(entry)
        sign = self(self._premises.steady(entry.expression)) if symbol.args == entry.symbol.args else None
        return (0, math.inf) if sign and sign.direction >= 0 else UNBOUNDED
