"""What eqmodel adds to sympy: constants with units, ranges of validity, means, peaks and latches."""

from __future__ import annotations

import math
import re

import sympy as sp
from sympy.core.expr import AtomicExpr
from sympy.printing.printer import Printer

from eqmodel.errors import ModelError
from eqmodel.model.expressions.rationalize import exact_in
from eqmodel.model.expressions.symbols import Axis
from eqmodel.model.units.unit import Unit, Value, split, to_si


class _Printed:
    """Sends sympy's code printers to one method, so that lambdify works."""

    def _code(self, printer: Printer) -> str:
        raise NotImplementedError

    def _pythoncode(self, printer: Printer) -> str:
        return self._code(printer)

    _numpycode = _mpmathcode = _lambdacode = _ccode = _pythoncode


class Constant(_Printed, AtomicExpr):
    """A fixed quantity. sympy treats it as a number, equal to its value in SI."""

    is_number = True
    is_commutative = True
    is_real = True
    value: float
    unit: Unit
    label: str

    def __new__(cls, value: float, unit: Unit, label: str = "") -> Constant:
        self = AtomicExpr.__new__(cls)
        self.value, self.unit, self.label = float(value), unit, label
        return self

    def __getnewargs__(self) -> tuple[float, Unit, str]:
        return self.value, self.unit, self.label

    @property
    def as_step(self) -> Constant:
        """The same reading as a difference: 10 degC becomes 10 K."""
        return Constant(self.unit.step.to_si(self.unit.from_si(self.value)), self.unit.step)

    def _hashable_content(self) -> tuple[float, str, str]:
        return self.value, self.unit.text, self.label

    def _eval_evalf(self, precision: int) -> sp.Expr:
        # sympy compares constants by this, and must agree with the proofs.
        if not math.isfinite(self.value):
            return sp.Float(self.value, precision=precision)
        return exact_in(self.value, self.unit)._evalf(precision)

    def _eval_is_extended_positive(self) -> bool:
        return self.value > 0

    def _eval_is_extended_negative(self) -> bool:
        return self.value < 0

    def _sympystr(self, printer: Printer) -> str:
        return self.label or f"({self.unit.show(self.value, 10)})"

    def _latex(self, printer: Printer) -> str:
        if self.label:
            return str(printer._print(sp.Symbol(self.label)))
        number = printer._print(sp.Float(f"{self.unit.from_si(self.value):.10g}", 10)).removesuffix(".0")
        return rf"\left({number}\,{latex_unit(self.unit.text)}\right)"

    def _code(self, printer: Printer) -> str:
        return f"({self.value!r})"


def latex_unit(text: str) -> str:
    """A unit's text as upright LaTeX."""

    text = re.sub(r"\^(-?[\d.]+)", r"^{\1}", text).replace("delta_degC", "K").replace("delta_", r"\Delta ")
    for plain, typeset in (("degC", "°C"), ("degF", "°F"), ("percent", r"\%"), ("*", r"\,"), ("_", r"\_")):
        text = text.replace(plain, typeset)
    return rf"\mathrm{{{text}}}"


def constant(value: Value, name: str = "") -> sp.Expr:
    """Make a fixed quantity with a unit, for use in equations.

    A bare number in an equation is dimensionless, so a coefficient that has a unit must be a constant or a parameter.
    Unlike a parameter, a constant cannot be varied.

    Parameters
    ----------
    value : str, Quantity or float
        The value, such as ``"9.81 m/s^2"``. Equations see it in SI, so ``"0 degC"`` is 273.15 K.
    name : str, optional
        The name to print in place of the value.

    Returns
    -------
    sympy.Expr
        A number that carries its unit.

    Raises
    ------
    UnitError
        If the value cannot be read.
    ModelError
        If it is not a single finite value.

    Examples
    --------
    >>> sigma = eq.constant("5.670374419e-8 W/(m^2*K^4)", "sigma")
    >>> model = eq.Model("black_body")
    >>> T = model.parameter("T", "100 degC")
    >>> E = model.define("E", "W/m^2", sigma * T**4)
    >>> print(f"{eq.solve(model)['E']:.0f~P}")
    1099 W/m²
    """
    number, unit = split(value, name or "constant")
    if not isinstance(number, float) or not math.isfinite(number):
        raise ModelError(f"A constant is one finite value; got {value!r}.")
    return Constant(unit.to_si(number), unit, name)


class Range(AtomicExpr):
    """A correlation's range of validity in one quantity, with limits in SI."""

    is_commutative = True
    correlation: str
    quantity: str
    low: float
    high: float
    unit: Unit

    def __new__(cls, correlation: str, quantity: str, low: float, high: float, unit: Unit) -> Range:
        self = AtomicExpr.__new__(cls)
        self.correlation, self.quantity, self.low, self.high, self.unit = correlation, quantity, low, high, unit
        return self

    def __getnewargs__(self) -> tuple[str, str, float, float, Unit]:
        return self.correlation, self.quantity, self.low, self.high, self.unit

    def _hashable_content(self) -> tuple[str, str, float, float]:
        return self.correlation, self.quantity, self.low, self.high

    @property
    def warning(self) -> str:
        return f"{self.correlation} is used outside {self}"

    def _sympystr(self, printer: Printer) -> str:
        low = f"{self.unit.show(self.low)} <= " if math.isfinite(self.low) else ""
        high = f" <= {self.unit.show(self.high)}" if math.isfinite(self.high) else ""
        return f"{low}{self.quantity}{high}"


class Margin(Range):
    """The allowed range of the margin to a model's limit. `correlation` is the limit's name."""

    @property
    def warning(self) -> str:
        return f"The limit {self.correlation} is broken"


class Valid(_Printed, sp.Function):
    """Valid(expression, quantity, range) is the expression. A model strips it and checks the range after solving."""

    nargs = 3

    def _eval_derivative(self, symbol: sp.Expr) -> sp.Expr:
        derivative = self.args[0].diff(symbol)
        return Valid(derivative, *self.args[1:]) if derivative != 0 else sp.S.Zero

    def _eval_evalf(self, precision: int) -> sp.Expr:
        return self.args[0]._evalf(precision)

    def _eval_is_extended_real(self) -> bool:
        return True

    @property
    def is_number(self) -> bool:
        return bool(self.args[0].is_number)

    def _code(self, printer: Printer) -> str:
        return f"({printer._print(self.args[0])})"

    _sympystr = _code

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        return rf"\left({printer._print(self.args[0])}\right)" + (f"^{{{exp}}}" if exp else "")


def valid(expression: sp.Expr, correlation: str, /, **ranges: tuple[sp.Expr, Value, Value]) -> sp.Expr:
    """Attach a range of validity to an expression.

    The value of the expression is unchanged. A solution that uses it outside a range gives a `ValidityWarning`. Inside
    a ``Piecewise``, only the active branch is checked.

    Parameters
    ----------
    expression : sympy.Expr
        The correlation's formula.
    correlation : str
        The name to show in the warning.
    **ranges : tuple
        For each restricted quantity, ``name=(expression, low, high)``. The limits are values with units, or floats for
        a pure number. One of them may be None.

    Returns
    -------
    sympy.Expr
        The expression with its ranges.

    Raises
    ------
    ModelError
        If a range does not have this form.

    Examples
    --------
    >>> model = eq.Model("tube")
    >>> Re, Pr = model.parameter("Re", 2e4), model.parameter("Pr", 5)
    >>> formula = eq.valid(0.023 * Re**0.8 * Pr**0.4, "Dittus-Boelter", Re=(Re, 1e4, None), Pr=(Pr, 0.6, 160))
    >>> Nu = model.define("Nu", "", formula)
    >>> round(eq.solve(model)["Nu"].magnitude)
    121
    """
    for name, limits in ranges.items():
        if not isinstance(limits, tuple | list) or len(limits) != 3 or limits[1] is limits[2] is None:
            raise ModelError(f"{correlation}: give the range as {name}=(expression, low, high); one limit may be None.")
        quantity, low, high = limits
        unit = split(high if low is None else low, name)[1]
        low_si = -math.inf if low is None else to_si(low, unit, name)
        high_si = math.inf if high is None else to_si(high, unit, name)
        expression = Valid(expression, quantity, Range(correlation, name, low_si, high_si, unit))
    return expression


class Reduction(sp.Expr):
    """A single value computed from all the values along an axis."""

    is_commutative = True
    is_extended_real = True
    is_number = False

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set(self.args[0].free_symbols) - {self.args[1]}

    def _eval_subs(self, old: sp.Expr, new: sp.Expr) -> sp.Expr | None:
        return self if old == self.args[1] else None

    def _eval_derivative(self, symbol: sp.Expr) -> sp.Expr | None:
        return sp.S.Zero if symbol == self.args[1] else None

    def _sympystr(self, printer: Printer) -> str:
        return f"{type(self).__name__.lower()}({printer._print(self.args[0])}, {self.args[1]})"

    def _latex(self, printer: Printer) -> str:
        name, axis = type(self).__name__.lower(), printer._print(self.args[1])
        return rf"\mathrm{{{name}}}_{{{axis}}}\left({printer._print(self.args[0])}\right)"


class Mean(Reduction):
    pass


class Peak(Reduction):
    pass


class Element(sp.Function):
    """Element(i, a, b, ...) is a for the first element of a series, b for the second, and so on."""

    @classmethod
    def eval(cls, index: sp.Expr, *values: sp.Expr) -> sp.Expr | None:
        return values[int(index) - 1] if index.is_Integer and 1 <= index <= len(values) else None

    def _eval_derivative(self, symbol: sp.Expr) -> sp.Expr:
        derivatives = [value.diff(symbol) for value in self.args[1:]]
        return Element(self.args[0], *derivatives) if any(each != 0 for each in derivatives) else sp.S.Zero

    def _eval_is_real(self) -> bool:
        return True

    def _shown(self, printer: Printer) -> str:
        values = self.args[1:]
        return (
            ", ".join(map(printer._print, values))
            if len(values) < 6
            else ", ..., ".join(map(printer._print, (values[0], values[-1])))
        )

    def _sympystr(self, printer: Printer) -> str:
        return f"[{self._shown(printer)}][{printer._print(self.args[0])}]"

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        return rf"\left[{self._shown(printer)}\right]_{{{printer._print(self.args[0])}}}" + (
            f"^{{{exp}}}" if exp else ""
        )


class Latch(sp.Expr):
    """Latch(state, on, off) is 1 where `on` holds, 0 where `off` does, and otherwise the state that it had."""

    is_commutative = True
    is_extended_real = True
    is_number = False

    def _sympystr(self, printer: Printer) -> str:
        return f"switch(on: {printer._print(self.args[1])}, off: {printer._print(self.args[2])})"

    def _latex(self, printer: Printer) -> str:
        on, off = (printer._print(condition) for condition in self.args[1:])
        return rf"\mathrm{{switch}}\left(\mathrm{{on}}: {on},\; \mathrm{{off}}: {off}\right)"


def axes_in(expression: sp.Basic) -> set[sp.Symbol]:
    return {symbol for symbol in expression.free_symbols if isinstance(symbol, Axis)}


def _reduce(kind: type[Reduction], expression: sp.Expr, axes: tuple[sp.Symbol, ...]) -> sp.Expr:
    if not isinstance(expression, sp.Expr) or not all(isinstance(axis, Axis) for axis in axes):
        raise ModelError(f"{kind.__name__.lower()} takes an expression, then coordinates or a series index.")
    for axis in axes or sorted(axes_in(expression), key=str):
        if axis in expression.free_symbols:
            expression = kind(expression, axis)
    return expression


def mean(expression: sp.Expr, *axes: sp.Symbol) -> sp.Expr:
    """Average an expression along coordinates or over a series.

    Parameters
    ----------
    expression : sympy.Expr
        A field, or an expression in fields or coordinates.
    *axes : sympy.Symbol
        The coordinates or series indices to average over. The default is all that the expression depends on.

    Returns
    -------
    sympy.Expr
        The mean, for use in any equation or definition.

    Raises
    ------
    ModelError
        If an axis is not a coordinate or a series index. Time is neither.

    Examples
    --------
    >>> model = eq.Model("channel")
    >>> H = model.parameter("H", "1 cm")
    >>> y = model.coordinate("y", H)
    >>> u = model.define("u", "m/s", eq.constant("6 m/s") * y / H * (1 - y / H))
    >>> print(f"{eq.solve(model)[eq.mean(u)]:.2f~P}")
    1.00 m/s
    """
    return _reduce(Mean, expression, axes)


def peak(expression: sp.Expr, *axes: sp.Symbol) -> sp.Expr:
    """Take the largest value of an expression along coordinates or over a series.

    Along a coordinate, this is the largest of the cell values, so its accuracy depends on the grid.

    Parameters
    ----------
    expression : sympy.Expr
        A field, or an expression in fields or coordinates.
    *axes : sympy.Symbol
        The coordinates or series indices to search. The default is all that the expression depends on.

    Returns
    -------
    sympy.Expr
        The maximum, for use in any equation, definition or limit.

    Raises
    ------
    ModelError
        If an axis is not a coordinate or a series index. Time is neither.

    Examples
    --------
    >>> model = eq.Model("channel")
    >>> H = model.parameter("H", "1 cm")
    >>> y = model.coordinate("y", H)
    >>> u = model.define("u", "m/s", eq.constant("6 m/s") * y / H * (1 - y / H))
    >>> print(f"{eq.solve(model)[eq.peak(u)]:.2f~P}")
    1.50 m/s
    """
    return _reduce(Peak, expression, axes)


def as_expression(value: sp.Expr | Value, where: str) -> sp.Expr:
    """Convert a number or a pint quantity to a sympy expression. An expression is returned as it is."""
    if isinstance(value, sp.Expr):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return sp.Integer(value) if isinstance(value, int) else sp.Float(value)
    if hasattr(value, "magnitude"):
        return constant(value)
    raise ModelError(f"{where}: expected a sympy expression, got {value!r}.")
