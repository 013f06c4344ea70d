"""Lays out a derivation as a paper does: equations, steps and result, with each name defined at its first use."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count

import sympy as sp

from eqmodel.errors import SolveError, listing
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.source_order import Written
from eqmodel.model.expressions.symbols import TIME, is_named
from eqmodel.model.expressions.traversal import names_in, rewrite
from eqmodel.model.records.binding import reached
from eqmodel.symbolic.algebra.premises import Premises
from eqmodel.symbolic.algebra.special_cases import generic
from eqmodel.symbolic.checker.certificate import Name
from eqmodel.symbolic.derive.presentation import Arranged
from eqmodel.symbolic.derive.single_case import Working
from eqmodel.symbolic.derive.steps import Sides, Solved, unknowns_in


@dataclass(frozen=True)
class Line:
    """An equation. One that `is_declared` stands as the model has it, and needs no check."""

    lhs: sp.Expr
    rhs: sp.Expr
    label: str = ""
    written: Written | None = None
    is_declared: bool = False


@dataclass(frozen=True)
class Section:
    """`where` defines the names that `lines` are the first to use."""

    title: str
    lines: Sequence[Line]
    where: Sequence[Line] = ()

    def changed(self, change: Callable[[sp.Basic], sp.Basic]) -> Section:
        def own(lines: Sequence[Line]) -> list[Line]:
            return [s if s.is_declared else replace(s, lhs=change(s.lhs), rhs=change(s.rhs)) for s in lines]

        return Section(self.title, own(self.lines), own(self.where))


@dataclass(frozen=True)
class Page:
    """`specials` pairs an expression with the result's value where it is zero. `premises` are sentences."""

    premises: Sequence[str]
    steps: Sequence[Section]
    result: Section
    specials: Sequence[Sides] = ()


def laid_out(
    working: Working, form: Arranged, checked: Premises, mentioned: Sequence[sp.Basic]
) -> tuple[Page, Callable[[sp.Basic], sp.Basic], Callable[[sp.Basic], sp.Basic]]:
    """The page, which also defines the names that are `mentioned` in its conditions.

    Also returns two functions: one gives an expression as the page would show it, and one only renumbers its groups.
    """
    try:
        layout = _Layout(working, form, Solved(working, form.namer), mentioned)
        layout.check(checked)
    except SolveError:
        if form.namer is None:
            raise
        # The checker could not confirm a shortened step.
        layout = _Layout(working, form, Solved(working, None), mentioned)
        layout.check(checked)
    renumbered = _renumbering(working.workspace, [*layout.defined, *(symbol.name for symbol in form.groups)])

    def presented(expression: sp.Basic) -> sp.Basic:
        return renumbered(form.presented(expression))

    def shown(expression: sp.Basic) -> sp.Basic:
        return presented(layout.solved.without_aliases(expression))

    steps = [step.changed(presented) for step in layout.steps]
    specials = [(shown(zero), shown(value)) for zero, value in form.specials.items()]
    return Page(_premises(working), steps, layout.result.changed(presented), specials), shown, presented


def joined_cases(pages: dict[str, Page], result: Line) -> Page:
    """One page for several cases, keyed by their conditions. A definition that they share stands once."""
    steps, defined = [], set[tuple[sp.Expr, sp.Expr]]()
    for label, page in pages.items():
        for step in (*page.steps, *([page.result] if page.result.where else [])):
            where = [line for line in step.where if (line.lhs, line.rhs) not in defined]
            defined |= {(line.lhs, line.rhs) for line in where}
            steps.append(Section(f"Where {label}: {step.title[0].lower()}{step.title[1:]}", step.lines, where))
    return Page(next(iter(pages.values())).premises, steps, Section("Result", [result]))


class _Layout:
    def __init__(self, working: Working, form: Arranged, solved: Solved, mentioned: Sequence[sp.Basic]) -> None:
        self._working, self._form, self.solved = working, form, solved
        workspace, target = working.workspace, working.statement.lhs
        # The names that have a formula on the page or need none, in order.
        own = [working.entry.name] if working.entry else []
        self.defined = dict.fromkeys([*solved.names, *workspace.keep, *own])
        self.steps = [self._section("The equations", self._equations(), target)]
        for title, equations in solved.equations().items():
            self.steps.append(self._section(title, [Line(*sides) for sides in equations]))
        self.steps = [step if step.lines else Section("The definitions", step.where) for step in self.steps]
        self.steps = [step for step in self.steps if step.lines]
        also = map(solved.without_aliases, [*form.specials, *form.specials.values(), *mentioned])
        self.result = self._section("Result", [Line(target, solved.without_aliases(form.general))], *also)

    def check(self, checked: Premises) -> None:
        """Have the checker confirm each equation that is not, word for word, one that it has accepted."""
        accepted = {(binding.symbol, binding.value) for binding in checked.bindings.values()}
        accepted |= {(step.symbol, step.value) for step in self._working.workspace.steps if isinstance(step, Name)}
        accepted |= {(symbol, generic(value)) for symbol, value in self._form.groups.items()}
        lines = [*(line for step in self.steps for line in (*step.lines, *step.where)), *self.result.where]
        equalities = [(s.lhs, s.rhs) for s in lines if not s.is_declared and (s.lhs, s.rhs) not in accepted]
        if self.result.lines[0].rhs != self._form.general:
            equalities.append((self._form.general, self.result.lines[0].rhs))
        if equalities:
            self._working.released(equalities, None)

    def _section(self, title: str, lines: list[Line], *also: sp.Basic) -> Section:
        where, waiting = (
            [],
            [name for part in (*(sp.Tuple(s.lhs, s.rhs) for s in lines), *also) for name in sorted(names_in(part))],
        )
        while waiting:
            name = waiting.pop(0)
            if name not in self.defined and (line := self._definition(name)):
                self.defined[name] = None
                where.append(line)
                waiting += sorted(names_in(line.rhs))
        return Section(title, lines, where)

    def _definition(self, name: str) -> Line | None:
        workspace = self._working.workspace
        entry = workspace.model.symbols.get(name)
        if entry is None:
            return (
                Line(workspace.bindings[name].symbol, self.solved.formula(name)) if name in workspace.bindings else None
            )
        if entry.kind == "coefficient":
            formula = self._form.formulas.of_coefficient(entry)
            return Line(workspace.steady(entry.symbol), self.solved.without_aliases(formula))
        return Line(entry.symbol, entry.expression, "", entry.written, True) if entry.kind == "definition" else None

    def _equations(self) -> list[Line]:
        """The model's equations that the steps use, and the definitions of what they solve for."""
        workspace, model, target = self._working.workspace, self._working.workspace.model, self._working.entry
        solved, titles = set(self.solved.names), " ".join(self.solved.equations())
        lines = []
        for name, equation in model.equations.items():
            names = set(reached(model.symbols, equation.residual))
            is_used = name not in workspace.equations or equation.is_boundary
            is_hidden = any(n in workspace.bindings for n in unknowns_in(workspace, equation.residual) - solved)
            # Such an equation only gives the derivative of a kept field.
            along = [each.expr for each in equation.residual.atoms(sp.Derivative) if TIME not in each.variables]
            is_hidden |= not workspace.keep.isdisjoint(names_in(*along))
            if (is_used and names & solved and not is_hidden) or f"the derivative of {name} by " in titles:
                lines.append(Line(equation.lhs, equation.rhs, name, equation.written, True))
        for entry in model.of_kind("definition"):
            is_used = entry.name in workspace.keep and f"the definition of {entry.name}" in titles
            if entry.name in solved or entry is target or is_used:
                lines.append(Line(entry.symbol, entry.expression, f"definition of {entry.name}", entry.written, True))
        if target and target.kind == "coefficient":
            kept = listing(text(symbol) for symbol in target.keep if symbol != target.per)
            if target.per == 1:
                meaning, label = target.expression, f", without its terms in {kept}"
            else:
                meaning, label = sp.Derivative(target.expression, target.per), f", at constant {kept}"
            lines.append(
                Line(target.symbol, meaning, f"definition of {target.name}{label if kept else ''}", None, True)
            )
        return lines


def _premises(working: Working) -> list[str]:
    workspace, found = working.workspace, []
    model = workspace.model
    if model.of_kind("time"):
        found.append("The model is in a steady state.")
    if workspace.assume:
        values = (f"{name} = {text(sp.N(workspace.fixed_value(name, v)))}" for name, v in workspace.assume.items())
        found.append(f"It is assumed that {listing(values)}.")
    if workspace.keep and not (working.entry and working.entry.kind == "coefficient"):
        found.append(f"The result is in terms of {listing(sorted(workspace.keep))}.")
    return found


def _renumbering(premises: Premises, names: Iterable[str]) -> Callable[[sp.Basic], sp.Basic]:
    """Return a function that numbers the groups in this order."""
    model = premises.model
    groups = [
        name for name in dict.fromkeys(names) if name.startswith("g_") and name[2:].isdigit() and name not in model
    ]
    renamed = dict(zip(groups, (f"g_{number}" for number in count(1) if f"g_{number}" not in model), strict=False))

    def rule(node: sp.Basic) -> sp.Basic:
        if not is_named(node) or node.name not in renamed:
            return node
        return sp.Function(renamed[node.name])(*node.args) if node.args else sp.Symbol(renamed[node.name])

    return lambda expression: rewrite(expression, rule)
