"""Finds the model's own definitions and coefficients in a derived result."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from eqmodel.errors import ModelError
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import names_in
from eqmodel.model.records.binding import definitions_using, reached
from eqmodel.model.records.records import Entry
from eqmodel.symbolic.algebra.expression_tools import size
from eqmodel.symbolic.algebra.special_cases import generic
from eqmodel.symbolic.algebra.straight_line_program import Probe, Program
from eqmodel.symbolic.checker.certificate import Restate
from eqmodel.symbolic.solvers.coefficients import bind_coefficients
from eqmodel.symbolic.solvers.workspace import Workspace

# A name whose formula is longer than this, written out, is not looked for inside another.
_LONGEST = 400


def _candidates(workspace: Workspace, target: Entry | None) -> Iterator[Entry]:
    """The scalar names that have a formula. A coefficient may be expressed in earlier ones only."""
    # These belong to another case than the assumed one, and would only lengthen the result.
    others = set(definitions_using(workspace.model.symbols, workspace.assume))
    others |= {e.name for e in workspace.model.of_kind("coefficient") if e.assume.items() - workspace.assume.items()}
    for entry in workspace.model.of_kind("definition", "coefficient"):
        if entry is target and entry.derived:
            return
        if entry.derived and entry.name in others:
            continue
        if entry is not target and not entry.axes and not entry.is_connected and entry.name not in workspace.keep:
            if entry.derived:
                step = workspace.step
                with suppress(ModelError):
                    bind_coefficients(workspace, workspace.steady(entry.symbol))
                workspace.step = step
            if entry.name in workspace.bindings:
                yield entry


def is_known(workspace: Workspace, entry: Entry) -> bool:
    """Whether a name is a coefficient, is built on one, or is free of the model's unknowns."""
    symbols = workspace.model.symbols
    return entry.derived or all(symbols[name].kind != "variable" for name in reached(symbols, entry.symbol))


def known_names(workspace: Workspace, target: Entry | None) -> list[sp.Expr]:
    """The names in which the target may be expressed, without the model's results."""
    return [workspace.steady(entry.symbol) for entry in _candidates(workspace, target) if is_known(workspace, entry)]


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
    lengths: dict[str, int] = {}
    for entry in _candidates(workspace, target):
        if least_length(workspace, entry.name, lengths) >= _LONGEST:
            continue
        symbol = workspace.steady(entry.symbol)
        written = generic(workspace.opened(symbol, lambda use: True))
        if size(written, _LONGEST) < _LONGEST and names_in(written):
            found[symbol] = (written, not is_known(workspace, entry))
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


def rename_groups(workspace: Workspace, result: sp.Expr, target: Entry | None) -> dict[str, sp.Expr]:
    """Bind each group of the result that has the value of one of the model's names to that name.

    The checker proves each equality once, as a step. Returns the groups' former formulas, by the model's names.
    """
    names = [workspace.steady(entry.symbol) for entry in _candidates(workspace, target) if entry.derived]
    program = Program(workspace)
    probe = Probe(program)
    values = {name: probe(program.add(name)) for name in names}
    waiting, twins = names_in(result), dict[str, sp.Expr | None]()
    while waiting:
        binding = workspace.bindings.get(name := waiting.pop())
        if binding is None or name in workspace.model or name in twins:
            continue
        own = probe(program.add(binding.symbol))
        twins[name] = next((each for each in names if own and abs(values[each] - own) <= 1e-40 * abs(own)), None)
        waiting += names_in(binding.value) if twins[name] is None else []
    former: dict[str, sp.Expr] = {}
    for name, binding in list(workspace.bindings.items()):
        if (twin := twins.get(name)) is not None:
            workspace.log(Restate(binding.symbol, twin))
            workspace.bindings[name] = replace(binding, value=twin)
            former.setdefault(twin.name, binding.value)
    return former
