"""The inputs, outputs and initial values of an exported model, in any language."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import sympy as sp

from eqmodel.analysis.dynamics.start import Initial, initial_values
from eqmodel.analysis.problem.problem import Given, Problem, as_list, posed, require_distinct
from eqmodel.errors import ModelError
from eqmodel.model.expressions.functions import Range
from eqmodel.model.model import Model
from eqmodel.model.records.records import Entry
from eqmodel.model.units.unit import coherent
from eqmodel.model.view.declarations import Declarations, Name

NOT_UNIQUE = "The Jacobian is singular here, so this solution may not be the only one"


@dataclass(frozen=True)
class Interface:
    problem: Problem
    inputs: list[Entry]
    outputs: list[Entry]
    initial: Initial
    # Whether the inputs were named, and are not just all parameters.
    has_chosen_inputs: bool

    @classmethod
    def of(
        cls,
        model: Model,
        inputs: Iterable[Name] | None,
        outputs: Iterable[Name] | None,
        given: Given,
        free: Iterable[Name],
        initial: Given,
    ) -> Interface:
        problem = posed(model, given, free)
        declared = problem.model
        taken, wanted = (_entries(declared, names) for names in (inputs, outputs))
        require_distinct({"an input": [e.name for e in taken], "an output": [e.name for e in wanted]})
        for entry in taken:
            _require_input(problem, entry)
        results = [entry for entry in problem.reported() if entry.kind not in ("coordinate", "series")]
        for entry in wanted:
            if entry.name not in {result.name for result in results}:
                raise ModelError(f"{entry.name} is not among the results here, so it cannot be an output.")
            if entry.axes:
                raise ModelError(f"{entry.name} is a field. Define its mean, or its value at a place, and export that.")
        if not (wanted := wanted or [entry for entry in results if not entry.axes]):
            raise ModelError(f"Model {declared.name} has no result with one value, so there is nothing to export.")
        known = [declared.symbols[name] for name in problem.system.inputs]
        return cls(problem, taken or known, wanted, initial_values(declared, initial), bool(taken))

    @property
    def model(self) -> Declarations:
        return self.problem.model

    def with_started_states(self) -> Interface:
        """A copy whose outputs include each scalar state that has an initial value."""
        states = [self.model.symbols[name] for name in self.initial if name in self.model]
        outputs = {entry.name: entry for entry in (*self.outputs, *states) if not entry.axes}
        return replace(self, outputs=list(outputs.values()))

    def value(self, entry: Entry) -> float:
        return float(self.problem.values[entry.name])

    @property
    def cautions(self) -> dict[str, list[tuple[Range, sp.Expr]]]:
        """The ranges of validity by their warning, each with the quantity that must lie in it."""
        found: dict[str, list[tuple[Range, sp.Expr]]] = {}
        for limits, _, quantity in self.problem.ranges():
            found.setdefault(limits.warning, []).append((limits, quantity))
        return found


def _entries(model: Declarations, names: Iterable[Name] | None) -> list[Entry]:
    return list({entry.name: entry for entry in map(model.entry, as_list(names))}.values())


def _require_input(problem: Problem, entry: Entry) -> None:
    if entry.kind == "size":
        raise ModelError(f"{entry.name} is a size, which is built in. Give it a value, and export once for each.")
    if entry.name not in problem.values:
        advice = " For that, give it a value and free a parameter." if entry.kind in ("variable", "definition") else ""
        role = "free" if entry.kind == "parameter" else entry.role
        raise ModelError(f"{entry.name} is {role}, so it cannot be an input.{advice}")


def si_unit(entry: Entry) -> str:
    return "rad" if entry.unit.kind == "angle" else coherent(entry.unit.dimension).text


def described(entry: Entry) -> str:
    """An entry's SI unit and description, for a comment."""
    return ", ".join(filter(None, [si_unit(entry), entry.description]))
