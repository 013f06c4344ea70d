"""Prints a model's expressions as Python source for sympy, under names that are safe."""

from __future__ import annotations

import keyword
import re
import unicodedata
from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from eqmodel.model.expressions.functions import Constant, Mean
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.rationalize import exact_in
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import nodes, rewrite
from eqmodel.report.proof_script.checks.formulas import SMOOTH
from eqmodel.report.proof_script.embedding import step_names
from eqmodel.symbolic.algebra.premises import HORIZON

_FUNCTIONS = (
    *SMOOTH.split(),
    *("Abs", "Max", "Min", "Piecewise", "Heaviside", "floor", "ceiling", "Mod", "atan2"),
    *("Derivative", "Subs", "Integral", "Sum"),
)
SYMPY_NAMES = (*_FUNCTIONS, "Eq", "Ne", "Function", "Rational", "sqrt", "symbols")
_STRUCTURE = (sp.Add, sp.Mul, sp.Pow, sp.Rational, sp.Tuple, sp.Rel, sp.And, sp.Or, sp.Not, Mean)


class Uncheckable(Exception):
    """Why a script cannot check a proof."""


class Printer(StrPrinter):
    """`axes` gives further arguments to names that the model declares without them."""

    printmethod = "_as_proof_script"

    def __init__(self, axes: Mapping[str, Sequence[sp.Symbol]]) -> None:
        super().__init__()
        self._axes = axes
        # By the model's name, and whether it is a function.
        self.identifiers: dict[tuple[str, bool], str] = {}
        self._taken = {*SYMPY_NAMES, *step_names(), "sp", "shared_steps", "__debug__"}

    def __call__(self, item: object) -> str:
        """An expression or a text, or lists, tuples and dicts of them."""
        if isinstance(item, dict):
            return "{" + ", ".join(f"{self(key)}: {self(value)}" for key, value in item.items()) + "}"
        if isinstance(item, list | tuple):
            return "[" + ", ".join(map(self, item)) + "]"
        if not isinstance(item, sp.Basic):
            return repr(item)
        exact = rewrite(item, lambda node: exact_in(node.value, node.unit) if isinstance(node, Constant) else node)
        for node in nodes(exact):
            is_function = type(node).__name__ in _FUNCTIONS and type(node) is getattr(sp, type(node).__name__)
            if not (is_function or is_named(node) or isinstance(node, _STRUCTURE) or node in (sp.pi, sp.E, sp.true)):
                raise Uncheckable(f"it uses {text(node)[:60]}, which sympy does not have")
        return str(self.doprint(exact))

    def identifier(self, symbol: sp.Expr) -> str:
        key = (symbol.name, bool(symbol.args or self._axes.get(symbol.name)))
        if key not in self.identifiers:
            # Python takes names with the same normal form for one name.
            name = unicodedata.normalize("NFKC", "t_end" if symbol.name == HORIZON else symbol.name)
            name = re.sub("_+$", "", "".join(each if f"_{each}".isidentifier() else "_" for each in name))
            name = name if name.isidentifier() else f"_{name}"
            while name in self._taken or keyword.iskeyword(name):
                name += "_"
            self._taken.add(name)
            self.identifiers[key] = name
        return self.identifiers[key]

    def _print(self, expr: object, **settings: object) -> str:
        if isinstance(expr, sp.Symbol | AppliedUndef):
            places = ", ".join(map(self._print, expr.args or self._axes.get(expr.name, ())))
            return self.identifier(expr) + (f"({places})" if places else "")
        if isinstance(expr, Mean):
            return f"mean({self.stringify(expr.args, ', ')})"
        if isinstance(expr, sp.Rational) and expr.q > 1:
            return f"Rational({expr.p}, {expr.q})"
        if expr is sp.pi or expr is sp.E:
            return f"sp.{expr}"
        return str(super()._print(expr, **settings))
