"""A model with its knowns and unknowns chosen: the step that every analysis starts with."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from eqmodel.errors import ModelError, SolveError, listing
from eqmodel.model.expressions.functions import Range
from eqmodel.model.model import Model, declarations_of
from eqmodel.model.records.records import RANGE_MARGIN, Entry
from eqmodel.model.units.unit import Numbers, Value
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.numeric.assembly.sympy_to_casadi import Setup
from eqmodel.numeric.assembly.system import TINY, System, owner, system_for
from eqmodel.numeric.backend.calls import Caller, Floats
from eqmodel.numeric.nonlinear.kernel import ACCEPTED
from eqmodel.numeric.nonlinear.solver import Cycling, Failure, Solver

Given = Mapping[Name, Value] | None
# How near a failed search must end to a bound, in nominal values, for the bound to be blamed.
_AT_BOUND = 1e-4


def settable(model: Declarations, name: Name) -> Entry:
    """The entry of a symbol that can be given a value."""
    entry = model.entry(name)
    if entry.axes or entry.derived or entry.kind in ("coordinate", "series", "time"):
        what = "field" if entry.axes else "derived coefficient" if entry.derived else entry.kind
        raise ModelError(f"{entry.name} is a {what} and takes no single value. Give a parameter, or one result.")
    return entry


def given_values(model: Declarations, given: Given) -> dict[str, Numbers]:
    if not isinstance(given, Mapping | None):
        raise ModelError(f'Values are given as a mapping, such as {{"T_in": "70 degC"}}; got {given!r}.')
    pairs = model.by_unit(given or {}).items()
    return {(entry := settable(model, name)).name: entry.accept_one(value) for name, value in pairs}


def as_list(items: Any) -> list[Any]:
    """Return the items as a list. A single name or expression becomes a list of one."""
    return [items] if isinstance(items, str | sp.Basic | bool) else list(items or ())


def require_distinct(roles: Mapping[str, Iterable[str]]) -> None:
    seen: dict[str, str] = {}
    for role, names in roles.items():
        for name in names:
            if seen.setdefault(name, role) != role:
                raise ModelError(f"{name} is both {seen[name]} and {role}. Choose one.")


class Problem:
    """A model with given values and freed parameters. `values` are in SI: floats, or arrays over the points."""

    def __init__(
        self, model: Declarations, values: Mapping[str, Numbers], free: Iterable[Name] = (), points: int = 0
    ) -> None:
        freed = [model.entry(name) for name in as_list(free)]
        for entry in freed:
            if entry.kind != "parameter":
                raise ModelError(f"Only a parameter can be freed; {entry.name} is {entry.role}.")
        require_distinct({"given": values, "free": [entry.name for entry in freed]})
        self.model = model
        names = {entry.name for entry in freed}
        known = [entry for entry in model.of_kind("parameter", "size") if entry.name not in names]
        self.values: dict[str, Numbers] = {entry.name: entry.value for entry in known} | dict(values)
        self.setup = Setup(
            tuple(sorted(name for name in values if model.symbols[name].kind in ("variable", "definition"))),
            tuple(sorted(names)),
            tuple((entry.name, int(self.values[entry.name])) for entry in model.of_kind("size")),
            points,
        )

    def __getstate__(self) -> dict[str, object]:
        # The system is compiled again where it is needed.
        return {name: value for name, value in vars(self).items() if name != "system"}

    def on_grid(self, refinement: float) -> Problem:
        """The same problem with this multiple of the cells along each coordinate."""
        return self.changed({}, refinement=refinement)

    def changed(
        self, values: Mapping[str, Numbers], model: Declarations | None = None, refinement: float = 0
    ) -> Problem:
        twin = Problem(model or self.model, self.values | dict(values), self.setup.free, self.setup.points)
        twin.setup = replace(twin.setup, refinement=refinement or self.setup.refinement)
        return twin

    @cached_property
    def system(self) -> System:
        return system_for(self.model, self.setup)

    def inputs(
        self, changes: Mapping[str, Numbers] | None = None, tiny: float = TINY, system: System | None = None
    ) -> list[Numbers]:
        values = self.values | dict(changes) if changes else self.values
        return [*map(values.__getitem__, (system or self.system).inputs), tiny]

    def typical(self) -> Floats:
        """One vector of inputs, with the first usable value of any that vary."""
        rows = [np.atleast_1d(row) for row in self.inputs()]
        return np.array([row[np.isfinite(row).argmax()] for row in rows], dtype=float)

    def solve(self, start: Floats | None = None) -> Floats:
        solver, p = Solver.of(self.system), np.array(self.inputs())
        try:
            return solver.search(p, lambda: self.anchor, start)
        except Failure as failure:
            raise SolveError(self._explain(failure, len(solver.blocks))) from None

    @cached_property
    def anchor(self) -> tuple[Floats, Floats] | None:
        """The solution at the declared values, in this problem's knowns and unknowns, for continuation."""
        with suppress(ModelError, Failure):
            plain = Problem(self.model, dict(self.setup.sizes), points=self.setup.points)
            plain = plain.on_grid(self.setup.refinement)
            p = np.array(plain.inputs())
            x = Solver.of(plain.system).solve(p)
            fixed = Caller(plain.system.outputs([self.model[name] for name in self.setup.fixed]).function)(x, p)[0]
            known = plain.values | {span.name: x[span.indices] for span in plain.system.columns}
            start = np.hstack([[], *(known.get(span.name, 1.0) for span in self.system.columns)])
            origin = self.inputs(plain.values | dict(zip(self.setup.fixed, fixed, strict=True)))
            return (np.array(origin), start) if len(start) == self.system.x.numel() else None
        return None

    def reported(self) -> list[Entry]:
        """The entries that a solution reports: all but the knowns, the time and derived coefficients."""
        return [
            entry
            for entry in self.model.symbols.values()
            if entry.name not in self.values and entry.kind != "time" and not entry.derived
        ]

    def ranges(self) -> list[tuple[Range, str, sp.Expr]]:
        """Each range of validity, its user, and its quantity.

        The quantity is in range wherever its branch is inactive.
        """
        found = {}
        for check in self.model.ranges:
            inside = check.range.low if math.isfinite(check.range.low) else check.range.high
            is_always = check.live is sp.true
            live = check.quantity if is_always else sp.Piecewise((check.quantity, check.live), (inside, True))
            found[check.range, live] = (check.range, check.user, live)
        return list(found.values())

    def _explain(self, failure: Failure, blocks: int) -> str:
        block, entries = failure.block, self.model.symbols
        if isinstance(failure, Cycling):
            name = block.unknowns[0].name
            return (
                f"Model {self.model.name} has no steady state: the switch {name} cycles, since each of its states "
                f'calls for the other. Follow it in time from initial values, or hold it, as with {{"{name}": 1}}.'
            )

        def shown(index: int) -> str:
            span = owner(block.unknowns, index)
            entry = entries.get(span.name.partition(" at ")[0])
            value = failure.values[index]
            return f"{span.label(index)} = {entry.unit.show(value) if entry else format(value, '.6g')}"

        lines = [
            f"Model {self.model.name} was not solved. Block {failure.number} of {blocks} failed: "
            f"{listing(span.name for span in block.equations)}, for {listing(span.name for span in block.unknowns)}."
        ]
        for index in np.argsort(-failure.errors, kind="stable")[:3]:
            if (error := failure.errors[index]) > ACCEPTED:
                state = "is not a finite number" if np.isinf(error) else f"is off by {error:.1e} of its terms"
                lines.append(f"  {owner(block.equations, index).label(index)} {state}")
        if len(failure.values) <= 8:
            lines.append(f"  Closest point: {', '.join(map(shown, range(len(failure.values))))}")
        reach = _AT_BOUND * block.nominal
        hits = [
            f"  {shown(index)} is at its {side} bound"
            for side, bound in (("lower", block.lower), ("upper", block.upper))
            for index in np.flatnonzero(np.abs(failure.values - bound) <= reach)[:3]
        ]
        if hits:
            advice = "The solution may lie beyond that bound: widen it, or check the given values."
        elif np.isinf(failure.errors).any():
            advice = (
                "Look for a division by zero, or a root or logarithm of a negative number. "
                "A result that may be undefined belongs in model.define."
            )
        else:
            advice = "There may be no solution for these values. If there is one, give guesses closer to it."
        return "\n".join([*lines, *hits, advice])


def posed(model: Model, given: Given, free: Iterable[Name] = ()) -> Problem:
    """Set up the problem that a user's arguments state."""
    declared = declarations_of(model)
    return Problem(declared, given_values(declared, given), free)


def outside(limits: Range, values: Floats) -> Floats:
    """How far values lie outside a range; zero or less inside it, to rounding."""
    return np.fmax(limits.low - values, values - limits.high) - RANGE_MARGIN * np.abs(values)
