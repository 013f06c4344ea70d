"""Gives the names in a derived result their formulas. A coefficient is expressed in the model's earlier names."""

from __future__ import annotations

from contextlib import suppress
from graphlib import TopologicalSorter

import sympy as sp

from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import names_in
from eqmodel.model.records.records import Entry
from eqmodel.symbolic.algebra.factor_forms import cost
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.special_cases import excluded, generic
from eqmodel.symbolic.derive.factoring import Factoring
from eqmodel.symbolic.derive.model_names import Namer
from eqmodel.symbolic.proofs.match_definitions import known_names
from eqmodel.symbolic.solvers.coefficients import bind_coefficients
from eqmodel.symbolic.solvers.workspace import Workspace

# A formula with more operations than this is broken up into groups.
LONGEST_FORMULA = 45


class Groups:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.factoring = workspace, Factoring(workspace)
        # For a coefficient that equals one of the solvers' groups, the formula of that group.
        self.in_groups: dict[str, sp.Expr] = {}
        self._coefficients: dict[str, sp.Expr] = {}

    def in_names(self, formula: sp.Expr, target: Entry | None) -> sp.Expr:
        """The general form, in the names that may stand in a formula for the target, if that is shorter."""
        with suppress(TooLarge, ZeroDivisionError):
            written = self.factoring.written(formula)
            short = Namer(self.factoring, known_names(self.workspace, target)).shortened(written)
            # A cost does not count the 1 in x - 1, but does in 1 - x.
            return short if cost(short) <= cost(generic(formula)) + 1 else generic(formula)
        return generic(formula)

    def of_coefficient(self, entry: Entry) -> sp.Expr:
        """A coefficient's general form."""
        if entry.name not in self._coefficients:
            workspace = self.workspace
            bind_coefficients(workspace, workspace.steady(entry.symbol))
            formula = self.in_names(workspace.bindings[entry.name].value, entry)
            grouped = self.in_groups.get(entry.name, entry.symbol)
            if cost(formula) > LONGEST_FORMULA and entry.name not in workspace.reach(grouped):
                formula = generic(grouped)
            elif cost(formula) > LONGEST_FORMULA:
                workspace.step = "Collect"
                formula = workspace.named(formula)
                formula = workspace.value_at(formula) if is_named(formula) else formula
            self._coefficients[entry.name] = formula
        return self._coefficients[entry.name]

    def of(self, result: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        """The definitions of a result's names, with their special cases, in order."""
        workspace, values = self.workspace, dict[str, sp.Expr]()
        waiting = names_in(result)
        while waiting:
            binding = workspace.bindings.get(name := waiting.pop())
            if binding is None or name in values:
                continue
            values[name], entry = binding.value, workspace.model.symbols.get(name)
            if entry and entry.kind == "coefficient":
                values[name] = self.of_coefficient(entry)
                if zeros := excluded(binding.value):
                    special = sp.Eq(sp.Mul(*zeros), 0, evaluate=False)
                    values[name] = sp.Piecewise((binding.value, special), (values[name], True), evaluate=False)
            waiting += names_in(values[name])
        return in_order({workspace.bindings[name].symbol: value for name, value in values.items()})


def in_order(groups: dict[sp.Expr, sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """Sort the groups so that each comes after those that it uses."""
    symbols = {symbol.name: symbol for symbol in groups}
    order = TopologicalSorter({symbol.name: names_in(value) for symbol, value in groups.items()}).static_order()
    return {symbols[name]: groups[symbols[name]] for name in order if name in symbols}
