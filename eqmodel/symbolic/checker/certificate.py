"""What the search hands to the checker. Nothing in it is trusted.

A field is given whole, as T(x). An equation is given by its name, and stands for its residual.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp

Multipliers: TypeAlias = tuple[tuple[str, sp.Expr], ...]
Formulas: TypeAlias = tuple[tuple[sp.Expr, sp.Expr], ...]


class Rejected(Exception):
    """Why the checker does not accept a step or a conclusion."""


@dataclass(frozen=True)
class Name:
    """A new name for an expression."""

    symbol: sp.Expr
    value: sp.Expr


@dataclass(frozen=True)
class Restate:
    """Another formula for a name that has one."""

    symbol: sp.Expr
    value: sp.Expr


@dataclass(frozen=True)
class Release:
    """A definition becomes an unknown with an equation."""

    name: str


@dataclass(frozen=True)
class Solve:
    """The equation is `factor * (unknown - value)`."""

    equation: str
    unknown: sp.Expr
    value: sp.Expr
    factor: sp.Expr


@dataclass(frozen=True)
class Root:
    """The value is the only root of `function`, which is the equation times the multiplier.

    The function is monotonic, or convex with the other root beyond a bound. `bounds` says whether the unknown's lower
    and upper bounds are used. With a `side` of 1 or -1, the root is that at which the derivative has this sign.
    """

    equation: str
    unknown: sp.Expr
    value: sp.Expr
    function: sp.Expr
    multiplier: sp.Expr
    bounds: tuple[bool, bool] = (False, False)
    side: int = 0


@dataclass(frozen=True)
class Differentiate:
    """A new equation: the derivative of another by a parameter. `rates` names the derivatives of the unknowns."""

    name: str
    equation: str
    by: sp.Symbol
    rates: Formulas


@dataclass(frozen=True)
class Average:
    """The value of a mean, with an antiderivative of its integrand; along a series, with its partial sum."""

    axis: sp.Symbol
    integrand: sp.Expr
    antiderivative: sp.Expr
    value: sp.Expr


@dataclass(frozen=True)
class Factor:
    """The value of a coefficient that the model declares, where its kept symbols are known.

    The quantity that it is taken of is the sum of the `terms`, each a kept symbol or 1, with its factor.
    """

    symbol: sp.Expr
    terms: Formulas


@dataclass(frozen=True)
class Coefficient:
    """The formula of such a coefficient, with its own derivation."""

    symbol: sp.Expr
    value: sp.Expr
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class InitialValueProblem:
    """The solution of ordinary differential equations whose derivatives have been solved for.

    It is either general, with as many `constants` as fields, or meets the `initial` equations, one for each field.
    """

    axis: sp.Symbol
    formulas: Formulas
    constants: tuple[sp.Expr, ...] = ()
    initial: tuple[str, ...] = ()


@dataclass(frozen=True)
class Induction:
    """The solution of the links between neighbours in a series. `constants` and `initial` are as above."""

    axis: sp.Symbol
    formulas: Formulas
    links: tuple[str, ...]
    constants: tuple[sp.Expr, ...] = ()
    initial: tuple[str, ...] = ()


@dataclass(frozen=True)
class FirstIntegral:
    """A new equation, `integral = constant`. The integral's derivative or difference is a multiple of an equation."""

    name: str
    axis: sp.Symbol
    integral: sp.Expr
    constant: sp.Expr
    equation: str
    multiplier: sp.Expr


@dataclass(frozen=True)
class AtPlace:
    """A new equation: another at an end of its axis. `values` holds fields, their values there, and conditions."""

    name: str
    equation: str
    axis: sp.Symbol
    place: sp.Expr
    values: tuple[tuple[sp.Expr, sp.Expr, str], ...]


@dataclass(frozen=True)
class MaximumPrinciple:
    """The solution of a linear elliptic or parabolic equation, with the boundary conditions that the model has."""

    equation: str
    field: sp.Expr
    formula: sp.Expr


Step: TypeAlias = (
    Name
    | Restate
    | Release
    | Solve
    | Root
    | Differentiate
    | Average
    | Factor
    | Coefficient
    | InitialValueProblem
    | Induction
    | FirstIntegral
    | AtPlace
    | MaximumPrinciple
)


@dataclass(frozen=True)
class Certificate:
    """After the steps, `divisor` times the claim's difference is `rest` plus the equations times their multipliers.

    For an equality the rest is zero. For an inequality its sign decides, and None stands for the difference itself.
    If `is_empty`, the claim's case has no solution, so that nothing is left to prove.
    """

    steps: tuple[Step, ...]
    multipliers: Multipliers = ()
    divisor: sp.Expr = sp.S.One
    rest: sp.Expr | None = None
    is_empty: bool = False
