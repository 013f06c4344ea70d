"""The Model: a named collection of symbols, equations, errata and claims."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import sympy as sp
from sympy.logic.boolalg import BooleanAtom

from eqmodel.errors import ModelError, UnitError, suggestion
from eqmodel.model.binding import bind, names_in, reached
from eqmodel.model.checking import Checker
from eqmodel.model.declarations import ORIGINS, UNBOUNDED, Claim, Entry, Equation, Erratum, Validity
from eqmodel.model.dimension import PURE
from eqmodel.model.display import Shown
from eqmodel.model.expressions import Axis, Constant, Range, as_expression
from eqmodel.model.outdoors import Outdoors, declare_outdoors
from eqmodel.model.parsing import parse
from eqmodel.model.slips import refuse_lost_storage, refuse_slips
from eqmodel.model.term_order import Written
from eqmodel.model.units import Unit, Value, coherent, parse_unit, split, to_si

Bounds = tuple[Value | None, Value | None]
Name: TypeAlias = str | sp.Expr


class Model(Shown):
    """A set of equations with units. Each declaration is checked as it is made, and returns its sympy symbol."""

    def __init__(self, name: str, description: str = "", *, source: str = "") -> None:
        self.name, self.description, self.source = name, description, source
        self.symbols: dict[str, Entry] = {}
        self.equations: dict[str, Equation] = {}
        self.errata: dict[str, Erratum] = {}
        self.claims: dict[str, Claim] = {}
        self._ranges: list[Validity] = []
        self._outdoors: Outdoors | None = None
        # What analyses have compiled from this model. Any declaration starts a new one.
        self._cache: dict[Any, Any] = {}

    def parameter(
        self,
        name: str,
        value: Value,
        description: str = "",
        *,
        bounds: Bounds | None = None,
        origin: str = "",
        source: str = "",
    ) -> sp.Expr:
        """A known value, which also fixes the unit. `origin` is paper, inferred, assumed or calibrated."""
        if origin and origin not in ORIGINS:
            raise ModelError(f"{name}: origin is one of {', '.join(ORIGINS)}; put details in source.")
        unit = split(value, name)[1]
        refuse_slips(name, value, unit, description)
        limits = _limits(bounds, unit, name)
        si = Entry(name, "parameter", sp.S.NaN, unit, bounds=limits).accept_one(value)
        return self._add(Entry(name, "parameter", self._new(name), unit, description, source, origin, si, limits))

    def size(self, name: str, value: int, description: str = "", *, origin: str = "", source: str = "") -> sp.Expr:
        """A whole number that sets how many units a series has, or how many cells a coordinate."""
        symbol, unit, limits = self._new(name, integer=True, positive=True), coherent(PURE), (1, math.inf)
        count = Entry(name, "size", symbol, unit, bounds=limits).accept_one(value)
        return self._add(Entry(name, "size", symbol, unit, description, source, origin, count, limits))

    def variable(
        self,
        name: str,
        unit: str,
        description: str = "",
        *,
        guess: Value | sp.Expr | None = None,
        bounds: Bounds | None = None,
        over: sp.Symbol | Sequence[sp.Symbol] = (),
    ) -> sp.Expr:
        """An unknown; with `over`, a field along coordinates, a series or time. The guess may use parameters."""
        declared = parse_unit(unit)
        limits = _limits(bounds, declared, name)
        arguments = list(over) if isinstance(over, Sequence) else [over]
        axes = [e.symbol for e in self._of_kind("coordinate", "series", "time")]
        if any(argument not in axes for argument in arguments) or len(set(arguments)) < len(arguments):
            raise ModelError(f"{name}: over takes this model's coordinates, series index and time, each once.")
        symbol = self._new(name, *arguments)
        if isinstance(guess, sp.Expr):
            start = self._fixed(guess, f"The guess for {name}", "coordinate", "series")
            Checker(self.symbols, f"The guess for {name}").declared(start, declared)
        else:
            si = _default_guess(declared, limits) if guess is None else to_si(guess, declared, name)
            if not Entry(name, "variable", symbol, declared, bounds=limits).allows(si):
                raise ModelError(f"The guess for {name} must be finite and within its bounds.")
            start = Constant(si, declared)
        return self._add(Entry(name, "variable", symbol, declared, description, bounds=limits, expression=start))

    def define(self, name: str, unit: str, expression: sp.Expr, description: str = "", *, source: str = "") -> sp.Expr:
        """A name for an expression. It is reported with every solution, and adds no unknown."""
        where, declared = f"Definition {name}", parse_unit(unit)
        self._new(name)
        refuse_lost_storage(self.symbols, written := Written.by_caller(), where)
        expression = as_expression(expression, where)
        Checker(self.symbols, where).declared(expression, declared)
        expression, ranges = bind(self.symbols, expression, name)
        along = [e.symbol for e in self._of_kind("coordinate", "series", "time") if e.symbol in expression.free_symbols]
        derived = any(self.symbols[used].derived for used in names_in(expression))
        self._ranges += [] if derived else ranges
        details: dict[str, Any] = {"expression": expression, "written": written, "derived": derived}
        return self._add(Entry(name, "definition", self._new(name, *along), declared, description, source, **details))

    def equation(self, name: str, equation: sp.Eq, description: str = "", *, source: str = "") -> Equation:
        """A balance, as `sp.Eq(left, right)`. One that holds fields applies at every point of them."""
        return self._add_equation(name, equation, description, source, False, Written.by_caller())

    def boundary(self, name: str, equation: sp.Eq, description: str = "", *, source: str = "") -> Equation:
        """A boundary condition, in values and slopes at an edge: `T.subs(x, 0)`, `T.diff(x).subs(x, L)`."""
        return self._add_equation(name, equation, description, source, True, Written.by_caller())

    def coordinate(
        self, name: str, length: sp.Expr, description: str = "", *, cells: sp.Expr | int = 50, method: str = "volumes"
    ) -> sp.Symbol:
        """A coordinate from 0 to `length`, in finite "volumes" or at the Gauss points of "collocation"."""
        self._new(name)
        if method not in ("volumes", "collocation"):
            raise ModelError(f'{name}: method is "volumes" or "collocation"; got {method!r}.')
        extent = self._fixed(as_expression(length, f"The length of {name}"), f"The length of {name}")
        unit = Checker(self.symbols, name).unit(extent)
        if (own := self.symbols.get(getattr(extent, "name", ""))) and own.kind == "parameter":
            self._add(replace(own, bounds=(max(own.bounds[0], 0.0), own.bounds[1])))
            self.symbols[own.name].accept_one(own.unit.quantity(own.value))
        elif not extent.is_number:
            self._ranges.append(
                Validity(name, extent, Range(f"The coordinate {name}", "length", 0, math.inf, unit), sp.true)
            )
        details: dict[str, Any] = {"expression": extent, "cells": self._count(cells, name), "method": method}
        return self._add(Entry(name, "coordinate", Axis(name, real=True), unit, description, **details))

    def series(self, name: str, size: sp.Expr | int, description: str = "") -> sp.Symbol:
        """An index from 1 to `size`, for a unit that repeats. Link neighbours with `T.subs(i, i + 1)`."""
        self._new(name)
        count, index = self._count(size, name), Axis(name, integer=True)
        return self._add(Entry(name, "series", index, coherent(PURE), description, expression=count, cells=count))

    def time(self) -> sp.Symbol:
        """The time `t`. Write storage with `sp.Derivative(T, t)`; it is zero in a steady state."""
        if self._of_kind("time"):
            return self["t"]
        return self._add(Entry("t", "time", self._new("t"), parse_unit("s"), "time"))

    def coefficient(
        self,
        name: str,
        unit: str,
        of: sp.Expr,
        description: str = "",
        *,
        per: sp.Expr | None = None,
        keep: Sequence[sp.Expr] = (),
        assume: Mapping[Name, Value] | None = None,
    ) -> sp.Expr:
        """A name for a coefficient that the balances imply; the toolkit derives its formula when it is needed.

        `of` is reduced to the symbols in `keep`, `per` and the parameters. The coefficient is the factor on `per`;
        without `per`, it is the part that is free of the kept fields. It may stand in claims and their definitions.
        """
        where, declared = f"Coefficient {name}", parse_unit(unit)
        of, by = self._bound(of, where), self._bound(1 if per is None else per, where)
        Checker(self.symbols, where).declared(of / by, coherent(declared.dimension))
        kept = tuple(self._entry(symbol).symbol for symbol in (*keep, *([] if per is None else [per])))
        details: dict[str, Any] = {
            "expression": of,
            "per": by,
            "keep": kept,
            "assume": self._assumed(assume),
            "derived": True,
        }
        return self._add(Entry(name, "coefficient", self._new(name), declared, description, **details))

    def erratum(self, name: str, *, printed: str, used: str, why: str) -> None:
        """Record a departure from the source."""
        _require_new(name, self.errata, "erratum")
        self.errata[name] = Erratum(name, printed, used, why)

    def claim(
        self,
        name: str,
        equation: sp.Eq,
        description: str = "",
        *,
        assume: Mapping[Name, Value] | None = None,
        erratum: str = "",
        source: str = "",
    ) -> None:
        """A formula for `verify` to test. One that names an erratum is a printed form, expected to be refuted."""
        _require_new(name, self.claims, "claim")
        if erratum and erratum not in self.errata:
            raise ModelError(f"Claim {name}: no erratum is called {erratum}.{suggestion(erratum, self.errata)}")
        lhs, rhs = (self._bound(side, f"Claim {name}", check=False) for side in _sides(equation, f"Claim {name}"))
        statement = Equation(name, lhs, rhs, description, source, written=Written.by_caller())
        self.claims[name] = Claim(statement, self._assumed(assume), erratum)

    def outdoors(
        self,
        mounting: str,
        inputs: Mapping[Name, sp.Expr],
        *,
        heat: sp.Expr,
        electricity: sp.Expr | None = None,
        heat_exergy: sp.Expr | None = None,
        tilt: Value | None = None,
        azimuth: Value | None = None,
    ) -> None:
        """Say how the collector stands in the weather, for `annual`.

        `mounting` is "tracker" (horizontal north-south axis) or "fixed" (by default facing the equator, tilted at
        the latitude). `inputs` maps parameters to expressions in `eq.weather`. The rest name the useful powers.
        """
        yields = {"heat": heat, "electricity": electricity, "heat_exergy": heat_exergy}
        self._outdoors = declare_outdoors(
            mounting,
            tilt,
            azimuth,
            [(self._entry(name), expression) for name, expression in inputs.items()],
            {role: self._entry(symbol) for role, symbol in yields.items() if symbol is not None},
        )
        self._cache = {}

    def copy(self, values: Mapping[Name, Value] | None = None) -> Model:
        """An independent model to build a variant on. `values` replace the declared ones of parameters and sizes."""
        twin = copy.copy(self)
        for records in ("symbols", "equations", "errata", "claims", "_ranges"):
            setattr(twin, records, copy.copy(getattr(self, records)))
        for name, value in self._assumed(values).items():
            twin._add(replace(self.symbols[name], value=value, origin="", source="set after declaring"))
        return twin

    def __getitem__(self, name: str) -> sp.Expr:
        return self._entry(name).symbol

    def __contains__(self, name: str) -> bool:
        return name in self.symbols

    def __repr__(self) -> str:
        return f"<Model {self.name}: {len(self.equations)} equations, {len(self.symbols)} symbols>"

    def _entry(self, name: Name) -> Entry:
        key = str(getattr(name, "name", name))
        if key not in self.symbols:
            raise ModelError(f"Model {self.name} has no symbol {key}.{suggestion(key, self.symbols)}")
        return self.symbols[key]

    def _of_kind(self, *kinds: str) -> list[Entry]:
        return [entry for entry in self.symbols.values() if entry.kind in kinds]

    def _bound(self, expression: Any, where: str, *, check: bool = True) -> sp.Basic:
        """Text or a sympy expression, in this model's symbols."""
        if isinstance(expression, str):
            expression = parse(expression, self.symbols)
        elif not isinstance(expression, sp.Basic):
            expression = as_expression(expression, where)
        for name in names_in(expression):
            self._entry(name)
        if check:
            Checker(self.symbols, where).dimension(expression)
        return bind(self.symbols, expression, where)[0]

    def _assumed(self, assume: Mapping[Name, Value] | None) -> dict[str, float]:
        entries = [(self._entry(name), value) for name, value in (assume or {}).items()]
        for entry, _ in entries:
            if entry.kind not in ("parameter", "size"):
                raise ModelError(f"Only parameters and sizes can be fixed; {entry.name} is a {entry.kind}.")
        # Zero is zero in any unit but a temperature level's.
        return {
            e.name: e.accept_one(f"0 {e.unit.text}" if value in (0, "0") and e.unit.kind != "level" else value)
            for e, value in entries
        }

    def _new(self, name: str, *arguments: sp.Symbol, **assumptions: bool) -> sp.Expr:
        if not isinstance(name, str) or not name.isidentifier() or name.startswith("_"):
            raise ModelError(f"{name!r} cannot name a symbol: start with a letter, then letters, digits or _.")
        _require_new(name, self.symbols, "symbol")
        return sp.Function(name, real=True)(*arguments) if arguments else sp.Symbol(name, real=True, **assumptions)

    def _add(self, entry: Entry) -> sp.Expr:
        self.symbols[entry.name] = entry
        self._cache = {}
        return entry.symbol

    def _add_equation(
        self, name: str, equation: sp.Eq, description: str, source: str, is_boundary: bool, written: Written
    ) -> Equation:
        where = f"Equation {name}"
        _require_new(name, self.equations, "equation")
        refuse_lost_storage(self.symbols, written, where)
        sides = _sides(equation, where)
        Checker(self.symbols, where).sides(*sides)
        (lhs, left_ranges), (rhs, right_ranges) = (bind(self.symbols, side, name) for side in sides)
        if derived := [used for used in names_in(lhs, rhs) if self.symbols[used].derived]:
            raise ModelError(f"{where} uses {derived[0]}, which is itself derived from the equations.")
        self.equations[name] = Equation(name, lhs, rhs, description, source, is_boundary, written)
        self._ranges += left_ranges + right_ranges
        self._cache = {}
        return self.equations[name]

    def _fixed(self, expression: sp.Expr, where: str, *also: str) -> sp.Expr:
        expression = self._bound(expression, where)
        for name in reached(self.symbols, expression):
            if self.symbols[name].kind not in ("parameter", "size", "definition", *also):
                raise ModelError(f"{where} may depend on parameters only, not on {name}.")
        return expression

    def _count(self, count: sp.Expr | int, axis: str) -> sp.Expr:
        if isinstance(count, int) and count >= 1:
            return sp.Integer(count)
        if count not in [entry.symbol for entry in self._of_kind("size")]:
            raise ModelError(f"{axis}: the count must be a positive whole number, or a symbol from model.size.")
        return count


def _require_new(name: str, taken: Mapping[str, Any], kind: str) -> None:
    if not isinstance(name, str) or not name:
        raise ModelError(f"The first argument is the {kind}'s name, as text; got {name!r}.")
    if name in taken:
        raise ModelError(f"The {kind} {name} is already declared. Choose another name, or start from a new Model.")


def _sides(equation: Any, where: str) -> tuple[sp.Expr, sp.Expr]:
    if isinstance(equation, bool):
        raise ModelError(f"{where} collapsed to {equation}, because == compares at once. Write sp.Eq(left, right).")
    if isinstance(equation, BooleanAtom):
        cause = "its two sides are the same" if equation else "no real value can satisfy it"
        raise ModelError(f"{where} collapsed to {equation}: {cause}. Check both sides.")
    if not isinstance(equation, sp.Eq):
        raise ModelError(f"{where} must be written as sp.Eq(left, right); got {equation!r}.")
    return equation.lhs, equation.rhs


def _limits(bounds: Bounds | None, unit: Unit, name: str) -> tuple[float, float]:
    natural = (0.0, math.inf) if unit.kind == "level" else UNBOUNDED
    if bounds is None:
        return natural
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise ModelError(f"{name}: bounds are (low, high), with None for no limit.")

    def limit(value: Value | None, default: float) -> float:
        if isinstance(value, int | float) and (math.isinf(value) or (value == 0 and unit.kind != "level")):
            return float(value)
        try:
            return default if value is None else float(to_si(value, unit, name))
        except UnitError as error:
            raise UnitError(f"The bounds of {error}") from None

    low, high = limit(bounds[0], natural[0]), limit(bounds[1], natural[1])
    if not low < high:
        raise ModelError(f"{name}: the lower bound must be below the upper.")
    return low, high


def _default_guess(unit: Unit, limits: tuple[float, float]) -> float:
    low, high = limits
    guess = 300.0 if unit.kind == "level" or unit.text == "K" else unit.factor
    if low < guess < high:
        return guess
    if math.isfinite(high - low):
        return (low + high) / 2
    return low + max(abs(low), guess) if math.isfinite(low) else high - max(abs(high), guess)
