"""The sympy symbols that a model returns. Each records its model, and whether it changes in time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeGuard

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction
from sympy.printing.printer import Printer

from eqmodel.errors import ModelError

AS_DATA = (
    "A symbol has no value yet, so numpy, scipy and CoolProp cannot take it. Use sympy's functions, such as sp.exp; "
    "eq.lookup for data; or eq.tabulate for any Python function."
)
_ARITHMETIC = {"add", "subtract", "multiply", "divide", "power", "negative", "positive", "absolute", "square", "matmul"}


class NotANumber(ModelError, TypeError):
    """sympy expects a TypeError from float."""


class _NoNumber:
    def __float__(self) -> float:
        raise NotANumber(f"{self} was passed where a number is needed. {AS_DATA}")

    def __array_ufunc__(self, function: np.ufunc, method: str, *inputs: object, **options: object) -> object:
        if function.__name__ not in _ARITHMETIC and not function.__name__.endswith(("equal", "less", "greater")):
            raise NotANumber(f"{self} was passed to {function.__name__}. {AS_DATA}")
        return getattr(function, method)(*(np.asarray(each).astype(object) for each in inputs), **options)


class Declared(_NoNumber, sp.Symbol):
    """A symbol that is constant in time. Its `owner` distinguishes it from another model's symbol of the same name.

    A definition's `depends_on` names the symbols that it depends on. That serves only a warning, and does not affect
    equality.
    """

    owner: str
    depends_on: frozenset[str]

    def __new__(
        cls, name: str, owner: str = "", depends_on: frozenset[str] = frozenset(), **assumptions: bool
    ) -> Declared:
        self = sp.Symbol.__xnew__(cls, name, **assumptions)
        self.owner, self.depends_on = owner, depends_on
        return self

    def __getnewargs_ex__(self) -> tuple[tuple[str, str, frozenset[str]], dict[str, bool]]:
        return (self.name, self.owner, self.depends_on), self._assumptions_orig

    def _hashable_content(self) -> tuple[object, ...]:
        return (*super()._hashable_content(), self.owner)

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        # Printed in alphabetical order, whatever the subclass.
        return sp.Symbol.class_key()

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Basic | None:
        if old == TIME and (other := _at_another_time(self, new)) is not None:
            return other
        is_plain_twin = type(old) is sp.Symbol and old.name == self.name and old.assumptions0 == self.assumptions0
        return new if is_plain_twin else super()._eval_subs(old, new)


class Axis(Declared):
    """A coordinate in space, or the index of a series."""


class _NeverAbsent(set[sp.Symbol]):
    """A set that is always falsy, so that sympy does not take a time derivative for zero when t does not appear.

    sympy takes that shortcut if the variable's free symbols are truthy and absent from the expression. With this set,
    it asks each symbol for its derivative. Counting t among the free symbols of every unknown would also work, but
    would put t among those of every derived formula.
    """

    def __bool__(self) -> bool:
        return False


class Time(Declared):
    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return _NeverAbsent({self})


# All models share this symbol, so that the parts of a plant have one time.
TIME = Time("t", "time", real=True)


class TimeVarying(Declared):
    """An unknown, or a definition that depends on one. Its time derivative stays unevaluated."""

    def _eval_derivative(self, by: sp.Expr) -> sp.Expr:
        return sp.Derivative(self, by) if by == TIME else super()._eval_derivative(by)

    def _eval_derivative_n_times(self, by: sp.Expr, count: int) -> sp.Expr:
        return sp.Derivative(self, (by, count)) if by == TIME else super()._eval_derivative_n_times(by, count)


class Field(_NoNumber, AppliedUndef):
    """A quantity along coordinates, a series or time."""

    owner: str
    time_varying: bool
    depends_on: frozenset[str]

    def _eval_derivative(self, by: sp.Expr) -> sp.Expr:
        if by == TIME and self.time_varying:
            return sp.Derivative(self, by)
        return super()._eval_derivative(by)

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Basic | None:
        other = _at_another_time(self, new) if old == TIME and TIME not in self.args else None
        return super()._eval_subs(old, new) if other is None else other

    def __reduce_ex__(self, protocol: object) -> tuple[Callable[..., sp.Expr], tuple[object, ...]]:
        return new_symbol, (self.name, self.owner, self.args, self.time_varying, self.depends_on)


class AssumedConstant(sp.Function):
    """Zero, for as long as the parameters in its arguments are constant in time.

    It is added to a result that holds only then, such as their integral over t. A model refuses to vary them.
    """

    @classmethod
    def eval(cls, *values: sp.Expr) -> sp.Expr | None:
        # An expression may have taken a parameter's place.
        parts = {part for value in values for part in value.atoms(Declared, Field)}
        own = sorted((part for part in parts if not isinstance(part, Axis | Time)), key=str)
        return None if own and own == list(values) else cls(*own) if own else sp.S.Zero

    def _eval_derivative(self, by: sp.Expr) -> sp.Expr:
        return self if by == TIME else sp.S.Zero

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Basic | None:
        return self if old == TIME else None

    def _eval_is_real(self) -> bool:
        return True

    def _sympystr(self, printer: Printer) -> str:
        return "0"

    _pythoncode = _numpycode = _mpmathcode = _lambdacode = _ccode = _sympystr

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        return "0"


def _at_another_time(symbol: sp.Expr, time: sp.Basic) -> sp.Expr | None:
    """The symbol with `time` substituted for t. sympy would leave it unchanged, since t does not appear in it."""
    if is_time_varying(symbol):
        return sp.Subs(symbol, TIME, time)
    # sympy's limit substitutes 1/t for t, which is not a delay.
    is_delay = time.has(TIME) and abs(time) != abs(1 / TIME)
    return symbol + AssumedConstant(symbol) if is_delay and is_time_invariant(symbol) else None


def new_symbol(
    name: str, owner: str, along: Sequence[sp.Expr] = (), moving: bool = False, depends_on: frozenset[str] = frozenset()
) -> sp.Expr:
    if along:
        unhashed = {"depends_on": depends_on}
        return UndefinedFunction(name, (Field,), unhashed, real=True, owner=owner, time_varying=moving)(*along)
    return (TimeVarying if moving else Declared)(name, owner, depends_on, real=True)


def is_named(node: sp.Basic) -> TypeGuard[sp.Expr]:
    return isinstance(node, sp.Symbol | AppliedUndef)


def owner_of(symbol: sp.Basic | str) -> str:
    """The identifier of the symbol's model. Empty for a name or a plain sympy symbol, which any model accepts."""
    return getattr(symbol, "owner", "")


def is_time_varying(symbol: sp.Basic) -> bool:
    return isinstance(symbol, TimeVarying | Time) or (isinstance(symbol, Field) and symbol.time_varying)


def is_time_invariant(symbol: sp.Basic) -> bool:
    """A parameter, or a definition in parameters: constant until a table or a connection varies it."""
    is_own = isinstance(symbol, Declared | Field)
    return is_own and not is_time_varying(symbol) and not isinstance(symbol, Axis) and not symbol.is_integer


def shows_time(expression: sp.Basic) -> bool:
    """Whether t appears explicitly in an expression, other than as the variable of a derivative."""
    seen, waiting = set(), [expression]
    while waiting:
        node = waiting.pop()
        if node not in seen:
            seen.add(node)
            waiting += node.args[:1] if isinstance(node, sp.Derivative) else node.args
    return TIME in seen
