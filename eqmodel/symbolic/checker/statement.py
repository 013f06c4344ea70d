"""What is to be proved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import sympy as sp

from eqmodel.model.expressions.traversal import names_in
from eqmodel.model.records.binding import reached
from eqmodel.model.structure.switching_functions import residuals, with_definitions
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.transforms.case_split import Case, split
from eqmodel.symbolic.transforms.substitute_parameters import tied


@dataclass(frozen=True)
class Statement:
    """On every solution of the model, `lhs` stands in this relation to `rhs`.

    `assume` fixes parameters. `at` does so too, but only after derivatives have been taken by them. `tests` are the
    comparisons that restrict the statement to one case of the model's switches.
    """

    model: Declarations
    lhs: sp.Expr
    rhs: sp.Expr
    relation: Literal["=", ">=", ">"] = "="
    assume: Mapping[str, float] = field(default_factory=dict)
    at: Mapping[str, float] = field(default_factory=dict)
    keep: tuple[str, ...] = ()
    tests: tuple[sp.Rel, ...] = ()

    @classmethod
    def of(cls, model: Declarations, lhs: sp.Expr, relation: str, rhs: sp.Expr, assume: Mapping[str, float]) -> Self:
        """`relation` may also be < or <=."""
        lhs, rhs = (rhs, lhs) if relation.startswith("<") else (lhs, rhs)
        return cls(model, lhs, rhs, "=" if relation == "=" else ">=" if "=" in relation else ">", assume)

    @property
    def difference(self) -> sp.Expr:
        return self.lhs - self.rhs

    @property
    def needs_solution(self) -> bool:
        names = reached(self.model.symbols, self.lhs, self.rhs, *self.tests)
        return bool(self.keep) or any(self.model.symbols[name].kind == "variable" for name in names)

    @property
    def relevant(self) -> sp.Basic:
        """The expressions that it rests on."""
        return _relevant(Case(self.model, sp.Tuple(self.lhs, self.rhs)))

    def cases(self) -> list[Statement]:
        """One for each side of the switches that it depends on. Together they cover every solution."""
        found = split(Case(self.model, sp.Tuple(self.lhs, self.rhs)), _relevant)
        return [self.in_case(case) for case in found]

    def in_case(self, case: Case) -> Statement:
        lhs, rhs = case.subject
        return replace(
            self, model=tied(case, {**self.assume, **self.at}).model, lhs=lhs, rhs=rhs, tests=case.conditions
        )


def _relevant(case: Case) -> sp.Basic:
    own = with_definitions(case.model, case.subject)
    has_unknowns = any(case.model.symbols[name].kind == "variable" for name in names_in(own))
    return with_definitions(case.model, case.subject, *residuals(case.model)) if has_unknowns else own
