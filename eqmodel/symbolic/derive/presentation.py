"""Arranges a derived result for reading: short, in the model's names, with its special cases."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import names_in, nodes, rewrite
from eqmodel.symbolic.algebra.expression_tools import holding, joined, separate, size, with_decimals
from eqmodel.symbolic.algebra.factor_forms import cost
from eqmodel.symbolic.algebra.model_signs import signs_of
from eqmodel.symbolic.algebra.polynomials import TooLarge
from eqmodel.symbolic.algebra.simplify import Simplifier, tidy
from eqmodel.symbolic.algebra.special_cases import excluded, generic
from eqmodel.symbolic.algebra.straight_line_program import Probe, Program
from eqmodel.symbolic.checker.certificate import Name
from eqmodel.symbolic.derive.factoring import LONGEST_DEFINITION
from eqmodel.symbolic.derive.groups import LONGEST_FORMULA, Groups, in_order
from eqmodel.symbolic.derive.model_names import Namer
from eqmodel.symbolic.derive.removable_singularities import special_cases
from eqmodel.symbolic.derive.single_case import Working
from eqmodel.symbolic.proofs.match_definitions import formulas_within, is_known, rename_groups
from eqmodel.symbolic.solvers.workspace import Workspace

# A result with more names and numbers than this, written out, is left in groups; sooner if the model has coefficients.
_LONGEST_WHOLE, _LONGEST_WITH_COEFFICIENTS = 1500, 300
# A group of the result that is this short in the model's names is written in them.
_LONGEST_IN_NAMES = 8
_EFFORT = 600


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


@dataclass(frozen=True)
class Arranged(_Form):
    """`equalities` are the formulas for the checker. `namer` shortens the steps, in names that the page can define."""

    equalities: list[tuple[sp.Expr | None, sp.Expr]]
    formulas: Groups
    namer: Namer | None

    def presented(self, expression: sp.Basic) -> sp.Basic:
        """In the model's own symbols, and with decimals."""
        workspace, model = self.formulas.workspace, self.formulas.workspace.model

        def rule(node: sp.Basic) -> sp.Basic:
            is_own = is_named(node) and node.name in model and node == workspace.steady(model[node.name])
            return model[node.name] if is_own else node

        return with_decimals(rewrite(expression, rule))


def arranged(working: Working, *, named: bool = True) -> Arranged:
    formulas = Groups(working.workspace)
    try:
        form = _as_one_formula(working, formulas, named)
    except (TooLarge, ZeroDivisionError):
        form = _in_groups(working, formulas, named)
    is_short = size(form.expression, _LONGEST_WHOLE) < _LONGEST_WHOLE
    equalities = [(None, form.general), (None, form.expression if is_short else form.unopened)]
    # A group that a solver named is checked as that step.
    named_by_steps = {(step.symbol, step.value) for step in working.workspace.steps if isinstance(step, Name)}
    equalities += [group for group in form.groups.items() if group not in named_by_steps]
    namer = Namer(formulas.factoring, _names_at_hand(working, form)) if named else None
    return Arranged(**vars(form), equalities=equalities, formulas=formulas, namer=namer)


def _names_at_hand(working: Working, form: _Form) -> list[sp.Expr]:
    """The model's definitions in known values, and the coefficients that the result needs anyway."""
    workspace, needed = working.workspace, {symbol.name for symbol in form.groups}
    return [
        workspace.steady(entry.symbol)
        for entry in workspace.model.of_kind("definition", "coefficient")
        if entry.name in workspace.bindings and entry is not working.entry and not (entry.axes or entry.is_connected)
        if (entry.name in needed if entry.derived else is_known(workspace, entry))
    ]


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
    return {symbol.name for symbol in fixed if size(working.written(symbol), LONGEST_DEFINITION) >= LONGEST_DEFINITION}


def _as_one_formula(working: Working, formulas: Groups, named: bool) -> _Form:
    workspace = working.workspace
    closed = _long_definitions(working)
    written = workspace.opened(working.value, lambda use: use.name not in closed)
    is_coefficient = working.entry is not None and working.entry.kind == "coefficient"
    has_coefficients = named and not is_coefficient and bool(workspace.model.of_kind("coefficient"))
    longest = _LONGEST_WITH_COEFFICIENTS if has_coefficients else _LONGEST_WHOLE
    if size(written, longest) >= longest:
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
            formulas.of(written),
            working.written(written),
            written,
            {},
        )
    names = formulas_within(workspace, whole, working.entry) if named else {}
    short = _simplifier(workspace, _EFFORT).in_names(whole, names)
    shown = specials
    if named and workspace.model.of_kind("coefficient"):
        short = min(formulas.in_names(whole, working.entry), short, key=cost)
        shown = {zero: formulas.in_names(value, working.entry) for zero, value in specials.items()}
    # A special case too long to read is left to the side conditions. The formula still has it.
    shown = {zero: value for zero, value in shown.items() if cost(value) <= max(LONGEST_FORMULA, cost(short))}
    results = [s for s in names if short.has(s) and not workspace.model.symbols[s.name].derived]
    others = [node for node in nodes(short) if is_named(node) and node not in results]
    groups = formulas.of(sp.Tuple(whole, *others, *shown.values()))
    for symbol in results:
        with suppress(TooLarge, ZeroDivisionError):
            names[symbol] = simplifier.shortest(names[symbol])
        groups.setdefault(symbol, names[symbol])
    expression = working.written(_with_specials(whole, specials))
    return _Form(_with_specials(short, specials), short, in_order(groups), expression, whole, shown)


def _of_the_model(working: Working) -> list[sp.Expr]:
    model, steady = working.workspace.model, working.workspace.steady
    own = [
        *(entry.expression for entry in model.of_kind("definition")),
        *(e.residual for e in model.equations.values()),
    ]
    return [working.written(steady(each)) for each in excluded(*own)]


def _in_groups(working: Working, formulas: Groups, named: bool) -> _Form:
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
    if named:
        formulas.in_groups = rename_groups(workspace, result, working.entry)
    is_renamed = any(workspace.bindings[symbol.name].value != value for symbol, value in own_groups.items())
    result = workspace.opened(
        result, lambda use: use.name not in model and size(workspace.bindings[use.name].value, 3) < 3
    )
    if named and model.of_kind("coefficient"):
        own = [node for node in nodes(result) if is_named(node) and node in own_groups and node.name not in model]
        short = {group: formulas.in_names(workspace.value_at(group), working.entry) for group in own}
        short = {
            group: value
            for group, value in short.items()
            if cost(value) <= _LONGEST_IN_NAMES and all(name in model for name in names_in(value))
        }
        result, is_renamed = result.xreplace(short), is_renamed or bool(short)
    groups = formulas.of(result)
    zeros = excluded(result)
    specials = {zeros[0]: _in_the_special_case(result)} if len(zeros) == 1 else {}
    general = generic(result) if specials else result
    # The model's names may read 0/0 where the groups that they replace have a limit, so those stay for that case.
    if is_renamed and (limits := [zero for zero in excluded(*own_groups.values()) if not axes_in(zero)]):
        result = sp.Piecewise((unnamed, sp.Eq(sp.Mul(*limits), 0, evaluate=False)), (result, True), evaluate=False)
        groups = in_order(own_groups | groups)
    return _Form(result, general, groups, expression, unnamed, specials)


def _in_the_special_case(result: sp.Expr) -> sp.Expr:
    equalities = result.atoms(sp.Eq)
    values = {each.lhs: each.rhs for each in equalities if is_named(each.lhs) and each.rhs.is_Number}
    special = result.xreplace(dict.fromkeys(equalities, sp.true))
    return special if special.xreplace(values).has(sp.nan, sp.zoo) else special.xreplace(values)
