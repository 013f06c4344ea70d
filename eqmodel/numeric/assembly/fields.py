"""Translates expressions over coordinates and series into operations on whole arrays (the method of lines)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from scipy import sparse
from sympy.core.function import AppliedUndef

from eqmodel.errors import ModelError, StructureError
from eqmodel.model.expressions.functions import Reduction, axes_in
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import Axis
from eqmodel.model.records.binding import as_mean
from eqmodel.model.records.records import Entry
from eqmodel.model.structure.boundary_conditions import Edge, boundaries, drift
from eqmodel.model.view.declarations import Declarations
from eqmodel.numeric.assembly.discretization import Collocation, FiniteVolumes, Operator, Scheme
from eqmodel.numeric.assembly.sympy_to_casadi import Place, Position, Rows, Setup, Translator, nominal
from eqmodel.numeric.backend import term_magnitudes
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.backend.term_magnitudes import Term

# A mistyped size should be refused, and not exhaust the memory.
MAX_UNKNOWNS = 500_000
# Collocation's matrices are dense.
MAX_COLLOCATION_POINTS = 200
# A mean or peak is named by its text, which messages must have room for.
_NAME_LENGTH = 60

# Along a coordinate, a place is one of these or a float from 0 to 1. Along a series, it is a range or an int.
CELLS, NODES, FACES, CENTRED_FACES = "cells", "nodes", "faces", "centred faces"


@dataclass(frozen=True, eq=False)
class Offset:
    """A position at which fields take their values at `base`, but the coordinate has these `fractions` of its length.

    At the faces, one `field` may instead be interpolated: `passed` is the weight of the node after the face.
    """

    fractions: ca.MX
    base: str
    field: sp.Expr | None = None
    passed: Term | None = None


def moved(place: Place, axis: str, to: Position) -> Place:
    return tuple(sorted({**dict(place), axis: to}.items()))


class GridTranslator(Translator):
    """Translates the expressions of a model with coordinates or series."""

    kind = ca.MX

    def __init__(self, model: Declarations, setup: Setup, inputs: Sequence[str]) -> None:
        super().__init__(model, setup, inputs)
        points = setup.points
        self.model, self._boundaries = model, boundaries(model)
        self.counts = {
            axis.name: points if points and axis.kind == "coordinate" else self._whole(axis.cells)
            for axis in model.of_kind("coordinate", "series")
        }
        for axis in model.of_kind("coordinate") if setup.refinement != 1 else ():
            self.counts[axis.name] = math.ceil(setup.refinement * self.counts[axis.name])
        self._refuse_large()
        self.schemes: dict[str, Scheme] = {
            axis.name: (Collocation if points or axis.method == "collocation" else FiniteVolumes)(
                self.counts[axis.name]
            )
            for axis in model.of_kind("coordinate")
        }
        self._whole_grid: Place = tuple(
            sorted((axis, CELLS if axis in self.schemes else range(count)) for axis, count in self.counts.items())
        )
        self._edges: dict[Edge, Term] = {}

    def _whole(self, number: sp.Expr) -> int:
        value = number.xreplace({self.model[name]: sp.Integer(count) for name, count in self.sizes.items()})
        if not value.is_Integer:
            raise ModelError(f"{text(number)} is not a fixed whole number, so it cannot index a series.")
        return int(value)

    def _refuse_large(self) -> None:
        total = sum(math.prod(self.counts[axis] for axis in entry.axes) for entry in self.model.of_kind("variable"))
        if max(total, *self.counts.values()) > MAX_UNKNOWNS:
            sizes = ", ".join(f"{name} = {count:,}" for name, count in (self.sizes or self.counts).items())
            raise ModelError(f"With {sizes} there are {total:,} unknowns; the limit is {MAX_UNKNOWNS:,}.")
        for axis in self.model.of_kind("coordinate"):
            if axis.method == "collocation" and self.counts[axis.name] > MAX_COLLOCATION_POINTS:
                raise ModelError(f"{axis.name} may have at most {MAX_COLLOCATION_POINTS} collocation points.")

    def declare(self, entry: Entry) -> None:
        if not entry.axes:
            return super().declare(entry)

        def unknown(name: str, place: Place) -> Term:
            guess = self._spread(self.term(entry.expression, place), self._shape(entry.axes, place))
            return self.unknown(name, guess, nominal(entry), entry.bounds)

        self._known[entry.name] = unknown(entry.name, self._whole_grid)
        for edge in self._boundaries.conditions:
            if edge.field == entry.name:
                place = moved(self._whole_grid, edge.axis, float(edge.end))
                self._edges[edge] = unknown(f"{entry.name} at {edge.place(self.model)}", place)
        return None

    def rows(self, name: str, lhs: sp.Expr, rhs: sp.Expr) -> Rows | None:
        """The residuals of an equation. One that links neighbours in a series holds wherever both exist."""
        place, first = self._whole_grid, {}
        both = sp.Tuple(lhs, rhs)
        axes = axes_in(both)
        for index in axes:
            if index.name in self.schemes:
                continue
            used = [at for field in both.atoms(AppliedUndef) for at in field.args if at.has(index)]
            shifts = [0, *(self._whole(at - index) for at in used)]
            units = range(-min(shifts), self.counts[index.name] - max(shifts))
            if not units:
                return None
            place = moved(place, index.name, units)
            first[index.name] = units.start + 1
        residual = term_magnitudes.total(self.each([lhs, rhs], place), [False, True])
        return Rows(name, self._spread(residual, self._shape([axis.name for axis in axes], place)), first)

    def output(self, expression: sp.Basic) -> Term:
        shape = self._shape([axis.name for axis in axes_in(expression)], self._whole_grid)
        return self._spread(self.term(expression, self._whole_grid), shape)

    def term(self, expression: sp.Basic, place: Place = ()) -> Term:
        return super().term(expression, place or self._whole_grid)

    def translate(self, expression: sp.Basic, place: Place) -> Term:
        if isinstance(expression, Axis):
            return self._position(expression.name, place)
        if not isinstance(expression, AppliedUndef) or not self.entries[expression.name].axes:
            return super().translate(expression, place)
        entry, wanted = self.entries[expression.name], self._whole_grid
        for axis, at in zip(entry.symbol.args, expression.args, strict=True):
            if isinstance(axis, Axis):
                wanted = moved(wanted, axis.name, self._located(axis, at, place))
            elif at != axis:
                raise ModelError(f"{text(expression)}: a value at another time cannot be used. See simulate's initial.")
        if (entry.symbol, wanted) != (expression, place):
            return self.term(entry.symbol, wanted)
        if entry.kind == "definition":
            return self._spread(self.term(entry.expression, place), self._shape(entry.axes, place))
        return self._field(entry, place)

    def fraction(self, axis: Axis, at: sp.Expr) -> float | None:
        """The position as a fraction of the length, or None if that depends on the model's values."""
        found = sp.cancel(at / self.entries[axis.name].expression) if at != 0 else sp.S.Zero
        return float(found) if found.is_number else None

    def _Element(self, expression: sp.Expr, place: Place) -> Term:
        index, *values = expression.args
        if (count := self.counts[index.name]) != len(values):
            raise ModelError(f"{text(expression)} has {len(values)} values, but the series has {count} units.")
        parts = [self.term(value) for value in values]
        whole = Term(ca.vertcat(*(part.value for part in parts)), None, {index.name: count})
        return self._take(whole, index.name, dict(place)[index.name])

    def _located(self, axis: Axis, at: sp.Expr, place: Place) -> Position:
        """The position that an argument such as L, i - 1 or N refers to, relative to `place`."""
        here = dict(place)[axis.name]
        if at == axis:
            return here
        if axis.name in self.schemes:
            if (fraction := self.fraction(axis, at)) is None or not 0 <= fraction <= 1:
                raise ModelError(f"{axis} = {text(at)} lies outside the length, which runs from 0.")
            return fraction
        if not at.has(axis):
            here, shift = 0, self._whole(at) - 1
        else:
            shift = self._whole(at - axis)
        units = (
            range(here + shift, here + shift + 1)
            if isinstance(here, int)
            else range(here.start + shift, here.stop + shift)
        )
        if units.start < 0 or units.stop > self.counts[axis.name]:
            raise ModelError(
                f"{axis} = {text(at)} reaches outside 1..{self.counts[axis.name]}. Only equations may link neighbours."
            )
        return units.start if isinstance(here, int) else units

    def positions(self, axis: str, at: Position) -> Floats:
        if axis not in self.schemes:
            return np.atleast_1d(at) + 1.0
        scheme = self.schemes[axis]
        named = {CELLS: scheme.cells, NODES: scheme.nodes, FACES: scheme.faces, CENTRED_FACES: scheme.faces}
        return named[at.base] if isinstance(at, Offset) else named.get(at, np.array([at]))

    def _shape(self, axes: Sequence[str], place: Place) -> dict[str, int]:
        at = dict(place)
        spanned = [axis for axis in self.counts if axis in axes and not isinstance(at[axis], int | float)]
        return {axis: len(self.positions(axis, at[axis])) for axis in spanned}

    def _position(self, axis: str, place: Place) -> Term:
        at = dict(place)[axis]
        values = at.fractions if isinstance(at, Offset) else ca.MX(ca.DM(self.positions(axis, at)))
        length = self.term(self.entries[axis].expression).value if axis in self.schemes else 1
        return Term(values * length, None, self._shape([axis], place))

    def aligned(self, parts: Sequence[Term]) -> Sequence[Term]:
        counts = {axis: count for part in parts for axis, count in part.shape.items()}
        shape = {axis: counts[axis] for axis in self.counts if axis in counts}
        # CasADi broadcasts a scalar by itself.
        return [
            self._spread(part, shape) if part.value.numel() > 1 else Term(part.value, part.scale, shape)
            for part in parts
        ]

    def _spread(self, term: Term, shape: dict[str, int]) -> Term:
        count = math.prod(shape.values())
        if term.value.numel() == 1:
            return Term(
                ca.repmat(term.value, count), None if term.scale is None else ca.repmat(term.scale, count), shape
            )
        if term.shape == shape:
            return term
        own = np.arange(term.value.numel()).reshape([term.shape.get(axis, 1) for axis in shape])
        return self._pick(term, np.broadcast_to(own, tuple(shape.values())), shape)

    def _pick(self, term: Term, indices: ArrayLike, shape: dict[str, int]) -> Term:
        flat = np.ravel(indices).tolist()
        return Term(term.value[flat, 0], None if term.scale is None else term.scale[flat, 0], shape)

    def _take(self, term: Term, axis: str, at: int | range) -> Term:
        """Select part of a term along an axis. An int drops the axis."""
        numbered = np.arange(term.value.numel()).reshape(tuple(term.shape.values()))
        indices = numbered.take(at, list(term.shape).index(axis))
        axes = [name for name in term.shape if name != axis or not isinstance(at, int)]
        return self._pick(term, indices, dict(zip(axes, indices.shape, strict=True)))

    def apply(self, matrix: Operator, term: Term, axis: str, *, drop: bool = False) -> Term:
        """Apply a one-dimensional operator along an axis. With `drop`, it has one row and the axis is removed."""
        counts = {**term.shape, axis: matrix.shape[1]}
        shape = {name: counts[name] for name in self.counts if name in counts}
        term = self._spread(term, shape)
        position, lengths = list(shape).index(axis), list(shape.values())
        before, after = (sparse.eye_array(math.prod(n)) for n in (lengths[:position], lengths[position + 1 :]))
        full = sparse.kron(before, sparse.kron(matrix, after, "csc"), "csc")
        full.eliminate_zeros()
        full.sort_indices()
        operator = ca.DM(ca.Sparsity(*full.shape, full.indptr.tolist(), full.indices.tolist()), full.data)
        shape = {name: matrix.shape[0] if name == axis else n for name, n in shape.items() if name != axis or not drop}
        return Term(ca.densify(operator @ term.value), ca.densify(ca.fabs(operator) @ term.magnitude), shape)

    def _field(self, entry: Entry, place: Place) -> Term:
        at, term = dict(place), self._known[entry.name]
        away = [axis for axis in entry.axes if axis in self.schemes and at[axis] != CELLS]
        # At a corner only the first coordinate has boundary values; the other extrapolates them.
        for number, axis in enumerate(sorted(away, key=lambda axis: not isinstance(at[axis], float))):
            edges = [None if number else self._edges.get(Edge(entry.name, axis, end)) for end in (0, 1)]
            term = self._from_cells(entry, term, edges, axis, place)
        for axis in entry.axes:
            if axis not in self.schemes and at[axis] != range(self.counts[axis]):
                term = self._take(term, axis, at[axis])
        return term

    def _from_cells(self, entry: Entry, cells: Term, edges: list[Term | None], axis: str, place: Place) -> Term:
        scheme, at = self.schemes[axis], dict(place)[axis]

        def through(from_nodes: Operator) -> Term:
            matrix = sparse.csc_array(from_nodes @ scheme.completion((edges[0] is not None, edges[1] is not None)))
            pieces = [(matrix[:, 1:-1], cells), (matrix[:, :1], edges[0]), (matrix[:, -1:], edges[1])]
            parts = [self.apply(m, t, axis, drop=isinstance(at, float)) for m, t in pieces if t and m.count_nonzero()]
            return term_magnitudes.total(parts, [False] * len(parts))

        def upwind(direction: int) -> Term:
            # A value imposed at the outflow must not be carried against the flow.
            outflow = Edge(entry.name, axis, int(direction > 0))
            imposed = outflow in self._edges and outflow not in self._boundaries.fluxes
            return through(scheme.to_faces(direction, outflow_from_inside=imposed))

        order = self._boundaries.orders.get((entry.name, axis), 0)
        if at == FACES and order == 1:
            return upwind(1 if Edge(entry.name, axis, 0) in self._edges else -1)
        if at == FACES and order == 2 and (flow := drift(self.model, entry.name, axis)) is not None:
            sign = self.term(flow, moved(self._whole_grid, axis, CENTRED_FACES))
            sign, forward, backward = self.aligned([sign, upwind(1), upwind(-1)])
            return term_magnitudes.choose(sign.value >= 0, forward, backward)
        return through(scheme.interpolation(scheme.nodes, self.positions(axis, at)))

    def derivative(self, expression: sp.Expr, axis: str, place: Place) -> Term:
        if axis not in self.schemes:
            return super().derivative(expression, axis, place)
        scheme, at = self.schemes[axis], dict(place)[axis]
        if at == NODES:
            raise StructureError(
                f"The derivative of {text(expression)} along {axis} is taken twice at an edge or a face."
            )
        if at == CELLS:
            matrix, source = scheme.divergence, FACES
        else:
            matrix, source = scheme.interpolation(scheme.faces, self.positions(axis, at)) @ scheme.gradient, NODES
        values = self.term(expression, moved(place, axis, source))
        change = self.apply(matrix, values, axis, drop=isinstance(at, float))
        # A section of zero length passes its inflow on unchanged.
        length = self.term(self.entries[axis].expression).value
        return term_magnitudes.product([change], [Term(length + (length == 0) * self.tiny)])

    def _Subs(self, expression: sp.Subs, place: Place) -> Term:
        wanted = place
        for axis, at in zip(expression.variables, expression.point, strict=True):
            if not isinstance(axis, Axis):
                raise ModelError(f"{text(expression)} is not a value at a place along a coordinate.")
            wanted = moved(wanted, axis.name, self._located(axis, at, place))
        return self.term(expression.expr, wanted)

    def _Integral(self, expression: sp.Integral | sp.Sum, place: Place) -> Term:
        return self.term(as_mean(self.entries, expression), place)

    _Sum = _Integral

    def _Mean(self, expression: Reduction, place: Place) -> Term:
        axis, values = self._along(expression, place)
        count = self.counts[axis]
        weights = self.schemes[axis].weights if axis in self.schemes else np.full(count, 1 / count)
        return self._lifted(expression, self.apply(sparse.csr_array(weights[None]), values, axis, drop=True))

    def _Peak(self, expression: Reduction, place: Place) -> Term:
        axis, values = self._along(expression, place)
        while (count := values.shape[axis]) > 1:
            halves = (self._take(values, axis, part) for part in (range((count + 1) // 2), range(count // 2, count)))
            values = self.switches.extreme(expression, *halves, largest=True)
        return self._lifted(expression, self._take(values, axis, 0))

    def _along(self, expression: Reduction, place: Place) -> tuple[str, Term]:
        axis = expression.args[1].name
        place = moved(place, axis, dict(self._whole_grid)[axis])
        values = self.term(expression.args[0], place)
        return axis, self._spread(values, self._shape([axis, *values.shape], place))

    def _lifted(self, expression: Reduction, value: Term) -> Term:
        """Make a mean or peak in an equation an unknown of its own, which keeps the Jacobian sparse."""
        if self.closed:
            return value
        name = text(expression)[:_NAME_LENGTH]
        while name in self.unknowns:
            name += "'"
        unknown = self.unknown(name, value, 1.0)
        self.extra_rows.append(Rows(name, term_magnitudes.total([unknown, value], [False, True]), {}, is_dense=True))
        return unknown
