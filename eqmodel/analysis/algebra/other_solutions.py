"""Looks beyond the solver's solution: at other roots, outside the unknowns' bounds, and at whether there is any."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import casadi as ca
import numpy as np
import sympy as sp

from eqmodel.analysis.algebra.counterexamples import Comparer, Comparison
from eqmodel.analysis.algebra.sampling import Sampler
from eqmodel.analysis.problem.problem import Problem
from eqmodel.errors import SolveError, StructureError
from eqmodel.model.records.records import UNBOUNDED
from eqmodel.model.view.cache import kept
from eqmodel.model.view.declarations import Declarations
from eqmodel.numeric.assembly.switches import WHOLE, has_switches
from eqmodel.numeric.assembly.system import System, owner
from eqmodel.numeric.backend.calls import Caller, Floats

# The relative residual of a solution, and the relative distance from which two solutions differ.
_SOLVED, _DISTINCT = 1e-10, 1e-6
_ITERATIONS, _HALVINGS = 40, 12
# The search uses dense matrices, so it is limited to this many unknowns.
_MOST_UNKNOWNS = 200
# Each search is made at this many parameter values.
_POINTS = 5


def another_root(comparer: Comparer, found: Comparison) -> str:
    """Say so if a refuted equality holds on another solution, there and at a few more points. Otherwise return ""."""
    sampler, notes = comparer.sampler, list[str]()
    if comparer.relation != "=" or not comparer.is_on_solution:
        return ""
    for point in [found.values, *sampler.points[1::2]]:
        compared = comparer.screened(point)
        problem, x = sampler.solution(point, sampler.coarse)
        if compared is None or x is None or compared.agrees or compared.gap == np.inf:
            continue
        if len(x) > _MOST_UNKNOWNS or _is_linear(problem.system):
            return ""
        roots = _solutions(problem, x, comparer.lhs - comparer.rhs)
        scale = np.maximum(np.abs(x), _DISTINCT * problem.system.nominal)
        if (root := next((each for each in roots if (np.abs(each - x) > _DISTINCT * scale).any()), None)) is None:
            return ""
        notes.append(_beyond_bounds(problem, root))
        if len(notes) == _POINTS:
            break
    if len(notes) < _POINTS:
        return ""
    return "it is another solution of the equations" + (f", in which {notes[0]}" if notes[0] else "")


def outside_bounds(comparer: Comparer) -> tuple[Comparer, Comparison, str] | None:
    """A counterexample where the equations have a solution only outside the bounds, and the bound that it exceeds.

    A bound may choose among roots, but it is no premise. Away from the declared values only linear equations are
    tried, since the solver might find the root that the bounds are meant to exclude.
    """
    sampler, model = comparer.sampler, comparer.model
    if not comparer.needs_solving or all(entry.bounds == UNBOUNDED for entry in model.of_kind("variable")):
        return None
    is_linear = _is_linear(sampler.solution(sampler.declared, sampler.coarse)[0].system)
    free = comparer.on(Sampler.of(kept(model, "unbounded", None, _unbounded), sampler.assumed))
    for point in sampler.points if is_linear else [sampler.declared]:
        if sampler.solution(point, sampler.coarse, thorough=not is_linear)[1] is not None:
            continue
        suspect = free.screened(point, thorough=not is_linear)
        if suspect and not suspect.agrees and (found := free.rechecked(suspect)) and not found.agrees:
            problem, x = sampler.solution(point, sampler.coarse)[0], free.sampler.solution(point, sampler.coarse)[1]
            if x is not None and (note := _beyond_bounds(problem, x)):
                return free, found, note
    return None


def require_solution(comparer: Comparer) -> None:
    """Refuse a model that has no solution, since anything would follow from its equations."""
    sampler, note = comparer.sampler, ""
    if not comparer.needs_solving:
        return
    with suppress(StructureError):
        if any(sampler.solution(point, sampler.coarse)[1] is not None for point in sampler.points):
            return
    # The equations may be too few or too many for the solver, and yet have solutions.
    for point in sampler.points[:_POINTS]:
        problem = Problem(sampler.model, point, points=sampler.coarse)
        guess = Caller(problem.system.guess)(np.array(problem.inputs()))[0]
        for x in _solutions(problem, guess) if len(guess) <= _MOST_UNKNOWNS else ():
            if not (beyond := _beyond_bounds(problem, x)):
                return
            note = note or f" In a solution of the equations, {beyond}."
    raise SolveError(
        f"Model {sampler.model.name} has no solution{' within its bounds' if note else ''} at any of the values tried, "
        f"so no claim about its unknowns can be tested.{note}"
        + (" If it has no steady state, give initial values." if sampler.model.of_kind("time") else "")
    )


def _unbounded(model: Declarations) -> Declarations:
    symbols = {n: replace(e, bounds=UNBOUNDED) if e.kind == "variable" else e for n, e in model.symbols.items()}
    return replace(model.detached(), symbols=symbols)


def _is_linear(system: System) -> bool:
    # A switch makes the equations nonlinear even where their Jacobian is constant.
    return not has_switches(system.model, also=WHOLE) and not ca.depends_on(system.jacobian, system.x)


def _beyond_bounds(problem: Problem, x: Floats) -> str:
    system = problem.system
    for index in np.flatnonzero((x < system.lower) | (x > system.upper))[:1]:
        entry = problem.model.symbols[owner(system.columns, index).name.partition(" at ")[0]]
        side, bound = ("below", entry.bounds[0]) if x[index] < system.lower[index] else ("above", entry.bounds[1])
        shown = entry.unit.show
        return f"{entry.name} = {shown(x[index], 3)} lies outside its bounds, {side} {shown(bound)}"
    return ""


def _solutions(problem: Problem, near: Floats, *also: sp.Expr) -> Iterator[Floats]:
    """Yield solutions of the equations at which the expressions `also` are zero. Bounds are ignored.

    The system need not be square, so it is solved by the damped Gauss-Newton method (Nocedal and Wright, Numerical
    Optimization, 2006), from a few starting points.
    """
    system, p = problem.system, np.array(problem.inputs())
    if (key := (_solutions, also)) not in system.cache:
        outputs = system.outputs(also)
        rows = system.stack([system.residual, outputs.value])
        magnitudes = system.stack([*(each.residual.magnitude for each in system.rows), outputs.size])
        jacobian = ca.densify(ca.jacobian(rows, system.x).T)
        system.cache[key] = system.function("rows", rows, magnitudes), system.function("jacobian", jacobian)
    evaluate, differentiate = map(Caller, system.cache[key])
    scale = np.maximum(np.abs(near), system.nominal)
    for x in (near + shift * scale for shift in (0, 0.3, -2, 10, -10)):
        with np.errstate(all="ignore"):
            for _ in range(_ITERATIONS):
                values, magnitudes = evaluate(x, p)
                if not np.isfinite(values).all():
                    break
                if (np.abs(values) <= _SOLVED * magnitudes).all():
                    yield x
                    break
                matrix = differentiate(x, p)[0].reshape(len(values), len(x)) * scale
                weights = 1 / (np.abs(matrix).max(axis=1, initial=0) + magnitudes + 1e-300)
                if not np.isfinite(matrix).all():
                    break
                step = scale * np.linalg.lstsq(matrix * weights[:, None], -values * weights)[0]
                trials, worst = (x + step / 2**k for k in range(_HALVINGS)), 0.999 * np.linalg.norm(values * weights)
                better = next((t for t in trials if np.linalg.norm(evaluate(t, p)[0] * weights) < worst), None)
                if better is None:
                    break
                x = better
