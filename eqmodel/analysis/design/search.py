"""Multistart local search. Each result is confirmed by solving the model again at that design."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import casadi as ca
import numpy as np

from eqmodel.analysis.design.problem import Task
from eqmodel.analysis.design.ranges import spread
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization.formulation import Formulation
from eqmodel.numeric.optimization.full_space import FullSpace
from eqmodel.numeric.optimization.kkt_check import LocalResult
from eqmodel.numeric.optimization.local_search import local_optimum, reoptimize
from eqmodel.numeric.optimization.reduced_space import ReducedSpace

Cut = tuple[Floats, float] | None

# The KKT check uses dense algebra, so a large model is solved in the reduced space, unless many values are varied.
_MOST_UNKNOWNS, _FEW_VARIED = 300, 12
# The relative tolerances within which a new solve must reproduce the objective and meet the constraints.
_REPRODUCED, _FEASIBLE = 1e-7, 1e-9
# A start at which the model has no solution is replaced, from this many times as many candidates.
_SPARE_STARTS = 4


@dataclass(frozen=True)
class SearchResult:
    """Where one search ended. `state` and `objectives` come from a new solve there, if that confirmed it.

    `is_other_root` if the model's own guesses lead to another solution at this design, or to none.
    """

    search: Search
    space: Formulation
    result: LocalResult
    state: Floats | None = None
    objectives: Floats | None = None
    is_other_root: bool = False

    @property
    def is_optimal(self) -> bool:
        return self.result.status == "optimal" and self.state is not None

    @property
    def value(self) -> float:
        return self.result.value

    @property
    def design(self) -> Floats:
        return self.result.z[: len(self.search.task.continuous)]

    @property
    def named(self) -> dict[str, float]:
        return self.search.named(self.design)

    def margin(self, other: SearchResult) -> float:
        """The difference in the objective within which two ends are equally good."""
        qps = [end.result.qp for end in (self, other) if end.result.qp and end.result.status == "optimal"]
        return max((100 * qp.resolution + 1e-9 * abs(self.value) for qp in qps), default=0.0)


class Search:
    """The searches for one choice of the integer sizes."""

    def __init__(self, task: Task, sizes: Mapping[str, float]) -> None:
        self.task, self.sizes = task, dict(sizes)
        statement, varied = task.statement(sizes), len(task.continuous)
        self.reduced = ReducedSpace(statement)
        self.first = np.array([task.first[each.name] for each in task.continuous])
        self.spaces: list[Formulation] = [self.reduced]
        system = statement.system
        is_small = system.x.numel() <= _MOST_UNKNOWNS or varied > _FEW_VARIED
        if varied and system.kind is ca.SX and len(statement.weights) == 1 and is_small and not len(system.latched):
            can_fall_back = varied <= _FEW_VARIED and system.x.numel()
            self.spaces = [FullSpace(statement), *([self.reduced] if can_fall_back else [])]

    def named(self, design: Floats) -> dict[str, float]:
        return self.sizes | {
            each.name: value for each, value in zip(self.task.continuous, design.tolist(), strict=True)
        }

    @cached_property
    def starts(self) -> list[Floats]:
        count, space = self.task.starts, self.spaces[0].with_objective(np.ones(len(self.task.objectives)))
        found: list[Floats] = []
        for design in spread(self.task.continuous, self.first, count * _SPARE_STARTS):
            if len(found) < count and np.isfinite(space.values(space.start(design))[0]).all():
                found.append(design)
        return found

    def run(self, design: Floats, weights: Floats, cut: Cut = None) -> list[SearchResult]:
        """Minimise a weighted sum of the objectives. A cut is a second weighted sum, and its upper limit.

        The last end is the one to go by; earlier ones are from formulations that failed.
        """
        ends: list[SearchResult] = []
        for space in self.spaces:
            nlp = space.with_objective(weights, cut)
            result = local_optimum(nlp, nlp.start(design))
            if ends and result.status == "optimal":
                # A fold of the solution curve looks like a boundary in the reduced space, so continue in the full
                # space.
                z = np.concatenate([result.z, nlp.state(result.z)[:, 0]])
                nlp = ends[0].space
                result = reoptimize(nlp, nlp, z)
            ends.append(self.confirmed(nlp, result))
            if ends[-1].is_optimal and not ends[-1].is_other_root:
                break
        return ends

    def confirmed(self, space: Formulation, result: LocalResult) -> SearchResult:
        """Solve the model at the design with every switch free, from its guesses or else the search's state."""
        end = SearchResult(self, space, result)
        if result.value == np.inf:
            return end
        check = self.reduced.with_objective(space.sums[0], (space.sums[1], space.cut))
        searched = cast(Formulation, result.qp.nlp) if result.qp else space
        for is_other_root in (False, True):
            check.resume(searched.state(result.z) if is_other_root else None)
            with np.errstate(all="ignore"):
                y, magnitudes = check.values(end.design)
                is_same = abs(y[0] - result.value) <= _REPRODUCED * magnitudes[0] + end.margin(end)
                is_feasible = (np.abs(check.violations(end.design)) <= _FEASIBLE * magnitudes[1:]).all()
                if is_same and np.isfinite(y).all() and (is_feasible or self._is_feasible_to_rounding(check, end)):
                    objectives = (
                        check.by_point(end.design, list(check.statement.objectives))[0] @ check.statement.weights
                    )
                    return replace(
                        end, state=check.state(end.design), objectives=objectives, is_other_root=is_other_root
                    )
        return replace(end, result=replace(result, value=np.inf, status="undefined"))

    def _is_feasible_to_rounding(self, check: ReducedSpace, end: SearchResult) -> bool:
        """Judge feasibility by the scales of the unknowns, since all terms of y >= 0 vanish on its limit."""
        qp = end.result.qp
        if qp is None or not isinstance(end.space, FullSpace):
            return check.is_feasible(end.design)
        rows = len(check.low)
        allowance = _FEASIBLE * (check.values(end.design)[1][1:] + qp.iterate.norms[:rows] / 1e3)
        return bool((np.abs(check.violations(end.design)) <= allowance).all())
