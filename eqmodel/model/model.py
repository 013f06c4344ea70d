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
    """A set of equations in quantities with units.

    Declare the known values with `parameter`, the unknowns with `variable`, and one `equation` for each unknown. The
    order of the equations does not matter, and none needs to be solved for anything. Each declaration is checked as it
    is made, and those that name a quantity return its sympy symbol. Pass the finished model to an analysis such as
    `solve`, `optimize`, `derive` or `verify`.

    ``model["T"]`` returns the symbol called T, ``"T" in model`` tests for it, and ``print(model)`` lists the model.

    Parameters
    ----------
    name : str
        The name shown in reports and messages.
    description : str, optional
        What the model describes.
    source : str, optional
        The paper or book that the model comes from.

    Attributes
    ----------
    name, description, source : str
        As given.
    symbols : dict
        The record of each declared symbol by name, with its ``kind``, ``unit``, ``description`` and SI ``value``.
    equations : dict
        The equations and boundary conditions by name, each with its ``lhs`` and ``rhs``.
    limits, claims, errata : dict
        The records that `limit`, `claim` and `erratum` made, by name.

    Examples
    --------
    A black plate in the sun loses as much heat as it absorbs.

    >>> model = eq.Model("plate", "A black plate in the sun")
    >>> G = model.parameter("G", "800 W/m^2", "irradiance")
    >>> h = model.parameter("h", "10 W/(m^2*K)", "heat transfer coefficient")
    >>> T_a = model.parameter("T_a", "25 degC", "ambient temperature")
    >>> T = model.variable("T", "degC", "plate temperature")
    >>> model.equation("balance", sp.Eq(G, h * (T - T_a)))
    G = h*(T - T_a)
    >>> print(f"{eq.solve(model)['T']:.1f~P}")
    105.0 °C
    >>> eq.derive(model, "T")
    G/h + T_a
    """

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
        """Declare a known value.

        The declared value is a default. Any analysis can be given another, and can sweep, optimise or fit it.

        Parameters
        ----------
        name : str
            The symbol's name: a letter, then letters, digits or underscores.
        value : str, Quantity or float
            The value, such as ``"70 degC"``, or a float for a pure number. Its unit becomes the parameter's unit. With
            ``over``, a list that has one value for each element of the series.
        description : str, optional
            What the quantity is.
        bounds : tuple, optional
            The lowest and the highest value that make physical sense, with None for no limit. A value outside them is
            refused, and proofs may rely on them.
        origin : {"paper", "inferred", "assumed", "calibrated"}, optional
            How the value was obtained.
        source : str, optional
            Where the value comes from, such as a table in a paper.
        over : sympy.Symbol, optional
            An index from `series`. Each element gets a parameter of its own: ``name_1``, ``name_2`` and so on.

        Returns
        -------
        sympy.Expr
            The parameter's symbol.

        Raises
        ------
        UnitError
            If the value cannot be read, or a bound does not convert to its unit.
        ModelError
            If the name is invalid or taken, or the value is outside the bounds.

        Examples
        --------
        >>> model = eq.Model("collector")
        >>> A = model.parameter("A", "2 m^2", "aperture area", bounds=(0, None))
        >>> alpha = model.parameter("alpha", 0.95, "absorptance", bounds=(0, 1), origin="assumed")
        >>> print(f"{eq.solve(model, {'A': '4 m^2'})[alpha * A]:.1f~P}")
        3.8 m²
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
        """Declare a whole number that sets the length of a series or the number of cells along a coordinate.

        Like a parameter, a size can stand in equations, and an analysis can be given another value for it.

        Parameters
        ----------
        name : str
            The symbol's name.
        value : int
            The default value, 1 or more.
        description : str, optional
            What is counted.
        origin : {"paper", "inferred", "assumed", "calibrated"}, optional
            How the value was obtained.
        source : str, optional
            Where the value comes from.

        Returns
        -------
        sympy.Expr
            The symbol, a positive integer.

        Raises
        ------
        ModelError
            If the name is invalid or taken, or the value is not a positive whole number.

        Examples
        --------
        >>> model = eq.Model("row")
        >>> N = model.size("N", 4, "number of collectors")
        >>> area = model.define("area", "m^2", N * model.parameter("A", "2 m^2"))
        >>> print(f"{eq.solve(model, {'N': 10})['area']:.0f~P}")
        20 m²
        """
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
        """Declare an unknown, which the equations must determine.

        For a quantity that has an explicit formula, `define` is simpler: it needs no equation and no guess.

        Parameters
        ----------
        name : str
            The symbol's name.
        unit : str
            The unit of its results, or ``""`` for a pure number. Use ``"degC"`` for an absolute temperature and
            ``"delta_degC"`` for a temperature difference. Equations always see SI values, so ``T**4`` is in kelvin.
        description : str, optional
            What the quantity is.
        guess : str, Quantity, float or sympy.Expr, optional
            The solver's starting value, which may be an expression in parameters. The default is 300 K for an absolute
            temperature and otherwise 1 in the declared unit, moved inside the bounds if necessary.
        bounds : tuple, optional
            The lowest and the highest value, with None for no limit. A solution lies within them, so they select
            among several roots.
        over : sympy.Symbol or sequence of sympy.Symbol, optional
            Symbols from `coordinate`, `series` or `time`. The variable is then a field, with a value at each point. A
            variable can change in time without being declared over it.

        Returns
        -------
        sympy.Expr
            The variable's symbol, or for a field a function such as ``T(x)``.

        Raises
        ------
        UnitError
            If the unit cannot be read, or the guess or a bound does not convert to it.
        ModelError
            If the name is invalid or taken, or the guess is outside the bounds or depends on an unknown.

        Examples
        --------
        The bounds select the positive root.

        >>> model = eq.Model("square")
        >>> A = model.parameter("A", "9 m^2")
        >>> side = model.variable("side", "m", guess="2 m", bounds=(0, None))
        >>> model.equation("area", sp.Eq(side**2, A))
        side**2 = A
        >>> print(f"{eq.solve(model)['side']:.1f~P}")
        3.0 m
        """
        declared = parse_unit(unit)
        limits = limits_of(bounds, declared, name)
        arguments = list(over) if isinstance(over, Sequence) else [over]
        axes = self._axes() if arguments else []
        if any(argument not in axes for argument in arguments) or len(set(arguments)) < len(arguments):
            raise ModelError(f"{name}: over takes this model's coordinates, series index and time, each once.")
        symbol = self._new(name, arguments, time_varying=True)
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
        """Give a name to an expression.

        A definition adds no unknown. It can stand in later declarations, and it is reported with every solution.

        Parameters
        ----------
        name : str
            The symbol's name.
        unit : str
            The unit of its results, or ``""`` for a pure number. The expression must have this dimension.
        expression : sympy.Expr
            An expression in symbols that are already declared.
        description : str, optional
            What the quantity is.
        source : str, optional
            Where the formula comes from, such as an equation's number in a paper.

        Returns
        -------
        sympy.Expr
            The definition's symbol.

        Raises
        ------
        UnitError
            If the terms of the expression disagree in dimension with each other or with the unit.
        ModelError
            If the name is invalid or taken, or the expression uses a symbol that this model does not declare.

        Notes
        -----
        The result is a plain symbol, so sympy's ``subs``, and ``diff`` with respect to a parameter, do not see the
        expression behind it. Derivatives with respect to time or a coordinate do take it into account.

        Examples
        --------
        >>> model = eq.Model("stream")
        >>> T_in, T_out = model.parameter("T_in", "20 degC"), model.parameter("T_out", "50 degC")
        >>> C = model.parameter("C", "100 W/K", "heat capacity rate")
        >>> Q = model.define("Q", "kW", C * (T_out - T_in), "heat gained")
        >>> print(f"{eq.solve(model)['Q']:.1f~P}")
        3.0 kW
        """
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
        """Declare an equation.

        It need not be solved for any of its symbols. An equation that contains fields holds at every point of them.

        Parameters
        ----------
        name : str
            The name shown in reports and messages.
        equation : sympy.Eq, optional
            The equation, as ``sp.Eq(left, right)``. If the sides are matrices, each entry becomes an equation:
            ``name[1]``, ``name[2]`` and so on.
        description : str, optional
            What the equation states.
        source : str, optional
            Where it comes from, such as its number in a paper.
        lhs, rhs : sympy.Expr, optional
            The two sides, in place of ``equation``.

        Returns
        -------
        Equation or list of Equation
            The stored equation, which a notebook typesets. Matrices give a list.

        Raises
        ------
        UnitError
            If the terms disagree in dimension, or an absolute temperature is equated with a temperature difference.
        ModelError
            If the name is taken, a symbol is not this model's, or the equation is trivially true or false, as it is
            when written with ``==``.

        Examples
        --------
        >>> model = eq.Model("divider")
        >>> U, R_1, R_2 = model.parameter("U", "12 V"), model.parameter("R_1", "1 ohm"), model.parameter("R_2", "3 ohm")
        >>> I, U_2 = model.variable("I", "A"), model.variable("U_2", "V")
        >>> model.equation("upper", sp.Eq(U - U_2, R_1 * I))
        U - U_2 = R_1*I
        >>> model.equation("lower", lhs=U_2, rhs=R_2 * I)
        U_2 = R_2*I
        >>> print(f"{eq.solve(model)['U_2']:.1f~P}")
        9.0 V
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
        """Declare a boundary condition at one end of a coordinate.

        A field with a first derivative needs one condition, at its inflow. A field with a second derivative needs one
        at each end. The conditions are counted when the model is analysed.

        Parameters
        ----------
        name : str
            The name shown in reports and messages.
        equation : sympy.Eq, optional
            An equation in values at an end, such as ``T.subs(x, 0)``, and derivatives there, such as
            ``T.diff(x).subs(x, L)``.
        description : str, optional
            What the condition states.
        source : str, optional
            Where it comes from.
        lhs, rhs : sympy.Expr, optional
            The two sides, in place of ``equation``.

        Returns
        -------
        Equation
            The stored equation.

        Raises
        ------
        UnitError
            If the terms disagree in dimension.
        ModelError
            If the name is taken, a symbol is not this model's, or the equation is trivially true or false.

        Examples
        --------
        A fin has a given temperature at its base and an insulated tip.

        >>> model = eq.Model("fin")
        >>> L, m = model.parameter("L", "5 cm"), model.parameter("m", "20 1/m")
        >>> x = model.coordinate("x", L)
        >>> theta = model.variable("theta", "", "relative excess temperature", over=x)
        >>> conduction = model.equation("conduction", sp.Eq(theta.diff(x, 2), m**2 * theta))
        >>> base = model.boundary("base", sp.Eq(theta.subs(x, 0), 1))
        >>> tip = model.boundary("tip", sp.Eq(theta.diff(x).subs(x, L), 0))
        >>> round(eq.solve(model)[theta.subs(x, L)].magnitude, 3)
        0.648
        """
        require_new(name, self.equations, "equation")
        equation = equality_from(equation, lhs, rhs, f"Equation {name}")
        return self._put_equation(name, equation, description, source, True, Written.by_caller())

    def limit(self, name: str, relation: sp.Rel | str, description: str = "", *, source: str = "") -> None:
        """Declare an inequality that every design must satisfy, such as that one part fits inside another.

        `optimize` treats it as a constraint, and `solve` warns if a solution violates it.

        Parameters
        ----------
        name : str
            The name shown in reports and messages.
        relation : sympy relational or str
            The inequality, such as ``d <= D`` or ``"T <= 100 degC"``.
        description : str, optional
            Why the limit exists.
        source : str, optional
            Where it comes from.

        Raises
        ------
        UnitError
            If the two sides disagree in dimension.
        ModelError
            If the name is taken, or the relation is not an inequality or does not depend on any value.

        Examples
        --------
        >>> model = eq.Model("tube")
        >>> d = model.parameter("d", "2 cm", "bore")
        >>> A = model.define("A", "cm^2", sp.pi * d**2 / 4)
        >>> model.limit("fits", "d <= 3 cm", "the tube fits inside the receiver")
        >>> best = eq.optimize(model, maximize="A", vary={"d": ("1 cm", "5 cm")})
        >>> print(f"{best['d']:.1f~P}")
        3.0 cm
        """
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
        """Declare an on-off switch with hysteresis, such as a thermostat.

        The switch becomes 1 when ``on`` holds and 0 when ``off`` holds, and otherwise keeps its state. If both hold, it
        is 0. It starts at 0. A steady solve also starts there, and switches until neither condition changes the state.

        Parameters
        ----------
        name : str
            The symbol's name.
        description : str, optional
            What is switched.
        on, off : sympy condition or str
            A comparison. Several sympy comparisons can be joined with ``&`` and ``|``.

        Returns
        -------
        sympy.Expr
            The symbol of a variable that is 0 or 1.

        Raises
        ------
        UnitError
            If the sides of a comparison disagree in dimension.
        ModelError
            If the name is invalid or taken, or a condition is not a comparison.

        Examples
        --------
        >>> model = eq.Model("thermostat")
        >>> T = model.parameter("T", "18 degC", "room temperature")
        >>> heater = model.switch("heater", on="T < 19 degC", off="T > 21 degC")
        >>> eq.solve(model)["heater"].magnitude
        1.0
        >>> eq.solve(model, {"T": "22 degC"})["heater"].magnitude
        0.0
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
        """Include a copy of another model as a part of this one.

        The part's symbols and equations get its name as a prefix, so ``T_in`` of part ``a`` is ``a.T_in``. Join parts
        with `connect`. All parts share one time. Claims are not included.

        Parameters
        ----------
        name : str
            The part's name.
        model : Model
            The model to include. Later changes to it do not affect the part.
        values : mapping, optional
            Values for the part's parameters and sizes, in place of the declared ones.

        Returns
        -------
        Part
            Gives the part's symbols by their own names, as in ``a["T_in"]``.

        Raises
        ------
        ModelError
            If the name is invalid or taken, or ``values`` names something that is not a parameter or a size.

        Examples
        --------
        >>> panel = eq.Model("panel")
        >>> P = panel.define("P", "W", panel.parameter("A", "1 m^2") * panel.parameter("q", "200 W/m^2"))
        >>> roof = eq.Model("roof")
        >>> east, west = roof.part("east", panel), roof.part("west", panel, {"A": "3 m^2"})
        >>> total = roof.define("total", "W", east["P"] + west["P"])
        >>> solution = eq.solve(roof)
        >>> print(f"{solution['west.P']:.0f~P} of {solution['total']:.0f~P}")
        600 W of 800 W
        """
        require_identifier(name, "part")
        require_model(model)
        self._adopt(included(self._view(), name, declarations_of(model.copy(values)), self._owner))
        return Part(name, self.symbols)

    def connect(self, parameter: Name, expression: sp.Expr | Value) -> sp.Expr:
        """Set a parameter equal to an expression, such as the outlet temperature of another part.

        The parameter becomes a result. Connections may form a loop, as from a tank to a collector and back. The
        parameter that closes the loop becomes an unknown, with its declared value as the guess.

        Parameters
        ----------
        parameter : str or sympy.Expr
            The parameter, by name or symbol.
        expression : sympy.Expr, str or Quantity
            What it equals. Of a field, take the value at one place or the `mean`.

        Returns
        -------
        sympy.Expr
            The symbol of the connected parameter.

        Raises
        ------
        UnitError
            If the expression does not have the parameter's dimension.
        ModelError
            If ``parameter`` is not a parameter or is already connected. `redefine` changes a connection.

        Examples
        --------
        >>> heater = eq.Model("heater")
        >>> T_in, rise = heater.parameter("T_in", "20 degC"), heater.parameter("rise", "15 delta_degC")
        >>> T_out = heater.define("T_out", "degC", T_in + rise)
        >>> plant = eq.Model("plant")
        >>> first, second = plant.part("first", heater), plant.part("second", heater)
        >>> plant.connect(second["T_in"], first["T_out"])
        second.T_in
        >>> print(f"{eq.solve(plant)['second.T_out']:.0f~P}")
        50 °C
        """
        view = self._view()
        entry = view.entry(parameter)
        target = view.read(expression, f"The connection of {entry.name}", entry.unit)
        self._adopt(connected(view, entry, target, Written.by_caller()))
        return self[entry.name]

    def redefine(self, name: Name, expression: sp.Expr | sp.Eq | Value) -> sp.Expr | Equation:
        """Replace a definition, a connection or an equation.

        Everything that used the old form uses the new one. To keep the original model, redefine on a `copy`.

        Parameters
        ----------
        name : str or sympy.Expr
            The definition or connected parameter, by name or symbol, or the name of the equation.
        expression : sympy.Expr, sympy.Eq, str or Quantity
            The new expression, or the new equation. A definition keeps its unit.

        Returns
        -------
        sympy.Expr or Equation
            The definition's symbol, or the new equation.

        Raises
        ------
        UnitError
            If the dimensions disagree.
        ModelError
            If there is no such definition or equation, or a definition would depend on itself or on a further
            coordinate.

        Examples
        --------
        >>> model = eq.Model("wall")
        >>> v = model.parameter("v", "2 m/s", "wind speed")
        >>> h = model.define("h", "W/(m^2*K)", eq.constant("10 W/(m^2*K)"))
        >>> q = model.define("q", "W/m^2", h * eq.constant("20 K"))
        >>> model.redefine("h", eq.constant("2.8 W/(m^2*K)") + eq.constant("3 W*s/(m^3*K)") * v)
        h
        >>> print(f"{eq.solve(model)['q']:.0f~P}")
        176 W/m²
        """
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
        """Declare a spatial coordinate that runs from 0 to a length.

        A variable declared ``over`` the coordinate is a field. Write its balance with sympy's derivatives, and add its
        conditions with `boundary`.

        Parameters
        ----------
        name : str
            The symbol's name.
        length : sympy.Expr
            The upper end, as a parameter, a `constant` or an expression in them.
        description : str, optional
            What the coordinate measures.
        cells : int or sympy.Expr, default 50
            The number of cells or collocation points. Use a symbol from `size` to be able to change it later.
        method : {"volumes", "collocation"}, default "volumes"
            The discretisation: conservative finite volumes of second order, or collocation at Gauss points.
            Collocation needs far fewer points, but only suits smooth profiles.

        Returns
        -------
        sympy.Symbol
            The coordinate's symbol.

        Raises
        ------
        ModelError
            If the name is invalid or taken, the length depends on an unknown, or ``cells`` or ``method`` is invalid.

        Examples
        --------
        Water cools along a pipe.

        >>> model = eq.Model("pipe")
        >>> U, C = model.parameter("U", "5 W/(m*K)"), model.parameter("C", "40 W/K")
        >>> L, T_a = model.parameter("L", "10 m"), model.parameter("T_a", "10 degC")
        >>> x = model.coordinate("x", L, cells=100)
        >>> T = model.variable("T", "degC", over=x)
        >>> cooling = model.equation("cooling", sp.Eq(C * T.diff(x), -U * (T - T_a)))
        >>> inlet = model.boundary("inlet", sp.Eq(T.subs(x, 0), eq.constant("80 degC")))
        >>> print(f"{eq.solve(model)[T.subs(x, L)]:.1f~P}")
        30.1 °C
        """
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
        """Declare an index for a component that repeats, such as the collectors in a row.

        A variable declared ``over`` the index has one value for each element. ``T.subs(i, 1)`` is the first value,
        ``T.subs(i, i + 1)`` the next one, and ``sp.Sum(T, (i, 1, N))`` their sum. An equation that links neighbours
        holds wherever both exist.

        Parameters
        ----------
        name : str
            The index's name.
        size : int or sympy.Expr
            The number of elements. Use a symbol from `size` to be able to change it later.
        description : str, optional
            What the index counts.

        Returns
        -------
        sympy.Symbol
            The index, which runs from 1 to ``size``.

        Raises
        ------
        ModelError
            If the name is invalid or taken, or ``size`` is neither a positive whole number nor a declared size.

        Examples
        --------
        >>> model = eq.Model("heaters")
        >>> N, rise = model.size("N", 4), model.parameter("rise", "5 delta_degC")
        >>> i = model.series("i", N)
        >>> T = model.variable("T", "degC", "outlet of each heater", over=i)
        >>> first = model.equation("first", sp.Eq(T.subs(i, 1), eq.constant("20 degC") + rise))
        >>> others = model.equation("others", sp.Eq(T.subs(i, i + 1), T + rise))
        >>> eq.solve(model)["T"].magnitude.round().tolist()
        [25.0, 30.0, 35.0, 40.0]
        """
        self._unused(name)
        count, index = self._count(size, name), Axis(name, self._owner, integer=True)
        return self._add(Entry(name, "series", index, coherent(PURE), description, expression=count, cells=count))

    def time(self) -> sp.Symbol:
        """Declare the time ``t``, and return its symbol.

        Write a storage term as ``T.diff(t)``. `simulate` integrates it, and `solve` sets it to zero to find the steady
        state. Calling this method again returns the same symbol.

        Returns
        -------
        sympy.Symbol
            The time, in seconds.

        Raises
        ------
        ModelError
            If another symbol is already called t.

        Examples
        --------
        A cup cools with a time constant of 10 minutes.

        >>> model = eq.Model("cup")
        >>> t = model.time()
        >>> tau, T_a = model.parameter("tau", "10 min"), model.parameter("T_a", "20 degC")
        >>> T = model.variable("T", "degC")
        >>> cooling = model.equation("cooling", sp.Eq(tau * T.diff(t), T_a - T))
        >>> run = eq.simulate(model, "10 min", initial={"T": "80 degC"})
        >>> round(float(run["T"][-1]), 1)
        42.1
        """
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
        """Declare a coefficient by its meaning, and leave its formula to be derived from the equations.

        Use it for a quantity that a paper names without giving its formula, such as an overall loss coefficient. The
        equations are used to write ``of`` in terms of ``per``, ``keep`` and the parameters. The coefficient is the
        factor that multiplies ``per``. It can stand in claims and definitions, but not in equations or limits.

        Parameters
        ----------
        name : str
            The symbol's name.
        unit : str
            The coefficient's unit, which has the dimension of ``of / per``.
        of : sympy.Expr
            The quantity in whose formula the coefficient appears.
        description : str, optional
            What the coefficient is.
        per : sympy.Expr, optional
            The symbol that the coefficient multiplies. Without it, the coefficient is the part of ``of`` that is free
            of the kept fields.
        keep : sequence of sympy.Expr, optional
            Further symbols that are not eliminated.
        assume : mapping, optional
            Values at which parameters are fixed for the derivation.

        Returns
        -------
        sympy.Expr
            The coefficient's symbol.

        Raises
        ------
        UnitError
            If ``of / per`` does not have the dimension of the unit.
        ModelError
            If the name is invalid or taken, or a symbol is not this model's.

        Examples
        --------
        The overall coefficient of two films in series:

        >>> model = eq.Model("wall")
        >>> h_1, h_2 = model.parameter("h_1", "10 W/(m^2*K)"), model.parameter("h_2", "40 W/(m^2*K)")
        >>> T_1, T_2 = model.parameter("T_1", "20 degC"), model.parameter("T_2", "0 degC")
        >>> T_w, q = model.variable("T_w", "degC"), model.variable("q", "W/m^2")
        >>> inside = model.equation("inside", sp.Eq(q, h_1 * (T_1 - T_w)))
        >>> outside = model.equation("outside", sp.Eq(q, h_2 * (T_w - T_2)))
        >>> U = model.coefficient("U", "W/(m^2*K)", q, per=T_1)
        >>> eq.derive(model, "U")
        h_1*h_2/(h_1 + h_2)
        """
        where, declared = f"Coefficient {name}", parse_unit(unit)
        of, by = self._view().bound(of, where), self._view().bound(1 if per is None else per, where)
        Checker(self.symbols, where).declared(of / by, coherent(declared.dimension))
        kept = tuple(self._view().entry(symbol).symbol for symbol in (*keep, *([] if per is None else [per])))
        entry = Entry(name, "coefficient", self._new(name), declared, description, expression=of, derived=True)
        return self._add(replace(entry, per=by, keep=kept, assume=self._view().assumed(assume)))

    def erratum(self, name: str, *, printed: str, used: str, why: str, kind: str = "slip", error: str = "") -> None:
        """Record a place where the model departs from its source.

        Reports list the errata. They do not change the equations. To have `verify` confirm that a printed formula is
        wrong, add it as a `claim` that names the erratum.

        Parameters
        ----------
        name : str
            A name for the departure, such as the equation's number.
        printed : str
            What the source says.
        used : str
            What the model uses.
        why : str
            The reason.
        kind : {"slip", "approximation", "choice"}, default "slip"
            A misprint or mistake in the source, an approximation by its authors, or a modelling choice of your own.
        error : str, optional
            How large the error of an approximation is, in words. An approximation requires it.

        Raises
        ------
        ModelError
            If the name is taken, the kind is unknown, or an approximation has no ``error``.

        Examples
        --------
        >>> model = eq.Model("plate")
        >>> model.erratum("eq. 4", printed="h*(T + T_a)", used="h*(T - T_a)", why="No heat is lost at T = T_a.")
        >>> model.errata["eq. 4"].used
        'h*(T - T_a)'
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
        """Store a formula for `verify` to prove or refute from the model's equations.

        A claim plays no part in solving the model.

        Parameters
        ----------
        name : str
            The name under which its verdict is reported.
        equation : sympy relational
            An equation, as ``sp.Eq(left, right)``, or an inequality.
        description : str, optional
            What the formula states.
        assume : mapping, optional
            Values of parameters and sizes for which the claim is made, such as ``{"beta": 0}``.
        erratum : str, optional
            The name of an `erratum`. The claim is then the formula as printed, and is expected to be refuted.
        source : str, optional
            Where the formula comes from.

        Raises
        ------
        ModelError
            If the name is taken, the erratum is not declared, or the claim is not a comparison in this model's symbols.

        Examples
        --------
        >>> model = eq.Model("plate")
        >>> G, h = model.parameter("G", "800 W/m^2"), model.parameter("h", "10 W/(m^2*K)")
        >>> T_a, T = model.parameter("T_a", "25 degC"), model.variable("T", "degC")
        >>> balance = model.equation("balance", sp.Eq(G, h * (T - T_a)))
        >>> model.claim("stagnation", sp.Eq(T, T_a + G / h))
        >>> eq.verify(model)["stagnation"].status
        'proved'
        """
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
        """Declare how a collector is mounted and which parameters follow the weather, for `annual`.

        Parameters
        ----------
        mounting : {"fixed", "tracker"}
            A fixed plane, or one that tracks the sun about a horizontal north-south axis.
        inputs : mapping
            For each parameter that follows the weather, an expression in the symbols of ``eq.weather``.
        heat : sympy.Expr
            The useful heat, in W or W/m².
        electricity : sympy.Expr, optional
            The electrical power, with the same dimension as ``heat``.
        heat_exergy : sympy.Expr, optional
            The exergy of the useful heat, with the same dimension as ``heat``.
        tilt : str or Quantity, optional
            The angle of a fixed plane from the horizontal. The default is the site's latitude.
        azimuth : str or Quantity, optional
            The direction that a fixed plane faces, clockwise from north. By default it faces the equator.

        Raises
        ------
        UnitError
            If an input does not have its parameter's dimension, or an output is not a power or a power per area.
        ModelError
            If the mounting is unknown, an input is not a parameter, or a tracker is given a tilt or an azimuth.

        Examples
        --------
        >>> model = eq.Model("panel")
        >>> G, T_a = model.parameter("G", "800 W/m^2"), model.parameter("T_a", "20 degC")
        >>> U, T_m = model.parameter("U", "4 W/(m^2*K)"), model.parameter("T_m", "50 degC")
        >>> q = model.define("q", "W/m^2", 0.8 * G - U * (T_m - T_a))
        >>> inputs = {G: eq.weather.beam + eq.weather.diffuse, T_a: eq.weather.T_air}
        >>> model.outdoors("fixed", inputs, heat=q, tilt="35 deg")
        >>> round(float(eq.annual(model)["annual_heat"]), -1)  # kWh/m², in the default weather
        910.0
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
        """Return an independent copy, on which to build a variant.

        The symbols declared so far belong to both models. Later declarations affect only the model that they are made
        on.

        Parameters
        ----------
        values : mapping, optional
            Values for parameters and sizes, in place of the declared ones.

        Returns
        -------
        Model
            The copy.

        Raises
        ------
        UnitError
            If a value does not convert to its parameter's unit.
        ModelError
            If ``values`` names something that is not a parameter or a size, or a value is outside its bounds.

        Examples
        --------
        >>> model = eq.Model("square")
        >>> A = model.define("A", "m^2", model.parameter("side", "2 m") ** 2)
        >>> larger = model.copy({"side": "3 m"})
        >>> eq.solve(model)["A"].magnitude, eq.solve(larger)["A"].magnitude
        (4.0, 9.0)
        """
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
        # Symbols declared from here on belong to this copy alone.
        vars(self).update(state, _owner=uuid.uuid4().hex)

    def _view(self) -> Declarations:
        """A view of the live records. It changes with later declarations, so do not keep it."""
        records = (self.symbols, self.equations, self.errata, self.claims, self.limits, self._parts)
        return Declarations(self.name, self.description, self.source, *records, self._outdoors)

    def _adopt(self, changed: Declarations) -> None:
        for records in _RECORDS:
            # In place, because each Part refers to this mapping.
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

    def _new(self, name: str, along: Sequence[sp.Symbol] = (), *, time_varying: bool = False) -> sp.Expr:
        return new_symbol(self._unused(name), self._owner, along, time_varying)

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
    """A snapshot of the model, which later declarations do not change."""
    require_model(model)
    snapshot = model._snapshot
    heading = (model.name, model.description, model.source)
    if snapshot is None or (snapshot.name, snapshot.description, snapshot.source) != heading:
        snapshot = model._snapshot = model._view().detached()
    return snapshot


def model_from(declarations: Declarations) -> Model:
    """A new model that starts with these declarations."""
    model = Model(declarations.name, declarations.description, source=declarations.source)
    model._adopt(declarations)
    return model
