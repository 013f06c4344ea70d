"""Dimensional analysis of expressions, which also tells absolute temperatures from temperature differences."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import reduce

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from eqmodel.errors import ModelError, UnitError, suggestion, warn_of_mistake
from eqmodel.model.expressions.functions import Constant, Element, Reduction, Valid
from eqmodel.model.expressions.lookup_functions import Data
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import AssumedConstant
from eqmodel.model.records.binding import require_own
from eqmodel.model.records.records import Entry
from eqmodel.model.units.dimension import PURE, TEMPERATURE, Dimension
from eqmodel.model.units.unit import Unit, are_two_pi_apart, coherent, counting, describe, parse_unit

_KEEPS_DIMENSION = (sp.Abs, sp.re, sp.im, sp.conjugate, sp.Subs, sp.Sum, sp.UnevaluatedExpr, Reduction)
_TAKES_ANY_DIMENSION = (sp.sign, sp.Heaviside)
# Two lines of a terminal.
_LONGEST_SHOWN = 160
_ABSOLUTE_COUNTS = {"level": 1.0, "gauge": 1.0, "difference": 0.0}


def _short(expression: sp.Basic) -> str:
    shown = text(expression)
    return shown if len(shown) <= _LONGEST_SHOWN else shown[:_LONGEST_SHOWN] + "..."


def _is_chain_rule(value: sp.Subs) -> bool:
    return any(isinstance(variable, sp.Dummy) for variable in value.variables)


def _choices(expression: sp.Expr) -> list[sp.Expr]:
    is_piecewise = isinstance(expression, sp.Piecewise)
    return [value for value, _ in expression.args if value is not sp.nan] if is_piecewise else list(expression.args)


class Checker:
    """Finds the dimensions within one declaration, which `where` names in errors. None is the dimension of zero."""

    def __init__(self, entries: Mapping[str, Entry], where: str) -> None:
        self._entries, self._where = entries, where
        self._found: dict[sp.Basic, Dimension | None] = {}

    def dimension(self, expression: sp.Basic) -> Dimension | None:
        if expression not in self._found:
            self._found[expression] = self._dimension(expression)
        return self._found[expression]

    def common(self, terms: Iterable[sp.Basic]) -> Dimension | None:
        """The one dimension that terms share when they are added or compared."""
        known = [(term, found) for term in terms if (found := self.dimension(term)) is not None]
        for term, found in known[1:]:
            if found != known[0][1]:
                raise UnitError(self._mismatch(known[0], (term, found)))
        return known[0][1] if known else None

    def sides(self, lhs: sp.Expr, rhs: sp.Expr) -> None:
        self._same_count(lhs, self._rate(rhs))
        for side, other in ((lhs, rhs), (rhs, lhs)):
            self._require_one_gauge(side, self.own_unit(other))
        if self.common(self._without_logarithms(lhs, rhs)) == TEMPERATURE:
            for total, other in ((lhs, rhs), (rhs, lhs)):
                if self.absolute_count(other) == 1:
                    self._refuse_sum_of_absolutes(total)
            counts = {self.absolute_count(lhs): lhs, self.absolute_count(rhs): rhs}
            if set(counts) == {0, 1}:
                raise UnitError(
                    f"{self._where}: {_short(counts[1])} is an absolute temperature, but {_short(counts[0])} is a "
                    "temperature difference. Declare absolute temperatures in degC and differences in delta_degC."
                )

    def _without_logarithms(self, added: sp.Expr, subtracted: sp.Expr | None = None) -> list[sp.Expr]:
        """The terms of a sum, with logarithms removed where their units cancel, as in log(L) - log(D)."""
        signed = [(1, t) for t in sp.Add.make_args(added)]
        signed += [] if subtracted is None else [(-1, t) for t in sp.Add.make_args(subtracted)]
        sums: dict[sp.Expr, Dimension] = {}
        rests = {}
        for sign, term in signed:
            logarithms = [f for f in sp.Mul.make_args(term) if isinstance(f, sp.log)]
            logarithms = [f for f in logarithms if self.dimension(f.args[0]) not in (None, PURE)]
            if len(logarithms) == 1:
                number, rest = (term / logarithms[0]).as_coeff_Mul()
                own = (self.dimension(logarithms[0].args[0]) or PURE) ** (sign * float(number))
                rests[term], sums[rest] = rest, sums.get(rest, PURE) * own
        return [rests[term] if term in rests and sums[rests[term]] == PURE else term for _, term in signed]

    def _rate(self, expression: sp.Basic) -> Unit | None:
        """The unit of a symbol or constant that is multiplied only by dimensionless symbols and rational numbers."""
        factors = [f for f in sp.Mul.make_args(expression) if not f.is_Rational] if expression.is_scalar else []
        units = [self.own_unit(factor.base if factor.is_Pow and factor.exp == -1 else factor) for factor in factors]
        rates = [(f, unit) for f, unit in zip(factors, units, strict=True) if unit is None or unit.text]
        return rates[0][1] if len(rates) == 1 and not rates[0][0].is_Pow else None

    def own_unit(self, node: sp.Basic) -> Unit | None:
        if isinstance(node, sp.Symbol | AppliedUndef):
            return self._entry(node).unit
        if isinstance(node, Valid | Data):
            return node.curve.unit if isinstance(node, Data) else self.own_unit(node.args[0])
        return node.unit if isinstance(node, Constant) else None

    def _same_count(self, expression: sp.Basic, unit: Unit | None) -> None:
        own = self._rate(expression)
        if own and unit and own.dimension == unit.dimension and are_two_pi_apart(own, unit):
            raise UnitError(
                f"{self._where}: {_short(expression)} is in {own.text}, and is taken as {unit.text}. In equations, rpm "
                "and rad/s count radians, and Hz cycles. Write the factor of 2π, as 2*sp.pi."
            )

    def _note_double_turn(self, product: sp.Mul) -> None:
        if any(f == sp.pi or (f.is_Float and abs(abs(f) / 6.2832 - 1) < 1e-3) for f in product.args):
            for factor in product.args:
                if (unit := self.own_unit(factor)) and counting(unit.text) == "turns":
                    warn_of_mistake(
                        f"{self._where}: {factor} is in {unit.text}, and so holds a 2π already. It is multiplied by π."
                    )

    def _refuse_sum_of_absolutes(self, expression: sp.Expr) -> None:
        if not expression.is_Mul and (count := self.absolute_count(expression)) is not None and count >= 2:
            raise UnitError(
                f"{self._where}: {_short(expression)} adds absolute temperatures, each counted from absolute zero. "
                "Give a difference in delta_degC or K."
            )

    def _refuse_difference_minus_absolute(self, total: sp.Add) -> None:
        negated = [term.args[1] for term in total.args if term.is_Mul and len(term.args) == 2 and term.args[0] == -1]
        taken = [part for part in negated if isinstance(part, Constant) and part.unit.offset]
        # With every term negative, it is the negative of an absolute temperature.
        if len(taken) == 1 and len(negated) < len(total.args) and self.absolute_count(rest := total + taken[0]) == 0:
            raise UnitError(
                f"{self._where}: {_short(rest)} is a difference, but {_short(taken[0])} is counted from "
                f"absolute zero. Give that in {taken[0].unit.step.text}."
            )

    def _require_like_choices(self, choice: sp.Expr) -> None:
        counts = {count: part for part in _choices(choice) if (count := self.absolute_count(part)) is not None}
        sums = [part for count, part in counts.items() if count >= 2 and part.is_Add]
        if {0, 1} <= set(counts) or (sums and 1 in counts):
            raise UnitError(
                f"{self._where}: {_short(counts[1])} is counted from absolute zero, but "
                f"{_short(counts[0] if 0 in counts else sums[0])} is not an absolute temperature or pressure. "
                "Give a difference in delta_degC, K or bar."
            )

    def _require_one_gauge(self, expression: sp.Basic, unit: Unit | None) -> None:
        """A gauge pressure includes the atmosphere once. A sum of two has it twice, and a difference lacks it."""
        if unit and unit.kind == "gauge" and expression.is_Add and self.absolute_count(expression) not in (None, 1):
            raise UnitError(
                f"{self._where}: {_short(expression)} is taken as a pressure in {unit.text}, and would be off by an "
                f"atmosphere. Declare a rise, a drop or a difference in {unit.step.text}."
            )

    def declared(self, expression: sp.Expr, unit: Unit) -> None:
        """Check an expression against the unit declared for it."""
        found = self.dimension(expression)
        if found is not None and found != unit.dimension:
            raise UnitError(
                f"{self._where} is declared as {unit.text or 'a pure number'}, but {_short(expression)} is "
                f"{_in(found)}. Correct the unit, or give bare coefficients theirs with "
                f'eq.constant("1 {unit.dimension / found}").'
            )
        self._same_count(expression, unit)
        self._require_one_gauge(expression, unit)
        count = self.absolute_count(expression) if unit.kind in _ABSOLUTE_COUNTS else None
        if unit.kind == "level":
            self._refuse_sum_of_absolutes(expression)
        if unit.kind == "level" and count == 0:
            raise UnitError(
                f"{self._where}: {_short(expression)} is a temperature difference. Declare it delta_degC; or, if what "
                "is subtracted is itself a difference, give that in K."
            )
        if unit.kind == "difference" and count == 1:
            raise UnitError(f"{self._where}: {_short(expression)} is an absolute temperature. Declare it degC or K.")

    def unit(self, expression: sp.Expr) -> Unit:
        """The unit in which to report an expression."""
        if isinstance(expression, sp.Symbol | AppliedUndef):
            return self._entry(expression).unit
        dimension = self.dimension(expression) or PURE
        if dimension == TEMPERATURE and self.absolute_count(expression) == 1:
            return parse_unit("degC")
        return coherent(dimension)

    def absolute_count(self, expression: sp.Basic) -> float | None:
        """The net count of absolute temperatures or gauge pressures in a sum: 0 for a difference, None if unknown."""
        if isinstance(expression, sp.Symbol | AppliedUndef):
            return _ABSOLUTE_COUNTS.get(self._entry(expression).unit.kind)
        if isinstance(expression, Constant):
            return _ABSOLUTE_COUNTS.get(expression.unit.kind)
        if isinstance(expression, Data):
            return _ABSOLUTE_COUNTS.get(expression.curve.unit.kind)
        if isinstance(expression, AssumedConstant):
            return 0.0
        if isinstance(expression, Reduction | Valid):
            return self.absolute_count(expression.args[0])
        if isinstance(expression, sp.Mul):
            factor, rest = expression.as_coeff_Mul()
            count = None if factor == 1 else self.absolute_count(rest)
            return None if count is None else round(float(factor) * count, 9)
        if isinstance(expression, sp.Add | sp.Min | sp.Max | sp.Abs | sp.Piecewise):
            parts = _choices(expression)
            counts = [count for part in parts if (count := self.absolute_count(part)) is not None]
            if len(counts) == len(parts) and (expression.is_Add or len(set(counts)) == 1):
                return round(sum(counts), 6) if expression.is_Add else counts[0]
        return None

    def _entry(self, symbol: sp.Expr) -> Entry:
        require_own(self._entries, symbol, self._where)
        if symbol.name not in self._entries:
            kind = "function" if symbol.args else "symbol"
            raise ModelError(
                f"{self._where} uses the {kind} {symbol.name}, which this model does not declare."
                + suggestion(symbol.name, self._entries)
            )
        return self._entries[symbol.name]

    def _is_marked_zero(self, factor: sp.Basic) -> bool:
        return self.dimension(factor) is None and bool(factor.has(AssumedConstant))

    def _dimension(self, expression: sp.Basic) -> Dimension | None:
        parts = expression.args
        if isinstance(expression, sp.Symbol | AppliedUndef):
            entry = self._entry(expression)
            for axis, place in zip(entry.symbol.args, expression.args, strict=False):
                if place != axis and self._entries[axis.name].kind == "coordinate":
                    self.common([axis, place])
            return entry.unit.dimension
        if isinstance(expression, Constant):
            return expression.unit.dimension
        if isinstance(expression, sp.DiracDelta) or (isinstance(expression, sp.Subs) and _is_chain_rule(expression)):
            raise ModelError(
                f"{self._where}: .diff has met a jump, or a function whose derivative sympy does not know, and left "
                f"{_short(expression)}. Write sp.Derivative(...), which stays unevaluated."
            )
        if expression in (sp.nan, sp.zoo):
            raise ModelError(f"{self._where} holds an undefined number, such as a division by zero.")
        if isinstance(expression, BooleanAtom) or (not parts and expression.is_number):
            return None if expression.is_Number and (expression.is_zero or expression.is_infinite) else PURE
        if isinstance(expression, sp.Add):
            self._refuse_difference_minus_absolute(expression)
            return self.common(self._without_logarithms(expression))
        if isinstance(expression, sp.Min | sp.Max | sp.Piecewise):
            self._require_like_choices(expression)
        if isinstance(expression, sp.Min | sp.Max | sp.Mod | Element):
            return self.common(parts[isinstance(expression, Element) :])
        if isinstance(expression, Data):
            for part, unit in zip(parts[1:], expression.curve.units, strict=True):
                Checker(self._entries, f"{self._where}: the argument of {expression.curve.name}").declared(part, unit)
                if (own := self.own_unit(part)) and own.kind == "angle" != unit.kind:
                    raise UnitError(f"{self._where}: {_short(part)} is an angle. Give the data its unit, deg or rad.")
            return expression.curve.unit.dimension
        factors = parts if expression.is_Mul else parts[:1] if expression.is_Pow else ()
        if isinstance(expression, AssumedConstant) or any(map(self._is_marked_zero, factors)):
            return None
        if isinstance(expression, sp.Mul):
            self._note_double_turn(expression)
            return reduce(Dimension.__mul__, [self.dimension(part) or PURE for part in parts])
        if isinstance(expression, sp.Pow):
            return self._power(*parts)
        if isinstance(expression, sp.Piecewise):
            for _, condition in parts:
                self.dimension(condition)
            return self.common(value for value, _ in parts if value is not sp.nan)
        if isinstance(expression, sp.Rel | sp.atan2):
            self.sides(*parts)
            return PURE
        if isinstance(expression, sp.Derivative | sp.Integral):
            power = -1 if isinstance(expression, sp.Derivative) else 1
            along = [(self.dimension(axis) or PURE) ** power for axis in expression.variables]
            return reduce(Dimension.__mul__, along, self.dimension(parts[0]) or PURE)
        if isinstance(expression, sp.Subs):
            for pair in zip(expression.variables, expression.point, strict=True):
                self.common(pair)
        if isinstance(expression, Valid):
            self.common([parts[1], Constant(1.0, parts[2].unit, f"the range of {parts[2].correlation}")])
        if isinstance(expression, (*_KEEPS_DIMENSION, Valid)):
            return self.dimension(parts[0])
        for part in parts:
            found = self.dimension(part)
            if found not in (None, PURE) and not isinstance(expression, (*_TAKES_ANY_DIMENSION, BooleanFunction)):
                raise UnitError(
                    f"{self._where}: {expression.func.__name__} takes a pure number, but {_short(part)} is "
                    f'{_in(found)}. Divide it by a reference, such as eq.constant("1 {found}").'
                )
        return PURE

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Dimension | None:
        of_base, of_exponent = self.dimension(base), self.dimension(exponent)
        if of_exponent not in (None, PURE):
            raise UnitError(f"{self._where}: the exponent {_short(exponent)} is {_in(of_exponent)}, not a pure number.")
        if of_base is None or of_base == PURE:
            return of_base
        if not exponent.is_number:
            raise UnitError(
                f"{self._where}: {_short(base)} is {_in(of_base)}, so its exponent {_short(exponent)} must be a fixed "
                f'number. Divide the base by a reference, such as eq.constant("1 {of_base}").'
            )
        return of_base ** float(exponent)

    def _mismatch(self, first: tuple[sp.Basic, Dimension], second: tuple[sp.Basic, Dimension]) -> str:
        message = (
            f"{self._where}: the terms disagree in dimension.\n"
            f"  {_short(first[0])} is {_in(first[1])}\n  {_short(second[0])} is {_in(second[1])}"
        )
        numbers_first = [(first, second), (second, first)]
        numbers_first.sort(key=lambda pair: not pair[0][0].is_Number)
        for (term, found), (_, wanted) in numbers_first:
            coefficient = abs(term.as_coeff_Mul()[0])
            if term.is_Number or coefficient != 1:
                example = f'eq.constant("{float(coefficient):g} {wanted / found}")'
                if term.is_Number and wanted == TEMPERATURE:
                    absolute = f'eq.constant("{float(coefficient):g} degC")'
                    example = f"{absolute} for an absolute temperature, or {example} for a difference"
                return f"{message}\nIf {float(coefficient):g} stands for a quantity, give it its unit: {example}."
        return f"{message}\nOne of them lacks a factor in {describe(first[1] / second[1])}."


def _in(dimension: Dimension | None) -> str:
    return f"in {dimension}" if dimension not in (None, PURE) else "a pure number"
