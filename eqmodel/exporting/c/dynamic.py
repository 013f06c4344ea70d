"""A model's DAE, its start and its steps, as tables for C.

The C code keeps one vector p: the time since the origin, the DAE's context, its inputs, and the initial values.
"""

from __future__ import annotations

from collections.abc import Sequence

import casadi as ca
import numpy as np
import sympy as sp

from eqmodel.analysis.dynamics.schedule import Schedule
from eqmodel.analysis.dynamics.start import started
from eqmodel.analysis.dynamics.transient import LUMPED, PRESUMED, Transient
from eqmodel.errors import StructureError, listing
from eqmodel.exporting.c.steady import results
from eqmodel.exporting.c.tables import SquareSystem, Tables
from eqmodel.exporting.interface import Interface
from eqmodel.model.records.records import Entry
from eqmodel.numeric.integration import integrate, rosenbrock
from eqmodel.numeric.integration.events import JUMP, LOCATED
from eqmodel.numeric.integration.state_selection import depending, pick
from eqmodel.numeric.nonlinear.block_triangular import ill_posed

# The stages of a step after the first, and the earlier ones that each can use.
_STAGES = len(rosenbrock.STAGES)
_STEP_CONTROL = (
    "SAFETY",
    "LEAST_GROWTH",
    "MOST_GROWTH",
    "FIRST_STEP",
    "STRETCH",
    "SHORTEST",
    "SHORTEST_OF_INTERVAL",
    "NUDGE",
    "CLOCK_ROUNDING",
    "POLE",
)


class DynamicTables:
    """The C tables for integration in time.

    The `varying` inputs may change during a run. `starts` are the states whose initial value can be set.
    """

    def __init__(self, interface: Interface, varying: Sequence[Entry]) -> None:
        self.interface, self.varying, model = interface, list(varying), interface.model
        schedule = Schedule.through(np.array([0.0, 1.0]), {e.name: np.full(2, interface.value(e)) for e in varying})
        self._run = run = Transient(interface.problem, schedule, interface.initial, is_open=True)
        self.dae, self._context = run.integrator.dae, run.context(schedule)
        self._q = np.array(run.problem.inputs(system=run.system))
        self._w = started(self.dae, run.problem, interface.initial, self._context, ())
        numbers = (run.problem.model.symbols[n] for n, value in interface.initial.items() if isinstance(value, float))
        self.starts = [entry for entry in numbers if not entry.axes and entry.name in model]
        self.structural = self._structural()
        if fixed := self.structural & {entry.name for entry in varying}:
            raise StructureError(f"The value of {listing(sorted(fixed))} decides the states, so it cannot be an input.")
        self._initial = ca.SX.sym("initial", len(self.starts))
        self._p = ca.vertcat(*self.dae.arguments[1:], self._initial)
        self._starting = self._start()
        self.counts = {"values": self.dae.size, "inputs": self._p.numel(), "groups": len(run.integrator.stepper.groups)}

    def _structural(self) -> set[str]:
        """The inputs whose values decided the state selection, so that other values would need other code."""
        system, storage = self.dae.system, self.dae.storage
        if not storage.merged and len(storage.direct) + len(storage.chained) == system.rates.numel():
            return set()
        mass, symbols = ca.jacobian(system.residual, system.rates), system.translator.inputs
        if storage.merged:
            return {name for name in symbols if ca.depends_on(mass, symbols[name])}
        live = [*(row for row, _ in storage.direct), *storage.chained]
        dead = mass[:, np.setdiff1d(np.arange(system.rates.numel()), live).tolist()]
        return {name for name in symbols if not self._run.problem.values[name] and ca.depends_on(dead, symbols[name])}

    def add_to(self, tables: Tables, settable: Sequence[Entry]) -> None:
        """Add the tables. `settable` begins with the varying inputs, and may end with the `starts`."""
        dae, system, stepper = self.dae, self.dae.system, self._run.integrator.stepper
        first = 1 + dae.context.numel()
        names = [*system.inputs, "", *(entry.name for entry in self.starts)]
        tables.array("time_places", [first + names.index(entry.name) for entry in settable], "int")
        tables.square("start", self._starting)
        tables.function("time_results", dae.function(dae.read(results(self.interface, system))))
        has_memory = bool(dae.state_count or len(system.latched))
        counts = {"SIZE": dae.size, "VARYING": len(self.varying), "FIRST_Q": first, "HAS_MEMORY": int(has_memory)}
        for name, count in counts.items():
            tables.constant(name, count)
        if not has_memory:
            return
        algebraic, none = np.arange(dae.state_count, dae.size), np.empty(0, dtype=int)
        rows = (pick(dae.f, algebraic), pick(dae.magnitudes, algebraic))
        tables.square("algebraic", self._square(*rows, algebraic, none, ca.SX(0, 1)))
        linearise, judge = stepper.pieces()
        events = self._run.integrator.events
        functions = {"linearise": linearise, "judge": judge, "rates": stepper.rates, "of_chained": events.chained}
        for name, function in (
            functions | {"targets": events.targets.function, "along": events.along.function}
        ).items():
            tables.function(name, function)
        self._add_step(tables, linearise.sparsity_out(0))

    def _add_step(self, tables: Tables, matrix: ca.Sparsity) -> None:
        dae, stepper = self.dae, self._run.integrator.stepper
        tables.reserve(BLOCK=dae.size)
        counts = {
            "STATE_COUNT": dae.state_count,
            "GROUPS": len(stepper.groups),
            "MODES": dae.system.modes.numel(),
            "MARGINS": stepper.watch.margins.numel(),
            "CHAINED": len(dae.storage.chained),
            "NONZEROS": matrix.nnz(),
            "FOLLOWS_TIME": int(stepper.watch.follows_time),
        }
        accuracy = {"RELATIVE": LUMPED.relative, "OF_PEAK": LUMPED.of_peak, "OF_TERM_SCALE": LUMPED.of_term_scale}
        coefficients = {"PRESUMED": PRESUMED, "GAMMA": rosenbrock.GAMMA, "JUMP": JUMP, "LOCATED": LOCATED}
        step_control = {name: value for name, value in vars(integrate).items() if name in _STEP_CONTROL}
        for name, value in (counts | accuracy | coefficients | step_control).items():
            tables.constant(name, value)
        for name, indices in zip(("step_rows", "step_columns"), matrix.get_triplet(), strict=True):
            tables.array(name, indices, "int")
        tables.array("group_of", stepper.group_of, "int")
        places, on_time, on_values, on_rates = zip(*rosenbrock.STAGES, strict=True)
        tables.array("stage_places", places)
        tables.array("stage_on_time", on_time)
        for name, rows in {
            "on_values": on_values,
            "on_rates": on_rates,
            "dense_output": rosenbrock.DENSE_OUTPUT,
        }.items():
            tables.array(f"stage_{name}", np.concatenate([np.pad(row, (0, _STAGES - len(row))) for row in rows]))

    def _start(self) -> SquareSystem:
        """The initial system: given states have their values, and the others have a time derivative of zero."""
        dae, system, model = self.dae, self.dae.system, self._run.problem.model
        latched, (targets,) = dae.places[system.latched], dae.of_system(system.latches)
        conditions, magnitudes, given = [], [], list[int]()
        for name in self.interface.initial:
            span = next(span for span in system.columns if span.name == name)
            places, wanted = dae.places[span.indices], self._wanted(name, model[name])
            if places[0] in latched:
                targets[latched.tolist().index(places[0])] = wanted
                continue
            conditions.append(pick(dae.w, places) - wanted)
            magnitudes.append(ca.fabs(pick(dae.w, places)) + ca.fabs(wanted))
            given += places.tolist()
        stationary = np.flatnonzero(~depending(dae.of_states, pick(dae.w, given)))
        rows = np.concatenate([stationary, np.arange(dae.state_count, dae.size)])
        residual = ca.vertcat(*conditions, pick(dae.f, rows))
        if residual.numel() != dae.size or (dae.size and any(ill_posed(ca.jacobian_sparsity(residual, dae.w)))):
            raise StructureError(
                f"The quantities under time derivatives are not independent, so an export cannot start from "
                f"{listing(self.interface.initial) or 'a steady state'}. Give one initial value for each state."
            )
        return self._square(
            residual, ca.vertcat(*magnitudes, pick(dae.magnitudes, rows)), np.arange(dae.size), latched, targets
        )

    def _wanted(self, name: str, symbol: sp.Expr) -> ca.SX:
        if name in (settable := [entry.name for entry in self.starts]):
            return self._initial[settable.index(name)]
        spread = sp.Add(self.interface.initial[name], sp.Mul(0, symbol, evaluate=False), evaluate=False)
        return self.dae.of_system(self.dae.system.outputs([spread]).value)[0]

    def _square(
        self, residual: ca.SX, magnitudes: ca.SX, columns: np.ndarray, latched: np.ndarray, targets: ca.SX
    ) -> SquareSystem:
        dae, system = self.dae, self.dae.system
        limits = np.where(self._w != 0, np.abs(self._w), 1), np.full(dae.size, -np.inf), np.full(dae.size, np.inf)
        for own, known in zip(limits, (system.nominal, system.lower, system.upper), strict=True):
            own[dae.places] = known
        guess = ca.SX(ca.DM(self._w))
        inputs = ca.vertcat(dae.q, ca.SX.zeros(system.p.numel() - dae.q.numel()))
        guess[dae.places.tolist(), 0] = system.guess.call([inputs], True)[0]
        initial = [self.interface.initial[entry.name] for entry in self.starts]
        usual = np.concatenate([[0], self._context, self._q, initial]), self._w
        return SquareSystem(dae.w, self._p, residual, magnitudes, columns, guess, latched, targets, limits, usual)
