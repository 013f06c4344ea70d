"""Finds the model's own definitions and coefficients in a derived result."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from eqmodel.errors import ModelError
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import names_in
from eqmodel.model.records.binding import reached
from eqmodel.model.records.records import Entry
from eqmodel.symbolic.algebra.expression_tools import size
from eqmodel.symbolic.algebra.special_cases import generic
from eqmodel.symbolic.algebra.straight_line_program import Probe, Program
from eqmodel.symbolic.algebra.zero_test import ZeroTest
from eqmodel.symbolic.solvers.coefficients import bind_coefficients
from eqmodel.symbolic.solvers.workspace import Workspace

# A name whose formula is longer than this, written out, is not looked for inside another.
_LONGEST = 400


def _candidates(workspace: Workspace, target: Entry | None) -> Iterator[Entry]:
    """The scalar names that have a formula. A coefficient may be expressed in earlier ones only."""
    for entry in workspace.model.of_kind("definition", "coefficient"):
        if entry is target and entry.derived:
            return
        if entry is not target and not entry.axes and not entry.is_connected and entry.name not in workspace.keep:
            if entry.derived:
                step = workspace.step
                with suppress(ModelError):
                    bind_coefficients(workspace, workspace.steady(entry.symbol))
                workspace.step = step
            if entry.name in workspace.bindings:
                yield entry


def least_length(workspace: Workspace, name: str, known: dict[str, int]) -> int:
    """How many names a formula has once it is written out, found without writing it."""
    if name not in known:
        binding = workspace.bindings.get(name)
        known[name] = 1
        if binding:
            uses = [node.name for node in sp.preorder_traversal(binding.value) if is_named(node)]
            known[name] = sum(least_length(workspace, use, known) for use in uses)
    return known[name]


def formulas_within(workspace: Workspace, formula: sp.Expr, target: Entry | None) -> dict[sp.Expr, sp.Expr]:
    """The names that may shorten a formula, each written out."""
    symbols, found = set(names_in(formula)), {}
    variables = {variable.name for variable in workspace.model.of_kind("variable")}
    lengths: dict[str, int] = {}
    for entry in _candidates(workspace, target):
        if least_length(workspace, entry.name, lengths) >= _LONGEST:
            continue
        symbol = workspace.steady(entry.symbol)
        written = generic(workspace.opened(symbol, lambda use: True))
        if size(written, _LONGEST) < _LONGEST and names_in(written):
            is_result = not variables.isdisjoint(reached(workspace.model.symbols, entry.symbol))
            found[symbol] = (written, is_result and not entry.derived)
    return {
        symbol: written
        for symbol, (written, is_result) in found.items()
        if not is_result or _is_part(workspace, written, symbols)
    }


def _is_part(workspace: Workspace, written: sp.Expr, symbols: set[str]) -> bool:
    """Whether a formula is independent of one of the symbols. Otherwise two results could define each other."""
    program = Program(workspace)
    flat = program.add(written)
    base = Probe(program)(flat)
    for name in symbols:
        nudged = {
            s: program.typical(s) * 1.37 if getattr(m, "name", "") == name else None
            for s, m in program.meanings.items()
        }
        values = {s: sp.Float(value or 0.37) for s, value in nudged.items() if value is not None}
        if not values or abs(Probe(program, values)(flat) - base) <= 1e-30 * abs(base):
            return True
    return False


def rename_groups(workspace: Workspace, result: sp.Expr, target: Entry | None) -> None:
    """Where a group of the result is proved equal to one of the model's names, bind it to that name."""
    names = [workspace.steady(entry.symbol) for entry in _candidates(workspace, target) if entry.derived]
    test = ZeroTest(workspace)
    probe = Probe(test.program)
    values = {name: probe(test.program.add(name)) for name in names}
    waiting, seen = names_in(result), set()
    while waiting:
        binding = workspace.bindings.get(waiting.pop())
        if binding is None or binding.symbol.name in workspace.model or binding.symbol.name in seen:
            continue
        seen.add(binding.symbol.name)
        own = probe(test.program.add(binding.symbol))
        alike = (name for name in names if own and abs(values[name] - own) <= 1e-40 * abs(own))
        if twin := next((name for name in alike if test.conditions_for_zero(binding.symbol - name) is not None), None):
            workspace.bindings[binding.symbol.name] = replace(binding, value=twin)
        else:
            waiting += names_in(binding.value)
