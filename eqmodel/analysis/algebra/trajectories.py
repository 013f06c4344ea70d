"""Integrates a model from its initial values, for long enough to show its slowest mode and every scheduled switch."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sympy as sp

from eqmodel.analysis.algebra.time_scales import Timetable, of_modes
from eqmodel.analysis.dynamics.schedule import Schedule
from eqmodel.analysis.dynamics.start import Initial, require_states, started
from eqmodel.analysis.dynamics.transient import LUMPED, Transient
from eqmodel.analysis.problem.problem import Problem
from eqmodel.errors import StructureError
from eqmodel.model.records.binding import reached
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.integration.events import Stopped
from eqmodel.numeric.integration.integrate import Trajectory

# The run is made in stages, each this many times as long as the one before, so that it can be ended between them.
_GROWTH = 4
# The span is extended if the modes at its end are slower. A solution such as 1/t would extend it for ever.
_MOST_EXTENSIONS = 3
# Times are sampled this often evenly, as often logarithmically, and at most this often within the integrator's steps.
_SAMPLES, _IN_STEPS = 60, 2000
# A shorter step, relative to the time, may lie between a switch and the time at which it was located.
_SHORTEST_STEP = 1e-6
# A state that starts at zero has its error measured against this fraction of the magnitude that `simulate` presumes.
_FLOOR = 1e-6


class Run:
    """One integration. It has reached the time `end`, and `note` says why if that is short of the span."""

    def __init__(self, problem: Problem, initial: Initial, timetable: Timetable, by: Sequence[str] = ()) -> None:
        entries, schedule = problem.model.symbols, Schedule(np.array([0.0, 1.0]), {})
        watched = [s for s in timetable.switches if all(entries[n].kind != "variable" for n in reached(entries, s))]
        self.problem, self._by = problem, by
        self._transient = transient = Transient(problem, schedule, {}, by, watched)
        self._q, self._context = np.array(problem.inputs(system=transient.system)), transient.context(schedule)
        dae = transient.integrator.dae
        try:
            self._start = started(dae, transient.problem, initial, self._context, by)
        except StructureError:
            # The likely cause has a clearer message.
            require_states(transient.problem, initial)
            raise
        self._scheduled = timetable.scales(transient.system, self._start[dae.places], self._q)
        self.scales = self._scheduled + of_modes(dae, self._start, np.zeros(1), self._context, self._q)
        self._paths: list[Trajectory] = []
        self.end, self.note = 0.0, ""

    def integrate(self, tolerance: float, most_steps: float = math.inf, until: float | None = None) -> Run:
        """Integrate to the time `until`, or else over the span of the time scales."""
        integrator, stepper = self._transient.integrator, self._transient.integrator.stepper
        longest = min(self._scheduled.periods, default=math.inf) / 8
        accuracy, peaks = replace(LUMPED, relative=tolerance, longest_step=longest), self._transient.presumed_peaks
        integrator.prepare(self._start, self._context, self._q, accuracy, _FLOOR * peaks(self._start))
        span, steps, extensions = until or self.scales.span, 0, 0 if until else _MOST_EXTENSIONS
        while self.end < span:
            if steps > most_steps:
                self.note = "which is too short for the slowest mode or the last switch"
                break
            stop = min(span, _GROWTH * (self.end or max(self.scales.shortest, 1e-9 * span)))
            try:
                # The last argument allows steps of a hundredth of the time in a small model that depends on t.
                for path in integrator(np.array([self.end, stop]), np.array([[self.end]]), 20 * stop):
                    self._paths.append(path)
            except Stopped:
                self.end, self.note = integrator.time, "beyond which the solution cannot be continued"
                break
            self.end, steps = stop, steps + integrator.steps
            if stop == span and extensions:
                modes = of_modes(integrator.dae, stepper.w, stepper.clock[:1], stepper.context, self._q)
                if (needed := (self._scheduled + modes).span) > 2 * span:
                    span, extensions = needed, extensions - 1
        return self

    def times(self) -> Floats:
        """The start, even and logarithmic times, and the middles of the steps, which crowd where much happens."""
        ends = np.concatenate([[0], *(path.ends for path in self._paths)])
        middles = ((ends[1:] + ends[:-1]) / 2)[np.diff(ends) > _SHORTEST_STEP * ends[1:]]
        first = min(self.scales.shortest, self.end) / 100
        # The irrational offset keeps the times off switches at round numbers.
        fractions = (np.arange(_SAMPLES) + math.sqrt(0.5)) / _SAMPLES
        middles = middles[middles > first]
        spread = [self.end * fractions, first * (self.end / first) ** fractions]
        return np.unique(np.concatenate([[0], *spread, middles[:: len(middles) // _IN_STEPS + 1]]))

    def read(self, expressions: Sequence[sp.Basic], times: Floats, *, magnitudes: bool = False) -> list[Floats]:
        """The values of each expression, or the magnitudes of its terms.

        The first axis holds the value and then its derivatives by the parameters `by`. The last is that of the times.
        """
        outputs = self._transient.system.outputs(expressions)
        # Other runs share the integrator.
        self._transient.integrator.stepper.q[:] = self._q
        found, done = np.full(((1 + len(self._by)) * outputs.value.numel(), len(times)), np.nan), 0
        for path in self._paths:
            if (count := int(np.searchsorted(times, path.ends[-1], "right"))) > done:
                column = outputs.size if magnitudes else outputs.value
                found[:, done:count], done = self._transient.read(column, path, times[done:count]), count
        found = found.reshape(1 + len(self._by), -1, len(times))
        return [found[:, span.indices].reshape(len(found), *span.shape.values(), len(times)) for span in outputs.spans]

    def axes(self, expression: sp.Basic) -> list[str]:
        """The names of the coordinates and series along which `read` gives an expression."""
        return list(self._transient.system.outputs([expression]).spans[0].shape)
