"""The steps of a proof. Each checks that its formula holds on every solution of the model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp

from eqmodel.report.proof_script.checks.arithmetic import irreducible, is_nonnegative, kinds, powers, require
from eqmodel.report.proof_script.checks.formulas import (
    AXES,
    CLAIM,
    COEFFICIENTS,
    DEFINITIONS,
    DERIVATIVES,
    FORMULAS,
    INTEGRALS,
    LINKS,
    NONZERO,
    PARAMETERS,
    PREMISES,
    RESIDUALS,
    TAKEN,
    assign,
    at,
    diff,
    finish,
    forget,
    introduce,
    linear,
    marked,
    names,
    opened,
    reach,
    require_smooth,
    residual,
    value,
    written,
    zero,
)


def let(symbol: sp.Expr, formula: sp.Expr) -> None:
    """A new name for an expression."""
    introduce(symbol)
    assign(symbol, formula)


def restate(symbol: sp.Expr, formula: sp.Expr) -> None:
    """Another formula for a name that has one."""
    zero(symbol - formula, f"the new formula of {symbol}")
    del FORMULAS[symbol.name]
    assign(symbol, formula)


def isolate(name: str, unknown: sp.Expr, formula: sp.Expr, factor: sp.Expr) -> None:
    """The equation is factor*(unknown - formula), so the unknown has no other value."""
    zero(residual(name) - factor * (unknown - formula), f"equation {name!r}, with the formula of {unknown},")
    NONZERO.append(factor)
    assign(unknown, formula)


def change(e: sp.Expr, axis: sp.Symbol) -> sp.Expr:
    """The derivative along a coordinate, or the forward difference along a series."""
    return at(e, {axis: axis + 1}) - e if axis.is_integer else diff(e, axis)


def antiderivative(axis: sp.Symbol, integrand: sp.Expr, formula: sp.Expr) -> None:
    """The fundamental theorem of calculus, or a telescoping sum."""
    before = at(formula, {axis: axis - 1}) if axis.is_integer else sp.S(formula)
    zero(change(before, axis) - integrand, f"the antiderivative of {integrand}")
    require(names(integrand, formula) <= TAKEN, f"the antiderivative of {integrand} is out of order")
    INTEGRALS.append((axis, integrand, at(formula, {axis: AXES[axis][1]}) - at(formula, {axis: 0})))
    forget()


def same_start(axis: sp.Symbol, formulas: dict[sp.Expr, sp.Expr], constants: Sequence[Any], initial: Any) -> None:
    """The formulas start where the fields do: by the initial conditions, or for some values of the constants."""
    require(sorted([len(constants), len(initial)]) == [0, len(formulas)], "each field needs one initial value")
    first = {axis: AXES[axis][0]}
    for name, (field, formula) in zip(initial, formulas.items(), strict=False):
        factor, rest = linear(residual(name), [at(field, first)])
        zero(factor * at(formula, first) + rest, f"equation {name!r}")
        NONZERO.append(factor)
    for constant in constants:
        introduce(constant)
        require(all(set(constant.args) == set(f.args) - {axis} for f in formulas), f"{constant} has the wrong axes")
    if constants:  # The Wronskian is not zero, so the constants can give any initial values.
        NONZERO.append(sp.Matrix([linear(at(f, first), [*constants])[:-1] for f in formulas.values()]).det("berkowitz"))


def ode(axis: sp.Symbol, formulas: dict[sp.Expr, sp.Expr], constants: Sequence[Any] = (), initial: Any = ()) -> None:
    """Where the derivatives are smooth in the fields, the initial values fix the solution (Picard-Lindelöf)."""
    same_start(axis, formulas, constants, initial)
    for field, formula in formulas.items():
        rate, marks = marked(diff(field, axis), [*formulas])
        rate = rate.xreplace(dict(zip(marks, map(sp.S, formulas.values()), strict=True)))
        zero(diff(sp.S(formula), axis) - rate, f"the differential equation of {field}")
    for field, formula in formulas.items():
        assign(field, formula)


def induction(
    axis: sp.Symbol, formulas: dict[sp.Expr, sp.Expr], links: Any, constants: Sequence[Any] = (), initial: Any = ()
) -> None:
    """The formulas hold for the first unit. The links fix each unit from the one before, and the formulas obey them."""
    same_start(axis, formulas, constants, initial)
    parts = [at(field, {axis: axis + k}) for k in (1, 0) for field in formulas]
    values = [at(formula, {axis: axis + k}) for k in (1, 0) for formula in formulas.values()]
    rows = []
    for name in links:
        require(LINKS.get(name) in ({0, 1}, {-1, 0}), f"{name} does not link neighbours")
        link, marks = marked(at(RESIDUALS[name], {axis: axis - min(LINKS[name])}), parts)
        known = dict(zip(marks, values, strict=True))
        zero(link.xreplace(known), f"the induction step, equation {name!r},")
        rows.append([factor.xreplace(known) for factor in linear(link, marks[: len(formulas)])[:-1]])
    NONZERO.append(sp.Matrix(rows).det("berkowitz"))
    for field, formula in formulas.items():
        assign(field, formula)


def first_integral(new: str, axis: sp.Symbol, integral: sp.Expr, constant: sp.Expr, name: str, factor: sp.Expr) -> None:
    """Its derivative or difference is a multiple of an equation, so it is constant. This is a new equation."""
    offsets = LINKS.get(name, {0}) if axis.is_integer else {0}
    require(offsets in ({0}, {0, 1}, {-1, 0}), f"{name} does not link neighbours")
    own = at(RESIDUALS[name], {axis: axis - min(offsets)}) if axis.is_integer else residual(name)
    zero(change(integral, axis) - factor * own, f"the derivative of {integral}")
    require(names(integral) <= TAKEN, f"{integral} is out of order")
    require(set(constant.args) == integral.free_symbols & set(AXES) - {axis}, f"{constant} has the wrong axes")
    introduce(constant)
    RESIDUALS[new] = integral - constant


def at_end(new: str, name: str, axis: sp.Symbol, end: int, values: Sequence[tuple[sp.Expr, sp.Expr, str]]) -> None:
    """A new equation: another at the first (0) or last (1) place, with the values that boundary conditions give."""
    place = {axis: AXES[axis][end]}
    RESIDUALS[new] = at(residual(name), place)
    for field, formula, condition in values:
        factor, rest = linear(residual(condition), [at(field, place)])
        zero(factor * formula + rest, f"equation {condition!r}")
        NONZERO.append(factor)
        RESIDUALS[new] = RESIDUALS[new].xreplace({at(field, place): sp.S(formula)})


def sign(e: sp.Expr) -> int | None:
    """1 if it is never negative, -1 if never positive, and 0 if zero: each factor is a square or has no minus sign."""
    a = irreducible(value(written(sp.S(e))))
    is_known = "complex" not in kinds(a) and all(n % 2 == 0 or is_nonnegative(f) for f, n in powers(a).items())
    return int(sp.sign(a.as_coeff_Mul()[0])) if is_known else None


def only_root(name: str, unknown: sp.Expr, formula: sp.Expr, function: sp.Expr, factor: sp.Expr, **bound: Any) -> None:
    """The function is factor times the equation. It is monotonic, so a root with a non-zero derivative is unique."""
    zero(function - factor * residual(name), f"equation {name!r}")
    function, (z,) = marked(function, [unknown])
    zero(function.xreplace({z: sp.S(formula)}), f"equation {name!r}, with the formula of {unknown},")
    NONZERO.append(function.diff(z).xreplace({z: sp.S(formula)}))
    step = sp.Dummy(positive=True) if bound else z
    function = function.xreplace({z: bound["above"] + step}) if bound else function
    for part in (each for each in function.atoms(sp.Pow, sp.Function) if each.has(step)):
        is_entire = isinstance(part, sp.exp) or (part.is_Pow and part.exp.is_Integer and part.exp > 0)
        is_inside = (part.is_Pow or isinstance(part, sp.log)) and part.args[0].is_positive
        require(is_entire or is_inside, f"equation {name!r} is not shown to be continuous in {unknown}")
    varying = sp.factor_terms(function.diff(step)).as_independent(step, as_Add=False)[1]
    require(sign(varying), f"equation {name!r} is not shown to be monotonic in {unknown}")
    if bound:
        print(f"Assumed: {unknown} > {bound['above']}, and so is its formula, {formula}.")
    assign(unknown, formula)


def maximum_principle(name: str, field: sp.Expr, formula: sp.Expr, boundary: dict[sp.Symbol, list[str]]) -> None:
    """A linear elliptic or parabolic problem with these signs has one solution (Protter and Weinberger).

    `boundary` names the conditions at both ends of each coordinate, or the initial condition of a time-like one.
    """
    first = {axis: DERIVATIVES[field, axis] for axis in field.args}
    second = {axis: DERIVATIVES[first[axis], axis] for axis in field.args if len(boundary[axis]) == 2}
    parts = [field, *first.values(), *second.values()]
    factors = dict(zip(parts, linear(residual(name), parts), strict=False))
    leading = factors[next(iter(second.values()))]
    ratios = {part: sp.cancel(factor / leading) for part, factor in factors.items()}
    is_parabolic, losses = len(first) > len(second), [ratios[field]]
    signs = [] if is_parabolic else [-ratios[field]]
    NONZERO.append(leading)
    for axis in field.args:
        main, drift = (ratios[second[axis]], ratios[first[axis]]) if axis in second else (-ratios[first[axis]], sp.S(0))
        is_centre = at(drift, {axis: 0}).has(sp.zoo, sp.nan)  # as in T'/r, which is regular if T' = 0 at r = 0
        drift = sp.cancel(drift * axis) if is_centre else drift
        signs += [main, at(drift, {axis: 0}) if is_centre else 0]
        require_smooth(sp.Tuple(main, drift, ratios[field]), axis)
        for end, condition in enumerate(boundary[axis]):
            place = {axis: AXES[axis][end]}
            a, b, rest = linear(residual(condition), [at(field, place), at(first[axis], place)])
            is_apt = (a == 0 or end or not is_centre) and (b == 0 or axis in second)
            require(
                is_apt and not reach(sp.Tuple(a, b, rest)) & {p.name for p in parts}, f"{condition!r} does not suit"
            )
            value(at(sp.Add(drift**2, ratios[field] ** 2), place))  # fails unless both are finite there
            NONZERO.extend([a**2 + b**2, at(main, place)])
            signs, losses = [*signs, (2 * end - 1) * a * b], [*losses, a]
        NONZERO.append(main)
    is_complete = sum(len(boundary[axis]) for axis in first) == len(first) + len(second) >= 2 * len(first) - 1
    require(is_complete, f"the problem for {field} is neither elliptic nor parabolic")
    require(all(sign(each) in (0, 1) for each in signs), f"the signs that make {field} unique are not shown")
    NONZERO.append(1 if is_parabolic else sp.Add(*(each**2 for each in losses)))
    assign(field, formula)
    for axis in field.args:
        for lower, part in [(field, first[axis]), *([(first[axis], second[axis])] if axis in second else [])]:
            assign(part, diff(lower, axis))
    for each in (name, *(condition for axis in field.args for condition in boundary[axis])):
        zero(residual(each), f"equation {each!r}, with the formula of {field},")


def coefficient_is(symbol: sp.Expr, formula: sp.Expr) -> None:
    """The steps so far leave no other unknown in the coefficient's quantity, and this is its factor."""
    of, per, keep, assume = COEFFICIENTS[symbol]
    require([keep, assume] == PREMISES, f"{symbol} is defined under other assumptions")
    known = PARAMETERS | keep | names(*AXES)
    require(reach(of) | reach(sp.S(formula)) <= known | set(FORMULAS), f"an unknown is left in {symbol}")
    require(known & set(FORMULAS) == names(*assume), f"the derivation of {symbol} fixes a known symbol")
    zero(linear(of, [per])[0] - formula, f"the formula of {symbol}")
    assign(symbol, opened(sp.S(formula)))
    DEFINITIONS[symbol.name] = FORMULAS[symbol.name]
    finish(f"{symbol} is derived")


def claimed(*relations: str) -> sp.Expr:
    """The claim's left side minus its right side."""
    require(CLAIM["relation"] in relations and [set(), CLAIM["assume"]] == PREMISES, "the steps are for another claim")
    difference = written(CLAIM["difference"])
    for symbol, number in CLAIM["then"].items():
        assign(symbol, number)
    return difference


def conclude(e: sp.Expr, multiples: Sequence[tuple[str, sp.Expr]], divisor: sp.Expr) -> None:
    zero(divisor * e - sum(factor * residual(name) for name, factor in multiples), "the claim")
    NONZERO.append(divisor)
    finish("PROVED: the claim follows from the equations")


def equality(multiples: Any = (), divisor: sp.Expr = 1) -> None:
    """With the formulas put in, divisor*(left side - right side) is zero, or a sum of multiples of equations."""
    conclude(claimed("="), multiples, divisor)


def inequality(multiples: Any = (), divisor: sp.Expr = 1, rest: sp.Expr | None = None) -> None:
    """The larger side exceeds the smaller by rest/divisor, which is never negative."""
    excess = claimed(">", ">=", "<", "<=") * (1 if ">" in CLAIM["relation"] else -1)
    rest = sp.S(excess if rest is None else rest)
    require(sign(rest / divisor) in (0, 1), "the sign of the claim does not follow from the signs of its factors")
    NONZERO.append(1 if "=" in CLAIM["relation"] else rest)
    conclude(excess - rest / divisor, multiples, divisor)
