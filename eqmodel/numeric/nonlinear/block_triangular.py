"""Orders a system in block triangular form, so that its blocks can be solved one after another.

CasADi computes the Dulmage-Mendelsohn decomposition, which also finds any over-determined and under-determined parts
(Pothen and Fan, ACM Trans. Math. Softw. 16, 1990).
"""

from __future__ import annotations

from dataclasses import dataclass

import casadi as ca
import numpy as np

from eqmodel.errors import StructureError, listing
from eqmodel.numeric.assembly.system import Span, System, owner, scalar_jacobian, spans
from eqmodel.numeric.backend.calls import Floats, Pattern, Points

# With more blocks than this, each takes only the entries that it reads. Otherwise compile time would grow
# quadratically.
_FEW_BLOCKS = 40


@dataclass(frozen=True)
class Block:
    """Equations that must be solved together. Its functions take x and p, and it can be pickled."""

    equations: list[Span]
    unknowns: list[Span]
    columns: np.ndarray
    residual: ca.Function
    jacobian: ca.Function
    pattern: Pattern
    nominal: Floats
    lower: Floats
    upper: Floats
    # The entries of x and of p that its functions take, if not all.
    reads: tuple[Points, Points] = (slice(None), slice(None))


def order(system: System) -> list[tuple[list[int], list[int]]]:
    """For each block in solution order, the indices of its equations and of its unknowns."""
    row_order, column_order, row_starts = _decompose(system)
    block_at = np.repeat(np.arange(len(row_starts) - 1), np.diff(row_starts))
    members = []
    for side, (all_spans, permutation) in enumerate([(system.equations, row_order), (system.columns, column_order)]):
        block_of = np.empty(len(permutation), dtype=int)
        block_of[permutation] = block_at
        for position, span in enumerate(all_spans):
            spanned = block_of[span.indices].tolist()
            members.append((min(spanned), max(spanned), side, position))
    # A field stays whole: the blocks that it spans are merged.
    merged: list[tuple[list[int], list[int]]] = []
    reach = -1
    for first, last, side, position in sorted(members):
        if first > reach:
            merged.append(([], []))
        merged[-1][side].append(position)
        reach = max(reach, last)
    return [(sorted(rows), sorted(columns)) for rows, columns in merged]


def blocks(system: System) -> list[Block]:
    found, ordered = [], order(system)
    arguments = _Arguments(system) if system.kind is ca.SX and len(ordered) > _FEW_BLOCKS else None
    for equations, unknowns in ordered:
        rows, own = [system.rows[k] for k in equations], [system.columns[k] for k in unknowns]
        columns = np.concatenate([np.arange(span.start, span.stop) for span in own])
        residual = system.stack([r.residual.value for r in rows])
        magnitudes = system.stack([r.residual.magnitude for r in rows])
        if system.kind is ca.SX:
            jacobian = scalar_jacobian(residual, system.stack([system.unknowns[k].symbol for k in unknowns]))
        elif len(ordered) == 1:
            jacobian = system.jacobian
        else:
            own_rows = [row for k in equations for row in range(system.equations[k].start, system.equations[k].stop)]
            jacobian = system.jacobian[own_rows, columns.tolist()]
        reads, symbols = arguments.of(residual, magnitudes) if arguments else (Block.reads, [system.x, system.p])
        found.append(
            Block(
                spans([(r.name, r.residual.value.numel(), r.residual.shape, r.first) for r in rows]),
                spans([(span.name, span.stop - span.start, span.shape, {}) for span in own]),
                columns,
                ca.Function("residual", symbols, [residual, magnitudes]),
                ca.Function("jacobian", symbols, [jacobian]),
                Pattern(jacobian.sparsity()),
                system.nominal[columns],
                system.lower[columns],
                system.upper[columns],
                reads,
            )
        )
    return found


class _Arguments:
    """Finds the entries of x and p that scalar expressions read."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._places = [{s.element_hash(): k for k, s in enumerate(v.elements())} for v in (system.x, system.p)]

    def of(self, *expressions: ca.SX) -> tuple[tuple[Points, Points], list[ca.SX]]:
        used = {symbol.element_hash(): symbol for symbol in ca.symvar(ca.vertcat(*expressions))}
        keys = [[key for key in used if key in places] for places in self._places]
        x, p = (
            np.array([places[key] for key in own], dtype=int) for places, own in zip(self._places, keys, strict=True)
        )
        return (x, p), [self._system.stack([used[key] for key in own]) for own in keys]


def ill_posed(sparsity: ca.Sparsity) -> tuple[list[int], list[int], list[int], list[int]]:
    """Return the rows and columns of the over-determined part, and then those of the under-determined part."""
    if not sparsity.nnz():
        return list(range(sparsity.size1())), [], [], list(range(sparsity.size2()))
    # CasADi's decomposition is lower triangular: over-determined, square, then under-determined.
    _, rows, columns, _, _, row_cuts, column_cuts = sparsity.btf()
    return rows[: row_cuts[2]], columns[: column_cuts[1]], rows[row_cuts[3] :], columns[column_cuts[2] :]


def _decompose(system: System) -> tuple[list[int], list[int], list[int]]:
    sparsity = system.incidence
    parts = ill_posed(sparsity)
    if any(parts):
        raise StructureError(_explain(system, *parts))
    if not sparsity.nnz():
        return [], [], [0]
    _, rows, columns, row_starts, *_ = sparsity.btf()
    return rows, columns, row_starts


def _explain(system: System, *parts: list[int]) -> str:
    def names(all_spans: list[Span], indices: list[int]) -> str:
        return listing(owner(all_spans, index).name for index in sorted(indices))

    over_rows, over_columns, under_rows, under_columns = parts
    lines = [
        f"Model {system.model.name} cannot be solved as posed: "
        f"{system.residual.numel()} equation(s) for {system.x.numel()} unknown(s)."
    ]
    if over_rows:
        target = f"for the unknown(s) {names(system.columns, over_columns)}" if over_columns else "with no unknown left"
        lines.append(
            f"  Over-determined by {len(over_rows) - len(over_columns)}: {names(system.equations, over_rows)}, "
            f"{target}. Remove an equation or a given value, or free a parameter of these."
        )
    if under_columns:
        source = f"only {names(system.equations, under_rows)}" if under_rows else "no equation"
        lines.append(
            f"  Under-determined by {len(under_columns) - len(under_rows)}: {names(system.columns, under_columns)}, "
            f"with {source}. Add an equation, or give one of them a value."
        )
    return "\n".join(lines)
