"""Numbers, names and formulas as they stand in a document."""

from __future__ import annotations

import numpy as np
import sympy as sp

from eqmodel.model.expressions.printing import equation_latex, equation_text, latex, text
from eqmodel.model.expressions.source_order import Written
from eqmodel.model.records.records import Claim, Entry
from eqmodel.model.units.unit import Numbers
from eqmodel.model.view.declarations import Declarations
from eqmodel.report.formats.document import Math

# A page has room for longer lists of names than an error has.
MOST_NAMES = 30


def number(value: Numbers, digits: int = 6) -> str:
    """One value, or the range of a field."""
    if np.ndim(value):
        return " .. ".join(dict.fromkeys(number(end, 5) for end in (np.min(value), np.max(value))))
    return "undefined" if np.isnan(value) else f"{value + 0.0:.{digits}g}"


def symbol(entry: Entry) -> Math:
    return Math(entry.name + (f"({', '.join(entry.axes)})" if entry.axes else ""), latex(entry.symbol))


def formula(expression: sp.Basic) -> Math:
    return Math(text(expression), latex(expression))


def equation(lhs: sp.Expr, rhs: sp.Expr, written: Written | None = None, label: str = "") -> Math:
    return Math(equation_text(lhs, rhs, written), equation_latex(lhs, rhs, written), label)


def part_title(model: Declarations, part: str, title: str) -> str:
    return f"Part {part} ({model.parts[part].model}): {title.lower()}" if part else title


def claim(stated: Claim, label: str = "") -> Math:
    shown = equation(stated.equation.lhs, stated.equation.rhs, stated.equation.written)
    sign = {"<=": r"\le", ">=": r"\ge"}.get(stated.relation, stated.relation)
    return Math(stated.text, shown.latex.replace(" = ", f" {sign} ", 1), label)
