"""A recursive-descent parser for the expressions that users type. It never evaluates text as code."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import NoReturn

import sympy as sp

from eqmodel.errors import ModelError, UnitError, suggestion
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.expressions.functions import Constant, mean, peak
from eqmodel.model.expressions.symbols import Axis
from eqmodel.model.expressions.traversal import nodes
from eqmodel.model.records.records import Entry, as_declared
from eqmodel.model.units.dimension import PURE
from eqmodel.model.units.unit import NUMBER, Unit, parse_unit

# Typed text must not exhaust the stack, or keep sympy busy for ever.
MAX_LENGTH = 2000
MAX_NESTING = 30
MAX_EXPONENT = 100
# Floating point ends near here: as a float, as an exact number, and with a margin for a typed power of ten.
_LARGEST_FLOAT = 1e308
_LARGEST_EXACT = 10**308
_LARGEST_POWER_OF_TEN = 300
# How much of an expression an error quotes.
_QUOTED_LENGTH = 100

# A name, with the prefixes of its parts. `re` does not count combining marks, such as the dot of Q̇, as letters.
_WORD = r"[^\W\d][\w\u0300-\u036f\u20d0-\u20ff]*"
_NAME = rf"{_WORD}(?:\.{_WORD})*"
# Further along a unit, a model's symbol wins over a unit of the same name, except for these.
_SI_UNITS = {"m", "s", "kg", "K", "W", "J", "Pa"}
_RELATIONS = {"<=": sp.Le, ">=": sp.Ge, "==": sp.Eq, "≤": sp.Le, "≥": sp.Ge, "<": sp.Lt, ">": sp.Gt, "=": sp.Eq}
_FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    **{
        name: getattr(sp, name)
        for name in (
            "exp",
            "log",
            "sign",
            "atan2",
            "Abs",
            "Min",
            "Max",
            "Mod",
            "floor",
            "erf",
            "erfc",
            "LambertW",
            "besseli",
            "besselj",
            "besselk",
            "bessely",
        )
    },
    **{a + f + h: getattr(sp, a + f + h) for a in ("", "a") for f in ("sin", "cos", "tan") for h in ("", "h")},
    **{f + h: getattr(sp, f + h) for f in ("cot", "sec", "csc") for h in ("", "h")},
    "sqrt": lambda value: sp.sqrt(value),
    "ln": sp.log,
    "log10": lambda value: sp.log(value, 10),
    "abs": sp.Abs,
    "min": sp.Min,
    "max": sp.Max,
    "mean": mean,
    "peak": peak,
    "diff": lambda value, axis, *more: sp.Derivative(value, axis, *more),
}


def parse(text: str, entries: Mapping[str, Entry]) -> sp.Basic:
    """An expression, or one comparison of two, in a model's symbols.

    A number may carry a unit, which runs to the next space outside brackets: `h * 2 m^2 <= 5 W/K`.
    """
    if len(text) > MAX_LENGTH:
        raise ModelError(f"The expression has {len(text)} characters; the limit is {MAX_LENGTH}.")
    return _Parser(text.replace("−", "-"), entries).statement()


class _Parser:
    def __init__(self, text: str, entries: Mapping[str, Entry]) -> None:
        self.text, self.entries = text, entries
        self.position = self.depth = 0

    def fail(self, problem: str) -> NoReturn:
        shown = self.text if len(self.text) <= _QUOTED_LENGTH else self.text[: _QUOTED_LENGTH - 3] + "..."
        raise ModelError(f'Cannot read "{shown}" at character {self.position + 1}: {problem}')

    def take(self, pattern: str) -> str:
        match = re.compile(rf"\s*({pattern})").match(self.text, self.position)
        if not match:
            return ""
        self.position = match.end()
        return match[1]

    def statement(self) -> sp.Basic:
        result = self.sum()
        if relation := self.take("|".join(_RELATIONS)):
            result = _RELATIONS[relation](*self.with_differences(result, self.sum()), evaluate=False)
        if self.text[self.position :].strip():
            self.fail("expected an operator. Write products with *, and one comparison at a time.")
        return result

    def with_differences(self, lhs: sp.Expr, rhs: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """Read degC as a difference where only that makes sense: `T_out - T_in <= 10 degC`, `T <= T_a + 10 degC`."""
        count = Checker(self.entries, self.text).absolute_count
        typed = [c for c in (lhs.atoms(Constant) | rhs.atoms(Constant)) if c.unit.offset]
        steps = {c: c.as_step for c in typed}
        alone = {side: steps[side] for side in (lhs, rhs) if side in steps}
        for chosen in (steps, alone) if count(lhs) != count(rhs) else ():
            left, right = lhs.xreplace(chosen), rhs.xreplace(chosen)
            if count(left) == count(right) is not None:
                return left, right
        return lhs, rhs

    def sum(self) -> sp.Expr:
        total = self.product()
        while sign := self.take(r"[-+]"):
            term = self.product()
            total = total + term if sign == "+" else total - term
        return total

    def product(self) -> sp.Expr:
        result = self.signed()
        while operator := self.take(r"\*(?!\*)|/"):
            factor = self.signed()
            result = result * factor if operator == "*" else result / factor
        return result

    def signed(self) -> sp.Expr:
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail(f"it is nested too deeply; the limit is {MAX_NESTING} levels.")
        if (absolute := self.negative_absolute()) is not None:
            result = absolute
        elif sign := self.take(r"[-+]"):
            result = -self.signed() if sign == "-" else self.signed()
        else:
            result = self.atom()
            if self.take(r"\*\*|\^"):
                result = self.power(result, self.signed())
        self.depth -= 1
        return result

    def negative_absolute(self) -> sp.Expr | None:
        """Read -10 degC as 263.15 K, and not as the negative of 283.15 K. The same holds for a gauge pressure."""
        start = self.position
        if self.take("-") and (digits := self.take(NUMBER)):
            found = self.number(f"-{digits}")
            if isinstance(found, Constant) and found.unit.offset:
                return found
        self.position = start
        return None

    def power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if any(abs(number) > MAX_EXPONENT for number in exponent.atoms(sp.Number) if number is not sp.nan):
            self.fail(f"the exponent is too large; the limit is {MAX_EXPONENT}.")
        return self.within_limits(base**exponent)

    def within_limits(self, result: sp.Expr) -> sp.Expr:
        """Refuse a result whose numbers or exponents exceed the limits, as nested powers can."""
        for node in nodes(result):
            if node.is_Pow and node.exp.is_Number and node.exp is not sp.nan and abs(node.exp) > MAX_EXPONENT:
                self.fail(f"the exponent is too large; the limit is {MAX_EXPONENT}.")
            if node.is_Rational and max(abs(node.p), node.q) > _LARGEST_EXACT:
                self.fail("a number is too large or too small for floating point.")
        if result.is_number and result.args and result.is_finite and abs(result.evalf(5)) > _LARGEST_FLOAT:
            self.fail("a number is too large for floating point.")
        return result

    def atom(self) -> sp.Expr:
        if self.take(r"\("):
            inner = self.sum()
            return inner if self.take(r"\)") else self.fail("expected a closing bracket.")
        if digits := self.take(NUMBER):
            return self.number(digits)
        name = self.take(_NAME) or self.fail("expected a number, a name or a bracket.")
        entry = self.entries.get(name := as_declared(name, self.entries))
        if (name in _FUNCTIONS or (entry and entry.symbol.args)) and self.take(r"\("):
            return self.call(name, self.arguments())
        if entry:
            return entry.symbol
        if name == "pi":
            return sp.pi
        self.position -= len(name)
        return self.fail(f"the model has no symbol {name}.{suggestion(name, [*self.entries, *_FUNCTIONS])}")

    def arguments(self) -> list[sp.Expr]:
        found = [self.sum()]
        while self.take(","):
            found.append(self.sum())
        return found if self.take(r"\)") else self.fail("expected a closing bracket.")

    def call(self, name: str, arguments: list[sp.Expr]) -> sp.Expr:
        if name in self.entries and (field := self.entries[name].symbol).args:
            axes = [axis for axis in field.args if isinstance(axis, Axis)]
            if len(arguments) != len(axes):
                self.fail(f"{name} takes one place for each of {', '.join(map(str, axes))}.")
            return field.xreplace(dict(zip(axes, arguments, strict=True)))
        if name == "diff" and any(argument.is_Number and argument > 2 for argument in arguments[1:]):
            self.fail("diff goes up to the second order.")
        try:
            return self.within_limits(_FUNCTIONS[name](*arguments))
        except (TypeError, ValueError):
            return self.fail(f"{name} cannot take these arguments.")

    def number(self, digits: str) -> sp.Expr:
        power_of_ten = int(digits.lower().partition("e")[2] or 0)
        if abs(power_of_ten) > _LARGEST_POWER_OF_TEN or abs(float(digits)) > _LARGEST_FLOAT:
            self.fail("a number is too large or too small for floating point.")
        if unit := self.unit():
            return Constant(unit.to_si(float(digits)), unit)
        return sp.Integer(digits) if digits.lstrip("-").isdigit() else sp.Float(float(digits))

    def unit(self) -> Unit | None:
        """The longest run up to the next space that is a unit, so that `2 m*L_rec` ends after m."""
        rest = self.text[self.position :]
        if not (start := re.match(r"\s*(?=[^\W\d]|[°%€$£¢])|\s+(?=1/)", rest)):
            return None
        ends, depth = [], 0
        for end, character in enumerate(rest[start.end() :] + " ", start.end()):
            if depth == 0 and character in " */+-,<>=≤≥)" and not (character == "-" and rest[end - 1] in "^*"):
                ends.append(end)
                following = re.match(_NAME, rest[end + 1 :])
                if character not in "*/" or (following and following[0] in self.entries.keys() - _SI_UNITS):
                    break
            if character == "(":
                depth += 1
            elif character == ")":
                depth -= 1
        for end in reversed(ends):
            try:
                unit = parse_unit(rest[:end])
            except UnitError:
                continue
            if unit.dimension == PURE and rest[:end].strip() in self.entries:
                break
            self.position += end
            return unit
        return self.fail("a number is followed by a name that is no unit. Write products with *.")
