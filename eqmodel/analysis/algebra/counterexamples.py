"""Searches for counterexamples by comparing the sides of a relation on numerical solutions.

A mismatch counts only once it has been rechecked on a finer grid and in high precision.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import sympy as sp

from eqmodel.analysis.algebra.leaves import FIELD_NODES, is_parameter_derivative, leaf_values
from eqmodel.analysis.algebra.sampling import Point, Sampler
from eqmodel.analysis.algebra.switch_sampling import explored
from eqmodel.analysis.problem.problem import Problem
from eqmodel.analysis.problem.solved_point import SolvedPoint
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.expressions.functions import Constant, axes_in
from eqmodel.model.expressions.lookup_functions import Data
from eqmodel.model.expressions.symbols import Axis, is_named
from eqmodel.model.expressions.traversal import nodes
from eqmodel.model.records.binding import reached
from eqmodel.model.structure.switching_functions import (
    off_the_switches,
    residuals,
    switching_functions_in,
    with_definitions,
)
from eqmodel.model.units.unit import Unit
from eqmodel.numeric.assembly.discretization import Collocation
from eqmodel.numeric.backend.calls import Caller, Floats
from eqmodel.numeric.nonlinear.solver import Solver
from eqmodel.symbolic.algebra.multiprecision import UNDEFINED, Number, Precise, refined

# Relative tolerance on the larger side. This fraction of the terms' magnitude is added, to allow for cancellation.
_AGREEMENT, CANCELLING = 1e-8, 1e-3
# A mismatch is rechecked at these two precisions, which must agree to this relative tolerance.
_DIGITS, _SAME_GAP = (60, 600), 1e-3
# A lumped model of up to this many unknowns is solved again at those precisions.
_MOST_REFINED = 25
# Otherwise the solution is taken to have this relative error, and a mismatch must be this many times its effect.
_SOLUTION_ERROR, CLEAR = 1e-11, 30
# On a finer grid, a mismatch that is not discretisation error changes by less than this fraction.
_GRID_CHANGE = 0.05
# The solver's slower methods are tried until this many points have a solution.
_ENOUGH = 12


@dataclass(frozen=True)
class Span:
    """The times over which two sides were compared, in seconds. `note` says why they end early, if they do."""

    start: float
    end: float
    note: str = ""


@dataclass(frozen=True)
class Comparison:
    """The two sides where they differ most at one point, in SI.

    `place` is that cell, counted along each axis, and `at` is its position and time. The error is relative to the
    larger side, or to `scale` if that is larger, as where both sides pass through zero.
    """

    values: Point
    lhs: float
    rhs: float
    agrees: bool
    place: dict[str, int] = field(default_factory=dict)
    at: dict[str, float] = field(default_factory=dict)
    scale: float = 0.0
    span: Span | None = None

    @property
    def gap(self) -> float:
        return abs(self.lhs - self.rhs) if math.isfinite(self.lhs - self.rhs) else math.inf

    @property
    def error(self) -> float:
        return self.gap / max(abs(self.lhs), abs(self.rhs), self.scale) if 0 < self.gap < math.inf else self.gap


@dataclass
class Evidence:
    """The outcome of the comparisons.

    `usual` holds those at the seeded points. `unsettled` counts the mismatches that were not rechecked in time.
    """

    agreeing: list[Comparison] = field(default_factory=list)
    usual: list[Comparison] = field(default_factory=list)
    counterexample: Comparison | None = None
    unsettled: int = 0
    # Mismatches whose recheck could not tell.
    inconclusive: int = 0


class Comparer:
    """`relation` is lhs = rhs, lhs <= rhs or lhs < rhs. It is tested only on solutions of which `where` holds."""

    def __init__(
        self, sampler: Sampler, lhs: sp.Expr, rhs: sp.Expr, relation: str = "=", where: sp.Basic = sp.true
    ) -> None:
        self.sampler, self.model = sampler, sampler.model
        self.lhs, self.rhs, self.relation, self._where = lhs, rhs, relation, where
        if away := off_the_switches(self.model, sp.Tuple(lhs, rhs)):
            self._where = sp.And(where, *away)
        self.needs_solving = any(
            self.model.symbols[name].kind == "variable" for name in reached(self.model.symbols, lhs, rhs, where)
        )
        self._derivatives = [node for node in nodes(sp.Tuple(lhs, rhs)) if is_parameter_derivative(node)]

    def on(self, sampler: Sampler) -> Comparer:
        """The same comparison on another sampler's solutions."""
        return Comparer(sampler, self.lhs, self.rhs, self.relation, self._where)

    @property
    def is_on_solution(self) -> bool:
        """Whether the sides are functions of the unknowns, and not of their derivatives by a parameter."""
        return self.needs_solving and not self._derivatives

    @cached_property
    def unit(self) -> Unit:
        """The unit of the sides. Both are tried, since a formula's unit may not show an absolute temperature."""
        checker = Checker(self.model.symbols, "The claim")
        sides = sorted((side for side in (self.lhs, self.rhs) if side != 0), key=lambda side: not is_named(side))
        units = [checker.unit(side) for side in (sides[:1] if sides and is_named(sides[0]) else sides)]
        return next((unit for unit in units if unit.kind == "level"), units[0] if units else checker.unit(self.lhs))

    @property
    def is_temperature(self) -> bool:
        return self.unit.kind == "level" or (self.unit.text == "K" and any(map(is_named, (self.lhs, self.rhs))))

    def evidence(self, seconds: float, count: int | None = None) -> Evidence:
        with np.errstate(all="ignore"):
            return self._evidence(seconds, count)

    def _evidence(self, seconds: float, count: int | None) -> Evidence:
        found, deadline, suspects = Evidence(), time.monotonic() + seconds, list[Comparison]()
        seeded = self.sampler.points[:count]
        for number, point in enumerate(self._points(seeded, suspects)):
            if (
                screened := self.screened(point, thorough=number < len(seeded) and len(found.usual) < _ENOUGH)
            ) is not None:
                (found.agreeing if screened.agrees else suspects).append(screened)
                found.usual += [screened] if number < len(seeded) else []
            if time.monotonic() > deadline:
                break
            if number == len(seeded) - 1 and self._recheck(suspects, found, deadline):
                return found
        self._recheck(suspects, found, deadline)
        return found

    def _points(self, seeded: list[Point], suspects: list[Comparison]) -> Iterator[Point]:
        yield from seeded
        own = [*residuals(self.model)] if self.needs_solving else []
        plain = [side for side in (self.lhs, self.rhs) if not self._derivatives]
        switching_functions = [
            d
            for d in switching_functions_in(
                with_definitions(self.model, *own, *plain, *(s.expr for s in self._derivatives))
            )
            if not is_parameter_derivative(d)
        ]
        if self._derivatives:
            switching_functions += [
                d
                for d in switching_functions_in(sp.Tuple(self.lhs, self.rhs))
                if not any(map(is_parameter_derivative, nodes(d)))
            ]
        switching_functions += _at_extreme_rows(with_definitions(self.model, *own, *plain))
        if self.relation != "=":
            yield from self._corners()
            switching_functions += [] if self._derivatives else [self.lhs - self.rhs]
        yield from explored(self.sampler, self._explorable(list(dict.fromkeys(switching_functions))))

    def _explorable(self, switching_functions: list[sp.Expr]) -> list[sp.Expr]:
        return switching_functions

    def _corners(self) -> Iterator[Point]:
        """An inequality often fails only at a bound, or for the other sign of a parameter that has none."""
        for entry in self.sampler.parameters:
            for value in (*entry.bounds, -entry.value, 1e3 * entry.value, 1e-3 * entry.value):
                if entry.allows(value) and (entry.unit.kind != "level" or value not in (0, 1e-3 * entry.value)):
                    yield self.sampler.declared | {entry.name: float(value)}

    def _recheck(self, suspects: list[Comparison], found: Evidence, deadline: float) -> bool:
        """Recheck the suspected mismatches, clear finite ones first. Return True once one is confirmed."""
        suspects.sort(key=lambda suspect: not 1e-5 < suspect.error < math.inf)
        while suspects:
            checked = self.rechecked(suspect := suspects.pop(0))
            if checked is not None and not checked.agrees:
                found.counterexample = checked
                return True
            found.usual = [each for each in found.usual if each is not suspect]
            found.agreeing += [checked] if checked else []
            is_late = time.monotonic() > deadline + 2
            found.inconclusive += checked is None and not is_late
            if is_late:
                found.unsettled += len(suspects) + (checked is None)
                suspects.clear()
        return False

    def simplest(self, found: Comparison) -> Comparison:
        """A counterexample with as many values as possible put back to the declared ones."""
        best = found
        for name, value in self.sampler.declared.items():
            if best.values[name] != value:
                trial = self.screened(best.values | {name: value})
                if (
                    trial
                    and not trial.agrees
                    and trial.error >= min(best.error / 10, 1e-4)
                    and (trial.gap < math.inf or found.gap == math.inf)
                ):
                    best = trial
        checked = self.rechecked(best) if best is not found else found
        return checked if checked and not checked.agrees else found

    @cached_property
    def _sides(self) -> tuple[sp.Expr, ...]:
        # Adding the axes of both, times zero, gives each side the same shape.
        axes = sp.Mul(0, sp.Add(*axes_in(sp.Tuple(self.lhs, self.rhs))), evaluate=False)
        marks = dict.fromkeys(self._derivatives, sp.S.Zero)
        return tuple(sp.Add(side.xreplace(marks), axes, evaluate=False) for side in (self.lhs, self.rhs))

    def _floats(
        self, point: Point, grid: int, thorough: bool = False
    ) -> tuple[Floats, Floats, Floats, dict[str, int]] | None:
        problem, x = self.sampler.solution(point, grid, solved=self.needs_solving, thorough=thorough)
        if x is None:
            return None
        outputs = problem.system.outputs(self._sides)
        if outputs.function not in problem.system.cache:
            problem.system.cache[outputs.function] = problem.system.function("sides", outputs.value, outputs.size)
        found = Caller(problem.system.cache[outputs.function])(x, np.array(problem.inputs()))
        (left, right), magnitudes = (column.reshape(2, -1) for column in found)
        return left, right, np.nan_to_num(magnitudes.sum(axis=0), posinf=0), outputs.spans[0].shape

    def screened(self, point: Point, grid: int | None = None, *, thorough: bool = False) -> Comparison | None:
        """Compare the sides in double precision. Return None where the model has no solution."""
        grid = self.sampler.coarse if grid is None else grid
        if (found := self._floats(point, grid, thorough)) is None:
            return None
        left, right, magnitudes, shape = found
        if self._derivatives:
            return self._with_floats(
                Comparison(point, 0, 0, False, {axis: count // 2 for axis, count in shape.items()}), grid
            )
        with np.errstate(all="ignore"):
            excess = np.abs(left - right) if self.relation == "=" else left - right
            errors = np.nan_to_num(
                excess / (np.maximum(np.abs(left), np.abs(right)) + CANCELLING * magnitudes + 1e-300),
                nan=np.inf,
                posinf=np.inf,
            )
        worst = int(errors.argmax())
        place = dict(zip(shape, map(int, np.unravel_index(worst, tuple(shape.values()))), strict=True)) if shape else {}
        agrees = errors[worst] <= (-_AGREEMENT if self.relation == "<" else _AGREEMENT)
        scale = CANCELLING * float(magnitudes[worst]) if agrees else 0.0
        return Comparison(point, float(left[worst]), float(right[worst]), bool(agrees), place, scale=scale)

    def rechecked(self, suspect: Comparison) -> Comparison | None:
        """Repeat a comparison on a finer grid and in high precision. Return None if it is inconclusive."""
        sampler, grid = self.sampler, self.sampler.fine
        problem, x = sampler.solution(suspect.values, grid, solved=self.needs_solving)
        if x is None or (self.needs_solving and Solver.of(problem.system).dependent(x, np.array(problem.inputs()))):
            return None
        if grid:
            fine = self.screened(suspect.values, grid)
            if fine is None or fine.agrees:
                return fine
            if fine.gap == math.inf:
                if not self._leaves_its_domain(suspect.values):
                    return None
            elif (self.needs_solving and not sampler.is_resolved(suspect.values)) or not self._is_grid_free(
                suspect, fine
            ):
                return None
            suspect = fine
        if suspect.place:
            along = SolvedPoint(problem, x).evaluate([self.model[axis] for axis in suspect.place])
            at = {axis: float(row[k]) for (axis, k), row in zip(suspect.place.items(), along, strict=True)}
            suspect = replace(suspect, at=at)
        is_lumped = not self.model.of_kind("coordinate", "series") and len(x) <= _MOST_REFINED
        try:
            return (
                self._refined(suspect, problem, x)
                if is_lumped and not self._derivatives
                else self._with_floats(suspect, grid)
            )
        except UNDEFINED:
            return None

    def _leaves_its_domain(self, point: Point) -> bool:
        """Whether a root, a logarithm or the like has no real value, and not merely by the error of the grid."""
        for margin in _domain_margins(with_definitions(self.model, self.lhs, self.rhs)):
            inside = Comparer(self.sampler, sp.S.Zero, margin, "<=")
            suspect = inside.screened(point)
            if suspect and not suspect.agrees and suspect.gap < math.inf:
                found = inside.rechecked(suspect)
                if found and not found.agrees:
                    return True
        return False

    def _is_grid_free(self, coarse: Comparison, fine: Comparison) -> bool:
        grids = (self.sampler.coarse, self.sampler.fine)
        if self._derivatives:
            # Along a coordinate the two cells lie a little apart.
            return abs(coarse.gap - fine.gap) <= (0.5 if fine.place else _GRID_CHANGE) * fine.gap
        # A formula in the coordinates is exact on any grid, even if it jumps.
        gaps, on_grid = [], [self._depends_on_the_grid(side) for side in (self.lhs, self.rhs)]
        for grid in grids:
            left, right, _, shape = self._floats(coarse.values, grid)  # type: ignore[misc]
            gaps.append((on_grid[0] * left - on_grid[1] * right).reshape(tuple(shape.values())))
        along = [position for position, axis in enumerate(shape) if self.model.symbols[axis].kind == "coordinate"]
        change = np.abs(gaps[0] - on_coarse_grid(gaps[1], along, grids[0])).max()
        return bool(change <= _GRID_CHANGE * fine.gap < math.inf)

    def _depends_on_the_grid(self, side: sp.Expr) -> bool:
        parts = nodes(with_definitions(self.model, side))
        has_unknowns = any(self.model.symbols[name].kind == "variable" for name in reached(self.model.symbols, side))
        return has_unknowns or any(isinstance(node, FIELD_NODES) and not isinstance(node, Axis) for node in parts)

    def _verdict(self, suspect: Comparison, sides: Sequence[tuple[Number, Number]], clear: float) -> Comparison | None:
        """`sides` come from two evaluations whose errors differ. A gap must be `clear` times that difference."""
        (left, right), gaps = sides[0], [a - b for a, b in sides]
        if any(value != value for pair in sides for value in pair) or not all(abs(gap) < math.inf for gap in gaps):
            return None
        scale, doubt = max(abs(left), abs(right)), clear * abs(gaps[0] - gaps[1])
        is_real = all(abs(getattr(side, "imag", 0)) <= 1e-30 * scale for side in (left, right))
        shown = [
            float(side.real) if abs(side.imag) <= 1e-30 * scale else math.nan for side in map(complex, (left, right))
        ]
        excess = abs(gaps[0]) if self.relation == "=" or not is_real else gaps[0].real
        if excess > max(doubt, 1e-12 * scale) or (self.relation == "<" and gaps[0] == gaps[1] == 0):
            return replace(suspect, lhs=shown[0], rhs=shown[1], agrees=False)
        is_resolved = excess <= _AGREEMENT * scale or (clear > CLEAR and abs(gaps[0]) <= doubt)
        return (
            replace(suspect, lhs=shown[1] if self.relation == "=" else shown[0], rhs=shown[1], agrees=True)
            if is_resolved
            else None
        )

    def _refined(self, suspect: Comparison, problem: Problem, x: Floats) -> Comparison | None:
        names = [span.name for span in problem.system.columns] if self.needs_solving else []

        def at(unknowns: Sequence[Number], digits: int) -> Precise:
            return Precise({**problem.values, **dict(zip(names, unknowns, strict=True))}, self.sampler.formulas, digits)

        low, high = refined(at, residuals(self.model) if names else [], x[: len(names)].tolist(), _DIGITS)
        if not high(self._where):
            return None
        return self._verdict(suspect, [(each(self.lhs), each(self.rhs)) for each in (high, low)], 1 / _SAME_GAP)

    def _with_floats(self, suspect: Comparison, grid: int) -> Comparison | None:
        """Evaluate the sides in high precision on a double-precision solution, perturbed to estimate the error."""
        problem, x = self.sampler.solution(suspect.values, grid, solved=self.needs_solving)
        if x is None:
            return None
        values = leaf_values(SolvedPoint(problem, x), [self.lhs, self.rhs, self._where], suspect.place)
        random, sides = np.random.default_rng(0), []
        for tolerance in (0, _SOLUTION_ERROR):
            perturbed = {
                leaf: value + tolerance * magnitude * random.choice([-1, 1]) * random.uniform(0.3, 1)
                for leaf, (value, magnitude) in values.items()
            }
            precise = Precise({**problem.values, **perturbed}, self.sampler.formulas, _DIGITS[1] // 3)
            try:
                if not precise(self._where):
                    return None
                sides.append((precise(self.lhs), precise(self.rhs)))
            except UNDEFINED:
                return None
        found = self._verdict(suspect, sides, CLEAR)
        return replace(found, agrees=True) if found and self.relation != "<" and found.error <= _AGREEMENT else found


def on_coarse_grid(values: Floats, along: Sequence[int], count: int) -> Floats:
    """Interpolate from collocation points to `count` of them, along these axes of the array."""
    for axis in along:
        source, target = (np.polynomial.legendre.leggauss(n)[0] for n in (values.shape[axis], count))
        matrix = Collocation(count).interpolation((source + 1) / 2, (target + 1) / 2).toarray()
        values = np.moveaxis(np.tensordot(matrix, values, (1, axis)), 0, axis)
    return values


def _domain_margins(expression: sp.Basic) -> Iterator[sp.Expr]:
    """Expressions that must not be negative if every function in an expression is to be real."""
    for node in nodes(expression):
        if isinstance(node, sp.log) or (isinstance(node, sp.Pow) and not node.exp.is_integer):
            yield node.args[0]
        elif isinstance(node, sp.asin | sp.acos | sp.atanh):
            yield 1 - node.args[0] ** 2
        elif isinstance(node, sp.acosh | sp.LambertW):
            yield node.args[0] - (1 if isinstance(node, sp.acosh) else -sp.exp(-1))


def _at_extreme_rows(expression: sp.Basic) -> list[sp.Expr]:
    """Functions that are zero where a lookup has its least and its largest value, which may be one narrow peak."""
    found = []
    for data in (node for node in nodes(expression) if isinstance(node, Data) and len(node.args) == 2):
        (rows,), (unit,) = data.curve.spline.breaks, data.curve.units
        values = data.curve.spline(rows)
        inner = [row for row in (values.argmin(), values.argmax()) if 0 < row < len(rows) - 1]
        found += [data.args[1] - Constant(rows[row], unit) for row in inner]
    return found
