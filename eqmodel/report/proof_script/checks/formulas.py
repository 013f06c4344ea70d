"""The model, the formulas that have been established, and the test for zero."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from eqmodel.report.proof_script.checks.arithmetic import (
    CALLS,
    EXPONENTIALS,
    FACTORS,
    GENERATORS,
    ROOTS,
    call,
    exponential,
    logarithm,
    product,
    require,
    total,
)

SMOOTH = (
    "exp log sin cos tan cot sec csc sinh cosh tanh coth sech csch asin acos atan asinh acosh atanh erf erfc erfi "
    "LambertW besseli besselj besselk bessely"
)
# The model.
PARAMETERS: set[str] = set()
AXES: dict[sp.Symbol, tuple[sp.Expr, sp.Expr]] = {}  # axis: its first and last place
EQUATIONS: dict[str, sp.Expr] = {}  # name: left side minus right side
DEFINITIONS: dict[str, tuple[sp.Expr, sp.Expr]] = {}  # name: (symbol, formula)
DERIVATIVES: dict[tuple[sp.Expr, sp.Symbol], sp.Expr] = {}  # (field, axis): the name of that derivative
COEFFICIENTS: dict[sp.Expr, Any] = {}  # symbol: (of, per, keep, assume)
CLAIM: dict[str, Any] = {}
# What the current derivation has established.
RESIDUALS: dict[str, sp.Expr] = {}
LINKS: dict[str, set[sp.Expr]] = {}  # equation between units of a series: the offsets of those units
FORMULAS: dict[str, tuple[sp.Expr, sp.Expr]] = {}
INTEGRALS: list[tuple[sp.Symbol, sp.Expr, sp.Expr]] = []  # (axis, integrand, integral or sum)
TAKEN: set[str] = set()
NONZERO: list[sp.Expr] = []
PREMISES: list[Any] = []  # the names kept, and the values assumed
RULES: dict[str, Callable[[sp.Expr], sp.Expr]] = {}  # for functions other than exp and log


def parameters(text: str, **assumptions: bool) -> Any:
    PARAMETERS.update(text.split())
    return sp.symbols(text, real=True, **assumptions)


def coordinate(axis: sp.Symbol, length: sp.Expr) -> None:
    AXES[axis] = sp.S.Zero, sp.S(length)


def series(axis: sp.Symbol, count: sp.Expr) -> None:
    AXES[axis] = sp.S.One, sp.S(count)


def mean(integrand: sp.Expr, axis: sp.Symbol) -> sp.Expr:
    return (sp.Sum if axis.is_integer else sp.Integral)(integrand, (axis, *AXES[axis])) / AXES[axis][1]


def equation(name: str, lhs: sp.Expr, rhs: sp.Expr) -> None:
    EQUATIONS[name] = sp.S(lhs) - rhs


def define(symbol: sp.Expr, formula: sp.Expr) -> None:
    require(sp.S(formula).free_symbols & set(AXES) <= set(symbol.args), f"{symbol} lacks an axis")
    DEFINITIONS[symbol.name] = symbol, sp.S(formula)


def coefficient(symbol: sp.Expr, of: sp.Expr, per: sp.Expr, keep: Iterable[sp.Expr] = (), assume: Any = None) -> None:
    """The factor on `per` in `of`, once the steps have written that in the parameters and the symbols kept."""
    COEFFICIENTS[symbol] = sp.S(of), per, {each.name for each in keep}, assume or {}


def claim(lhs: sp.Expr, relation: str, rhs: sp.Expr, assume: Any = None, then: Any = None) -> None:
    """The values in `then` are put in only after derivatives have been taken."""
    CLAIM.update(difference=sp.S(lhs) - rhs, relation=relation, assume=assume or {}, then=then or {})


def derivative(symbol: sp.Expr, field: sp.Expr, axis: sp.Symbol) -> None:
    DERIVATIVES[field, axis] = symbol


def names(*expressions: sp.Expr) -> set[str]:
    return {each.name for each in sp.Tuple(*expressions).atoms(sp.Symbol, AppliedUndef)}


def at(e: sp.Expr, places: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    moved = {axis: place for axis, place in places.items() if axis != place}
    return written(written(sp.S(e)).subs(moved, simultaneous=len(moved) > 1)) if moved else written(sp.S(e))


def require_smooth(e: sp.Expr, *variables: sp.Expr) -> None:
    for part in e.atoms(sp.Function, sp.Max, sp.Min) - e.atoms(AppliedUndef):
        is_smooth = type(part).__name__ in SMOOTH.split()
        require(is_smooth or not part.has(*variables), f"{part} may not be smooth")


def diff(e: sp.Expr, by: sp.Symbol) -> sp.Expr:
    """The derivative along a coordinate, or by a parameter."""
    e = written(e) if by in AXES else opened(e)
    is_free = by.name not in FORMULAS and PARAMETERS & set(FORMULAS) == names(*PREMISES[1])
    require(by in AXES or (is_free and names(e, by) <= PARAMETERS | names(*AXES)), f"a derivative by {by} is not known")
    require_smooth(e, by)
    e = e.diff(by).xreplace({sp.Derivative(*key): symbol for key, symbol in DERIVATIVES.items()})
    require(not e.has(sp.Derivative), f"a derivative by {by} is not known")
    return written(e)


@cache
def written(e: sp.Expr) -> sp.Expr:
    """With the formulas of fields put in, and derivatives and known integrals worked out. Other names stay."""
    if isinstance(e, sp.Symbol | AppliedUndef) and e.name in FORMULAS:
        symbol, formula = FORMULAS[e.name]
        return at(formula, dict(zip(symbol.args, e.args, strict=True))) if e.args or formula.is_number else e
    if isinstance(e, sp.Derivative):
        *others, last = e.variables
        return diff(sp.Derivative(e.expr, *others) if others else e.expr, last)
    if isinstance(e, sp.Subs):
        return at(e.expr, dict(zip(e.variables, e.point, strict=True)))
    for axis, integrand, integral in INTEGRALS if isinstance(e, sp.Integral | sp.Sum) else ():
        is_whole = [written(each) for each in e.limits] == [written(sp.Tuple(axis, *AXES[axis]))]
        if is_whole and value(written(e.function - integrand)) == 0:
            return written(integral)
    return e.func(*map(written, e.args)) if e.args else e


@cache
def reach(e: sp.Expr) -> frozenset[str]:
    """The names that it depends on, directly or through formulas."""
    own = names(written(e))
    return frozenset(own).union(*(reach(FORMULAS[name][1]) for name in own if name in FORMULAS))


def opened(e: sp.Expr, wanted: Iterable[str] | None = None) -> sp.Expr:
    """With all formulas put in, or those that depend on the wanted names."""
    e = written(e)
    inner = {s: FORMULAS[s.name][1] for s in e.free_symbols if s.name in FORMULAS}
    return e.xreplace({s: opened(f, wanted) for s, f in inner.items() if wanted is None or reach(f) & set(wanted)})


@cache
def value(e: sp.Expr) -> sp.Expr:
    """The exact value of an expression that has been written out."""
    require(e not in (sp.nan, sp.zoo, sp.oo, -sp.oo), "a formula divides by zero, or has only a limit at some place")
    require(not e.is_Float, "a number is not exact; write it as a fraction")
    if e.is_Rational:
        return e
    if e.is_Symbol and e.name in FORMULAS:
        return value(written(FORMULAS[e.name][1]))
    if e.is_Add or e.is_Mul:
        return (total if e.is_Add else product)(*map(value, e.args))
    if e.is_Pow:
        base, exponent = map(value, e.args)
        if exponent.is_Integer or (base == 0 and exponent.is_Rational):
            require(base != 0 or exponent > 0, "a formula divides by zero")
            return product(base**exponent)
        if e.exp.is_integer:  # (-1)**(2*n) is 1
            EXPONENTIALS.setdefault(product(2 * exponent, logarithm(sp.S.NegativeOne, False)), sp.S.One)
        return exponential(product(exponent, logarithm(base, not e.exp.is_integer)))
    if isinstance(e, sp.exp) or e is sp.E:
        return exponential(value(e.as_base_exp()[1]))
    if isinstance(e, sp.log):
        return logarithm(value(e.args[0]), True)
    if type(e).__name__ in RULES and not isinstance(e, AppliedUndef):
        return RULES[type(e).__name__](e)
    if not e.args or isinstance(e, sp.Piecewise | sp.Integral | sp.Sum):
        require(e is not sp.I, "a formula is not real")
        return call(e, kind="nonnegative" if e.is_nonnegative else "real")
    return call((e.func, len(e.args)), *map(value, e.args))


def zero(e: sp.Expr, what: str) -> None:
    require(value(written(sp.S(e))) == 0, f"{what} does not reduce to zero")


def forget() -> None:
    for function in (written, reach, value):
        function.cache_clear()


def start(keep: Iterable[sp.Expr] = (), assume: dict[sp.Symbol, sp.Expr] | None = None) -> None:
    """Begin a derivation from the model alone. What is kept counts as known."""
    for table in (FACTORS, GENERATORS, ROOTS, EXPONENTIALS, CALLS, RESIDUALS, LINKS, FORMULAS, INTEGRALS, TAKEN):
        table.clear()
    PREMISES[:] = {each.name for each in keep}, assume or {}
    FORMULAS.update(DEFINITIONS | {symbol.name: (symbol, sp.S(number)) for symbol, number in PREMISES[1].items()})
    RESIDUALS.update(EQUATIONS)
    TAKEN.update(PARAMETERS, names(*AXES.items(), *EQUATIONS.values(), *DERIVATIVES.values(), *DEFINITIONS.values()))
    TAKEN.update(names(CLAIM["difference"], *COEFFICIENTS, *(of for of, *_ in COEFFICIENTS.values())))
    total.cache_clear()
    forget()
    for name in PREMISES[0] & set(DEFINITIONS):
        release(DEFINITIONS[name][0])
    for name, e in RESIDUALS.items():
        places = {p for field in written(e).atoms(AppliedUndef) for p in field.args}
        if offsets := {p - i for i in AXES if i.is_integer for p in places if p.has(i) and p != i}:
            LINKS[name] = {sp.S.Zero, *offsets}


def release(symbol: sp.Expr) -> None:
    """A definition becomes an equation."""
    own, formula = FORMULAS.pop(symbol.name)
    RESIDUALS[f"the definition of {symbol.name}"] = own - formula
    forget()


def residual(name: str) -> sp.Expr:
    require(name in RESIDUALS and name not in LINKS, f"{name} is no equation that holds throughout")
    return RESIDUALS[name]


def introduce(symbol: sp.Expr) -> None:
    require(symbol.name not in TAKEN, f"{symbol} is no new name")
    TAKEN.add(symbol.name)


def assign(symbol: sp.Expr, formula: sp.Expr) -> None:
    formula = sp.S(formula)
    require(symbol.name not in FORMULAS and names(formula) <= TAKEN, f"the formula of {symbol} is out of order")
    require(symbol.name not in reach(formula), f"the formula of {symbol} rests on itself")
    axes = set(symbol.args) & set(AXES)
    require(len(axes) == len(symbol.args) and formula.free_symbols & set(AXES) <= axes, f"{symbol} lacks an axis")
    FORMULAS[symbol.name] = symbol, formula
    forget()


def marked(e: sp.Expr, parts: list[sp.Expr]) -> tuple[sp.Expr, list[sp.Symbol]]:
    """With a plain symbol for each part. The parts must enter in no other way, as at another place."""
    marks, own = [sp.Dummy(real=True) for _ in parts], {part.name for part in parts}
    e = opened(e, own).xreplace({written(part): mark for part, mark in zip(parts, marks, strict=True)})
    is_hidden = any(each.has(*marks) for each in e.atoms(sp.Integral, sp.Sum))
    require(not is_hidden and not reach(e) & own, f"{', '.join(sorted(own))} also enters at other places")
    require_smooth(e, *marks)
    return e, marks


def linear(e: sp.Expr, parts: list[sp.Expr]) -> list[sp.Expr]:
    """The factor on each part, and then the rest."""
    e, marks = marked(e, parts)
    factors = [e.diff(mark) for mark in marks]
    require(not sp.Tuple(*factors).has(*marks), f"an equation is not linear in {parts}")
    return [*factors, e.xreplace(dict.fromkeys(marks, sp.S.Zero))]


def finish(result: str) -> None:
    """Print the side conditions of a derivation. None may be false identically."""
    for each in NONZERO:
        require(value(written(sp.S(each))) != 0, f"{each} must not be zero, but is")
    shown = [str(each) for each in dict.fromkeys(NONZERO) if not sp.S(each).is_number]
    print(result + ", where these are not zero:" * bool(shown), *shown, sep="\n    ")
    NONZERO.clear()
