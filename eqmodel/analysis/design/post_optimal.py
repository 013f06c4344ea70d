"""What is known of an optimum beyond its place: prices, idle and loose variables, shifts and ranges. All in SI."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np

from eqmodel.analysis.design.search import End, Search
from eqmodel.analysis.steady.sensitivity import small_rise
from eqmodel.errors import listing
from eqmodel.model.units.unit import Unit
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization import post_optimal
from eqmodel.numeric.optimization.active_set import Face, settled_face
from eqmodel.numeric.optimization.formulation import Space
from eqmodel.numeric.optimization.kkt_check import polished
from eqmodel.numeric.optimization.local_search import followed, is_on_a_kink

# Designs within this share of the best objective count as good as it.
NEAR = 1e-3
# A given value is changed by this share to find a shift, and the shifts on both sides must agree to this one.
_NUDGE, _AGREEMENT = 1e-5, 1e-3


class Findings:
    """It pickles without what was compiled, and poses the problem again when it is asked for more."""

    def __init__(self, best: End, runs: Sequence[Sequence[End]]) -> None:
        self.task = task = best.search.task
        self.goal, self.warnings = task.objectives[0], list[str]()
        best = self._with_idle_at_rest(best)
        face, space = cast(Face, best.outcome.face), best.search.reduced.aimed(best.space.sums[0])
        self.design, self.state = best.named, cast(Floats, best.state)
        self.objective = float(cast(Floats, best.objectives)[0])
        self._sizes, self._z, self._modes = best.search.sizes, face.z, cast(Space, face.land).modes
        self._way = [type(way) for way in best.search.spaces].index(type(best.space))
        self._posed: tuple[Search, Space, Face] | None = (best.search, best.space, face)
        space.resume(self.state)
        self.point = int(np.abs(space.by_point(best.design, [self.goal.expression])[0][0]).argmax())
        self.prices = self._prices(face)
        self.givens = [n for n in space.system.inputs if n not in self.design and n not in task.points.values]
        # The objective that each start reached; NaN where that was no certified optimum.
        finals = [
            min((end for end in run if end.is_certified), key=lambda end: end.is_other_root, default=None)
            for run in runs
        ]
        self.ends = [self.goal.sign * end.value if end else math.nan for end in finals]
        self.agreeing = sum(abs(end.value - best.value) <= best.margin(end) for end in finals if end)
        self._warn(best, face, [end for run in runs for end in run])

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_posed": None}

    def _pose(self) -> tuple[Search, Space, Face]:
        if self._posed is None:
            search = Search(self.task, self._sizes)
            search.reduced.resume(self.state)
            space = search.spaces[self._way].aimed(np.array([self.goal.sign]))
            with np.errstate(all="ignore"):
                self._posed = search, space, cast(Face, settled_face(space.piece(self._modes), self._z))
        return self._posed

    def _with_idle_at_rest(self, best: End) -> End:
        """A variable that the objective and the active limits do not feel goes back to its first value, if it can."""
        search, face = best.search, cast(Face, best.outcome.face)
        count, self.idle = len(search.first), list[str]()
        on_bound = face.weak[face.weak >= face.survey.rows] - face.survey.rows
        loose = post_optimal.undetermined(face) | np.isin(np.arange(len(face.z)), on_bound)
        for index in np.flatnonzero(loose[:count]):
            if not self._is_idle(best, int(index)):
                continue
            design = best.design.copy()
            design[index] = search.first[index]
            piece = cast(Space, face.land)
            again = search.confirmed(best.space, polished(best.space, piece.start(design)))
            if (
                again.is_certified
                and again.value <= best.value + best.margin(again)
                and again.design[index] == design[index]
            ):
                best = again
            self.idle.append(self.task.continuous[index].name)
        return best

    def _is_idle(self, best: End, index: int) -> bool:
        space = best.search.reduced.aimed(best.space.sums[0])
        for other in (best.search.first[index], *(best.design[index] + space.nominal[index] * np.array([-0.3, 0.3]))):
            design = best.design.copy()
            design[index] = np.clip(other, space.lower[index], space.upper[index])
            space.resume(best.state)
            if not abs(space.values(design)[0][0] - best.value) <= best.margin(best) / 100 or not space.is_feasible(
                design
            ):
                return False
        return True

    def _prices(self, face: Face) -> dict[str, tuple[float, Unit]]:
        task, survey, owners = self.task, face.survey, cast(Space, face.land).owners
        names = [*(v.name for v in task.continuous), *(span.name for span in cast(Space, face.land).system.columns)]
        totals: dict[str, tuple[float, Unit]] = {}
        held = [limit for limit in np.flatnonzero(face.hold.sides) if limit not in face.weak]
        for limit in sorted(held, key=lambda limit: limit < survey.rows):
            index, side = limit - survey.rows, face.hold.sides[limit]
            if index < 0 and owners[limit] >= 0:
                label, per = task.constraints[owners[limit]].label, task.constraints[owners[limit]].unit
            elif index >= 0:
                is_varied, name = index < len(task.continuous), names[index]
                per = task.model.symbols[name].unit
                label = (
                    f"{name} {'>=' if side > 0 else '<='} {per.show((survey.low if side > 0 else survey.high)[limit])}"
                )
                label += "" if is_varied else " (its declared bound)"
            else:
                continue
            totals[label] = (
                totals.get(label, (0.0,))[0] + self.goal.sign * face.prices[limit],
                self.goal.unit.per(per),
            )
        return totals

    def _warn(self, best: End, face: Face, ends: Sequence[End]) -> None:
        if self.idle:
            self.warnings.append(f"Varied without effect on the objective or an active limit: {listing(self.idle)}.")
        flat = [
            v.name for v, loose in zip(self.task.continuous, post_optimal.undetermined(face), strict=False) if loose
        ]
        if flat := [name for name in flat if name not in self.idle]:
            self.warnings.append(f"The optimum is flat in {listing(flat)}, so other values may be as good.")
        survey, owners = face.survey, cast(Space, face.land).owners
        touching = np.flatnonzero(
            (survey.tight.sides != 0)[: survey.rows] & (survey.norms[: survey.rows] > 0) & (owners >= 0)
        )
        labels = [self.task.constraints[owner].label for owner in owners[np.setdiff1d(touching, face.held)]]
        if unpriced := [label for label in labels if label not in self.prices and "declared bound" not in label]:
            self.warnings.append(f"Also just met: {listing(unpriced)}. The prices may then hold on one side only.")
        elif self.prices and is_on_a_kink(face):
            self.warnings.append("The optimum lies on a kink of the model. The prices may hold on one side only.")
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
        search = self._pose()[0] if sizes == self._sizes else Search(task, sizes)
        space = search.reduced.aimed(np.ones(1))
        return float(space.values(space.start(search.first))[0][0])

    def _nudged(self, given: str) -> tuple[float, float]:
        """A given value, and a small change of it."""
        space = self._pose()[1]
        value = float(space.inputs[space.system.inputs.index(given)])
        return value, _NUDGE * (abs(value) or self.task.model.symbols[given].unit.factor)

    def _by_name(self, rates: Floats) -> dict[str, float]:
        rates = np.where(post_optimal.undetermined(self._pose()[2]), np.nan, rates)
        named = zip(self.task.continuous, rates.tolist(), strict=False)
        return {varied.name: 0.0 if varied.name in self.idle else rate for varied, rate in named}

    def shifts(self, given: str) -> dict[str, float]:
        """Each continuous variable's rate of change with a given value, if the optima on both sides agree on it."""
        (_, space, face), (value, nudge) = self._pose(), self._nudged(given)
        entry, piece = self.task.model.symbols[given], cast(Space, face.land)

        def rates(step: float) -> Floats:
            changes = {given: value + step}
            outcome = followed(space.given(changes), piece.given(changes), face.z)
            return (outcome.z - face.z) / step if outcome.status == "optimal" else face.z * np.nan

        for step in nudge * 0.1 ** np.arange(3):
            sides = np.array([rates(each) for each in (step, -step) if entry.allows(value + each)])
            floor = 100 * space.noise * face.survey.scales / step
            agree = np.ptp(sides, axis=0) <= _AGREEMENT * np.abs(sides).max(axis=0) + floor
            if agree.all():
                break
        return self._by_name(np.where(agree, sides.mean(axis=0), np.nan))

    def _rates_on_rising(self, given: str) -> dict[str, float]:
        """As `shifts`, from the conditions of optimality alone, while the same limits hold."""
        face, (value, nudge) = self._pose()[2], self._nudged(given)
        step = nudge if self.task.model.symbols[given].allows(value + nudge) else -nudge
        with np.errstate(all="ignore"):
            return self._by_name(post_optimal.shift(face, cast(Space, face.land).given({given: value + step})) / step)

    def movers(self) -> list[tuple[str, str, dict[str, float]]]:
        """Each assumed value, a small rise of it, and what that does to the design; the strongest first."""
        entries, (_, _, face), found = self.task.model.symbols, self._pose(), []
        scales = dict(zip((varied.name for varied in self.task.continuous), face.survey.scales, strict=False))
        values = self.task.problem(self.design, self.point).values
        for name in (name for name in self.givens if entries[name].origin == "assumed" and scales):
            rise, label = small_rise(entries[name], values[name])
            if entries[name].unit.kind == "angle":
                # A degree is no small rise of an optical error.
                rise, label = abs(values[name]) / 100, "1 %"
            moves = {varied: rate * rise for varied, rate in self._rates_on_rising(name).items()} if rise else {}
            moves = {varied: move for varied, move in moves.items() if abs(move) > _NUDGE * scales[varied]}
            if moves:
                found.append((name, label, moves))
        return sorted(found, key=lambda mover: -max(abs(move) / scales[name] for name, move in mover[2].items()))

    @cached_property
    def near_best(self) -> dict[str, tuple[float, float]]:
        """For each continuous design variable, the values between which designs within 0.1 % of the best were found."""
        _, space, face = self._pose()
        allowed = max(NEAR * abs(self.objective), face.resolution)
        return {
            varied.name: (
                post_optimal.reach(face, space, index, -1, allowed),
                post_optimal.reach(face, space, index, 1, allowed),
            )
            for index, varied in enumerate(self.task.continuous)
        }
