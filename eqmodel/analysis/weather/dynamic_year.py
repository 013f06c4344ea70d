"""A dynamic year: its periodic steady state, the integrals of chosen results, and an estimate of their error.

The periodic state is found by repeating the year. Integrals use two-point Gauss-Legendre quadrature on the integrator's
dense output.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from eqmodel.analysis.dynamics.schedule import Schedule, bridged
from eqmodel.analysis.dynamics.start import Initial, approximate_steady_state, started
from eqmodel.analysis.dynamics.transient import Transient
from eqmodel.analysis.problem.datasets import Recorder
from eqmodel.analysis.problem.problem import Problem
from eqmodel.analysis.problem.solved_point import cautions_at
from eqmodel.analysis.weather.climate import Climate, inputs, require_outdoors, with_yields
from eqmodel.errors import ModelError, SolveError, listing
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.expressions.printing import text
from eqmodel.model.structure.switching_functions import latches
from eqmodel.model.units.unit import Numbers, parse_unit
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.numeric.assembly.system import Outputs
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.integration.stepping import Accuracy
from eqmodel.progress import progress

# The units in which the integrals of powers are given.
ENERGIES = {parse_unit(f"W{per}").dimension: f"kWh{per}" for per in ("", "/m", "/m^2")}

# The first tolerance, the factor by which it is tightened, and the most repetitions. Sample days are run again at the
# tighter tolerance. If they differ, the whole year is run again too.
_COARSEST, _TIGHTER, _MOST_YEARS = Accuracy(3e-3, 0.1, 1.0), 10, 8
_FINEST = 5e-5
# The error that is allowed. Since it is estimated from a sample, the estimate must be well below it.
_ALLOWED, _AGREEMENT = 5e-3, 2e-3
# A total below this fraction of the largest one of the same dimension is judged against that fraction.
_MINOR = 1e-2
# In seconds: the warm-up period at the end of the weather, the length of a sample, and the spacing of samples.
_RUN_UP, _SAMPLE, _BETWEEN_SAMPLES = (days * 86400.0 for days in (10, 1, 13))
_FEWEST_SAMPLES = 20
# A state is periodic if a year changes it by less than this fraction of its range.
_SETTLED = 1e-2
_GAUSS = 0.5 + np.array([[-0.5], [0.5]]) / np.sqrt(3)


def weather_schedule(
    model: Declarations, year: Climate, taken: Iterable[str], free: Iterable[Name]
) -> tuple[Schedule, list[str]]:
    """Interpolate the weather linearly between mid-steps, which keeps its totals. Missing steps have no irradiance."""
    middles, notes = year.edges[:-1] + year.step / 2, []
    if year.missing.any():
        hours = year.missing.sum() * year.step / 3600
        notes.append(f"{hours:g} h of weather are missing. They were taken as dark, with air and wind bridged.")

        def filled(name: str, values: Floats) -> Floats:
            return (
                np.nan_to_num(values)
                if name in ("beam", "diffuse") or np.isnan(values).all()
                else bridged(middles, values, name)
            )

        by_mounting = {stand: {n: filled(n, v) for n, v in own.items()} for stand, own in year.by_mounting.items()}
        year = replace(year, by_mounting=by_mounting, missing=np.zeros(len(middles), dtype=bool))
    return Schedule(middles, inputs(model, year, taken, free)).between(*year.edges[[0, -1]]), notes


@dataclass
class Run:
    """The results of one pass through the weather.

    `means` are those of the integrated expressions in each step, and `sampled` are the outputs at mid-step. `extremes`
    has the least and largest value of each bounded expression, and `terms` the magnitude of its terms at the end.
    """

    means: Floats
    extremes: Floats
    terms: Floats
    sampled: Floats
    # The mean, least and largest value of each state variable.
    states: Floats
    # The state at the start of each sample, and at the end.
    marks: dict[int, Floats]
    end: Floats


@dataclass(frozen=True)
class Settled:
    """The final run, with each integrand's total, the total of its absolute value, and the error relative to that."""

    run: Run
    totals: Floats
    gross: Floats
    errors: Floats
    cautions: list[str]


class DynamicYear:
    """Integrates a model through a year. The expressions belong to the model that `with_yields` returns."""

    def __init__(
        self,
        model: Declarations,
        year: Climate,
        values: Mapping[str, Numbers],
        free: list[Name],
        integrated: Sequence[sp.Expr],
        bounded: Sequence[sp.Expr] = (),
        initial: Initial | None = None,
    ) -> None:
        outdoor, names = with_yields(model)
        self._year, self._integrated = year, list(integrated)
        schedule, self.notes = weather_schedule(model, year, values, free)
        schedule = schedule if initial else schedule.repeating()
        # The rule that cuts the yields off at zero makes no jump, so it need not be located.
        uncut = {outdoor[name]: sp.Add(*require_outdoors(model).yields.values()) for name in names.values()}
        watched = [expression.xreplace(uncut) for expression in integrated]
        self.transient = Transient(
            Problem(outdoor, {**values, **schedule.first}, free), schedule, initial or {}, (), watched
        )
        self._wanted = self.transient.system.outputs([*integrated, *bounded])
        if any(span.shape for span in self._wanted.spans[: len(integrated)]):
            raise ModelError("A total is of one value. Reduce a field with mean or peak.")
        checker = Checker(outdoor.symbols, "A total")
        kinds = [checker.dimension(expression) for expression in integrated]
        length, count = max(1, round(_SAMPLE / year.step)), len(year.times)
        between = max(length, min(round(_BETWEEN_SAMPLES / year.step), count // _FEWEST_SAMPLES))
        self._samples = {first: min(first + length, count) for first in range(0, count, between)}
        self._alike = np.array([[own == other for other in kinds] for own in kinds])

    def settled(self, outputs: Outputs | None = None) -> Settled:
        """Repeat the year until the states are periodic and the estimated error is small."""
        transient, accuracy, before = self.transient, _COARSEST, None
        self._q = np.array(transient.problem.inputs(system=transient.system))
        start, weights = self._start(), self._year.weights
        for _ in range(_MOST_YEARS):
            run = self._run(0, len(weights), start, accuracy, outputs)
            drifting = [] if transient.initial else self._drifting(start, before, run)
            errors = self._errors(run, accuracy)
            is_coarse = (errors > _AGREEMENT).any() and accuracy.relative > _FINEST
            if not drifting and not is_coarse:
                break
            accuracy = self._tighter(accuracy) if is_coarse else accuracy
            start, before = (run.end if drifting else start), run
        cautions = []
        if drifting:
            cautions.append(
                f"{listing(drifting)} had not settled after {_MOST_YEARS} years, and this is the last of them. "
                "Give initial values to choose the start."
            )
        if (errors > _ALLOWED).any():
            worst = int(np.nanargmax(errors))
            cautions.append(f"The total of {text(self._integrated[worst])} is uncertain by {errors[worst]:.1%}.")
        return Settled(run, run.means @ weights, np.abs(run.means) @ weights, errors, cautions)

    def _errors(self, run: Run, accuracy: Accuracy) -> Floats:
        """Estimate relative errors by running each sample again more accurately.

        The differences are added as absolute values.
        """
        differences, gross = np.zeros((2, len(self._integrated)))
        for first, last in self._samples.items():
            means = self._run(first, last, run.marks[first], self._tighter(accuracy)).means
            differences += np.abs((means - run.means[:, first:last]).sum(axis=1))
            gross += np.abs(means).sum(axis=1)
        scales = np.maximum(gross, _MINOR * (self._alike * np.nan_to_num(gross)).max(axis=1))
        return np.asarray(differences / np.where(scales > 0, scales, 1))

    def _start(self) -> Floats:
        run, schedule = self.transient, self.transient.schedule
        dae, context = run.integrator.dae, run.context(schedule)
        if run.initial:
            w = started(dae, run.problem, run.initial, context, ())
            self._peaks = run.presumed_peaks(w)
            return w
        typical = {name: float(values.mean()) for name, values in schedule.inputs.items()}
        x = approximate_steady_state(run.system, run.problem.changed(typical))
        x[run.system.latched] = 0
        w = dae.assembled(x[:, None], np.zeros((run.system.rates.numel(), 1)), context, self._q)
        self._peaks = run.presumed_peaks(w)
        last = schedule.between(max(schedule.knots[0], schedule.knots[-1] - _RUN_UP), schedule.knots[-1])
        for _ in run.paths(last, w, self._q, _COARSEST, self._peaks):
            pass
        return self._end()

    def _end(self) -> Floats:
        run = self.transient
        if run.failure:
            day = self._year.times[0].normalize() + np.timedelta64(int(run.integrator.time), "s")
            raise SolveError(f"The year is incomplete. {run.failure.replace(' s. ', f' s ({day:%d %b %H:%M}). ', 1)}")
        peaks = run.integrator.stepper.peaks
        self._peaks = np.where(peaks > 0, peaks, self._peaks)
        return run.integrator.stepper.w.copy()

    def _run(self, first: int, last: int, w: Floats, accuracy: Accuracy, outputs: Outputs | None = None) -> Run:
        """Integrate from w through the weather steps from `first` up to `last`."""
        transient, edges, count = self.transient, self._year.edges[first : last + 1], len(self._integrated)
        middles, state_count = edges[:-1] + self._year.step / 2, transient.integrator.dae.state_count
        sums, marks = np.zeros((count, len(middles))), {first: w}
        sampled = np.empty((outputs.value.numel() if outputs else 0, len(middles)))
        extremes = np.tile([[np.inf], [-np.inf]], self._wanted.value.numel() - count)
        states, done = np.array([0 * w, w, w])[:, :state_count], edges[0]
        with progress(round(np.ptp(edges) / 86400), "days") as advance:
            for path in transient.paths(transient.schedule.between(*edges[[0, -1]]), w, self._q, accuracy, self._peaks):
                end = path.ends[-1]
                cuts = np.union1d(np.append(path.ends, done), edges[(edges > done) & (edges < end)])
                if not len(widths := np.diff(cuts)):
                    continue
                steps = np.searchsorted(edges, cuts[:-1], "right") - 1
                times = np.vstack([cuts[:-1] + _GAUSS * widths, *([cuts[1:]] if extremes.size else [])])
                values = transient.read(self._wanted.value, path, times.ravel()).reshape(-1, *times.shape)
                for row, means in enumerate(values[:count, :2].mean(axis=1)):
                    sums[row] += np.bincount(steps, means * widths, len(middles))
                extremes = _widened(extremes, values[count:].reshape(len(values) - count, times.size))
                states[0] += path.cubics[0, :state_count] @ np.diff(path.ends, prepend=done) / np.ptp(edges)
                states[1:] = _widened(states[1:], path.cubics[0, :state_count])
                for mark in (k for k in self._samples if first < k < last and done < edges[k - first] <= end):
                    marks[mark] = path.at(edges[[mark - first]])[0][:, 0]
                if outputs and (inside := (middles > done) & (middles <= end)).any():
                    sampled[:, inside] = transient.read(outputs.value, path, middles[inside])
                advance(int(end // 86400 - done // 86400))
                done = end
        reached, terms = self._end(), np.empty(0)
        if starts := [span.start - count for span in self._wanted.spans[count:]]:
            terms = transient.read(self._wanted.size, path, path.ends[-1:])[count:, 0][starts]
            # Over the cells of a field.
            extremes = np.array([np.minimum.reduceat(extremes[0], starts), np.maximum.reduceat(extremes[1], starts)])
        return Run(sums / self._year.step, extremes, terms, sampled, states, marks, reached)

    def _drifting(self, start: Floats, before: Run | None, run: Run) -> list[str]:
        """The names of the states that are not yet periodic.

        A state is periodic if it ends where it began, or has the same mean as in the year before. A state that nothing
        depends on, such as a meter reading, is ignored.
        """
        dae, (mean, least, most) = self.transient.integrator.dae, run.states
        change = np.abs(run.end - start)[: dae.state_count]
        change = change if before is None else np.minimum(change, np.abs(mean - before.states[0]))
        drifts = (change > _SETTLED * (most - least) + 1e-7 * np.abs(mean)) & dae.has_influence
        return [dae.names[index] for index in np.flatnonzero(drifts)]

    def _tighter(self, accuracy: Accuracy) -> Accuracy:
        """Tighten the tolerance and the step limit.

        Otherwise, steps that end at the weather's knots would not change.
        """
        longest = min(accuracy.longest_step / 4, self._year.step / 6)
        return replace(accuracy, relative=accuracy.relative / _TIGHTER, longest_step=longest)


def _widened(extremes: Floats, values: Floats) -> Floats:
    return np.array([np.minimum(extremes[0], values.min(axis=1)), np.maximum(extremes[1], values.max(axis=1))])


class Recorded(NamedTuple):
    """A recorded dynamic year.

    `error` is the largest relative error in the totals of the `powers`. The year `is_complete` if it is periodic and
    within the allowed error.
    """

    recorder: Recorder
    powers: list[str]
    error: float
    cautions: list[str]
    is_complete: bool


def _brightest(model: Declarations, year: Climate, values: Mapping[str, Numbers], free: list[Name]) -> dict[str, float]:
    step = year.extreme(1, "beam", "diffuse")
    return {name: column[step] for name, column in inputs(model, year, values, free).items()}


def recorded_year(
    model: Declarations,
    year: Climate,
    values: Mapping[str, Numbers],
    free: list[Name],
    outputs: Iterable[Name] | None,
    initial: Initial,
) -> Recorded:
    """Simulate a year and record its results. Powers and switches are recorded as means over each step."""
    outdoor, names = with_yields(model)
    first = _brightest(model, year, values, free)
    recorder = Recorder([Problem(outdoor, {**values, **first}, free)], len(year.times), outputs)
    single = [entry for entry in recorder.entries if not entry.axes]
    powers = [entry.name for entry in single if entry.unit.dimension in ENERGIES]
    averaged = [*powers, *(entry.name for entry in single if entry.name in latches(model))]
    heat = require_outdoors(model).yields["heat"]
    dynamic = DynamicYear(model, year, values, free, [*(outdoor[name] for name in averaged), heat], initial=initial)
    wanted = recorder.outputs(dynamic.transient.system)
    found = dynamic.settled(wanted)
    run = found.run
    rows = {entry.name: span.start for entry, span in zip(recorder.entries, wanted.spans, strict=False)}
    run.sampled[[rows[name] for name in averaged]] = run.means[:-1]
    recorder.store(slice(None), wanted, run.sampled, np.ones(len(year.times), dtype=bool))
    cautions = [*found.cautions, *dynamic.notes, *recorder.beyond_bounds()]
    if undefined := [name for name, total in zip(averaged, found.totals, strict=False) if not np.isfinite(total)]:
        cautions.append(f"{listing(undefined)} has no value at some times, which count as nothing in its totals.")
    cautions += cautions_at(dynamic.transient.problem.changed(first))
    useful = found.totals[averaged.index(names["heat"])]
    if useful - found.totals[-1] > _AGREEMENT * useful:
        cautions.append(
            f"The useful heat counts {text(heat)} only while it is positive. Over the year the model also loses "
            f"{(useful - found.totals[-1]) / 3.6e6:.4g} {ENERGIES[outdoor.symbols[names['heat']].unit.dimension]} "
            'that way. Stop the flow with a model.switch, or name the heat that counts: outdoors("fixed", {}, heat=Q).'
        )
    return Recorded(recorder, powers, float(np.nanmax([0, *found.errors[: len(powers)]])), cautions, not found.cautions)
