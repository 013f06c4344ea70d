"""An expression as a tree of occurrences, which can be edited and evaluated on arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, reduce

import numpy as np
import sympy as sp

from eqmodel.numeric.backend.calls import Floats

BESSEL = (sp.besseli, sp.besselk, sp.besselj, sp.bessely)
_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh", "csch": "sinh"}
_INVERSES = {"exp": "log", **{name: f"a{name}" for name in _RECIPROCALS.values()}}
_INVERSES |= {inverse: name for name, inverse in _INVERSES.items()}


@cache
def _functions() -> dict[str, Callable[..., Floats]]:
    """The numerical form of each function whose arguments can be edited, by its name in sympy."""
    from scipy import special

    found = {name: getattr(np, f"arc{name[1:]}" if name[0] == "a" else name) for name in [*_INVERSES, "atan2"]}
    return found | {
        **{name: lambda x, of=found[other]: 1 / of(x) for name, other in _RECIPROCALS.items()},
        **{f"a{name}": lambda x, of=found[f"a{other}"]: of(1 / x) for name, other in _RECIPROCALS.items()},
        **{f"bessel{kind}": getattr(special, f"{kind}v") for kind in "ikjy"},
        "Add": lambda first, *terms: sum(terms, first),
        "Mul": lambda first, *factors: math.prod(factors, start=first),
        "Pow": np.power,
        "Abs": np.abs,
        "Max": lambda *values: reduce(np.maximum, values),
        "Min": lambda *values: reduce(np.minimum, values),
        "Mod": np.mod,
        "Piecewise": lambda *pairs: np.select([truth > 0 for truth in pairs[1::2]], pairs[::2], np.nan),
        "Heaviside": np.heaviside,
        "sign": np.sign,
        "floor": np.floor,
        "ceiling": np.ceil,
        "erf": special.erf,
        "erfc": special.erfc,
        "LambertW": lambda x, k=0: np.where((x < -1 / math.e) | (k != 0), np.nan, special.lambertw(x).real),
    }


def _operands(node: sp.Basic) -> Sequence[sp.Basic]:
    """The operands of a node. A symbol, a derivative, a condition and the like have none, and are leaves."""
    if isinstance(node, sp.core.function.AppliedUndef) or type(node).__name__ not in _functions():
        return ()
    if isinstance(node, sp.Piecewise):
        return [each for pair in node.args for each in pair.args]
    return node.as_ordered_terms() if node.is_Add else node.args


@dataclass(eq=False)
class Occurrence:
    """One occurrence of a subexpression."""

    node: sp.Expr
    parent: Occurrence | None
    parts: list[Occurrence] = field(default_factory=list)

    @classmethod
    def of(cls, node: sp.Expr, parent: Occurrence | None = None) -> Occurrence:
        part = cls(node, parent)
        part.parts = [cls.of(each, part) for each in _operands(node)]
        return part

    def all(self) -> Iterator[Occurrence]:
        yield self
        for part in self.parts:
            yield from part.all()

    def ancestors(self) -> Iterator[Occurrence]:
        if self.parent:
            yield self.parent
            yield from self.parent.ancestors()

    @property
    def is_factor(self) -> bool:
        return bool(self.parent and self.parent.node.is_Mul)

    @property
    def is_exponent(self) -> bool:
        return bool(self.parent and self.parent.node.is_Pow and self is self.parent.parts[1])

    @property
    def is_quantity(self) -> bool:
        """False for a condition, and for the order of a Bessel function."""
        is_order = self.parent and isinstance(self.parent.node, BESSEL) and self is self.parent.parts[0]
        return isinstance(self.node, sp.Expr) and not is_order

    def with_operands(self, operands: Sequence[sp.Expr]) -> sp.Expr:
        if isinstance(self.node, sp.Piecewise):
            return sp.Piecewise(*zip(operands[::2], operands[1::2], strict=True))
        return self.node.func(*operands) if operands else self.node


class Values:
    """Evaluates expressions at a few points, from the values of their leaves. NaN stands for no real value."""

    def __init__(self, leaves: Mapping[sp.Expr, Floats]) -> None:
        self._known, self.count = dict(leaves), len(next(iter(leaves.values())))

    def __call__(self, node: sp.Expr) -> Floats:
        if node not in self._known:
            if operands := node.args if node.is_Add else _operands(node):
                self._known[node] = applied(node, [*map(self, operands)])
            else:
                self._known[node] = np.full(self.count, float(node) if node.is_number and node.is_real else np.nan)
        return self._known[node]


def applied(node: sp.Expr, operands: Sequence[Floats]) -> Floats:
    """The value of a node's operation on other operands."""
    return _functions()[type(node).__name__](*operands)


def inverted(node: sp.Expr, operands: list[Floats], position: int, wanted: Floats) -> Floats | None:
    """What one operand must be for the node to have the wanted value, on the principal branch. None if unknown."""
    others = operands[:position] + operands[position + 1 :]
    if node.is_Add or node.is_Mul:
        return wanted - sum(others) if node.is_Add else wanted / math.prod(others)
    if node.is_Pow and position:
        return np.log(wanted) / np.log(operands[0])
    if node.is_Pow:
        sign = np.sign(wanted if node.exp.is_odd else operands[0]) if node.exp.is_Integer else 1
        return sign * np.abs(wanted) ** (1 / operands[1])
    if isinstance(node, sp.Max | sp.Min | sp.Piecewise):
        return wanted
    name = type(node).__name__
    return _functions()[_INVERSES[name]](wanted) if name in _INVERSES else None
