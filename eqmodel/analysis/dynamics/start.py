"""The initial state of a simulation: the given initial values, and the unknowns that are consistent with them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import casadi as ca
import numpy as np
import sympy as sp

from eqmodel.analysis.problem.problem import Given, Problem
from eqmodel.analysis.problem.quantities import expression_of
from eqmodel.errors import ModelError, SolveError, StructureError, UnitError, listing
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.model import declarations_of, model_from
from eqmodel.model.structure.state_variables import as_state, first_order, speeds, states
from eqmodel.model.structure.switching_functions import latches
from eqmodel.model.view.cache import kept
from eqmodel.model.view.declarations import Declarations
from eqmodel.numeric.assembly.system import System
from eqmodel.numeric.backend.calls import Caller, Floats
from eqmodel.numeric.implicit_derivatives import Sensitivity
from eqmodel.numeric.integration.dae import Dae
from eqmodel.numeric.integration.initial_conditions import consistent
from eqmodel.numeric.integration.state_selection import depending, pick

# By name: an SI float, or an expression in parameters and coordinates.
Initial = Mapping[str, float | sp.Expr]


def initial_values(model: Declarations, initial: Given) -> Initial:
    """Check and convert the initial values. A rate that is a state, such as dx/dt, starts at zero if x is given."""
    if not isinstance(initial, Mapping | None):
        raise ModelError(f'Initial values are a mapping, such as {{"T": "20 degC"}}; got {initial!r}.')
    lowered, found = first_order(model), dict[str, float | sp.Expr]()
    for name, value in (initial or {}).items():
        state = lowered[name] if name in lowered.symbols else as_state(lowered, expression_of(model, name))
        if isinstance(state, sp.Derivative):
            others = f" These rates do: {listing(speeds(lowered))}." if speeds(lowered) else ""
            raise ModelError(f"{name} follows from the equations, so it takes no initial value.{others}")
        entry = lowered.entry(state)
        where = f"The initial value of {entry.name}"
        try:
            if not isinstance(value, sp.Expr):
                found[entry.name] = entry.accept_one(value)
                continue
        except UnitError:
            if not isinstance(value, str) or not any(word in model for word in _words(value)):
                raise
        found[entry.name] = model.fixed(value, where, "coordinate", "series")
        Checker(model.symbols, where).declared(found[entry.name], entry.unit)
    for name, moved in speeds(lowered).items():
        if moved <= found.keys():
            found.setdefault(name, 0.0)
    return found


def _words(text: str) -> list[str]:
    return "".join(sign if sign.isalnum() or sign in "_." else " " for sign in text).split()


def require_states(problem: Problem, initial: Initial) -> None:
    switches = latches(problem.model)
    allowed = [name for name in (*states(problem.model), *switches) if name not in problem.values]
    if unexpected := [name for name in initial if name not in allowed]:
        cause = "is given" if unexpected[0] in problem.values else "has no time derivative"
        raise ModelError(
            f"{unexpected[0]} {cause}, so it takes no initial value. These do: {listing(allowed) or 'none'}."
        )
    if wrong := [name for name in switches if initial.get(name, 0) not in (0, 1)]:
        raise ModelError(f"The switch {wrong[0]} starts at 0 or 1.")


def started(dae: Dae, problem: Problem, initial: Initial, context: Floats, by: Sequence[str]) -> Floats:
    """Return w at the start time. A state without an initial value starts with a time derivative of zero."""
    switches = {name: float(initial[name]) for name in latches(problem.model) if name in initial}
    own = {name: value for name, value in initial.items() if name not in switches}
    problem = problem.changed(switches)
    q = np.array(problem.inputs(system=dae.system))
    try:
        if dae.storage.is_as_written or not own:
            return dae.assembled(*_solved(dae.system, problem, own, context[0], by), context, q)
        return _as_given(dae, problem, own, context, q)
    except (StructureError, SolveError) as error:
        rest = listing(name for name in states(problem.model) if name not in (*initial, *problem.values))
        advice = f"\nWithout an initial value, {rest} must start in a steady state." if rest else ""
        raise type(error)(f"The simulation cannot start. {error}{advice}") from None


def approximate_steady_state(system: System, problem: Problem) -> Floats:
    """The unknowns of a transient system in the steady state, or their guesses if there is none."""
    known = {name: np.array([value]) for name, value in problem.values.items()}
    with suppress(StructureError, SolveError):
        x = problem.solve()
        known |= {span.name: x[span.indices] for span in problem.system.columns}
    inputs = np.array(problem.inputs(system=system))
    guess = Caller(system.guess)(np.pad(inputs, (0, system.p.numel() - len(inputs))))[0]
    return np.hstack([[], *(known.get(span.name, guess[span.indices]) for span in system.columns)])


def _with_initial(model: Declarations, initial: Initial) -> Declarations:
    """The model with an equation for each initial value. A number is a parameter, so that it needs no new system."""
    shapes = {name: value if isinstance(value, sp.Expr) else None for name, value in initial.items()}

    def build(model: Declarations) -> Declarations:
        twin = model_from(model)
        for number, (name, shape) in enumerate(shapes.items()):
            entry = model.symbols[name]
            value = twin.parameter(f"initial__{number}", f"1 {entry.unit.text}") if shape is None else shape
            twin.equation(f"the initial value of {name}", sp.Eq(entry.symbol, value, evaluate=False))
        return declarations_of(twin)

    return kept(model, "initial", tuple(shapes.items()), build)


def _solved(system: System, given: Problem, initial: Initial, time: float, by: Sequence[str]) -> tuple[Floats, Floats]:
    """Return the unknowns and rates with their sensitivities, from a solve in which given states have unknown rates."""
    numbers = {f"initial__{n}": value for n, value in enumerate(initial.values()) if not isinstance(value, sp.Expr)}
    problem = given.changed(numbers, _with_initial(given.model, initial))
    is_timed = ca.depends_on(ca.vertcat(system.residual, system.latches), system.translator.time)
    # Initial values of other quantities, as `verify` takes them, fix all the states together.
    stored = states(given.model)
    is_indirect = len(initial) >= len(stored) and not set(stored) <= set(initial)
    varying = [*initial, *(name for name in stored if is_indirect and name not in initial)]
    problem.setup = replace(problem.setup, time_varying=tuple(varying), time=float(time) if is_timed else 0.0)
    x = problem.solve()
    found = x[:, None]
    if by:
        found = np.hstack([found, Sensitivity.of(problem.system, [], by).of_unknowns(x, problem.inputs())])
    known = {span.name: found[span.indices] for span in problem.system.columns}
    # A rate may stand in several equations, each for its own part of a series.
    rates, used = [], dict[str, int]()
    for name, _, rate in system.translator.rates:
        used[name] = used.get(name, -1) + 1
        rates.append(known.get(f"the rate of {name}" + "'" * used[name], np.zeros((rate.numel(), 1 + len(by)))))
    guess = np.zeros((system.x.numel(), 1 + len(by)))
    for span in system.columns:
        guess[span.indices, 0] = given.values.get(span.name, system.nominal[span.indices])
    unknowns = [known.get(span.name, guess[span.indices]) for span in system.columns]
    return np.vstack([found[:0], *unknowns]), np.vstack([found[:0], *rates])


def _spread(value: float | sp.Expr, state: sp.Expr) -> sp.Expr:
    """Broadcast a value to every cell of the state."""
    return sp.Add(value, sp.Mul(0, state, evaluate=False), evaluate=False)


def _as_given(dae: Dae, problem: Problem, initial: Initial, context: Floats, q: Floats) -> Floats:
    """Impose the initial values on the DAE itself, when the selected states differ from those that the model wrote."""
    system, model = dae.system, problem.model
    own = system.outputs([model[name] for name in initial])
    wanted = system.outputs([_spread(value, model[name]) for name, value in initial.items()])
    x = np.zeros((system.x.numel(), 1 + len(dae.by)))
    x[:, 0] = approximate_steady_state(system, problem)
    columns = np.concatenate([np.arange(s.start, s.stop) for name in initial for s in system.columns if s.name == name])
    x[columns, 0] = Caller(wanted.function)(x[:, 0], np.pad(q, (0, system.p.numel() - len(q))))[0]
    stationary = np.flatnonzero(~depending(dae.of_states, pick(dae.w, dae.places[columns])))
    conditions, magnitudes = dae.of_system(own.value - wanted.value, own.size + wanted.size)
    w = dae.assembled(x, np.zeros((system.rates.numel(), x.shape[1])), context, q)
    w, fault = consistent(dae, w, context, q, conditions, magnitudes, stationary)
    if fault is not None:
        raise SolveError(
            f"The initial values of {listing(initial)} {fault}. The quantities under time derivatives are not "
            "independent, so the values must agree with the equations."
        )
    return w
