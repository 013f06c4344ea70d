"""Selects the steps of a certificate that its conclusion rests on."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields

import sympy as sp

from eqmodel.model.expressions.functions import Mean
from eqmodel.model.expressions.traversal import names_in, nodes
from eqmodel.model.records.binding import as_mean
from eqmodel.model.structure.boundary_conditions import Edge, boundaries
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.algebra.premises import definition_of
from eqmodel.symbolic.algebra.special_cases import generic
from eqmodel.symbolic.checker import certificate
from eqmodel.symbolic.checker.certificate import Step
from eqmodel.symbolic.checker.replay import replayed
from eqmodel.symbolic.checker.state import State


@dataclass(frozen=True)
class Derivation:
    """The steps that are needed, in order; the equations that they use; and the checker's state after all steps."""

    steps: tuple[Step, ...]
    equations: frozenset[str]
    state: State


def selected(
    model: Declarations,
    keep: Collection[str],
    assume: Mapping[str, float],
    steps: Sequence[Step],
    goal: Sequence[sp.Expr | str],
) -> Derivation:
    """`goal` holds the expressions and the names of the equations in the conclusion."""
    states = [replayed(model, keep, assume, steps[:count]) for count in range(len(steps) + 1)]
    pairs = zip(steps, states, states[1:], strict=False)
    accepted = [step for step, before, after in pairs if after.rejections == before.rejections]
    first, waiting, seen = states[0], list(goal), set[object]()
    needed, equations = set[int](), set[str]()

    def use(positions: list[int]) -> None:
        waiting.extend(part for k in positions if k not in needed for part in _parts(model, accepted[k]))
        needed.update(positions)

    while waiting:
        if (item := waiting.pop()) in seen:
            continue
        seen.add(item)
        if isinstance(item, str):
            equations.add(item)
            waiting += [model.equations[item].residual] if item in model.equations else []
            waiting += [entry.symbol for entry in model.of_kind("definition") if definition_of(entry.name) == item]
            use([k for k, step in enumerate(accepted) if getattr(step, "name", None) == item])
            continue
        expression = generic(first.steady(item))
        for name in names_in(expression):
            entry = model.symbols.get(name)
            waiting += [entry.expression] if entry and entry.kind in ("definition", "coordinate", "series") else []
            use([k for k, step in enumerate(accepted) if name in _established(step)])
            waiting += [rate for (field, _), rate in first.derivatives.items() if field == name and name not in keep]
        for mean in _means(first, expression):
            along = {k: s for k, s in enumerate(accepted) if isinstance(s, certificate.Average) and s.axis == mean[1]}
            use([k for k, step in along.items() if step.integrand == mean[0]] or list(along))
    return Derivation(_names_late(model, [accepted[k] for k in sorted(needed)]), frozenset(equations), states[-1])


def _names_late(model: Declarations, steps: list[Step]) -> tuple[Step, ...]:
    """Each name is introduced just before its first use, so that derivations begin alike for longer."""
    waiting, ordered = dict[str, Step](), list[Step]()

    def add(step: Step) -> None:
        for name in names_in(*(part for part in _parts(model, step) if not isinstance(part, str))):
            if name in waiting:
                add(waiting.pop(name))
        ordered.append(step)

    for step in steps:
        if isinstance(step, certificate.Name):
            waiting[step.symbol.name] = step
        else:
            add(step)
    return (*ordered, *waiting.values())


def boundary_conditions(model: Declarations, field: sp.Expr) -> dict[sp.Symbol, list[str]]:
    """For each axis, the names of the conditions at its first and last place."""
    named = boundaries(model).conditions
    edges = {axis: [Edge(field.name, axis.name, end) for end in (0, 1)] for axis in field.args}
    return {axis: [named[edge] for edge in own if edge in named] for axis, own in edges.items()}


def _means(state: State, expression: sp.Expr) -> Iterator[tuple[sp.Expr, ...]]:
    for node in nodes(expression):
        if isinstance(node, sp.Sum | sp.Integral):
            yield from _means(state, _as_mean(state, node))
        elif isinstance(node, Mean):
            yield node.args


def _as_mean(state: State, total: sp.Sum | sp.Integral) -> sp.Expr:
    """Assumed values have been put into its limits, so the model's own are restored."""
    entries = state.model.symbols
    limits = [(axis, first, entries[axis.name].expression) for axis, first, _ in total.limits]
    return as_mean(entries, total.func(total.function, *limits))


def _established(step: Step) -> list[str]:
    """The names that a step introduces or gives a formula."""
    if isinstance(step, certificate.Release):
        return [step.name]
    own = [getattr(step, role, None) for role in ("symbol", "unknown", "field", "constant")]
    own += [field for field, _ in getattr(step, "formulas", ())] + [rate for _, rate in getattr(step, "rates", ())]
    return [each.name for each in (*own, *getattr(step, "constants", ())) if each is not None]


def _parts(model: Declarations, step: Step) -> Iterator[sp.Expr | str]:
    """The expressions and the names of the equations in a step."""

    def leaves(item: object) -> Iterator[sp.Expr | str]:
        if isinstance(item, tuple | list):
            for each in item:
                yield from leaves(each)
        elif isinstance(item, sp.Expr | str):
            yield item

    if isinstance(step, certificate.Coefficient):
        # It has a derivation of its own, but the symbols kept there may stand in its formula.
        yield step.value
        return
    if isinstance(step, certificate.MaximumPrinciple):
        yield from leaves(list(boundary_conditions(model, step.field).values()))
    unused = ("name", "value") if isinstance(step, certificate.Average) else ("name",)
    yield from leaves([getattr(step, each.name) for each in fields(step) if each.name not in unused])
