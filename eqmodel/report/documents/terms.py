"""The terms of one balance at the solution: where its watts come from, and where they go."""

from __future__ import annotations

import math
from dataclasses import dataclass

import sympy as sp

from eqmodel.analysis.problem.problem import Problem
from eqmodel.analysis.problem.solved_point import SolvedPoint
from eqmodel.errors import ModelError, listing, suggestion
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.expressions.functions import mean
from eqmodel.model.expressions.printing import latex, text
from eqmodel.model.expressions.source_order import in_order, sides_in_order
from eqmodel.model.expressions.symbols import TIME, is_named
from eqmodel.model.expressions.traversal import nodes
from eqmodel.model.records.records import Equation
from eqmodel.model.structure.switching_functions import with_definitions
from eqmodel.model.units.unit import coherent
from eqmodel.model.view.declarations import Declarations
from eqmodel.report.formats.document import Flows, Heading, Math, Paragraph, Part, Table, TableRow
from eqmodel.report.formats.formatting import MOST_NAMES, number

# Where a sum is this small relative to a term, the terms cancel and percentages of it mean nothing.
_CANCELLED, _ROUNDING = 1e-9, 1e-12


@dataclass(frozen=True)
class Flow:
    side: str
    formula: Math
    value: float
    description: str


@dataclass(frozen=True)
class Terms:
    title: str
    unit: str
    terms: list[Flow]
    # The side whose positive terms are gains.
    supply: str

    @classmethod
    def of(cls, problem: Problem, name: str) -> Terms:
        model = problem.model
        if name not in model.equations:
            known = listing(model.equations, MOST_NAMES)
            raise ModelError(f"The equations of {model.name} are {known}.{suggestion(name, model.equations)}")
        balance, solution, terms = model.equations[name], SolvedPoint(problem), []
        sides = sides_in_order(balance.lhs, balance.rhs, balance.written)
        for side, expression in zip(("left", "right"), sides, strict=True):
            parts = sp.Add.make_args(_expanded(model, expression))
            for part, value in zip(parts, solution.evaluate([mean(part) for part in parts]), strict=True):
                described = model.symbols.get(getattr(-part if part.could_extract_minus_sign() else part, "name", ""))
                shown = Math(text(part, ordered=True), latex(part, ordered=True))
                terms.append(Flow(side, shown, float(value), described.description if described else ""))
        averaged = ", averaged over its field" if mean(balance.residual) != balance.residual else ""
        unit = coherent(Checker(model.symbols, name).unit(balance.residual).dimension)
        return cls(
            f"Terms of {name} at the solution{averaged}",
            unit.text,
            terms,
            "right" if _is_storage_side(model, balance) else "left",
        )

    def flows(self) -> Flows | None:
        """A negative term counts on the other side."""
        sources, sinks = list[tuple[str, float]](), list[tuple[str, float]]()
        largest = max(abs(term.value) for term in self.terms)
        for term in self.terms:
            if abs(term.value) > _ROUNDING * largest:
                label = term.description or term.formula.text
                is_source = (term.side == self.supply) == (term.value > 0)
                (sources if is_source else sinks).append((label, abs(term.value)))
        is_drawable = sources and sinks and all(math.isfinite(term.value) for term in self.terms)
        return Flows(self.unit, sources, sinks) if is_drawable else None

    def parts(self) -> list[Part]:
        rows: list[TableRow] = []
        largest = max(abs(term.value) for term in self.terms)
        for term in self.terms:
            total = sum(other.value for other in self.terms if other.side == term.side)
            share = f"{100 * term.value / total:.1f} %" if abs(total) > _CANCELLED * largest else ""
            rows.append([term.side, term.formula, number(term.value), self.unit, share, term.description])
        table = Table(["side", "term", "value", "unit", "share", "description"], rows, (2, 4))
        parts: list[Part] = [Heading(self.title), table]
        if flows := self.flows():
            parts += [Paragraph(f"With the {self.supply} side read as the gains:"), flows]
        return parts


def _is_storage_side(model: Declarations, balance: Equation) -> bool:
    """Whether the left side is zero, or what is stored or carried off, as in C dT/dt = gains - losses."""
    for term in sp.Add.make_args(_expanded(model, balance.lhs)):
        rates = [f for f in nodes(with_definitions(model, term)) if isinstance(f, sp.Derivative)]
        if any(TIME in rate.variables for rate in rates):
            return not term.could_extract_minus_sign()
    derivatives = [f for f in sp.Mul.make_args(balance.lhs) if isinstance(f, sp.Derivative) and is_named(f.expr)]
    return balance.lhs == 0 or any(len(derivative.variables) == 1 for derivative in derivatives)


def _expanded(model: Declarations, side: sp.Expr) -> sp.Expr:
    """A side that is just the name of a sum shows that sum's terms."""
    entry = model.symbols.get(getattr(side, "name", ""))
    if entry and entry.kind == "definition" and entry.expression.is_Add and entry.written and entry.symbol == side:
        return in_order(entry.expression, entry.written.words())
    return side
