"""Searches from several starts, and checks each end again by solving the model there."""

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
from eqmodel.numeric.optimization.formulation import Space
from eqmodel.numeric.optimization.full_space import FullSpace
from eqmodel.numeric.optimization.kkt_check import Outcome
from eqmodel.numeric.optimization.local_search import followed, local_optimum
from eqmodel.numeric.optimization.reduced_space import ReducedSpace

Cut = tuple[Floats, float] | None

# The certificate's algebra is dense, so many unknowns are eliminated by solving, unless the design is as large.
_MOST_UNKNOWNS, _FEW_VARIED = 300, 12
# A solve at the design must give the search's objective, and meet the constraints, to this share of their terms.
_REPRODUCED, _KEPT = 1e-7, 1e-9
# A start at which the model has no solution gives way to a later one, among this many times as many.
_SPARE_STARTS = 4


@dataclass(frozen=True)
class End:
    """Where one search ended. `state` and `objectives` come from a new solve there, if that confirmed it.

    `is_other_root` if the model's own guesses lead to another solution at this design, or to none.
    """

    search: Search
    space: Space
    outcome: Outcome
    state: Floats | None = None
    objectives: Floats | None = None
    is_other_root: bool = False

    @property
    def is_certified(self) -> bool:
        return self.outcome.status == "optimal" and self.state is not None

    @property
    def value(self) -> float:
        return self.outcome.value

    @property
    def design(self) -> Floats:
        return self.outcome.z[: len(self.search.task.continuous)]

    @property
    def named(self) -> dict[str, float]:
        return self.search.named(self.design)

    def margin(self, other: End) -> float:
        """The difference in the objective within which two ends are equally good."""
        faces = [end.outcome.face for end in (self, other) if end.outcome.face and end.outcome.status == "optimal"]
        return max((100 * face.resolution + 1e-9 * abs(self.value) for face in faces), default=0.0)


class Search:
    """For one choice of whole sizes."""

    def __init__(self, task: Task, sizes: Mapping[str, float]) -> None:
        self.task, self.sizes = task, dict(sizes)
        statement, varied = task.statement(sizes), len(task.continuous)
        self.reduced = ReducedSpace(statement)
        self.first = np.array([task.first[each.name] for each in task.continuous])
        self.spaces: list[Space] = [self.reduced]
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
        count, space = self.task.starts, self.spaces[0].aimed(np.ones(len(self.task.objectives)))
        found: list[Floats] = []
        for design in spread(self.task.continuous, self.first, count * _SPARE_STARTS):
            if len(found) < count and np.isfinite(space.values(space.start(design))[0]).all():
                found.append(design)
        return found

    def run(self, design: Floats, weights: Floats, cut: Cut = None) -> list[End]:
        """Minimise a weighted sum of the objectives. A cut is a second weighted sum, and its upper limit.

        The last end is the one to go by; earlier ones are from ways of posing the model that failed.
        """
        ends: list[End] = []
        for space in self.spaces:
            aimed = space.aimed(weights, cut)
            outcome = local_optimum(aimed, aimed.start(design))
            if ends and outcome.status == "optimal":
                # Where the solutions fold back, the design alone shows an edge that the equations go round.
                z = np.concatenate([outcome.z, aimed.state(outcome.z)[:, 0]])
                aimed = ends[0].space
                outcome = followed(aimed, aimed, z)
            ends.append(self.confirmed(aimed, outcome))
            if ends[-1].is_certified and not ends[-1].is_other_root:
                break
        return ends

    def confirmed(self, space: Space, outcome: Outcome) -> End:
        """Solves the model at the design with every switch free: from its guesses, or else the search's state."""
        end = End(self, space, outcome)
        if outcome.value == np.inf:
            return end
        check = self.reduced.aimed(space.sums[0], (space.sums[1], space.cut))
        searched = cast(Space, outcome.face.land) if outcome.face else space
        for is_other_root in (False, True):
            check.resume(searched.state(outcome.z) if is_other_root else None)
            with np.errstate(all="ignore"):
                y, sizes = check.values(end.design)
                is_same = abs(y[0] - outcome.value) <= _REPRODUCED * sizes[0] + end.margin(end)
                is_kept = (np.abs(check.misses(end.design)) <= _KEPT * sizes[1:]).all()
                if is_same and np.isfinite(y).all() and (is_kept or self._is_kept_to_rounding(check, end)):
                    objectives = (
                        check.by_point(end.design, list(check.statement.objectives))[0] @ check.statement.weights
                    )
                    return replace(
                        end, state=check.state(end.design), objectives=objectives, is_other_root=is_other_root
                    )
        return replace(end, outcome=replace(outcome, value=np.inf, status="undefined"))

    def _is_kept_to_rounding(self, check: ReducedSpace, end: End) -> bool:
        """The terms of y >= 0 all vanish on the limit, so it is judged by the scale of the unknown y."""
        face = end.outcome.face
        if face is None or not isinstance(end.space, FullSpace):
            return check.is_feasible(end.design)
        rows = len(check.low)
        allowance = _KEPT * (check.values(end.design)[1][1:] + face.survey.norms[:rows] / 1e3)
        return bool((np.abs(check.misses(end.design)) <= allowance).all())
