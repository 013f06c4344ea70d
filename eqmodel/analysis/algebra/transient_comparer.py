"""Searches for counterexamples in time, on the solutions of the stiff integrator.

A mismatch counts only if it is far larger than its change under a tighter tolerance and a finer grid.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import sympy as sp

from eqmodel.analysis.algebra.counterexamples import (
    CANCELLING,
    CLEAR,
    Comparer,
    Comparison,
    Evidence,
    Span,
    on_coarse_grid,
)
from eqmodel.analysis.algebra.forcing import is_forced
from eqmodel.analysis.algebra.leaves import is_parameter_derivative, leaves_of, scale_of
from eqmodel.analysis.algebra.sampling import Point, Sampler
from eqmodel.analysis.algebra.time_scales import Timetable
from eqmodel.analysis.algebra.trajectories import Run
from eqmodel.analysis.problem.problem import Problem
from eqmodel.errors import ModelError, SolveError, StructureError
from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.expressions.symbols import TIME
from eqmodel.model.expressions.traversal import nodes, rewrite
from eqmodel.model.records.binding import reached
from eqmodel.model.structure.state_variables import as_state
from eqmodel.model.structure.switching_functions import residuals, with_definitions
from eqmodel.numeric.backend.calls import Floats
from eqmodel.symbolic.algebra.multiprecision import UNDEFINED, Precise
from eqmodel.symbolic.algebra.time_limit import SECONDS, limited
from eqmodel.symbolic.transforms.time_as_coordinate import HORIZON, InTime

# The integrator's tolerance in the search and in a recheck, and the relative difference up to which two sides agree.
_LOOSE, _TIGHT, _AGREEMENT = 1e-8, 1e-9, 1e-6
# A run ends early after this many steps: at the declared values, and at others.
_MOST_STEPS = (30_000, 3000)
# The number of seeded points, without a grid and with one.
_POINTS = (30, 16)
# The number of times for sides that only mpmath can evaluate, and of places that it rechecks.
_PRECISE_TIMES, _PLACES = 24, 4


@dataclass(frozen=True)
class _Sides:
    """Both sides over the claim's axes and then the times. `scale` is what their difference is measured against."""

    left: Floats
    right: Floats
    scale: Floats
    errors: Floats


class TransientComparer(Comparer):
    """A Comparer for a model with its time as a coordinate. It integrates the model as that was declared."""

    def __init__(
        self, in_time: InTime, sampler: Sampler, lhs: sp.Expr, rhs: sp.Expr, relation: str, where: sp.Basic
    ) -> None:
        super().__init__(sampler, lhs, rhs, relation, where)
        self._in_time, self._model = in_time, in_time.original
        self._plain = Sampler.of(self._model, {})
        self._claim = [rewrite(in_time.back(each), self._lowered) for each in (lhs, rhs, self._where)]
        self._timetable = Timetable(self._model, *residuals(self._model), *self._claim[:2])
        self._leaves = leaves_of(self._model, self._claim)
        self._by = list(dict.fromkeys(leaf.variables[0].name for leaf in self._leaves if is_parameter_derivative(leaf)))
        self._is_pointwise = bool(self._by) or any(map(_is_at_a_time, self._leaves))
        self._all_axes = sp.Mul(0, sp.Add(*axes_in(sp.Tuple(*self._claim[:2]))), evaluate=False)
        self._deadline, self._seconds = math.inf, SECONDS
        self._unstarted: SolveError | None = None

    def _lowered(self, node: sp.Basic) -> sp.Basic:
        """The integrator gives only first derivatives, so d²x/dt² is written as that of the state dx/dt."""
        if isinstance(node, sp.Derivative) and node.variables == (TIME, TIME):
            return sp.Derivative(as_state(self._model, sp.Derivative(node.expr, TIME)), TIME)
        return node

    def evidence(self, seconds: float, count: int | None = None) -> Evidence:
        self._deadline = time.monotonic() + seconds
        try:
            for leaf in self._leaves:
                is_plain = not is_parameter_derivative(leaf) or len(leaf.variables) == 1
                inner = nodes(with_definitions(self._model, _read_as(leaf)))
                if not is_plain or any(map(_is_at_a_time, inner)) or (_is_at_a_time(leaf) and leaf.point != (0,)):
                    raise ModelError(f"{leaf} cannot be evaluated on a solution in time.")
            found = super().evidence(seconds, count or _POINTS[bool(self._plain.coarse)])
        except ModelError as error:
            # What cannot be integrated may still be proved.
            raise StructureError(str(error)) from None
        finally:
            self._deadline, self._seconds = math.inf, seconds
        if self._unstarted and not (found.agreeing or found.counterexample or found.inconclusive):
            raise SolveError(f"Model {self._model.name} has no solution at any of the values tried. {self._unstarted}")
        return found

    def _explorable(self, switching_functions: list[sp.Expr]) -> list[sp.Expr]:
        """Only the switches in the parameters alone. A run passes through the others by itself."""
        return [
            each
            for each in switching_functions
            if not is_forced(self._model, sp.Tuple(self._in_time.back(each)))
            and all(self.model.symbols[name].kind != "variable" for name in reached(self.model.symbols, each))
        ]

    def _corners(self) -> Iterator[Point]:
        return (point for point in super()._corners() if point[HORIZON] == self.sampler.declared[HORIZON])

    def _run(self, point: Point, until: float | None = None) -> Run | None:
        """Integrate at a point. A run `until` a time is a recheck, with the tighter tolerance on the finer grid."""
        values = {name: value for name, value in point.items() if name != HORIZON}
        if not self.sampler.is_allowed(point):
            return None
        problem = Problem(self._model, values, points=self._plain.fine if until else self._plain.coarse)
        try:
            run = Run(problem, self._in_time.initial, self._timetable, self._by)
        except SolveError as error:
            self._unstarted = self._unstarted or error
            return None
        is_declared = all(value == self.sampler.declared[name] for name, value in values.items())
        arguments = (_TIGHT, math.inf, until) if until else (_LOOSE, _MOST_STEPS[not is_declared], None)
        seconds = min(max(self._deadline - time.monotonic(), 0) + 2, self._seconds)
        with suppress(SolveError):
            return run if limited(seconds, "The integration", lambda: run.integrate(*arguments)).end else None
        return None

    def _times(self, run: Run) -> Floats:
        times = run.times()
        return times[np.linspace(0, len(times) - 1, _PRECISE_TIMES).astype(int)] if self._is_pointwise else times

    def _sides_on(self, run: Run, times: Floats) -> _Sides:
        if self._is_pointwise:
            # Each is taken in the middle of the claim's axes.
            left, right = np.array([_real(sides) for sides in self._precisely(run, times, {})]).T
            magnitudes = np.zeros(len(times))
        else:
            both = [sp.Add(side, self._all_axes, evaluate=False) for side in self._claim[:2]]
            left, right = (side[0] for side in run.read(both, times))
            magnitudes = np.sum(run.read(both, times, magnitudes=True), axis=0)[0]
        # The integrator controls its error relative to the largest value so far.
        sizes = np.nan_to_num(np.maximum(np.abs(left), np.abs(right)), posinf=0).reshape(-1, len(times))
        peaks = np.maximum.accumulate(sizes.max(axis=0))
        scale = peaks + CANCELLING * (peaks[-1] + np.nan_to_num(magnitudes, posinf=0)) + np.full(left.shape, 1e-300)
        excess = np.abs(left - right) if self.relation == "=" else left - right
        errors = np.nan_to_num(excess / scale, nan=np.inf, posinf=np.inf)
        if self.relation == "<" and not self._plain.coarse:
            # Only the initial values are exact enough to show that the sides are equal.
            errors[..., 0] = np.where(excess[..., 0] == 0, np.inf, errors[..., 0])
        return _Sides(left, right, scale, errors)

    def _precisely(
        self, run: Run, times: Floats, place: dict[str, int], error: float = 0
    ) -> Iterator[tuple[complex, complex] | None]:
        """The sides in high precision at each time, with the solution moved by a relative `error`."""
        plain, with_start = [_read_as(leaf) for leaf in self._leaves], np.append(0, times)
        values, magnitudes = (run.read(plain, with_start, magnitudes=each) if plain else [] for each in (False, True))
        random, known = np.random.default_rng(0), {}
        for leaf, expression, value, magnitude in zip(self._leaves, plain, values, magnitudes, strict=True):
            cell = [place.get(axis, n // 2) for axis, n in zip(run.axes(expression), value.shape[1:], strict=False)]
            own, size = value[(0, *cell)], np.nanmax(magnitude[0])
            if is_parameter_derivative(leaf):
                by = leaf.variables[0].name
                own = value[(1 + self._by.index(by), *cell)]
                size = np.abs(own).max() + size / scale_of(run.problem, by)
            moved = own + error * size * random.uniform(0.3, 1)
            known[leaf] = np.full(len(times), moved[0]) if _is_at_a_time(leaf) else moved[1:]
        for number, moment in enumerate(times.tolist()):
            at = {TIME: moment, **{leaf: float(row[number]) for leaf, row in known.items()}}
            precise = Precise({**run.problem.values, **at}, self._plain.formulas, 60)
            try:
                left, right = (complex(precise(side)) for side in self._claim[:2])
                yield (left, right) if precise(self._claim[2]) else None
            except UNDEFINED:
                yield None

    def _comparison(self, point: Point, run: Run, sides: _Sides, times: Floats, cell: tuple[int, ...]) -> Comparison:
        place = dict(zip(run.axes(self._all_axes), map(int, cell[:-1]), strict=False))
        at = {axis: float(run.read([self._model[axis]], times)[0][0, k, cell[-1]]) for axis, k in place.items()}
        left, right, scale, error = (float(each[cell]) for each in vars(sides).values())
        agrees, span = error <= _AGREEMENT, Span(0, run.end, run.note)
        return Comparison(point, left, right, agrees, place, {"t": float(times[cell[-1]]), **at}, agrees * scale, span)

    def screened(self, point: Point, grid: int | None = None, *, thorough: bool = False) -> Comparison | None:
        with np.errstate(all="ignore"):
            if (run := self._run(point)) is None:
                return None
            sides = self._sides_on(run, times := self._times(run))
            return self._comparison(point, run, sides, times, _largest(sides.errors))

    def rechecked(self, suspect: Comparison) -> Comparison | None:
        with np.errstate(all="ignore"):
            loose = self._run(point := suspect.values)
            if loose is None or (tight := self._run(point, loose.end)) is None:
                return None
            tight.note, times = tight.note or loose.note, self._times(loose)
            times = times[times < tight.end]
            found = self._mismatch(point, loose, tight, times)
            if found is None:
                return self._agreement(point, tight, times)
            if self.relation != "=" and not self._is_pointwise and (first := np.searchsorted(times, found.at["t"])):
                # A closer look gives the time from which an inequality fails.
                times = np.union1d(times, np.linspace(times[first - 1], times[first], 101)[1:])
                return self._mismatch(point, loose, tight, times) or found
            return found

    def _mismatch(self, point: Point, loose: Run, tight: Run, times: Floats) -> Comparison | None:
        from scipy.ndimage import maximum_filter1d

        rough, sides = self._sides_on(loose, times), self._sides_on(tight, times)
        is_coordinate = [self._model.symbols[axis].kind == "coordinate" for axis in tight.axes(self._all_axes)]
        along = [] if self._is_pointwise else np.flatnonzero(is_coordinate).tolist()
        change = on_coarse_grid(sides.left - sides.right, along, self._plain.coarse) - (rough.left - rough.right)
        # The change may pass through zero by chance, so its largest value nearby is taken.
        change = np.nan_to_num(np.abs(change), posinf=0).reshape(-1, len(times)).max(axis=0)
        is_clear = sides.errors * sides.scale > CLEAR * maximum_filter1d(change, len(times) // 20 + 3)
        wrong = np.argwhere((sides.errors > _AGREEMENT) & is_clear)
        errors = sides.errors[tuple(wrong.T)]
        finite = wrong[errors < np.inf][np.argsort(-errors[errors < np.inf])]
        # An inequality is shown where it first fails, and an equality where it fails most.
        early = finite[np.argsort(finite[:, -1], kind="stable")][: self.relation != "="]
        for cell in map(tuple, [*early, *_some(finite), *_some(wrong[errors == np.inf])]):
            found = self._comparison(point, tight, sides, times, cell)
            if confirmed := self._confirmed(found, tight, times[: cell[-1] + 1], float(sides.scale[cell])):
                return confirmed
        return None

    def _confirmed(self, found: Comparison, run: Run, times: Floats, scale: float) -> Comparison | None:
        """The mismatch at the last of the times, if it survives high precision and an error in the solution."""
        error = _AGREEMENT if self._plain.coarse else _LOOSE
        tried = [next(self._precisely(run, times[-1:], found.place, each)) for each in (0, error, -error)]
        if None in tried:
            return None
        (left, right), gaps = _real(tried[0]), [a - b for a, b in map(_real, tried)]
        excess = abs(gaps[0]) if self.relation == "=" else gaps[0]
        is_clear = excess > max(_AGREEMENT * scale, 3 * np.ptp(gaps))
        is_tie = self.relation == "<" and times[-1] == 0 and gaps[0] == 0
        is_complex = all(any(side.imag for side in sides or ()) for sides in tried)
        return replace(found, lhs=left, rhs=right, agrees=False) if is_clear or is_tie or is_complex else None

    def _agreement(self, point: Point, run: Run, times: Floats) -> Comparison | None:
        """The comparison over the longest time in which the sides agree, if that is most of the run."""
        sides = self._sides_on(run, times)
        errors = sides.errors.copy()
        # A formula may overflow or be 0/0 in double precision, and yet be right.
        lost = np.flatnonzero((errors == np.inf).reshape(-1, len(times)).any(axis=0))
        tried = [_real(each) for each in self._precisely(run, times[_some(lost)], {})] if len(lost) else []
        excess = np.array([abs(a - b) if self.relation == "=" else a - b for a, b in tried])
        if ((excess <= _AGREEMENT * sides.scale.max()) | (times[_some(lost)] == 0)).all():
            errors[errors == np.inf] = -np.inf
        holds = errors.reshape(-1, len(times)).max(axis=0) <= _AGREEMENT
        stretches = [list(each) for is_held, each in groupby(range(len(times)), holds.__getitem__) if is_held]
        best = max(stretches, key=lambda each: times[each[-1]] - times[each[0]], default=[0])
        # Most of the change happens early, so agreement that begins late shows little but the steady state.
        if times[best[0]] > run.end / 100 or times[best[-1]] < run.end / 2:
            return None
        errors[..., : best[0]] = errors[..., best[-1] + 1 :] = -np.inf
        span = Span(times[best[0]], *((run.end, run.note) if best[-1] == len(times) - 1 else (times[best[-1]], "")))
        return replace(self._comparison(point, run, sides, times, _largest(errors)), span=span)


def comparer_for(
    in_time: InTime | None, sampler: Sampler, lhs: sp.Expr, rhs: sp.Expr, relation: str = "=", where: sp.Basic = sp.true
) -> Comparer:
    arguments = (sampler, lhs, rhs, relation, where)
    return TransientComparer(in_time, *arguments) if in_time else Comparer(*arguments)


def _is_at_a_time(node: sp.Basic) -> bool:
    return isinstance(node, sp.Subs) and TIME in node.variables


def _read_as(leaf: sp.Basic) -> sp.Basic:
    return leaf.expr if _is_at_a_time(leaf) or is_parameter_derivative(leaf) else leaf


def _real(sides: tuple[complex, complex] | None) -> tuple[float, float]:
    left, right = (math.nan if side.imag else side.real for side in sides or (1j, 1j))
    return left, right


def _largest(errors: Floats) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(errors.argmax(), errors.shape)))


def _some(rows: np.ndarray) -> np.ndarray:
    return rows[np.linspace(0, len(rows) - 1, min(len(rows), _PLACES)).astype(int)]
