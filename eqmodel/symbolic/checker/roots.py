"""The rule for a nonlinear equation in one unknown: a monotonic function has one root, and a convex one two."""

from __future__ import annotations

import math
from contextlib import suppress

import sympy as sp

from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.traversal import names_in
from eqmodel.model.records.records import UNBOUNDED
from eqmodel.symbolic.algebra.model_signs import exact_bounds, signs_of
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.side_conditions import bound_as_text, stated
from eqmodel.symbolic.algebra.sign_analysis import Interval, Signs
from eqmodel.symbolic.algebra.simplify import Simplifier
from eqmodel.symbolic.checker.certificate import Rejected, Root
from eqmodel.symbolic.checker.domain import domain_of, require_smooth
from eqmodel.symbolic.checker.state import Conditions, State, nonzero

_Z = sp.Symbol("the unknown", real=True)
ROOT_CHOICE = "it is the one of two roots that the model has at its declared values: that with "


def root(state: State, step: Root) -> None:
    unknown, value = step.unknown, step.value
    state.require_unsolved(unknown)
    state.require_known_names(step.function, step.multiplier)
    residual, conditions = state.equation(step.equation)
    function = step.function.xreplace({unknown: _Z})
    if unknown.name in state.reach(function):
        raise Rejected(f"{unknown} stands in the function under another name")
    require_smooth(function, lambda node: node.has(_Z), step.equation)
    conditions += state.require_zero(step.function - step.multiplier * residual, step.equation)
    conditions += state.require_zero(function.xreplace({_Z: value}), f"{step.equation} at its root", is_root=True)
    # The equation's own domain is the model's to meet. But a symbolic power may be real for any base.
    written = state.exposed(residual, [unknown.name])
    own, bases = domain_of(written), [each.xreplace({_Z: unknown}) for each in _bases(function)]
    further = [each for each in (*domain_of(step.multiplier), *domain_of(step.function)) if each not in own]
    conditions += state.on_the_solution(
        *further, *map(_positive, bases), *_Uniqueness(state, step, function).conditions()
    )
    # The value must lie in that domain, or there is no root.
    at_value = (each.func(each.lhs.xreplace({unknown: value}), 0, evaluate=False) for each in own if each.has(unknown))
    conditions += (*at_value, *nonzero(step.multiplier.xreplace({unknown: value})))
    conditions += domain_of(function.xreplace({_Z: value}))
    state.assign(unknown, value, conditions, "Root")


class _Uniqueness:
    """Works in a variable that ranges over an interval on which the function is smooth."""

    def __init__(self, state: State, step: Root, function: sp.Expr) -> None:
        self._state, self._step, self._function, self._value = state, step, function, step.value
        self._entry = state.model.symbols.get(step.unknown.name)
        own = exact_bounds(self._entry) if self._entry and self._entry.kind != "definition" else UNBOUNDED
        self._ends = {side: end for side, end, used in zip((1, -1), own, step.bounds, strict=True) if used}
        if not all(map(math.isfinite, self._ends.values())):
            raise Rejected(f"{step.unknown} has no such bound")
        self._interval = (self._ends.get(1, -math.inf), self._ends.get(-1, math.inf))
        self._restrictions = _restrictions(function)
        edge = next((each.lhs for each in self._restrictions if _is_half_line(each)), None)
        if edge is not None and not self._ends:
            # Measured from the edge of its domain, the variable is positive.
            shifted = {_Z: (_Z - edge.xreplace({_Z: 0})) / edge.diff(_Z)}
            self._function = function.xreplace({edge: sp.Symbol("the edge")}).xreplace(shifted)
            self._function = self._function.xreplace({sp.Symbol("the edge"): _Z})
            self._restrictions = _restrictions(self._function)
            self._value, self._interval = edge.xreplace({_Z: step.value}), (0, math.inf)
        self._signs: Signs = signs_of(state, {_Z.name: self._interval})

    def conditions(self) -> Conditions:
        state, function, step = self._state, self._function, self._step
        for restriction in self._restrictions:
            if not _is_half_line(restriction) and not self._is_one_piece(restriction):
                raise Rejected(f"the domain of {step.equation} may be in several pieces")
        found = Conditions()
        for side, end in self._ends.items():
            found += (sp.Ge(side * (step.value - end), 0, evaluate=False),)
        first = function.diff(_Z)
        if not step.side and (monotonic := self._one_sign(first)):
            return (*found, *monotonic[1], *(self._bound(side) for side in self._ends))
        if not (convex := self._one_sign(first.diff(_Z))):
            raise Rejected(f"{step.equation} is neither monotonic nor convex in {step.unknown}")
        curvature, found = convex[0], (*found, *convex[1])
        if step.side:
            own = step.side * step.function.xreplace({step.unknown: _Z}).diff(_Z)
            marks = stated(state, [sp.Ge(own.xreplace({_Z: step.unknown}), 0, evaluate=False)])
            found += (sp.Ge(own.xreplace({_Z: step.value}), 0, evaluate=False), *(ROOT_CHOICE + each for each in marks))
            return (*found, *(self._bound(side) for side in self._ends))
        if len(self._ends) != 1:
            raise Rejected(f"no bound chooses between the two roots of {step.equation}")
        return (*found, *self._beyond_the_bound(curvature))

    def _beyond_the_bound(self, curvature: sp.Expr) -> Conditions:
        """From a point at which a convex function is not positive, it crosses zero once in each direction."""
        ((side, end),) = self._ends.items()
        at_bound = self._function.xreplace({_Z: end})
        with suppress(Rejected):
            zero = self._state.require_zero(at_bound, "")
            return (*zero, *nonzero(self._step.value - end), self._bound(side, strict=True))
        return (*domain_of(at_bound), sp.Gt(-curvature * at_bound, 0, evaluate=False), self._bound(side))

    def _bound(self, side: int, *, strict: bool = False) -> str:
        assert self._entry
        return bound_as_text(self._entry, side, strict=strict)

    def _is_one_piece(self, restriction: sp.Rel) -> bool:
        """It holds throughout the interval, but perhaps for an end, since it has one sign and is monotonic."""
        sign = self._signs(restriction.lhs)
        if sign is None or not sign.direction or (sign.direction < 0 and not isinstance(restriction, sp.Ne)):
            return False
        return sign.strict or self._signs(restriction.lhs.diff(_Z)) is not None or self._is_monotonic(restriction.lhs)

    def _is_monotonic(self, expression: sp.Expr) -> bool:
        found = self._one_sign(expression.diff(_Z))
        return found is not None and not any(isinstance(each, sp.Gt) for each in found[1])

    def _one_sign(self, expression: sp.Expr) -> tuple[sp.Expr, Conditions] | None:
        """A factor that has its sign and is free of the variable; and the conditions under which it is not zero."""
        # A power is positive where its base is, which the domain demands.
        powers = {node: sp.exp(sp.Symbol(f"the power {text(node)}")) for node in _symbolic_powers(expression)}
        varying = {_Z.name, *names_in(*powers.values())}
        marked = expression.xreplace(powers)
        back = {mark: node for node, mark in powers.items()}
        opened = self._state.opened(marked)
        for written, assumed in ((marked, {}), (opened, {}), (opened, self._declared_signs(opened))):
            signs = signs_of(self._state, {_Z.name: self._interval, **assumed})
            with suppress(TooLarge, ZeroDivisionError):
                constant, vanishing = sp.S.One, []
                for factor, power in Simplifier(effort=0).factors(written):
                    sign = signs(factor) if varying.intersection(names_in(factor)) else None
                    if not varying.intersection(names_in(factor)):
                        constant *= factor**power
                    elif power % 2 and not (sign and sign.direction):
                        break
                    else:
                        constant *= sign.direction if sign and power % 2 else 1
                        # An analytic function of the variable alone has isolated zeros.
                        is_safe = power < 0 or (sign and sign.strict) or set(names_in(factor)) <= varying
                        vanishing += [] if is_safe else [factor.xreplace(back).xreplace({_Z: self._value})]
                else:
                    if constant != 0:
                        taken = (
                            _positive(self._state.model[n] * (1 if ends[1] else -1)) for n, ends in assumed.items()
                        )
                        return constant, (*taken, *nonzero(constant, *vanishing))
        return None

    def _declared_signs(self, expression: sp.Expr) -> dict[str, Interval]:
        """As a last resort, the parameters that may have either sign keep that of their declared value."""
        entries = (self._state.model.symbols.get(name) for name in names_in(expression))
        free = [e for e in entries if e and e.kind == "parameter" and e.value and e.bounds[0] < 0 < e.bounds[1]]
        return {entry.name: (0, math.inf) if entry.value > 0 else (-math.inf, 0) for entry in free if not entry.axes}


def _positive(expression: sp.Expr) -> sp.Rel:
    return sp.Gt(expression, 0, evaluate=False)


def _bases(function: sp.Expr) -> list[sp.Expr]:
    return sorted({power.base for power in _symbolic_powers(function) if power.base.has(_Z)}, key=str)


def _restrictions(function: sp.Expr) -> list[sp.Rel]:
    return [*map(_positive, _bases(function)), *(each for each in domain_of(function) if each.has(_Z))]


def _is_half_line(restriction: sp.Rel) -> bool:
    """An inequality that is linear in the variable."""
    return not isinstance(restriction, sp.Ne) and not restriction.lhs.diff(_Z).has(_Z)


def _symbolic_powers(expression: sp.Expr) -> list[sp.Pow]:
    return [node for node in expression.atoms(sp.Pow) if node.has(_Z) and not node.exp.is_Rational]
