"""Many operating points: laid out along axes, read from a table, and solved chunk by chunk."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from eqmodel.analysis.problem.column_matching import Matched
from eqmodel.analysis.problem.datasets import Coordinate, Recorder
from eqmodel.analysis.problem.problem import Problem, as_list
from eqmodel.analysis.problem.solved_point import cautions_at
from eqmodel.errors import ModelError, listing, warn
from eqmodel.model.units.unit import Numbers
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.numeric.backend.calls import Floats, Points
from eqmodel.numeric.batch.driver import Batch
from eqmodel.numeric.batch.executors import Chunk, Job, run
from eqmodel.progress import progress

if TYPE_CHECKING:
    from distributed import Client

# A grid grows fast, and a mistyped one should be refused before it fills the memory.
MAX_POINTS = 20_000_000
# Each combination of sizes is compiled on its own.
_MOST_SIZES = 2000
# With more unknowns, a solved point to continue from costs too much to find.
_LARGEST_ANCHOR = 5000


@dataclass
class SweepAxis:
    """One dimension of a grid of points, and the SI values that change along it."""

    name: str
    values: dict[str, Floats]
    count: int
    # Columns of a table that are carried along unchanged.
    labels: dict[str, Coordinate] = field(default_factory=dict)


def table_inputs(
    matched: Matched,
    model: Declarations,
    given: Mapping[str, Numbers],
    free: Iterable[Name],
    *,
    without: Sequence[str] = (),
    required: bool = True,
) -> dict[str, Floats]:
    """Read a table's parameters, and as many of its results as are needed to determine the freed parameters."""
    freed = [model.entry(name).name for name in as_list(free)]
    usable = [name for name in matched.by_name if name not in (*given, *freed, *without)]
    inputs = {name: matched.values(name) for name in usable if name in matched.of_kind("parameter", "size")}
    results = [name for name in usable if name in matched.of_kind("variable", "definition")]
    if results:
        system = Problem(model, given, freed).system
        needed = max(system.x.numel() - system.residual.numel(), 0)
        results = [name for name in results if name in matched.mapped] or results
        # A table that the toolkit wrote has its inputs first.
        if 0 < needed < len(results) and not matched.is_ours:
            raise ModelError(
                f"{matched.source}: {needed} result(s) must be given, and there are columns for {listing(results)}. "
                f'Choose by mapping, as in --column "{results[0]}={results[0]}".'
            )
        inputs |= {name: matched.values(name) for name in results[:needed]}
    if required and not inputs:
        advice = f" To give {results[0]}, free a parameter." if results else ""
        raise ModelError(f"{matched.source} has no column that sets a parameter of {model.name}.{advice}")
    return inputs


def solve_points(
    model: Declarations,
    axes: Sequence[SweepAxis],
    given: Mapping[str, Numbers],
    free: Iterable[Name] = (),
    outputs: Iterable[Name] | None = None,
    client: Client | None = None,
) -> Recorder:
    """Solve at every combination of the axes' values, with the last axis running fastest."""
    shape = tuple(axis.count for axis in axes)
    if (count := math.prod(shape)) > MAX_POINTS:
        raise ModelError(f"That is {' x '.join(map(str, shape))} = {count:,} points; the limit is {MAX_POINTS:,}.")
    if client is not None and not hasattr(client, "nthreads"):
        raise ModelError(f"client must be a dask.distributed Client; got {client!r}.")
    changing = {name: values for axis in axes for name, values in axis.values.items()}
    groups = list(_by_sizes(model, axes))
    if not groups:
        raise ModelError("No point has a value for each of its sizes.")
    problems = [Problem(model, {**given, **changing, **sizes}, free) for sizes, _ in groups]
    recorder = Recorder(problems, count, outputs, partial=any(rows for _, rows in groups))
    with progress(count, "points") as advance:
        for problem, (_, rows) in zip(problems, groups, strict=True):
            wanted = recorder.outputs(problem.system)
            batch = Batch.of(problem.system, problem.typical())
            job = Job(batch, wanted.mapped, problem.anchor if batch.n <= _LARGEST_ANCHOR else None)
            for where, (values, converged) in run(job, _chunks(problem, axes, rows, batch.chunk), client):
                recorder.store(where, wanted, values, converged)
                advance(len(converged))
    # A sweep over the cells is a study of the grid itself.
    if (coordinates := model.of_kind("coordinate")) and not any(str(axis.cells) in changing for axis in coordinates):
        _check_grid(recorder, axes, given, free)
    return recorder


def _check_grid(
    recorder: Recorder, axes: Sequence[SweepAxis], given: Mapping[str, Numbers], free: Iterable[Name]
) -> None:
    """Estimate the grid error at the first and last points, and at the extremes of the first result.

    The check ends at the first point that gives a warning.
    """
    solved = np.flatnonzero(recorder.converged)
    indicators = next((values[solved] for values in recorder.values.values() if values.ndim == 1), solved)
    picks = (
        [0, -1, int(np.nan_to_num(indicators).argmin()), int(np.nan_to_num(indicators).argmax())] if len(solved) else []
    )
    for point in dict.fromkeys(solved[picks].tolist()):
        places = np.unravel_index(point, [axis.count for axis in axes])
        values = {
            name: column[at] for axis, at in zip(axes, places, strict=True) for name, column in axis.values.items()
        }
        if cautions := cautions_at(Problem(recorder.model, {**given, **values}, free)):
            recorder.notes += [f"At point {point + 1:,}: {caution}" for caution in cautions]
            for caution in cautions:
                warn(caution)
            return


def _by_sizes(
    model: Declarations, axes: Sequence[SweepAxis]
) -> Iterator[tuple[dict[str, float], dict[int, np.ndarray]]]:
    """Each combination of sizes, and its rows on those axes that set any."""
    choices = []
    for number, axis in enumerate(axes):
        if names := [name for name in axis.values if model.symbols[name].kind == "size"]:
            table = np.array([axis.values[name] for name in names]).T
            distinct = np.unique(table[np.isfinite(table).all(axis=1)], axis=0)
            choices.append([(number, dict(zip(names, row, strict=True)), table, row) for row in distinct])
    if math.prod(map(len, choices)) > _MOST_SIZES:
        raise ModelError(f"Each combination of sizes is compiled on its own; the limit is {_MOST_SIZES} of them.")
    for picks in itertools.product(*choices):
        sizes = {name: value for _, own, _, _ in picks for name, value in own.items()}
        yield sizes, {number: np.flatnonzero((table == row).all(axis=1)) for number, _, table, row in picks}


def _chunks(problem: Problem, axes: Sequence[SweepAxis], rows: Mapping[int, np.ndarray], most: int) -> Iterator[Chunk]:
    shape = [len(rows[number]) if number in rows else axis.count for number, axis in enumerate(axes)]
    total = math.prod(shape)
    chunks = -(-total // most)
    step = -(-total // chunks)
    for start in range(0, total, step):
        stop = min(start + step, total)
        where: Points = slice(start, stop)
        at: list[Any] = list(np.unravel_index(np.arange(start, stop), shape)) if rows or len(axes) > 1 else [where]
        if rows:
            at = [rows[number][own] if number in rows else own for number, own in enumerate(at)]
            where = np.ravel_multi_index(at, [axis.count for axis in axes])
        changes = {
            name: values[own] for axis, own in zip(axes, at, strict=True) for name, values in axis.values.items()
        }
        yield where, problem.inputs(changes), stop - start
