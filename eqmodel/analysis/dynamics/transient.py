"""One run of a model through time: its DAE, its start and its integration."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import sympy as sp

from eqmodel.analysis.dynamics.schedule import Schedule
from eqmodel.analysis.dynamics.start import Initial, require_states, started
from eqmodel.analysis.problem.problem import Problem
from eqmodel.model.structure.state_variables import first_order, with_varying
from eqmodel.numeric.assembly.system import Outputs, System, system_for
from eqmodel.numeric.backend.calls import Floats, RowMatrix
from eqmodel.numeric.backend.numpy_interpreter import Mapped
from eqmodel.numeric.backend.term_magnitudes import Symbolic
from eqmodel.numeric.integration.dae import Dae
from eqmodel.numeric.integration.events import Stopped
from eqmodel.numeric.integration.integrate import Integrator, Trajectory
from eqmodel.numeric.integration.state_selection import storage_of
from eqmodel.numeric.integration.stepping import Accuracy

# Tolerances. On a grid they are looser, since the discretisation error is far larger.
LUMPED, _ON_A_GRID = Accuracy(1e-8, 1e-3, 1e-4), Accuracy(1e-6, 1e-2, 1e-2)
_ROUGH = Accuracy(1e-4, 1e-1, 1e-1)
# A variable that starts at zero is assumed to reach this fraction of its nominal value. If it stays far below that, the
# run is repeated.
PRESUMED, _FAR_BELOW, _MOST_RUNS = 1e-3, 1e-2, 4


class Transient:
    """The integration of a problem over a schedule.

    A state in `initial` starts at that value, and all others with a time derivative of zero. Sensitivities are taken
    with respect to the inputs `by`. Switches in the `watched` results are located too. If `is_open`, each input of the
    schedule may vary later, even if it is constant here. After a run, `failure` says why it ended early, or is empty.
    """

    def __init__(
        self,
        problem: Problem,
        schedule: Schedule,
        initial: Initial,
        by: Sequence[str] = (),
        watched: Sequence[sp.Expr] = (),
        *,
        is_open: bool = False,
    ) -> None:
        self._changing = [name for name, values in schedule.inputs.items() if is_open or np.ptp(values)]
        model = first_order(with_varying(problem.model, [*self._changing, *problem.setup.free]))
        self.problem = problem.changed(schedule.first, model)
        self.schedule, self.initial, self._by, self.failure = schedule, initial, tuple(by), ""
        require_states(self.problem, initial)
        setup = replace(self.problem.setup, transient=True, held=True, watched=tuple(watched))
        self.system: System = system_for(model, setup)
        if self.system.residual.numel() != self.system.x.numel():
            # The steady solver names the surplus equations or unknowns.
            self.problem.solve()
        self.integrator = self._integrator({})

    def _integrator(self, changes: Mapping[str, float]) -> Integrator:
        system, inputs = self.system, self.schedule.inputs
        varying, by = ([system.inputs.index(name) for name in names] for names in (inputs, self._by))
        largest = {name: values[np.abs(values).argmax()] for name, values in inputs.items()}
        changing = [system.inputs.index(name) for name in self._changing]
        q = np.array(self.problem.inputs(largest | dict(changes), system=system))
        key = (Integrator, storage := storage_of(system, q, changing + by), tuple(varying), tuple(by))
        if key not in system.cache:
            system.cache[key] = Integrator(Dae(system, storage, varying, by))
        found: Integrator = system.cache[key]
        return found

    def context(self, schedule: Schedule) -> Floats:
        """The DAE's context at the start of a schedule, with no switch locked."""
        return np.pad(schedule.between(*schedule.knots[:2]).lines[0], (0, self.system.modes.numel()))

    def presumed_peaks(self, w: Floats) -> Floats:
        integrator, dae = self.integrator, self.integrator.dae
        typical = np.ones(len(w))
        typical[dae.places] = self.system.nominal
        return np.where(integrator.peaks_of(w) > 0, 0, PRESUMED * integrator.peaks_of(typical))

    def paths(
        self, schedule: Schedule, w: Floats, q: Floats, accuracy: Accuracy, peaks: Floats
    ) -> Iterator[Trajectory]:
        self.failure = ""
        self.integrator.prepare(w, self.context(schedule), q, accuracy, peaks)
        try:
            with np.errstate(all="ignore"):
                yield from self.integrator(schedule.knots, schedule.lines, float(np.ptp(self.schedule.knots)))
        except Stopped as cause:
            self.failure = f"The integration failed at t = {self.integrator.time:.6g} s. {cause}"

    def read(self, value: Symbolic, path: Trajectory, times: Floats) -> Floats:
        """Evaluate a column of the system's expressions, and then its sensitivities, at these times."""
        dae, cache = self.integrator.dae, self.system.cache
        if (key := (dae, id(value))) not in cache:
            cache[key] = Mapped(dae.function(dae.read(value))), value
        point: tuple[RowMatrix, ...] = path.at(times)
        found: Floats = cache[key][0](*point, self.integrator.stepper.q.tolist(), count=len(times))[0]
        return found

    def at(
        self, times: Floats, outputs: Outputs, changes: Mapping[str, float] | None = None, *, rough: bool = False
    ) -> tuple[Floats, np.ndarray]:
        """Integrate, and return the outputs and their sensitivities at these times, and which times were reached.

        A `rough` run is accurate enough to compare grids. It also sets `magnitudes`, those of the outputs' terms at its
        end.
        """
        problem = self.problem.changed(changes or {})
        self.integrator = integrator = self._integrator(changes or {})
        q = np.array(problem.inputs(system=self.system))
        w = started(integrator.dae, problem, self.initial, self.context(self.schedule), self._by)
        accuracy, presumed = _ON_A_GRID if problem.model.of_kind("coordinate") else LUMPED, self.presumed_peaks(w)
        accuracy = _ROUGH if rough else accuracy
        values = np.empty(((1 + len(self._by)) * outputs.value.numel(), len(times)))
        for _ in range(_MOST_RUNS):
            done = 0
            for path in self.paths(self.schedule, w, q, accuracy, presumed):
                if (reached := int(np.searchsorted(times, path.ends[-1], "right"))) > done:
                    values[:, done:reached], done = self.read(outputs.value, path, times[done:reached]), reached
            peaks = integrator.stepper.peaks
            if not (too_large := (peaks > 0) & (peaks < _FAR_BELOW * presumed)).any():
                break
            presumed = np.where(too_large, peaks, presumed)
        values[:, done:] = np.nan
        if rough and done:
            self.magnitudes = self.read(outputs.size, path, path.ends[-1:])
        return values.reshape(1 + len(self._by), -1, len(times)), np.arange(len(times)) < done
