"""The state of the search: what is still unknown, what each name has been found to be, and the steps that say why."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress

import sympy as sp

from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.view.declarations import Declarations
from eqmodel.symbolic.algebra.expression_tools import Terms, holding, separate, size
from eqmodel.symbolic.algebra.premises import Premises
from eqmodel.symbolic.algebra.simplify import tidy
from eqmodel.symbolic.checker.certificate import Name, Release, Restate, Step
from eqmodel.symbolic.checker.replay import replayed
from eqmodel.symbolic.checker.state import State
from eqmodel.symbolic.solvers.antiderivatives import mean_of
from eqmodel.symbolic.solvers.obstacle import Obstacle

# A longer coefficient gets a name of its own.
_LONGEST_INLINE = 7


class Workspace(Premises):
    """An equation is taken out once it has been used. Nothing here is trusted: `steps` go to the checker."""

    def __init__(self, model: Declarations, keep: Collection[str], assume: Mapping[str, float]) -> None:
        self.steps: tuple[Step, ...] = ()
        self.obstacles: dict[str, str] = {}
        # Expressions whose zeros are removable singularities of a formula.
        self.specials: tuple[sp.Expr, ...] = ()
        # For each choice among roots, a condition on the unknown that identifies the chosen root.
        self.choices: tuple[sp.Rel, ...] = ()
        # Formulas for unknowns that a claim suggests.
        self.guesses: dict[str, list[sp.Expr]] = {}
        self.works_out_means = False
        super().__init__(model, keep, assume)

    def adopt(self, trial: Workspace) -> None:
        vars(self).update(vars(trial))

    def log(self, step: Step) -> None:
        self.steps += (step,)

    def checked(self, *steps: Step) -> State:
        """What the checker would make of these further steps."""
        return replayed(self.model, self.keep, self.assume, (*self.steps, *steps))

    def define(self, symbol: sp.Expr, value: sp.Expr) -> sp.Expr:
        self.log(Name(symbol, value))
        return self.bind(symbol, value)

    def restate(self, symbol: sp.Expr, value: sp.Expr) -> None:
        self.log(Restate(symbol, value))
        self.bind(symbol, value)

    def as_unknown(self, name: str) -> None:
        self.log(Release(name))
        self.release(name)

    def mean(self, expression: sp.Expr, axis: sp.Symbol) -> sp.Expr | None:
        with suppress(Obstacle):
            return mean_of(self, expression, axis) if self.works_out_means else None
        return None

    def declared_values(self) -> dict[str, float]:
        return {entry.name: entry.value for entry in self.model.of_kind("parameter", "size")} | self.assume

    def named(self, value: sp.Expr, stem: str = "g", *, always: bool = False) -> sp.Expr:
        """Give a long expression a name, and likewise its long sums and its cases. Return a short one unchanged."""
        groups = (binding for name, binding in self.bindings.items() if binding.step and self.is_internal(name))
        names = {group.value: group.symbol for group in groups}

        def name(part: sp.Expr, stem: str) -> sp.Expr:
            for sign in (1, -1):
                if sign * part in names:
                    return sign * names[sign * part]
            sign = -1 if stem == "g" and part.is_Mul and part.could_extract_minus_sign() else 1
            symbol = self.new_symbol(stem, axes_in(part), numbered=stem not in "KB")
            names[sign * part] = self.define(symbol, sign * part)
            return sign * symbol

        def grouped(part: sp.Expr) -> sp.Expr:
            if isinstance(part, sp.Piecewise):
                return name(part, "g")
            if not (part.is_Add or part.is_Mul or part.is_Pow):
                return part
            part = part.func(*map(grouped, part.args))
            return name(part, "g") if part.is_Add and size(part, 4) > 3 else part

        value = tidy(value)
        if size(value, _LONGEST_INLINE + 1) > _LONGEST_INLINE and not isinstance(value, sp.Piecewise):
            value = value.func(*map(grouped, value.args)) if value.is_Add or value.is_Mul or value.is_Pow else value
        elif not isinstance(value, sp.Piecewise) and (not always or size(value) == 1):
            return value
        return name(value, stem) if always or size(value, 5) > 4 else value

    def terms(self, expression: sp.Expr, names: Collection[str]) -> Terms:
        """The expression as a sum of factors in the names, with coefficients that are free of them."""
        return separate(self.exposed(expression, names), holding(names))
