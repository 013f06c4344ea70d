"""Functions that are known as data, for use inside equations."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import sympy as sp
from sympy.core.expr import AtomicExpr
from sympy.printing.printer import Printer

from eqmodel.errors import ModelError
from eqmodel.model.expressions.functions import Range, Valid, as_expression, constant
from eqmodel.model.expressions.splines import KNOWN, Spline
from eqmodel.model.units.unit import Unit, Value

_ARGUMENT_LENGTH = 30


@dataclass(frozen=True, repr=False)
class Curve:
    """A function of one or two arguments that is known as data, as returned by `lookup` and `tabulate`.

    Call it with one expression or value for each argument. The result is a sympy expression that can stand in any
    equation, and that warns if a solution lies outside the range of the data.

    Attributes
    ----------
    name : str
        The name under which it is printed.
    ranges : str
        The range of each argument, as text.
    method : str
        How it interpolates, and through how many points.
    error : float or None
        The largest relative error that `tabulate` measured. None for a lookup.

    Examples
    --------
    >>> eps = eq.lookup(eq.Quantity([100, 200, 300], "degC"), [0.06, 0.08, 0.11], name="eps")
    >>> eps.ranges
    '100 degC .. 300 degC'
    >>> round(float(eps("250 degC")), 3)
    0.095
    """

    name: str
    spline: Spline
    units: tuple[Unit, ...]
    unit: Unit
    method: str
    error: float | None = None
    # True for the derivative of a step function, without the impulses at its steps.
    omits_jumps: bool = False

    def __call__(self, *arguments: sp.Expr | Value) -> sp.Expr:
        if len(arguments) != len(self.units):
            raise ModelError(f"{self.name} takes {len(self.units)} argument(s); got {len(arguments)}.")
        given = [constant(a) if isinstance(a, str) else as_expression(a, self.name) for a in arguments]
        found = Data(CurveAtom(self), *given)
        for argument, breaks, unit in zip(given, self.spline.breaks, self.units, strict=True):
            label = getattr(argument, "name", "its argument")[:_ARGUMENT_LENGTH]
            found = Valid(found, argument, Range(self.name, label, float(breaks[0]), float(breaks[-1]), unit))
        return found

    @property
    def ranges(self) -> str:
        ends = zip(self.spline.breaks, self.units, strict=True)
        return ", ".join(f"{unit.show(breaks[0])} .. {unit.show(breaks[-1])}" for breaks, unit in ends)

    def __repr__(self) -> str:
        error = "" if self.error is None else f", to {self.error:.1e}"
        return f"<{self.name} over {self.ranges}: {self.method}{error}>"

    def derivative(self, axis: int) -> Curve:
        """Return the partial derivative with respect to one argument.

        Parameters
        ----------
        axis : int
            The position of the argument, 0 or 1.

        Returns
        -------
        Curve
            The derivative, with the same arguments.

        Examples
        --------
        >>> height = eq.lookup(["0 s", "10 s"], ["0 m", "50 m"], name="height")
        >>> speed = height.derivative(0)
        >>> float(speed("4 s"))
        5.0
        """
        name = f"{self.name}'" if len(self.units) == 1 else f"{self.name}_{axis + 1}'"
        unit, omits_jumps = self.unit.per(self.units[axis]), self.omits_jumps or self.spline.is_stepped(axis)
        return replace(self, name=name, spline=self.spline.derivative(axis), unit=unit, omits_jumps=omits_jumps)


class CurveAtom(AtomicExpr):
    is_commutative = True
    curve: Curve

    def __new__(cls, curve: Curve) -> CurveAtom:
        self = AtomicExpr.__new__(cls)
        self.curve = replace(curve, spline=curve.spline.registered())
        return self

    def __getnewargs__(self) -> tuple[Curve]:
        return (self.curve,)

    def __getstate__(self) -> None:
        return None

    def _hashable_content(self) -> tuple[str, ...]:
        curve = self.curve
        return curve.name, curve.spline.digest, *(unit.text for unit in (curve.unit, *curve.units))

    def _sympystr(self, printer: Printer) -> str:
        return self.curve.name


class Data(sp.Function):
    """Data(curve, x, ...) is a curve's value. The symbolic code treats it as an opaque named function."""

    @staticmethod
    def _imp_(digest: str, *arguments: Any) -> Any:
        return KNOWN[digest](*arguments)

    @classmethod
    def _should_evalf(cls, argument: sp.Basic) -> int:
        return -1

    @property
    def curve(self) -> Curve:
        found: Curve = self.args[0].curve
        return found

    @property
    def is_number(self) -> bool:
        return all(argument.is_number for argument in self.args[1:])

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return Data(CurveAtom(self.curve.derivative(argindex - 2)), *self.args[1:])

    def _eval_is_real(self) -> bool:
        return True

    def _eval_evalf(self, precision: int) -> sp.Expr | None:
        if not self.is_number:
            return None
        return sp.Float(float(self.curve.spline(*map(float, self.args[1:]))), precision=precision)

    def _sympystr(self, printer: Printer) -> str:
        return f"{self.curve.name}({', '.join(map(printer._print, self.args[1:]))})"

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        name, arguments = self.curve.name.replace("_", r"\_"), ", ".join(map(printer._print, self.args[1:]))
        return rf"\mathrm{{{name}}}\left({arguments}\right)" + (f"^{{{exp}}}" if exp else "")

    def _pythoncode(self, printer: Printer) -> str:
        return f"Data({self.curve.spline.digest!r}, {', '.join(map(printer._print, self.args[1:]))})"

    _numpycode = _mpmathcode = _lambdacode = _pythoncode


def require_name(name: str) -> str:
    if not isinstance(name, str) or not name.replace(".", "_").isidentifier():
        raise ModelError(f"{name!r} cannot name a function: start with a letter, then letters, digits or _.")
    return name
