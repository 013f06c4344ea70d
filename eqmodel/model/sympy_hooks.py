"""Every change that eqmodel makes to sympy. Each hook is stateless, and acts on eqmodel's symbols only."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial, wraps
from typing import Any

import sympy as sp
from sympy.core.relational import _eval_is_ge
from sympy.functions.elementary.miscellaneous import MinMaxBase

from eqmodel.errors import HiddenDependenceWarning, ModelError, listing, warn
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.expressions.derivatives import (
    Deferred,
    branch_tests,
    by_branches,
    is_formula_in_time,
    is_parameter_rate,
    must_stay_whole,
    with_constant_parameters,
)
from eqmodel.model.expressions.functions import Constant
from eqmodel.model.expressions.symbols import (
    TIME,
    AssumedConstant,
    Axis,
    is_time_invariant,
    is_time_varying,
    owner_of,
    shows_time,
)
from eqmodel.model.expressions.traversal import nodes

# On a small equation, sympy's attempt to decide it is quick, and may find a mistake such as x**2 = -1.
_MOST_SYMBOLS_DECIDED = 2
_MOST_PARTS_DECIDED = 30
_PLAIN_TIME = sp.Dummy("t", real=True)


def _derivative(original: Callable[..., Any], cls: type, expression: sp.Basic, by: sp.Basic, count: sp.Expr) -> Any:
    """Leave a derivative in time or along a coordinate unevaluated where sympy would lose a term."""
    if must_stay_whole(expression, by):
        return Deferred(expression, (by, count))
    if (by == TIME or isinstance(by, Axis)) and isinstance(expression, sp.Expr) and branch_tests(expression):
        return by_branches(expression, by).diff((by, count - 1))
    if by == TIME and isinstance(expression, sp.Sum) and not sp.Tuple(*expression.limits).has(TIME):
        # sympy would take it as constant unless t appears in it.
        rate = expression.function.diff((by, count))
        return sp.Sum(rate, *expression.limits) if rate != 0 else rate
    return original(cls, expression, by, count)


def _diff(original: Callable[..., Any], expression: sp.Expr, /, *variables: Any, **options: Any) -> Any:
    """Warns where `.diff` treats as constant a definition that depends on the variable."""
    for variable in variables:
        by = variable[0] if isinstance(variable, tuple | sp.Tuple) and len(variable) else variable
        if isinstance(by, sp.Derivative) and any(node.has(by.expr) for node in expression.atoms(Deferred) - {by}):
            raise ModelError(
                f".diff({by}) cannot look inside the derivative of a Piecewise that jumps. Use a ramp in its place."
            )
        if not owner_of(by) or by == TIME or isinstance(by, Axis):
            continue
        hiding = [node.name for node in nodes(expression) if by.name in getattr(node, "depends_on", ())]
        if hiding:
            warn(
                f".diff({by.name}) has taken {listing(hiding)} as constant, since sympy does not look inside a "
                f"definition. For the total derivative, differentiate the expression that defines {hiding[0]}.",
                HiddenDependenceWarning,
            )
            # Under another name, so that the chain rule does not repeat the warning for each term.
            alias = sp.Dummy(real=True)
            renamed = sp.Tuple(*variables).xreplace({by: alias})
            return expression.xreplace({by: alias}).diff(*renamed, **options).xreplace({alias: by})
    return original(expression, *variables, **options)


def _integral(original: Callable[..., Any], integral: sp.Integral, /, **hints: Any) -> Any:
    """Leave the time integral of an unknown unevaluated, and mark an integrated parameter as assumed constant."""
    if TIME not in integral.variables:
        return original(integral, **hints)
    parts = list(nodes(integral.function))
    if any(is_time_varying(node) and node != TIME for node in parts):
        return integral
    if any(map(is_parameter_rate, parts)) and not shows_time(integral.function):
        return integral
    function, mark = with_constant_parameters(integral.function)
    result = original(integral.func(function, *integral.limits).xreplace({TIME: _PLAIN_TIME}), **hints)
    return result.xreplace({_PLAIN_TIME: TIME}) + AssumedConstant(mark, *filter(is_time_invariant, parts))


def _on_a_formula(original: Callable[..., Any], subject: Any, /, *arguments: Any, **options: Any) -> Any:
    """To solve or simplify a formula in t, take its parameters as constant. A result that shows t is marked so."""
    parts = sp.Tuple(*(part for part in sp.flatten([subject]) if isinstance(part, sp.Basic)))
    if not is_formula_in_time(parts):
        return original(subject, *arguments, **options)
    mark = with_constant_parameters(parts)[1]

    def into(part: sp.Basic) -> sp.Basic:
        return with_constant_parameters(part)[0].xreplace({TIME: _PLAIN_TIME})

    def back(part: sp.Basic) -> sp.Basic:
        part = part.xreplace({_PLAIN_TIME: TIME})
        if isinstance(part, sp.Eq) and shows_time(part):
            return sp.Eq(part.lhs, part.rhs + mark, evaluate=False)
        return part + mark if isinstance(part, sp.Expr) and part != TIME and shows_time(part) else part

    return _each(back, original(*_each(into, (subject, *arguments)), **_each(into, options)))


def _each(change: Callable[[sp.Basic], sp.Basic], value: Any) -> Any:
    if isinstance(value, dict):
        return {_each(change, key): _each(change, part) for key, part in value.items()}
    if type(value) in (list, tuple, set):
        return type(value)(_each(change, part) for part in value)
    if isinstance(value, sp.MatrixBase):
        return value.applyfunc(change)
    return change(value) if isinstance(value, sp.Basic) else value


def _equality(original: Callable[..., Any], cls: type, /, lhs: Any, rhs: Any, **options: Any) -> Any:
    """Skip sympy's attempt to decide a large equation, which takes far longer than declaring it."""
    if "evaluate" not in options and all(isinstance(side, sp.Expr) and not side.is_Matrix for side in (lhs, rhs)):
        left, right = list(nodes(lhs)), list(nodes(rhs))
        on_left, on_right = ({node.name for node in side if owner_of(node)} for side in (left, right))
        has_many_symbols = on_left != on_right and len(on_left | on_right) > _MOST_SYMBOLS_DECIDED
        is_long = bool(on_left | on_right) and len(left) + len(right) > _MOST_PARTS_DECIDED and lhs != rhs
        if has_many_symbols or is_long:
            options["evaluate"] = False
    return original(cls, lhs, rhs, **options)


def _ordering(original: Callable[..., Any], cls: type, left: sp.Expr, right: sp.Expr) -> Any:
    """Min and Max keep constants of different dimensions, for the dimension check to find."""
    if left.is_number and right.is_number and (left.has(Constant) or right.has(Constant)):
        try:
            _require_comparable(left, right)
        except ModelError:
            return False
    return original(cls, left, right)


def _require_comparable(left: sp.Expr, right: sp.Expr) -> None:
    """sympy compares constants at once, which would leave no units to check."""
    Checker({}, "A comparison of constants").common([left, right])


def _wrap(owner: object, name: str, hook: Callable[..., Any]) -> None:
    declared = vars(owner)[name]
    original = getattr(declared, "__func__", declared)
    call = partial(hook, original)

    @wraps(original)
    def hooked(*arguments: Any, **options: Any) -> Any:
        return call(*arguments, **options)

    setattr(owner, name, type(declared)(hooked) if isinstance(declared, classmethod | staticmethod) else hooked)


@cache
def install() -> None:
    _wrap(sp.Derivative, "_dispatch_eval_derivative_n_times", _derivative)
    _wrap(sp.Expr, "diff", _diff)
    _wrap(sp.Integral, "doit", _integral)
    for owner, name in ((sp, "solve"), (sp, "dsolve"), (sp, "limit"), (sp, "simplify"), (sp.Basic, "simplify")):
        _wrap(owner, name, _on_a_formula)
    _wrap(sp.Eq, "__new__", _equality)
    _wrap(MinMaxBase, "_is_connected", _ordering)
    _eval_is_ge.add((Constant, Constant), _require_comparable)
