"""Arranges a derived result for reading: short, in the model's names, with its special cases and side conditions."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import count

import sympy as sp

from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import names_in, rewrite
from eqmodel.symbolic.algebra.expression_tools import holding, joined, separate, size, with_decimals
from eqmodel.symbolic.algebra.factor_forms import cost
from eqmodel.symbolic.algebra.model_signs import signs_of
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.simplify import Simplifier, tidy
from eqmodel.symbolic.algebra.special_cases import excluded, generic
from eqmodel.symbolic.algebra.straight_line_program import Probe, Program
from eqmodel.symbolic.derive.removable_singularities import special_cases
from eqmodel.symbolic.derive.single_case import Working
from eqmodel.symbolic.proofs.match_definitions import formulas_within, rename_groups
from eqmodel.symbolic.solvers.workspace import Workspace

Steps = list[tuple[str, list[tuple[sp.Expr, sp.Expr]]]]
# A result with more names and numbers than this, written out, is left in groups.
_LONGEST_WHOLE = 1500
_LONGEST_DEFINITION = 25
_EFFORT, _EFFORT_FOR_A_GROUP = 600, 120


@dataclass(frozen=True)
class Arranged:
    """The parts of a Derivation. `equalities` are the formulas for the checker, in the workspace's symbols."""

    result: sp.Expr
    general: sp.Expr
    groups: dict[sp.Expr, sp.Expr]
    expression: sp.Expr
    steps: Steps
    specials: dict[sp.Expr, sp.Expr]
    equalities: list[tuple[sp.Expr | None, sp.Expr]]
    presented: Callable[[sp.Basic], sp.Basic]


@dataclass(frozen=True)
class _Form:
    """A result in the workspace's symbols. `specials` maps an expression to the result's value where it is zero."""

    result: sp.Expr
    general: sp.Expr
    groups: dict[sp.Expr, sp.Expr]
    expression: sp.Expr
    # What `expression` was written out from.
    unopened: sp.Expr
    specials: dict[sp.Expr, sp.Expr]


def arranged(working: Working, *, named: bool = True) -> Arranged:
    workspace = working.workspace
    try:
        form = _as_one_formula(working, named)
    except (TooLarge, ZeroDivisionError):
        form = _in_groups(working)
    bindings = _shown_bindings(working)
    presented = _presenter(workspace, [*(symbol.name for symbol in form.groups), *bindings])
    steps: Steps = []
    for binding in sorted((workspace.bindings[name] for name in bindings), key=lambda binding: bool(binding.step)):
        title = binding.step or "The model's definitions"
        if title not in dict(steps):
            steps.append((title, []))
        dict(steps)[title].append((presented(binding.symbol), presented(binding.value)))
    is_short = size(form.expression, _LONGEST_WHOLE) < _LONGEST_WHOLE
    return Arranged(
        presented(form.result),
        presented(form.general),
        {presented(symbol): presented(value) for symbol, value in form.groups.items()},
        presented(form.expression),
        steps,
        form.specials,
        [(None, form.general), (None, form.expression if is_short else form.unopened), *form.groups.items()],
        presented,
    )


def _simplifier(workspace: Workspace, effort: int) -> Simplifier:
    program = Program(workspace)
    probe = Probe(program, at={})
    return Simplifier(lambda expression: complex(probe(program.add(expression))).real, effort)


def _with_specials(general: sp.Expr, specials: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    zeros: dict[sp.Expr, sp.Expr] = {}
    for zero, value in specials.items():
        zeros[value] = zeros.get(value, 1) * zero
    return sp.Piecewise(*((value, sp.Eq(zero, 0)) for value, zero in zeros.items()), (general, True))


def _long_definitions(working: Working) -> set[str]:
    """The definitions in known values alone that are too long to write out in a formula."""
    workspace = working.workspace
    solved = [name for name, binding in workspace.bindings.items() if binding.step]
    dependent = workspace.depending([*solved, *workspace.unknowns])
    own = [workspace.bindings[name] for name in workspace.reach(working.value) if name in workspace.bindings]
    fixed = [
        binding.symbol
        for binding in own
        if not binding.step and binding.symbol.name not in dependent and not binding.symbol.args
    ]
    return {
        symbol.name for symbol in fixed if size(working.written(symbol), _LONGEST_DEFINITION) >= _LONGEST_DEFINITION
    }


def _as_one_formula(working: Working, named: bool) -> _Form:
    workspace = working.workspace
    closed = _long_definitions(working)
    written = workspace.opened(working.value, lambda use: use.name not in closed)
    if size(written, _LONGEST_WHOLE) >= _LONGEST_WHOLE:
        raise TooLarge
    simplifier = _simplifier(workspace, _EFFORT)
    whole = simplifier.shortest(generic(written))
    suspects = [
        generic(each)
        for each in (
            *excluded(written),
            *(workspace.opened(each, lambda use: use.name not in closed) for each in workspace.specials),
        )
    ]
    specials = special_cases(whole, suspects, simplifier, signs_of(workspace))
    # A case of the model's own, or one without a limit, stays as it was worked out.
    own = [each for each in excluded(written) if each in _of_the_model(working)]
    if own:
        return _Form(
            written,
            written,
            _groups_of(working, written),
            working.written(written),
            written,
            {},
        )
    names = formulas_within(workspace, whole, working.entry) if named else {}
    short = _simplifier(workspace, _EFFORT).in_names(whole, names)
    groups = _groups_of(working, whole)
    for symbol in (symbol for symbol in names if short.has(symbol)):
        with suppress(TooLarge, ZeroDivisionError):
            names[symbol] = simplifier.shortest(names[symbol])
        groups[symbol] = names[symbol]
    return _Form(
        _with_specials(short, specials),
        short,
        groups,
        working.written(_with_specials(whole, specials)),
        whole,
        specials,
    )


def _of_the_model(working: Working) -> list[sp.Expr]:
    model, steady = working.workspace.model, working.workspace.steady
    own = [
        *(entry.expression for entry in model.of_kind("definition")),
        *(e.residual for e in model.equations.values()),
    ]
    return [working.written(steady(each)) for each in excluded(*own)]


def _in_groups(working: Working) -> _Form:
    """The result in named groups, with only its dependence on axes, sizes and kept fields written out."""
    workspace, model = working.workspace, working.workspace.model
    workspace.step = "Collect"
    fields = [name for name in workspace.keep if model.symbols[name].axes]
    shown = [*(entry.name for entry in model.of_kind("coordinate", "series", "size")), *fields]

    def opened(value: sp.Expr) -> sp.Expr:
        def is_trivial(use: sp.Expr) -> bool:
            binding = workspace.bindings[use.name]
            return use == value or bool(use.args) or (bool(binding.step) and size(binding.value, 3) < 3)

        return workspace.opened(workspace.exposed(value, shown), is_trivial)

    result = opened(working.value)
    while is_named(result) and result.name in workspace.bindings:
        result = opened(result)
    terms = separate(result, holding(shown))
    if set(terms) - {sp.S.One}:
        result = joined({factor: workspace.named(coefficient) for factor, coefficient in terms.items()})
    unnamed, expression = result, tidy(working.written(result))
    own_groups = {
        workspace.bindings[n].symbol: workspace.bindings[n].value
        for n in workspace.reach(result)
        if n in workspace.bindings
    }
    rename_groups(workspace, result, working.entry)
    is_renamed = any(workspace.bindings[symbol.name].value != value for symbol, value in own_groups.items())
    result = workspace.opened(
        result, lambda use: use.name not in model and size(workspace.bindings[use.name].value, 3) < 3
    )
    groups = _groups_of(working, result)
    zeros = excluded(result)
    specials = {zeros[0]: result.xreplace(dict.fromkeys(result.atoms(sp.Eq), sp.true))} if len(zeros) == 1 else {}
    general = generic(result) if specials else result
    # The model's names may read 0/0 where the groups that they replace have a limit, so those stay for that case.
    if is_renamed and (limits := [zero for zero in excluded(*own_groups.values()) if not axes_in(zero)]):
        result = sp.Piecewise((unnamed, sp.Eq(sp.Mul(*limits), 0, evaluate=False)), (result, True), evaluate=False)
        groups = _in_order(own_groups | groups)
    return _Form(result, general, groups, expression, unnamed, specials)


def _in_order(groups: dict[sp.Expr, sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """Sort the groups so that each comes after those that it uses."""
    symbols = {symbol.name: symbol for symbol in groups}
    order = TopologicalSorter({symbol.name: names_in(value) for symbol, value in groups.items()}).static_order()
    return {symbols[name]: groups[symbols[name]] for name in order if name in symbols}


def _groups_of(working: Working, result: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The definitions of the result's names, in order. A coefficient is expressed in earlier coefficients."""
    workspace, values = working.workspace, dict[str, sp.Expr]()
    waiting = names_in(result)
    while waiting:
        binding = workspace.bindings.get(name := waiting.pop())
        if binding is None or name in values:
            continue
        values[name], entry = binding.value, workspace.model.symbols.get(name)
        if entry and entry.kind == "coefficient":
            values[name] = generic(binding.value)
            with suppress(TooLarge, ZeroDivisionError):
                if time.monotonic() > working.polish_until:
                    raise TooLarge
                whole = _simplifier(workspace, _EFFORT_FOR_A_GROUP).shortest(generic(working.written(values[name])))
                values[name] = min(values[name], whole, key=cost)
                names = formulas_within(workspace, whole, entry)
                short = _simplifier(workspace, _EFFORT_FOR_A_GROUP).in_names(whole, names)
                values[name] = min(short, values[name], key=cost)
            if zeros := excluded(binding.value):
                special = sp.Eq(sp.Mul(*zeros), 0, evaluate=False)
                values[name] = sp.Piecewise((binding.value, special), (values[name], True), evaluate=False)
        waiting += names_in(values[name])
    return _in_order({workspace.bindings[name].symbol: value for name, value in values.items()})


def _shown_bindings(working: Working) -> list[str]:
    """The bindings that belong in the steps."""
    workspace, model = working.workspace, working.workspace.model
    shown = set(workspace.reach(working.value, working.goal))
    if not (working.entry and working.entry.kind == "coefficient"):
        shown |= {*workspace.reach(*(workspace.steady(entry.symbol) for entry in model.of_kind("variable")))}
    derivatives = [
        derivative
        for (field, _), derivative in workspace.derivatives.items()
        if field in shown and field not in workspace.keep
    ]
    shown |= {*workspace.reach(*derivatives)}
    return [name for name in workspace.bindings if name in shown]


def _presenter(workspace: Workspace, names: list[str]) -> Callable[[sp.Basic], sp.Basic]:
    """Return a function that restores the model's symbols and renumbers the groups that remain."""
    model = workspace.model
    groups = [name for name in dict.fromkeys(names) if name.startswith("g_") and name not in model]
    renamed = dict(zip(groups, (f"g_{number}" for number in count(1) if f"g_{number}" not in model), strict=False))

    def rule(node: sp.Basic) -> sp.Basic:
        if not is_named(node):
            return node
        if node.name in renamed:
            return sp.Function(renamed[node.name])(*node.args) if node.args else sp.Symbol(renamed[node.name])
        return model[node.name] if node.name in model and node == workspace.steady(model[node.name]) else node

    return lambda expression: with_decimals(rewrite(expression, rule))
