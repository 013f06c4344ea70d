"""Prints expressions as numpy code: values from `v`, derivatives from `d`, and the magnitudes of terms from `s`.

Derivatives are written by the chain rule, as in forward-mode automatic differentiation.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import reduce

import sympy as sp
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from eqmodel.errors import ModelError
from eqmodel.model.expressions.functions import Constant, Latch
from eqmodel.model.expressions.lookup_functions import Curve, Data
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import TIME, is_named

# In characters. A longer part of a formula gets a line of its own.
_LONGEST_PART, _LONGEST_EXTREME = 90, 50
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh", "csch": "sinh"}
_FORMS = {
    **{name: f"np.{name}({{}})" for name in (*_TRIGONOMETRIC, "exp", "log", "sign", "floor")},
    **{f"a{name}": f"np.arc{name}({{}})" for name in _TRIGONOMETRIC},
    **{name: f"(1 / np.{of}({{}}))" for name, of in _RECIPROCALS.items()},
    **{f"a{name}": f"np.arc{of}(np.divide(1, {{}}))" for name, of in _RECIPROCALS.items()},
    **{f"bessel{kind}": f'_bessel("{kind}", {{}}, {{}})' for kind in "ijky"},
    "atan2": "np.arctan2({}, {})",
    "ceiling": "np.ceil({})",
    "Abs": "abs({})",
    "Mod": "(({0}) - ({1}) * np.floor(np.divide({0}, {1})))",
    "Heaviside": "np.heaviside({}, {})",
    "erf": "_erf({})",
    "erfc": "(1 - _erf({}))",
    "LambertW": "_lambert_w({})",
    "UnevaluatedExpr": "({})",
    "Not": "np.logical_not({})",
    "ITE": "np.where({}, {}, {})",
}
_FOLDED = {"Max": "maximum", "Min": "minimum", "And": "logical_and", "Or": "logical_or", "Xor": "logical_xor"}
_STEPS = (sp.sign, sp.floor, sp.ceiling, sp.Heaviside, sp.Rel, BooleanFunction, Latch)
# Near their zeros, these functions have the rounding error of their argument.
_CROSSING = (sp.sin, sp.cos, sp.tan, sp.asin, sp.acos, sp.atan, sp.sinh, sp.tanh, sp.asinh, sp.acosh, sp.atanh)
_CROSSING_ZERO = (*_CROSSING, sp.log, sp.erf, sp.LambertW)


def number(value: float) -> str:
    if math.isfinite(value):
        return repr(float(value))
    return "np.nan" if math.isnan(value) else "np.inf" if value > 0 else "-np.inf"


def _outside_brackets(code: str) -> str:
    while (flatter := re.sub(r"\([^()]*\)", "", code)) != code:
        code = flatter
    return code


def _factor(code: str) -> str:
    return f"({code})" if re.search(r" [-+] |^-", _outside_brackets(code)) else code


def _atom(code: str) -> str:
    return f"({code})" if re.search(r"[ *]|^-", _outside_brackets(code)) else code


def _sum(terms: Sequence[str | None]) -> str | None:
    if not (present := [term for term in terms if term]):
        return None
    return present[0] + "".join(f" - {term[1:]}" if term.startswith("-") else f" + {term}" for term in present[1:])


def _is_zero(node: sp.Basic) -> bool:
    """Whether a term is zero in a steady state at t = 0."""
    return any(isinstance(factor, sp.Derivative) or factor == TIME for factor in (node.args if node.is_Mul else [node]))


def _is_one(factor: sp.Expr) -> bool:
    """Whether a factor is a constant of value one, which only supplies a unit."""
    base = factor.base if factor.is_Pow else factor
    return isinstance(base, Constant) and base.value == 1


class Printer:
    """`names` are the identifiers of the model's symbols. Long parts are named, and handed to `assign`."""

    def __init__(self, names: Mapping[str, str], assign: Callable[[str, sp.Basic], None]) -> None:
        self._names, self._assign = names, assign
        self._parts: dict[sp.Basic, str] = {}
        self._prepared: set[sp.Basic] = set()
        # The identifiers that have an entry in `d`, and those that have one in `s`.
        self.with_derivative: set[str] = set()
        self.with_magnitude: set[str] = set()
        self.curves: dict[str, Curve] = {}

    def prepare(self, node: sp.Basic) -> None:
        """Name the long parts within an expression."""
        for part in () if isinstance(node, sp.Derivative) or is_named(node) else node.args:
            if part.args and part not in self._prepared:
                self._prepared.add(part)
                self.prepare(part)
                longest = _LONGEST_EXTREME if isinstance(part, sp.Max | sp.Min) else _LONGEST_PART
                if isinstance(part, sp.Expr) and len(self.value(part)) > longest:
                    self._assign(name := f"_{len(self._parts) + 1}", part)
                    self._parts[part] = name

    def _name(self, node: sp.Basic) -> str | None:
        return self._names.get(node.name) if is_named(node) and node != TIME else self._parts.get(node)

    def value(self, node: sp.Basic) -> str:
        if name := self._name(node):
            return f"v.{name}"
        if _is_zero(node):
            return "0.0"
        if isinstance(node, BooleanAtom):
            return str(bool(node))
        if not node.args:
            is_real = isinstance(node, Constant) or node.is_extended_real
            return "np.pi" if node is sp.pi else number(float(node) if is_real else math.nan)
        if node.is_Add:
            return _sum([self.value(part) for part in node.args if not _is_zero(part)]) or "0.0"
        if node.is_Mul or (node.is_Pow and node.exp.is_Number and node.exp < 0):
            return self._product(sp.Mul.make_args(node))
        if node.is_Pow:
            return self._power(*node.args)
        if isinstance(node, sp.Piecewise):
            return self._branches(node, self.value)
        if isinstance(node, Latch):
            return f"1.0 * ({self.value(node.args[0])} > 0.5)"
        if isinstance(node, Data):
            return self._table(node)
        parts, kind = [self.value(part) for part in node.args], type(node).__name__
        if isinstance(node, sp.Rel):
            return f"({parts[0]} {node.rel_op} {parts[1]})"
        if kind in _FOLDED:
            return reduce(lambda a, b: f"np.{_FOLDED[kind]}({a}, {b})", parts)
        if kind not in _FORMS:
            raise ModelError(f"{kind} has no form in Python, in {text(node)[:100]}.")
        return _FORMS[kind].format(*parts)

    def _product(self, factors: Sequence[sp.Expr]) -> str:
        factors = [f for f in factors if not _is_one(f)]
        denominator = [f for f in factors if f.is_Pow and f.exp.is_Number and f.exp < 0 and not self._name(f)]
        numbers = [f for f in factors if f.is_Number]
        coefficient = math.prod(map(float, numbers))
        numerator = [_factor(self.value(f)) for f in factors if f not in denominator and f not in numbers]
        numerator = [number(abs(coefficient)), *numerator] if abs(coefficient) != 1 or not numerator else numerator
        divisors = "".join(f" / {_atom(self._power(f.base, -f.exp))}" for f in denominator)
        return ("-" if coefficient < 0 else "") + " * ".join(numerator) + divisors

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if exponent == 1:
            return self.value(base)
        if exponent == sp.S.Half:
            return f"np.sqrt({self.value(base)})"
        return f"{_atom(self.value(base))}**{_atom(str(exponent) if exponent.is_Integer else self.value(exponent))}"

    def _branches(self, node: sp.Piecewise, of: Callable[[sp.Basic], str]) -> str:
        found = "np.nan"
        for value, condition in reversed(node.args):
            found = of(value) if condition is sp.true else f"np.where({self.value(condition)}, {of(value)}, {found})"
        return found

    def _of_the_extreme(self, node: sp.Max | sp.Min, of: Callable[[sp.Basic], str]) -> str:
        whole, found = self.value(node), of(node.args[-1])
        for part in reversed(node.args[:-1]):
            found = f"np.where({self.value(part)} == {whole}, {of(part)}, {found})"
        return found

    def _table(self, node: Data, by: str = "") -> str:
        digest = node.curve.spline.digest
        self.curves.setdefault(digest, node.curve)
        return f"_lookup(TABLES[{list(self.curves).index(digest)}], {', '.join(map(self.value, node.args[1:]))}{by})"

    def derivative(self, node: sp.Basic) -> str | None:
        """The derivative with respect to the unknowns, or None if the expression depends on none."""
        if name := self._name(node):
            return f"d.{name}" if name in self.with_derivative else None
        if not node.args or isinstance(node, _STEPS) or _is_zero(node):
            return None
        if isinstance(node, sp.Piecewise):
            has_derivative = any(self.derivative(value) for value, _ in node.args)
            return self._branches(node, lambda part: self.derivative(part) or "0.0") if has_derivative else None
        derivatives = [self.derivative(part) for part in node.args]
        if node.is_Add or not any(derivatives):
            return _sum(derivatives)
        if isinstance(node, sp.Max | sp.Min):
            return self._of_the_extreme(node, lambda part: self.derivative(part) or "0.0")
        terms = [(self._partial(node, k), _factor(own)) for k, own in enumerate(derivatives) if own]
        return _sum([re.sub(r"^(-?)1\.0 \* ", r"\1", f"{factor} * {own}") for factor, own in terms])

    def _partial(self, node: sp.Basic, k: int) -> str:
        """The partial derivative with respect to argument k, in a form that can be used as a factor."""
        if node.is_Mul:
            return self._product([*node.args[:k], *node.args[k + 1 :]])
        if node.is_Pow:
            base, exponent = map(self.value, node.args)
            return f"{_factor(self.value(node))} * np.log({base})" if k else f"_power_derivative({base}, {exponent})"
        if isinstance(node, Data):
            return self._table(node, f", by={k - 1}")
        if isinstance(node, sp.Abs):
            return f"np.sign({self.value(node.args[0])})"
        if isinstance(node, sp.Mod) and k:
            return "-np.floor({} / {})".format(*(_atom(self.value(part)) for part in node.args))
        if isinstance(node, sp.Mod | sp.UnevaluatedExpr):
            return "1.0"
        if isinstance(node, sp.LambertW):
            return f"np.exp(-{self.value(node)}) / (1 + {self.value(node)})"
        return _factor(self.value(node.fdiff(k + 1)))

    def magnitude(self, node: sp.Basic) -> str:
        if scale := self.scale(node):
            return scale
        return number(abs(float(node))) if node.is_Number else f"abs({self.value(node)})"

    def scale(self, node: sp.Basic) -> str | None:
        """The value if no terms cancelled, by the rules of `term_magnitudes`, or None if no terms can cancel."""
        if name := self._name(node):
            return f"s.{name}" if name in self.with_magnitude else None
        if node.is_Add:
            return _sum([self.magnitude(part) for part in node.args if not _is_zero(part)])
        if node.is_Mul and not _is_zero(node):
            scales = [(self._partial(node, k), own) for k, part in enumerate(node.args) if (own := self.scale(part))]
            each = [own if rest in ("1.0", "-1.0") else f"abs({rest}) * {_factor(own)}" for rest, own in scales]
            return reduce(lambda a, b: f"np.fmax({a}, {b})", each) if each else None
        if node.is_Pow and node.exp.is_Number and node.exp > 0 and (own := self.scale(node.base)):
            if node.exp < 1:
                return f"{_atom(own)}**{number(node.exp)}"
            return f"abs({self.value(node.base)})**{number(node.exp - 1)} * {_factor(own)}"
        if isinstance(node, sp.Piecewise):
            return self._branches(node, self.magnitude) if any(self.scale(value) for value, _ in node.args) else None
        if isinstance(node, sp.Max | sp.Min):
            return self._of_the_extreme(node, self.magnitude) if any(map(self.scale, node.args)) else None
        if isinstance(node, sp.Abs | sp.UnevaluatedExpr | sp.Mod):
            return self.magnitude(node.args[0])
        if isinstance(node, _CROSSING_ZERO):
            return f"abs({self.value(node)}) + np.fmin(1, {self.magnitude(node.args[0])})"
        if isinstance(node, Data):
            return f"abs({self.value(node)}) + {number(node.curve.spline.typical)}"
        return "1.0" if isinstance(node, Latch) else None
