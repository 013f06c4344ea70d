"""The Model: a named collection of symbols, equations, errata and claims."""

from __future__ import annotations

import copy
import math
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from eqmodel.errors import ModelError, suggestion
from eqmodel.model.building.arguments import (
    Bounds,
    default_guess,
    each_entry,
    each_unit,
    equality_from,
    limits_of,
    power_of,
    require_identifier,
    require_new,
    sides_of,
)
from eqmodel.model.building.parts import Part, included
from eqmodel.model.building.redefine import connected, redefined
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.checks.parameter_units import require_plausible_unit
from eqmodel.model.checks.unitless_literals import warn_of_unitless_literals
from eqmodel.model.display import Shown
from eqmodel.model.expressions.functions import Constant, Element, Latch, Range, as_expression, axes_in
from eqmodel.model.expressions.source_order import Written
from eqmodel.model.expressions.symbols import (
    TIME,
    Axis,
    Declared,
    is_time_varying,
    new_symbol,
    shows_time,
)
from eqmodel.model.expressions.traversal import names_in, require_shallow
from eqmodel.model.records.binding import CLAIM, bind, dependence
from eqmodel.model.records.records import ORIGINS, Claim, Entry, Equation, Erratum, Limit, Validity
from eqmodel.model.records.time_varying import standing_for, with_sides
from eqmodel.model.units.dimension import PURE
from eqmodel.model.units.unit import Value, coherent, parse_unit, split, to_si
from eqmodel.model.view.declarations import Declarations, Included, Name
from eqmodel.model.view.weather_inputs import Outdoors, declare_outdoors

# The model's mappings, which a copy must not share.
_RECORDS = ("symbols", "equations", "errata", "claims", "limits", "_parts")


class Model(Shown):
    """A set of equations with units. Each declaration is checked as it is made, and returns its sympy symbol."""

    def __init__(self, name: str, description: str = "", *, source: str = "") -> None:
        self.name, self.description, self.source = name, description, source
        self.symbols: dict[str, Entry] = {}
        self.equations: dict[str, Equation] = {}
        self.errata: dict[str, Erratum] = {}
        self.claims: dict[str, Claim] = {}
        self.limits: dict[str, Limit] = {}
        self._parts: dict[str, Included] = {}
        self._outdoors: Outdoors | None = None
        # Marks the symbols that are declared here.
        self._owner = uuid.uuid4().hex
        self._snapshot: Declarations | None = None

    def parameter(
        self,
        name: str,
        value: Value,
        description: str = "",
        *,
        bounds: Bounds | None = None,
        origin: str = "",
        source: str = "",
        over: sp.Symbol | None = None,
    ) -> sp.Expr:
        """A known value, which also fixes the unit. `origin` is paper, inferred, assumed or calibrated.

        With a series as `over`, it has a value for each unit. Those are parameters too: name_1, name_2 and so on.
        """
        if over is not None:
            values, trial = each_unit(self._view(), self._unused(name), value, over), model_from(self._view())
            trial._owner, options = self._owner, {"bounds": bounds, "origin": origin, "source": source}
            units = [trial.parameter(f"{name}_{n}", each, description, **options) for n, each in enumerate(values, 1)]  # type: ignore[arg-type]
            trial.define(name, trial.symbols[units[0].name].unit.text, Element(over, *units), description)
            self._adopt(trial._view())
            return self[name]
        if origin and origin not in ORIGINS:
            raise ModelError(f"{name}: origin is one of {', '.join(ORIGINS)}; put details in source.")
        unit = split(value, name)[1]
        require_plausible_unit(name, value, unit, description)
        limits = limits_of(bounds, unit, name)
        si = Entry(name, "parameter", sp.S.NaN, unit, bounds=limits).accept_one(value)
        return self._add(Entry(name, "parameter", self._new(name), unit, description, source, origin, si, limits))

    def size(self, name: str, value: int, description: str = "", *, origin: str = "", source: str = "") -> sp.Expr:
        """A whole number that sets how many units a series has, or how many cells a coordinate."""
        symbol = Declared(self._unused(name), self._owner, integer=True, positive=True)
        unit, limits = coherent(PURE), (1, math.inf)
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
        limits = limits_of(bounds, declared, name)
        arguments = list(over) if isinstance(over, Sequence) else [over]
        axes = self._axes() if arguments else []
        if any(argument not in axes for argument in arguments) or len(set(arguments)) < len(arguments):
            raise ModelError(f"{name}: over takes this model's coordinates, series index and time, each once.")
        symbol = self._new(name, arguments, moving=True)
        if isinstance(guess, sp.Expr):
            start = self._view().fixed(guess, f"The guess for {name}", "coordinate", "series")
            Checker(self.symbols, f"The guess for {name}").declared(start, declared)
        else:
            si = default_guess(declared, limits) if guess is None else to_si(guess, declared, name)
            if not Entry(name, "variable", symbol, declared, bounds=limits).allows(si):
                raise ModelError(f"The guess for {name} must be finite and within its bounds.")
            start = Constant(si, declared)
        return self._add(Entry(name, "variable", symbol, declared, description, bounds=limits, expression=start))

    def define(self, name: str, unit: str, expression: sp.Expr, description: str = "", *, source: str = "") -> sp.Expr:
        """A name for an expression. It is reported with every solution, and adds no unknown."""
        where, declared = f"Definition {name}", parse_unit(unit)
        self._unused(name)
        expression = as_expression(expression, where)
        require_shallow(expression, where)
        Checker(self.symbols, where).declared(expression, declared)
        warn_of_unitless_literals(self.symbols, where, [expression], declared)
        general, ranges = bind(self.symbols, expression, name)
        entry = standing_for(Entry(name, "definition", sp.S.NaN, declared, description, source), general)
        spanned = axes_in(general) | ({TIME} if shows_time(general) else set())
        along = [axis for axis in self._axes() if axis in spanned] if spanned else []
        used = [self.symbols[each] for each in names_in(entry.expression)]
        derived = any(each.derived for each in used)
        is_varying = any(is_time_varying(each.symbol) for each in used)
        symbol = new_symbol(name, self._owner, along, is_varying, dependence(self.symbols, general))
        ranges = () if derived else ranges
        return self._add(replace(entry, symbol=symbol, written=Written.by_caller(), derived=derived, ranges=ranges))

    def equation(
        self,
        name: str,
        equation: sp.Eq | None = None,
        description: str = "",
        *,
        source: str = "",
        lhs: sp.Expr | None = None,
        rhs: sp.Expr | None = None,
    ) -> Equation | list[Equation]:
        """A balance, as `sp.Eq(left, right)` or `lhs` and `rhs`. One that holds fields applies at every point of them.

        With matrices as sides it declares one for each entry: name[1], name[2] and so on.
        """
        equation = equality_from(equation, lhs, rhs, f"Equation {name}")
        if entries := each_entry(name, equation):
            for own, entry in entries.items():
                require_new(own, self.equations, "equation")
                Checker(self.symbols, f"Equation {own}").sides(*entry.args)
            return [
                self._put_equation(*each, description, source, False, Written.by_caller()) for each in entries.items()
            ]
        require_new(name, self.equations, "equation")
        return self._put_equation(name, equation, description, source, False, Written.by_caller())

    def boundary(
        self,
        name: str,
        equation: sp.Eq | None = None,
        description: str = "",
        *,
        source: str = "",
        lhs: sp.Expr | None = None,
        rhs: sp.Expr | None = None,
    ) -> Equation:
        """A boundary condition, in values and slopes at an edge: `T.subs(x, 0)`, `T.diff(x).subs(x, L)`."""
        require_new(name, self.equations, "equation")
        equation = equality_from(equation, lhs, rhs, f"Equation {name}")
        return self._put_equation(name, equation, description, source, True, Written.by_caller())

    def limit(self, name: str, relation: sp.Rel | str, description: str = "", *, source: str = "") -> None:
        """An inequality that a design must satisfy to exist. `solve` warns where it is broken; `optimize` keeps it."""
        require_new(name, self.limits, "limit")
        where = f"Limit {name}"
        found = relation if isinstance(relation, bool) else self._view().bound(relation, where)
        if isinstance(found, bool | BooleanAtom):
            raise ModelError(f"{where} collapsed to {found}, whatever the values. Check both sides.")
        if not isinstance(found, sp.Le | sp.Ge | sp.Lt | sp.Gt):
            raise ModelError(f"{where} must compare two quantities with <= or >=; got {found}.")
        if derived := [used for used in names_in(found) if self.symbols[used].derived]:
            raise ModelError(f"{where} uses {derived[0]}, which is derived from the equations.")
        unit = Checker(self.symbols, where).unit(found.rhs if found.lhs.is_number else found.lhs)
        self.limits[name] = Limit(name, found, unit, description, source)
        self._snapshot = None

    def switch(self, name: str, description: str = "", *, on: sp.Basic | str, off: sp.Basic | str) -> sp.Expr:
        """0 or 1: it turns on where `on` holds, off where `off` does, and is held in between. `off` wins.

        It starts at 0. A steady solve starts there too, and switches until neither condition changes it.
        """
        self._unused(name)
        require_new(name, self.equations, "equation")
        conditions = []
        for role, given in (("on", on), ("off", off)):
            where = f"The condition `{role}` of {name}"
            condition = sp.S(given) if isinstance(given, bool) else self._view().read(given, where)
            if not isinstance(condition, sp.Rel | BooleanAtom | BooleanFunction):
                raise ModelError(f"{where} must be a comparison, or several joined by & and |; got {condition}.")
            Checker(self.symbols, where).dimension(condition)
            conditions.append(condition)
        state = self.variable(name, "", description, guess=0)
        equation = sp.Eq(state, Latch(state, *conditions), evaluate=False)
        self._put_equation(name, equation, "off wins; held where neither holds", "", False, Written.by_caller())
        return state

    def part(self, name: str, model: Model, values: Mapping[Name, Value] | None = None) -> Part:
        """Include a model as it is now, with `values` in place of its declared ones. Its T_in becomes `name.T_in`."""
        require_identifier(name, "part")
        require_model(model)
        self._adopt(included(self._view(), name, declarations_of(model.copy(values)), self._owner))
        return Part(name, self.symbols)

    def connect(self, parameter: Name, expression: sp.Expr | Value) -> sp.Expr:
        """Make a parameter follow an expression, such as another part's outlet. Connections may form a circle."""
        view = self._view()
        entry = view.entry(parameter)
        target = view.read(expression, f"The connection of {entry.name}", entry.unit)
        self._adopt(connected(view, entry, target, Written.by_caller()))
        return self[entry.name]

    def redefine(self, name: Name, expression: sp.Expr | sp.Eq | Value) -> sp.Expr | Equation:
        """Give a definition another expression; or an equation other sides, with an `sp.Eq`. All users follow."""
        view, written = self._view(), Written.by_caller()
        target = expression if isinstance(expression, bool) else view.read(expression, f"The new {name}")
        if isinstance(target, sp.Eq | BooleanAtom | bool):
            if name not in self.equations:
                raise ModelError(f"Model {self.name} has no equation {name}.{suggestion(str(name), self.equations)}")
            old = self.equations[name]
            return self._put_equation(old.name, target, old.description, "", old.is_boundary, written)
        if name in self.equations and name not in self.symbols:
            raise ModelError(f"{name} is an equation, so it is redefined with sp.Eq(left, right).")
        entry = view.entry(name)
        self._adopt(redefined(view, entry, target, written))
        return self[entry.name]

    def coordinate(
        self, name: str, length: sp.Expr, description: str = "", *, cells: sp.Expr | int = 50, method: str = "volumes"
    ) -> sp.Symbol:
        """A coordinate from 0 to `length`, in finite "volumes" or at the Gauss points of "collocation"."""
        self._unused(name)
        if method not in ("volumes", "collocation"):
            raise ModelError(f'{name}: method is "volumes" or "collocation"; got {method!r}.')
        extent = self._view().fixed(as_expression(length, f"The length of {name}"), f"The length of {name}")
        unit = Checker(self.symbols, name).unit(extent)
        own = self.symbols.get(getattr(extent, "name", ""))
        symbol, count = Axis(name, self._owner, real=True), self._count(cells, name)
        ranges: tuple[Validity, ...] = ()
        if own and own.kind == "parameter":
            own = replace(own, bounds=(max(own.bounds[0], 0.0), own.bounds[1]))
            if not own.allows(own.value):
                raise ModelError(own.refusal(own.value))
            self._add(own)
        elif not extent.is_number:
            ranges = (Validity(name, extent, Range(f"The coordinate {name}", "length", 0, math.inf, unit), sp.true),)
        entry = Entry(name, "coordinate", symbol, unit, description, expression=extent, ranges=ranges)
        return self._add(replace(entry, cells=count, method=method))

    def series(self, name: str, size: sp.Expr | int, description: str = "") -> sp.Symbol:
        """An index from 1 to `size`, for a unit that repeats. Link neighbours with `T.subs(i, i + 1)`."""
        self._unused(name)
        count, index = self._count(size, name), Axis(name, self._owner, integer=True)
        return self._add(Entry(name, "series", index, coherent(PURE), description, expression=count, cells=count))

    def time(self) -> sp.Symbol:
        """The time `t`. Storage is `T.diff(t)` or `sp.Derivative(T, t)`; it is zero in a steady state."""
        if "t" not in self.symbols or self.symbols["t"].kind != "time":
            self._add(Entry(self._unused("t"), "time", TIME, parse_unit("s"), "time"))
        return TIME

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
        of, by = self._view().bound(of, where), self._view().bound(1 if per is None else per, where)
        Checker(self.symbols, where).declared(of / by, coherent(declared.dimension))
        kept = tuple(self._view().entry(symbol).symbol for symbol in (*keep, *([] if per is None else [per])))
        entry = Entry(name, "coefficient", self._new(name), declared, description, expression=of, derived=True)
        return self._add(replace(entry, per=by, keep=kept, assume=self._view().assumed(assume)))

    def erratum(self, name: str, *, printed: str, used: str, why: str, kind: str = "slip", error: str = "") -> None:
        """Record a departure from the source.

        `kind` is a "slip" in its text, its authors' "approximation" with the `error` of that, or one's own "choice".
        """
        require_new(name, self.errata, "erratum")
        self.errata[name] = Erratum(name, printed, used, why, kind, error)
        self._snapshot = None

    def claim(
        self,
        name: str,
        equation: sp.Rel,
        description: str = "",
        *,
        assume: Mapping[Name, Value] | None = None,
        erratum: str = "",
        source: str = "",
    ) -> None:
        """A formula for `verify` to test. One that names an erratum is a printed form, expected to be refuted."""
        require_new(name, self.claims, "claim")
        if erratum and erratum not in self.errata:
            raise ModelError(f"Claim {name}: no erratum is called {erratum}.{suggestion(erratum, self.errata)}")
        view, stated = self._view(), Claim.of(name, equation)
        sides = (stated.equation.lhs, stated.equation.rhs)
        lhs, rhs = (bind(self.symbols, view.read(side, CLAIM), CLAIM)[0] for side in sides)
        statement = with_sides(Equation(name, lhs, rhs, description, source, written=Written.by_caller()), lhs, rhs)
        departure = self.errata[erratum].kind if erratum else ""
        self.claims[name] = Claim(statement, view.assumed(assume), erratum, stated.relation, departure)
        self._snapshot = None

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
        the latitude). `inputs` maps parameters to expressions in `eq.weather`. The rest are the useful powers.
        """
        yields = {"heat": heat, "electricity": electricity, "heat_exergy": heat_exergy}
        view = self._view()
        driven = [(view.entry(name), expression) for name, expression in inputs.items()]
        # The powers are read in a model that already has its weather inputs.
        view = replace(view, own_outdoors=declare_outdoors(mounting, tilt, azimuth, driven, {}))
        powers = {role: power_of(view, role, power) for role, power in yields.items() if power is not None}
        self._outdoors = declare_outdoors(mounting, tilt, azimuth, driven, powers)
        self._snapshot = None

    def copy(self, values: Mapping[Name, Value] | None = None) -> Model:
        """An independent model to build a variant on. `values` replace the declared ones of parameters and sizes."""
        twin = copy.copy(self)
        for records in _RECORDS:
            setattr(twin, records, copy.copy(getattr(self, records)))
        for name, value in self._view().assumed(values).items():
            twin._add(replace(self.symbols[name], value=value, origin="", source="set after declaring"))
        return twin

    def __getitem__(self, name: str) -> sp.Expr:
        return self._view().entry(name).symbol

    def __contains__(self, name: str) -> bool:
        return name in self.symbols

    def __repr__(self) -> str:
        return f"<Model {self.name}: {len(self.equations)} equations, {len(self.symbols)} symbols>"

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_snapshot": None}

    def __setstate__(self, state: dict[str, object]) -> None:
        # What is declared from here on is this copy's alone.
        vars(self).update(state, _owner=uuid.uuid4().hex)

    def _view(self) -> Declarations:
        """It follows later declarations, so it serves for one only."""
        records = (self.symbols, self.equations, self.errata, self.claims, self.limits, self._parts)
        return Declarations(self.name, self.description, self.source, *records, self._outdoors)

    def _adopt(self, changed: Declarations) -> None:
        for records in _RECORDS:
            # In place, so that a Part goes on seeing the symbols.
            kept, new = getattr(self, records), dict(getattr(changed, records.lstrip("_")))
            kept.clear()
            kept.update(new)
        self._outdoors, self._snapshot = changed.own_outdoors, None

    def _axes(self) -> list[sp.Symbol]:
        return [entry.symbol for entry in self._view().of_kind("coordinate", "series", "time")]

    def _unused(self, name: str) -> str:
        require_identifier(name, "symbol")
        require_new(name, self.symbols, "symbol")
        return name

    def _new(self, name: str, along: Sequence[sp.Symbol] = (), *, moving: bool = False) -> sp.Expr:
        return new_symbol(self._unused(name), self._owner, along, moving)

    def _add(self, entry: Entry) -> sp.Expr:
        self.symbols[entry.name] = entry
        self._snapshot = None
        return entry.symbol

    def _put_equation(
        self, name: str, equation: sp.Eq, description: str, source: str, is_boundary: bool, written: Written
    ) -> Equation:
        where = f"Equation {name}"
        sides = sides_of(equation, where)
        Checker(self.symbols, where).sides(*sides)
        warn_of_unitless_literals(self.symbols, where, sides)
        (lhs, left_ranges), (rhs, right_ranges) = (bind(self.symbols, side, name) for side in sides)
        if derived := [used for used in names_in(lhs, rhs) if self.symbols[used].derived]:
            raise ModelError(f"{where} uses {derived[0]}, which is itself derived from the equations.")
        ranges = left_ranges + right_ranges
        record = Equation(name, lhs, rhs, description, source, is_boundary, written, ranges)
        self.equations[name] = with_sides(record, lhs, rhs)
        self._snapshot = None
        return self.equations[name]

    def _count(self, count: sp.Expr | int, axis: str) -> sp.Expr:
        if isinstance(count, int) and count >= 1:
            return sp.Integer(count)
        if count not in [entry.symbol for entry in self._view().of_kind("size")]:
            raise ModelError(f"{axis}: the count must be a positive whole number, or a symbol from model.size.")
        return count


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise ModelError(f'Expected a Model, got {model!r}. Make one with eq.Model, or open one with eq.load("name").')


def declarations_of(model: Model) -> Declarations:
    """The model as it is now. Later declarations leave this view as it is."""
    require_model(model)
    snapshot = model._snapshot
    heading = (model.name, model.description, model.source)
    if snapshot is None or (snapshot.name, snapshot.description, snapshot.source) != heading:
        snapshot = model._snapshot = model._view().detached()
    return snapshot


def model_from(declarations: Declarations) -> Model:
    """A model that goes on from these declarations."""
    model = Model(declarations.name, declarations.description, source=declarations.source)
    model._adopt(declarations)
    return model
