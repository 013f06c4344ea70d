"""Post-optimal analysis in SI: Lagrange multipliers, variables without effect, shifts and near-optimal ranges."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np

from eqmodel.analysis.design.search import Search, SearchResult
from eqmodel.analysis.steady.sensitivity import small_rise
from eqmodel.errors import listing
from eqmodel.model.units.unit import Unit
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization import post_optimal
from eqmodel.numeric.optimization.active_set import ReducedQP, solve_qp
from eqmodel.numeric.optimization.formulation import Formulation
from eqmodel.numeric.optimization.kkt_check import refine_and_check
from eqmodel.numeric.optimization.local_search import is_on_a_kink, reoptimize

# Designs within this fraction of the best objective count as near-optimal.
NEAR = 1e-3
# The relative step of the finite difference for a shift, and the tolerance within which both sides must agree.
_RELATIVE_STEP, _AGREEMENT = 1e-5, 1e-3


class PostOptimal:
    """The analysis of one optimum. It pickles without its compiled functions, and rebuilds them on demand."""

    def __init__(self, best: SearchResult, runs: Sequence[Sequence[SearchResult]]) -> None:
        self.task = task = best.search.task
        self.goal, self.warnings = task.objectives[0], list[str]()
        best = self._reset_idle_variables(best)
        qp, space = cast(ReducedQP, best.result.qp), best.search.reduced.with_objective(best.space.sums[0])
        self.design, self.state = best.named, cast(Floats, best.state)
        self.objective = float(cast(Floats, best.objectives)[0])
        self._sizes, self._z, self._modes = best.search.sizes, qp.z, cast(Formulation, qp.nlp).modes
        self._way = [type(way) for way in best.search.spaces].index(type(best.space))
        self._compiled: tuple[Search, Formulation, ReducedQP] | None = (best.search, best.space, qp)
        space.resume(self.state)
        self.point = int(np.abs(space.by_point(best.design, [self.goal.expression])[0][0]).argmax())
        self.multipliers = self._multipliers(qp)
        self.givens = [n for n in space.system.inputs if n not in self.design and n not in task.points.values]
        # The objective that each start reached; NaN where it reached no optimum.
        finals = [
            min((end for end in run if end.is_optimal), key=lambda end: end.is_other_root, default=None) for run in runs
        ]
        self.ends = [self.goal.sign * end.value if end else math.nan for end in finals]
        self.agreeing = sum(abs(end.value - best.value) <= best.margin(end) for end in finals if end)
        self._warn(best, qp, [end for run in runs for end in run])

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_compiled": None}

    def _subproblem(self) -> tuple[Search, Formulation, ReducedQP]:
        if self._compiled is None:
            search = Search(self.task, self._sizes)
            search.reduced.resume(self.state)
            space = search.spaces[self._way].with_objective(np.array([self.goal.sign]))
            with np.errstate(all="ignore"):
                self._compiled = search, space, cast(ReducedQP, solve_qp(space.piece(self._modes), self._z))
        return self._compiled

    def _reset_idle_variables(self, best: SearchResult) -> SearchResult:
        """Reset each variable that affects neither the objective nor an active constraint to its starting value."""
        search, qp = best.search, cast(ReducedQP, best.result.qp)
        count, self.idle = len(search.first), list[str]()
        on_bound = qp.weak[qp.weak >= qp.iterate.rows] - qp.iterate.rows
        loose = post_optimal.undetermined(qp) | np.isin(np.arange(len(qp.z)), on_bound)
        for index in np.flatnonzero(loose[:count]):
            if not self._is_idle(best, int(index)):
                continue
            design = best.design.copy()
            design[index] = search.first[index]
            piece = cast(Formulation, qp.nlp)
            again = search.confirmed(best.space, refine_and_check(best.space, piece.start(design)))
            if (
                again.is_optimal
                and again.value <= best.value + best.margin(again)
                and again.design[index] == design[index]
            ):
                best = again
            self.idle.append(self.task.continuous[index].name)
        return best

    def _is_idle(self, best: SearchResult, index: int) -> bool:
        space = best.search.reduced.with_objective(best.space.sums[0])
        for other in (best.search.first[index], *(best.design[index] + space.nominal[index] * np.array([-0.3, 0.3]))):
            design = best.design.copy()
            design[index] = np.clip(other, space.lower[index], space.upper[index])
            space.resume(best.state)
            if not abs(space.values(design)[0][0] - best.value) <= best.margin(best) / 100 or not space.is_feasible(
                design
            ):
                return False
        return True

    def _multipliers(self, qp: ReducedQP) -> dict[str, tuple[float, Unit]]:
        task, iterate, owners = self.task, qp.iterate, cast(Formulation, qp.nlp).owners
        names = [*(v.name for v in task.continuous), *(span.name for span in cast(Formulation, qp.nlp).system.columns)]
        totals: dict[str, tuple[float, Unit]] = {}
        binding = [limit for limit in np.flatnonzero(qp.active.sides) if limit not in qp.weak]
        for limit in sorted(binding, key=lambda limit: limit < iterate.rows):
            index, side = limit - iterate.rows, qp.active.sides[limit]
            if index < 0 and owners[limit] >= 0:
                label, per = task.constraints[owners[limit]].label, task.constraints[owners[limit]].unit
            elif index >= 0:
                is_varied, name = index < len(task.continuous), names[index]
                per = task.model.symbols[name].unit
                relation, bounds = (">=", iterate.low) if side > 0 else ("<=", iterate.high)
                label = f"{name} {relation} {per.show(bounds[limit])}"
                label += "" if is_varied else " (its declared bound)"
            else:
                continue
            totals[label] = (
                totals.get(label, (0.0,))[0] + self.goal.sign * qp.multipliers[limit],
                self.goal.unit.per(per),
            )
        return totals

    def _warn(self, best: SearchResult, qp: ReducedQP, ends: Sequence[SearchResult]) -> None:
        if self.idle:
            self.warnings.append(
                f"Varied without effect on the objective or an active constraint: {listing(self.idle)}."
            )
        flat = [v.name for v, loose in zip(self.task.continuous, post_optimal.undetermined(qp), strict=False) if loose]
        if flat := [name for name in flat if name not in self.idle]:
            self.warnings.append(f"The optimum is flat in {listing(flat)}, so other values may be as good.")
        iterate, owners = qp.iterate, cast(Formulation, qp.nlp).owners
        touching = np.flatnonzero(
            (iterate.tight.sides != 0)[: iterate.rows] & (iterate.norms[: iterate.rows] > 0) & (owners >= 0)
        )
        labels = [self.task.constraints[owner].label for owner in owners[np.setdiff1d(touching, qp.active_rows)]]
        if degenerate := [label for label in labels if label not in self.multipliers and "declared bound" not in label]:
            self.warnings.append(
                f"Also active: {listing(degenerate)}. The Lagrange multipliers may hold on one side only."
            )
        elif self.multipliers and is_on_a_kink(qp):
            self.warnings.append(
                "The optimum lies on a kink of the model. The Lagrange multipliers may hold on one side only."
            )
        others = [end for end in ends if end.is_other_root and end.value < best.value - best.margin(end)]
        if best.is_other_root:
            self.warnings.append(
                "At this design, solve finds another solution of the equations from their guesses, or none. "
                "Check that this one is meant, and give guesses near it."
            )
        elif others:
            better = self.goal.unit.show(self.goal.sign * min(end.value for end in others))
            self.warnings.append(
                f"Another solution of the equations, which solve does not find from their guesses, reaches {better}. "
                "Give guesses near it if it is meant, or bounds that rule it out."
            )

    @cached_property
    def start_objective(self) -> float:
        task = self.task
        sizes = {varied.name: task.first[varied.name] for varied in task.sizes}
        search = self._subproblem()[0] if sizes == self._sizes else Search(task, sizes)
        space = search.reduced.with_objective(np.ones(1))
        return float(space.values(space.start(search.first))[0][0])

    def _perturbation(self, given: str) -> tuple[float, float]:
        """A given value, and a small change of it."""
        space = self._subproblem()[1]
        value = float(space.inputs[space.system.inputs.index(given)])
        return value, _RELATIVE_STEP * (abs(value) or self.task.model.symbols[given].unit.factor)

    def _by_name(self, rates: Floats) -> dict[str, float]:
        rates = np.where(post_optimal.undetermined(self._subproblem()[2]), np.nan, rates)
        named = zip(self.task.continuous, rates.tolist(), strict=False)
        return {varied.name: 0.0 if varied.name in self.idle else rate for varied, rate in named}

    def shifts(self, given: str) -> dict[str, float]:
        """Each continuous variable's rate of change with a given value, if the optima on both sides agree on it."""
        (_, space, qp), (value, delta) = self._subproblem(), self._perturbation(given)
        entry, piece = self.task.model.symbols[given], cast(Formulation, qp.nlp)

        def rates(step: float) -> Floats:
            changes = {given: value + step}
            result = reoptimize(space.given(changes), piece.given(changes), qp.z)
            return (result.z - qp.z) / step if result.status == "optimal" else qp.z * np.nan

        for step in delta * 0.1 ** np.arange(3):
            sides = np.array([rates(each) for each in (step, -step) if entry.allows(value + each)])
            floor = 100 * space.noise * qp.iterate.scales / step
            agree = np.ptp(sides, axis=0) <= _AGREEMENT * np.abs(sides).max(axis=0) + floor
            if agree.all():
                break
        return self._by_name(np.where(agree, sides.mean(axis=0), np.nan))

    def _rates_on_rising(self, given: str) -> dict[str, float]:
        """Like `shifts`, but from the linearised KKT conditions, for an unchanged active set."""
        qp, (value, delta) = self._subproblem()[2], self._perturbation(given)
        step = delta if self.task.model.symbols[given].allows(value + delta) else -delta
        with np.errstate(all="ignore"):
            return self._by_name(post_optimal.shift(qp, cast(Formulation, qp.nlp).given({given: value + step})) / step)

    def influences(self) -> list[tuple[str, str, dict[str, float]]]:
        """Each assumed value, a small rise of it, and what that does to the design; the strongest first."""
        entries, (_, _, qp), found = self.task.model.symbols, self._subproblem(), []
        scales = dict(zip((varied.name for varied in self.task.continuous), qp.iterate.scales, strict=False))
        values = self.task.problem(self.design, self.point).values
        for name in (name for name in self.givens if entries[name].origin == "assumed" and scales):
            rise, label = small_rise(entries[name], values[name])
            if entries[name].unit.kind == "angle":
                # One degree is not a small change of an optical error.
                rise, label = abs(values[name]) / 100, "1 %"
            moves = {varied: rate * rise for varied, rate in self._rates_on_rising(name).items()} if rise else {}
            moves = {varied: move for varied, move in moves.items() if abs(move) > _RELATIVE_STEP * scales[varied]}
            if moves:
                found.append((name, label, moves))
        return sorted(found, key=lambda row: -max(abs(move) / scales[name] for name, move in row[2].items()))

    @cached_property
    def near_best(self) -> dict[str, tuple[float, float]]:
        """For each continuous design variable, the values between which designs within 0.1 % of the best were found."""
        _, space, qp = self._subproblem()
        allowed = max(NEAR * abs(self.objective), qp.resolution)
        return {
            varied.name: (
                post_optimal.reach(qp, space, index, -1, allowed),
                post_optimal.reach(qp, space, index, 1, allowed),
            )
            for index, varied in enumerate(self.task.continuous)
        }
