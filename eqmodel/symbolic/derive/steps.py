"""Chooses the equations that a derivation shows, and shortens them."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp

from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import names_in, nodes, rewrite
from eqmodel.model.records.binding import definitions_using, reached
from eqmodel.symbolic.algebra.expression_tools import holding, joined, separate, size
from eqmodel.symbolic.algebra.factor_forms import cost
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.special_cases import generic
from eqmodel.symbolic.checker.certificate import Induction, Name, Release, Restate
from eqmodel.symbolic.derive.model_names import Namer
from eqmodel.symbolic.derive.single_case import Working
from eqmodel.symbolic.solvers.workspace import Workspace

Sides = tuple[sp.Expr, sp.Expr]
# A formula that takes more operations without its groups keeps them.
_LONGEST_WITHOUT_GROUPS = 20
_LONGEST_SEARCHED = 120


class Solved:
    """The names that the steps solve for, and the formulas of those and of the solvers' auxiliary names.

    Without a `namer`, the formulas stay as the solvers found them.
    """

    def __init__(self, working: Working, namer: Namer | None) -> None:
        self._working, self._namer = working, namer
        workspace = self._workspace = working.workspace
        variables = [entry.name for entry in workspace.model.of_kind("variable")]
        self._auxiliary = {step.symbol.name for step in workspace.steps if isinstance(step, Name)}
        self.names = self._shown()
        dependent = definitions_using(workspace.model.symbols, variables)
        self._unknown = {*variables, *self.names, *workspace.unknowns}
        self._unknown |= {name for name in dependent if not workspace.model.symbols[name].derived}
        self._formulas: dict[str, sp.Expr] = {}

    def _shown(self) -> list[str]:
        working, workspace, model = self._working, self._workspace, self._workspace.model
        needed = set(workspace.reach(working.value, working.goal))
        shown = set(needed)
        if not (working.entry and working.entry.kind == "coefficient"):
            shown |= {*workspace.reach(*(workspace.steady(entry.symbol) for entry in model.of_kind("variable")))}
        else:
            shown |= {*workspace.reach(*self._eliminated_before(needed))}
        # A derivative that was found before its field is the differential equation.
        fields, bindings = set(shown), workspace.bindings
        for (field, _), rate in workspace.derivatives.items():
            if field in fields and field not in workspace.keep and rate.name in bindings:
                fields.add(rate.name)
                if field not in bindings or bindings[field].step != bindings[rate.name].step:
                    shown |= {*workspace.reach(rate)}
        solved = {step.name for step in workspace.steps if isinstance(step, Release)}
        solved |= {step.symbol.name for step in workspace.steps if isinstance(step, Restate)}

        def is_solved(name: str) -> bool:
            kind = model.symbols[name].kind if name in model else ""
            is_declared = kind == "coefficient" or (kind == "definition" and name not in solved | needed)
            is_open = any(
                n in workspace.unknowns and workspace.is_internal(n) for n in workspace.reach(bindings[name].value)
            )
            return not (is_declared or name in self._auxiliary or (is_open and name not in needed))

        return [name for name, binding in bindings.items() if name in shown and binding.step and is_solved(name)]

    def _eliminated_before(self, needed: set[str]) -> list[sp.Expr]:
        """The unknowns that were solved on the way to the needed ones, but are written out in their formulas."""
        workspace, found = self._workspace, set(needed)
        variables = {entry.name for entry in workspace.model.of_kind("variable")}
        earlier = [name for name in workspace.bindings if name in variables]
        while earlier and earlier[-1] not in needed:
            earlier.pop()
        rows = [unknowns_in(workspace, equation.residual) for equation in workspace.model.equations.values()]
        while more := {name for row in rows if row & found and row <= set(earlier) for name in row} - found:
            found |= more
        return [workspace.bindings[name].symbol for name in earlier if name in found]

    def equations(self) -> dict[str, list[Sides]]:
        """Each step's equations, by its title."""
        workspace, found = self._workspace, dict[str, list[Sides]]()
        recurrences = {step.formulas[0][0].name: step for step in workspace.steps if isinstance(step, Induction)}
        for name in self.names:
            binding = workspace.bindings[name]
            if name in recurrences:
                title = f"From one unit to the next, by {', '.join(recurrences[name].links)}"
                found[title] = [(lhs, self.without_aliases(rhs)) for lhs, rhs in _recurrence(recurrences[name])]
            found.setdefault(binding.step, []).append((binding.symbol, self.formula(name)))
        return found

    def formula(self, name: str) -> sp.Expr:
        if name not in self._formulas:
            self._formulas[name] = self.without_aliases(self._shortened(name))
        return self._formulas[name]

    def without_aliases(self, expression: sp.Basic) -> sp.Basic:
        """With each auxiliary name that only stands for another name replaced by that."""

        def rule(node: sp.Basic) -> sp.Basic:
            if (
                not is_named(node)
                or node.name not in self._auxiliary
                or node != self._workspace.bindings[node.name].symbol
            ):
                return node
            formula = self.formula(node.name)
            return formula if is_named(formula) or is_named(-formula) else node

        return rewrite(expression, rule)

    def _shortened(self, name: str) -> sp.Expr:
        workspace, value = self._workspace, self._workspace.bindings[name].value
        has_groups = any(map(self._is_group, names_in(value)))
        if self._namer is None or is_named(value) or not (has_groups or name in self._auxiliary):
            return value
        order = list(workspace.bindings)

        def is_opened(use: sp.Expr) -> bool:
            # A constant of integration that is already known to be a single name.
            is_known = use.name in self.names and order.index(use.name) < order.index(name)
            is_constant = is_known and workspace.is_internal(use.name) and is_named(workspace.bindings[use.name].value)
            return self._is_group(use.name) or (is_constant and is_named(self.formula(use.name)))

        opened = generic(workspace.opened(value, is_opened))
        varies = holding(self._unknown | {axis.name for axis in axes_in(opened)})
        terms = separate(opened, varies)
        # The solvers' constants are searched for names. An unknown or a group is only matched with whole names.
        is_constant = name in self._auxiliary and not self._is_group(name) and size(opened) < _LONGEST_SEARCHED
        options = [joined({factor: self._in_names(each, self._namer, is_constant) for factor, each in terms.items()})]
        if is_constant and len(terms) > 1 and all(is_named(factor) or factor == 1 for factor in terms):
            with suppress(TooLarge, ZeroDivisionError):
                whole = joined({factor: self._namer.factoring.written(each) for factor, each in terms.items()})
                options.append(_without_new_divisors(self._namer, whole))
        short = min(options, key=cost)
        if self._is_group(name):
            return short if cost(short) < cost(generic(value)) else value
        return short if cost(short) <= max(_LONGEST_WITHOUT_GROUPS * has_groups, cost(generic(value))) else value

    def _is_group(self, name: str) -> bool:
        return name in self._auxiliary and name.startswith("g_")

    def _in_names(self, coefficient: sp.Expr, namer: Namer, searches: bool) -> sp.Expr:
        if not cost(coefficient):
            return coefficient
        if (twin := namer.twin(coefficient)) is not None:
            return twin
        if not searches:
            return coefficient
        with suppress(TooLarge, ZeroDivisionError):
            return min(_without_new_divisors(namer, namer.factoring.written(coefficient)), coefficient, key=cost)
        return coefficient


def unknowns_in(workspace: Workspace, expression: sp.Expr) -> set[str]:
    """The model's unknowns in an expression and its definitions, up to the symbols that are kept."""
    entries = {name: entry for name, entry in workspace.model.symbols.items() if name not in workspace.keep}
    return {name for name in reached(entries, expression) if name in entries and entries[name].kind == "variable"}


def _without_new_divisors(namer: Namer, written: sp.Expr) -> sp.Expr:
    """The formula in names; or only factored, if the names divide by a symbol that stood in no denominator."""

    def below(formula: sp.Expr) -> list[sp.Expr]:
        return [node.base for node in nodes(formula) if node.is_Pow and node.exp.is_negative]

    short, allowed = namer.shortened(written), {*names_in(*below(written)), *names_in(*namer.names)}
    is_allowed = all(each.name in allowed for each in below(short) if is_named(each))
    return short if is_allowed else Namer(namer.factoring, []).shortened(written)


def _recurrence(induction: Induction) -> list[Sides]:
    """The step from one unit to the next, which the closed form gives for the second unit."""
    index, states = induction.axis, [state for state, _ in induction.formulas]
    first = dict(zip(induction.constants, states, strict=True))
    seconds = (generic(formula).subs(index, 2).xreplace(first) for _, formula in induction.formulas)
    varies = holding([state.name for state in states])
    return [
        (state.subs(index, index + 1), joined({part: sp.cancel(c) for part, c in separate(second, varies).items()}))
        for state, second in zip(states, seconds, strict=True)
    ]
