"""A model's prediction for each row of a table, and its derivatives with respect to the estimated parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from eqmodel.analysis.dynamics.schedule import Schedule, bridged, require_ordered
from eqmodel.analysis.dynamics.transient import Transient
from eqmodel.analysis.problem.column_matching import Matched
from eqmodel.analysis.problem.problem import Problem
from eqmodel.errors import ModelError
from eqmodel.model.structure.state_variables import states
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.batch.driver import Batch
from eqmodel.numeric.implicit_derivatives import Sensitivity

# From the estimates and the wanted rows, to values (quantities, rows) and their
# derivatives (quantities, estimates, rows).
Prediction = Callable[[Mapping[str, float], np.ndarray], tuple[Floats, Floats]]


def steady(problem: Problem, measured: Sequence[str], by: Sequence[str], count: int) -> Prediction:
    system = problem.system
    sensitivity = Sensitivity.of(system, [problem.model[name] for name in measured], by)
    batch, outputs = Batch.of(system, problem.typical()), sensitivity.outputs.mapped

    def predict(estimates: Mapping[str, float], wanted: np.ndarray) -> tuple[Floats, Floats]:
        p = problem.inputs(estimates)
        x: Any
        x, converged = batch.solve(p, count)
        return np.where(converged, outputs(x, p, count=count)[0], np.nan), sensitivity(x, p)[0]

    return predict


def transient(
    problem: Problem,
    measured: Sequence[str],
    by: Sequence[str],
    matched: Matched,
    segments: Sequence[np.ndarray],
    initial: Mapping[str, Any],
) -> Prediction:
    """Simulate each segment separately. A state starts at `initial`, else at its column's value, else steady."""
    model, seconds = problem.model, matched.seconds()
    inputs = {name: values for name, values in problem.values.items() if np.ndim(values)}
    recorded = {name: matched.values(name, bounded=False) for name in states(model) if name in matched.by_name}
    runs = []
    for rows in segments:
        require_ordered(matched, seconds, rows)
        knots = seconds[rows]
        if knots[0] == knots[-1]:
            raise ModelError(f"{matched.time_column().where(rows[0])}: a run needs at least two times.")
        own = {name: bridged(knots, values[rows], name) for name, values in inputs.items()}
        first = {name: values[rows[0]] for name, values in recorded.items() if np.isfinite(values[rows[0]])}
        fixed = Problem(model, problem.values | {name: values[0] for name, values in own.items()})
        times, at = np.unique(knots, return_inverse=True)
        runs.append(
            (
                rows,
                times,
                at,
                Transient(fixed, Schedule.through(knots, own).between(knots[0], knots[-1]), first | dict(initial), by),
            )
        )

    def predict(estimates: Mapping[str, float], wanted: np.ndarray) -> tuple[Floats, Floats]:
        found = np.full((1 + len(by), len(measured), len(seconds)), np.nan)
        for rows, times, at, run in (run for run in runs if wanted[run[0]].any()):
            found[:, :, rows] = run.at(times, run.system.outputs([model[name] for name in measured]), estimates)[0][
                :, :, at
            ]
        return found[0], found[1:].swapaxes(0, 1)

    return predict
