"""Closed forms from a model's equations."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from eqmodel.analysis.problem import Given, Problem, as_list, require_distinct, require_model
from eqmodel.analysis.solve import Solution
from eqmodel.errors import ModelError
from eqmodel.model.model import Model, Name
from eqmodel.symbolic.derivation import derivation
from eqmodel.symbolic.timelimit import SECONDS, limited


def derive(
    model: Model,
    target: Name,
    *,
    keep: Iterable[Name] = (),
    assume: Given = None,
    by: Name | None = None,
    steps: bool = False,
    time_limit: float = SECONDS,
) -> Any:
    """A quantity in the steady state, as a sympy expression in the parameters and the symbols in `keep`.

    `assume` fixes parameters. With `by`, the result is the derivative by that parameter; it may hold unknowns that have
    no closed form. With `steps`, a Derivation is returned, which shows the working and names intermediate groups.
    """
    require_model(model)
    if isinstance(target, str) and target.isidentifier():
        target = model[target]
    expression = model._bound(target, f"The expression {target}")
    if not expression.is_scalar or expression.is_Relational:
        raise ModelError(f"derive takes a quantity, but {target} is a comparison. Test that with verify.")
    kept, assumed = [model._entry(name).name for name in as_list(keep)], model._assumed(assume)
    wrt = None if by is None else model._entry(by)
    if wrt and wrt.kind != "parameter" and wrt.name not in kept:
        raise ModelError(f"A derivative is taken by a parameter or a kept symbol; {wrt.name} is a {wrt.kind}.")
    require_distinct({"the target": [getattr(expression, "name", "")], "kept": kept, "assumed": assumed})
    require_distinct({"assumed": assumed, "what the derivative is taken by": [wrt.name] if wrt else []})
    near = _declared_solution(model, assumed)
    found = limited(
        time_limit, f"Deriving {target}", lambda: derivation(model, expression, kept, assumed, wrt and wrt.symbol, near)
    )
    return found if steps else found.expression


def _declared_solution(model: Model, assumed: dict[str, float]) -> dict[str, float]:
    """Values by which to choose among roots. Without a solution, the guesses serve."""
    with suppress(ModelError):
        problem = Problem(model, assumed)
        return {name: float(np.mean(value)) for name, value in Solution(problem, problem.solve())._si.items()}
    return {}
