"""Values between grid points: interfaces between material layers, and probes at any position.

The conductivity between two nodes is the harmonic mean over the layers between them (Patankar, Numerical Heat Transfer
and Fluid Flow, 1980).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import casadi as ca
import numpy as np
import sympy as sp
from scipy import sparse
from sympy.core.function import AppliedUndef

from eqmodel.errors import ModelError
from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import Axis
from eqmodel.model.expressions.traversal import rebuilt
from eqmodel.model.records.binding import placed, reached
from eqmodel.model.structure.boundary_conditions import opened
from eqmodel.model.structure.material_interfaces import Layers, interfaces_of, layered, within_layers
from eqmodel.numeric.assembly.discretization import FiniteVolumes
from eqmodel.numeric.assembly.fields import CELLS, CENTRED_FACES, NODES, GridTranslator, Offset, moved
from eqmodel.numeric.assembly.sympy_to_casadi import Place
from eqmodel.numeric.backend import term_magnitudes
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.backend.term_magnitudes import Term

# The number of fixed-point iterations for a conductivity that depends on its own field.
_PASSES = 3


_JUMPING = (sp.Piecewise, sp.Heaviside, sp.sign)


class FieldTranslator(GridTranslator):
    """Adds material interfaces and probes to the translation on a grid."""

    def derivative(self, expression: sp.Expr, axis: str, place: Place) -> Term:
        """Differentiate along an axis.

        Layers between two nodes act as resistances in series, so a wall's flux is exact.
        """
        at, along = dict(place).get(axis), self.entries[axis].symbol
        for (name, own), layers in layered(self.model).items():
            field = self.entries[name].symbol
            if own != axis or at == NODES:
                continue
            conductivity = layers.conductivity
            if expression == field and isinstance(self.schemes[axis], FiniteVolumes):
                return self._divided(self._flux_at(field, layers, axis, place), conductivity, place)
            if expression == sp.Derivative(field, along) and at == CELLS:
                divergence = super().derivative(sp.Mul(conductivity, expression, evaluate=False), axis, place)
                rest = self.term(within_layers(self.model, conductivity, along) * expression, place)
                return self._divided(
                    term_magnitudes.total(self.aligned([divergence, rest]), [False, True]), conductivity, place
                )
            if self._is_part(expression, conductivity):
                return self.term(within_layers(self.model, expression, along), place)
        return super().derivative(expression, axis, place)

    def _is_part(self, expression: sp.Expr, conductivity: sp.Expr) -> bool:
        is_defined = isinstance(expression, AppliedUndef) and self.entries[expression.name].kind == "definition"
        factors = sp.Mul.make_args(opened(self.model, expression)) if is_defined else ()
        return any(factor.has(sp.Piecewise, sp.Heaviside, sp.sign) and conductivity.has(factor) for factor in factors)

    def _divided(self, flux: Term, conductivity: sp.Expr, place: Place) -> Term:
        numerator, denominator = self.aligned([flux, self.term(conductivity, place)])
        return term_magnitudes.product([numerator], [denominator])

    def _flux_at(self, field: sp.Expr, layers: Layers, axis: str, place: Place) -> Term:
        scheme, at = self.schemes[axis], dict(place)[axis]
        gradient = super().derivative(field, axis, moved(place, axis, CENTRED_FACES))
        gradient, resistance = self.aligned([gradient, self._sum(self._resistances(field, layers, axis, place))])
        matrix = scheme.interpolation(scheme.faces, self.positions(axis, at))
        return self.apply(matrix, term_magnitudes.product([gradient], [resistance]), axis, drop=isinstance(at, float))

    def _sum(self, terms: Sequence[Term]) -> Term:
        return term_magnitudes.total(self.aligned(terms), [False] * len(terms))

    def _fraction_of(self, place: sp.Expr, axis: str) -> ca.MX:
        return self.term(place).value / self.term(self.entries[axis].expression).value

    def _cuts(self, interfaces: Sequence[sp.Expr], axis: str, ends: Floats) -> list[ca.MX]:
        """For each interval between `ends`: its start, each interface clipped to it in rising order, and its end."""
        fractions = [self._fraction_of(interface, axis) for interface in interfaces]
        for end in reversed(range(len(fractions))):
            for k in range(end):
                fractions[k : k + 2] = ca.fmin(*fractions[k : k + 2]), ca.fmax(*fractions[k : k + 2])
        first, last = ca.MX(ca.DM(ends[:-1])), ca.MX(ca.DM(ends[1:]))
        return [first, *(_clipped(fraction, first, last) for fraction in fractions), last]

    def _resistances(self, field: sp.Expr, layers: Layers, axis: str, place: Place) -> list[Term]:
        """The resistance of each layer between two nodes, divided by the distance between those nodes."""
        cuts = self._cuts(layers.interfaces, axis, self.schemes[axis].nodes)
        widths = [Term((b - a) / (cuts[-1] - cuts[0]), None, {axis: a.numel()}) for a, b in pairwise(cuts)]
        found = widths
        for _ in range(_PASSES if layers.conductivity.has(field) else 1):
            total, before, own = self._sum(found), list[Term](), []
            for (a, b), width, last in zip(pairwise(cuts), widths, found, strict=True):
                half = self._sum([*before, Term(last.value / 2, None, last.shape)])
                passed = term_magnitudes.product(*([part] for part in self.aligned([half, total])))
                middle = Offset((a + b) / 2, CENTRED_FACES, field, passed)
                own.append(self._divided(width, layers.conductivity, moved(place, axis, middle)))
                before.append(last)
            found = own
        return found

    def translate(self, expression: sp.Basic, place: Place) -> Term:
        for axis, at in place:
            if isinstance(at, Offset) and at.passed and expression == at.field:
                return self._between_nodes(expression, at.passed, axis, place)
            may_jump = (
                at == CELLS and isinstance(expression, _JUMPING) and isinstance(self.schemes[axis], FiniteVolumes)
            )
            if may_jump and (averaged := self._averaged(expression, axis, place)):
                return averaged
        for axis, at, whole in self._positions_in(expression):
            fraction = self.fraction(axis, at)
            if fraction is None or (0 < fraction < 1 and any(own == axis.name for _, own in layered(self.model))):
                return self._probed(whole, axis, at, place)
        return super().translate(expression, place)

    def _between_nodes(self, field: sp.Expr, passed: Term, axis: str, place: Place) -> Term:
        nodes = self.term(field, moved(place, axis, NODES))
        each = sparse.eye_array(nodes.shape[axis], format="csr")
        left, rise, passed = self.aligned(
            [self.apply(each[:-1], nodes, axis), self.apply(each[1:] - each[:-1], nodes, axis), passed]
        )
        return Term(left.value + passed.value * rise.value, left.scale, left.shape)

    def _averaged(self, jumping: sp.Expr, axis: str, place: Place) -> Term | None:
        """Weight each branch by the fraction of the cell that it covers, which conserves a source in one layer."""
        along, plain = self.entries[axis].symbol, jumping
        if not isinstance(jumping, sp.Piecewise):
            lower = -1 if isinstance(jumping, sp.sign) else 0
            jumping = sp.Piecewise((1, sp.Gt(jumping.args[0], 0, evaluate=False)), (lower, True), evaluate=False)
        conditions = sp.Tuple(*(condition for _, condition in jumping.args))
        kinds = {self.entries[name].kind for name in reached(self.entries, conditions)}
        if axes_in(conditions) != {along} or not kinds.isdisjoint({"variable", "time"}) or conditions.has(AppliedUndef):
            return None
        if not (interfaces := interfaces_of(self.model, conditions, along)):
            return None
        cuts = self._cuts(interfaces, axis, self.schemes[axis].faces)
        at_centre, *values = self.aligned(
            [super().translate(plain, place), *(self.term(v, place) for v, _ in jumping.args)]
        )
        fractions = [ca.MX(0)] * len(values)
        for a, b in pairwise(cuts):
            left, middle = (b - a) / (cuts[-1] - cuts[0]), moved(place, axis, Offset((a + b) / 2, CELLS))
            for number, condition in enumerate(conditions):
                taken = left * self.term(condition, middle).value
                fractions[number], left = fractions[number] + taken, left - taken
        parts = []
        for fraction, value in zip(fractions, values, strict=True):
            # A branch may have no value at the centre, beyond its own side.
            usable = term_magnitudes.choose(ca.fabs(value.value) < math.inf, value, at_centre)
            parts.append(
                term_magnitudes.product(self.aligned([Term(fraction, None, {axis: fraction.numel()}), usable]), [])
            )
        total, at_centre = self.aligned([self._sum(parts), at_centre])
        return term_magnitudes.choose(ca.fabs(at_centre.value) < math.inf, total, at_centre)

    def _positions_in(self, expression: sp.Basic) -> Iterator[tuple[Axis, sp.Expr, sp.Expr]]:
        """Yield each fixed coordinate, its position, and the expression with that coordinate free."""
        pairs: list[tuple[sp.Expr, sp.Expr]] = []
        if isinstance(expression, sp.Subs):
            pairs = list(zip(expression.variables, expression.point, strict=True))
        elif isinstance(expression, AppliedUndef) and self.entries[expression.name].axes:
            pairs = list(zip(self.entries[expression.name].symbol.args, expression.args, strict=True))
        for number, (axis, at) in enumerate(pairs):
            if isinstance(axis, Axis) and axis.name in self.schemes and at != axis:
                rest = [*pairs[:number], *pairs[number + 1 :]]
                if isinstance(expression, AppliedUndef):
                    yield axis, at, expression.func(*(axis if k == number else own for k, (_, own) in enumerate(pairs)))
                else:
                    yield axis, at, sp.Subs(expression.expr, *zip(*rest, strict=True)) if rest else expression.expr

    def _probed(self, whole: sp.Expr, along: Axis, at: sp.Expr, place: Place) -> Term:
        """The value at one position, or NaN outside the domain.

        Only unknowns and their derivatives are interpolated; the rest of the expression is evaluated at that position.
        """
        if axes_in(at):
            raise ModelError(f"{along} = {text(at)} must be one position that does not depend on a coordinate.")
        entry = self.entries[whole.name] if isinstance(whole, AppliedUndef) else None
        if entry and entry.kind == "definition":
            return self.term(_at_place(placed(entry.expression, entry.symbol, whole), along, at), place)
        if not entry and not isinstance(whole, sp.Derivative | sp.Subs):
            return self.term(_at_place(whole, along, at), place)
        axis, scheme, fraction = along.name, self.schemes[along.name], self._fraction_of(at, along.name)
        field = whole.expr if isinstance(whole, sp.Derivative) and whole.variables == (along,) else whole
        layers = (
            layered(self.model).get((getattr(field, "name", ""), axis)) if isinstance(scheme, FiniteVolumes) else None
        )
        inside = Term(ca.if_else(ca.fabs(fraction - 0.5) <= 0.5 + 1e-12, 1, math.nan))
        if layers and field == self.entries[field.name].symbol:
            found = self._in_layers(field, layers, along, at, place, is_derivative=field != whole)
        else:
            source = NODES if entry else CELLS
            weights = scheme.weights_at(self.positions(axis, source), fraction)
            found = self._weighted(self.term(whole, moved(place, axis, source)), weights, axis)
        return term_magnitudes.product(self.aligned([found, inside]), [])

    def _weighted(self, values: Term, weights: ca.MX, axis: str) -> Term:
        weighted = term_magnitudes.product(self.aligned([values, Term(weights, None, {axis: weights.numel()})]), [])
        return self.apply(sparse.csr_array(np.ones((1, weights.numel()))), weighted, axis, drop=True)

    def _in_layers(
        self, field: sp.Expr, layers: Layers, along: Axis, at: sp.Expr, place: Place, *, is_derivative: bool
    ) -> Term:
        """Interpolate in a layered material.

        A derivative is found from the flux, which is continuous at an interface. The field itself is linear in the
        cumulative resistance.
        """
        axis, scheme, fraction = along.name, self.schemes[along.name], self._fraction_of(at, along.name)
        if is_derivative:
            flux = self._flux_at(field, layers, axis, moved(place, axis, CENTRED_FACES))
            there = self._weighted(flux, scheme.weights_at(scheme.faces, fraction), axis)
            return self._divided(there, _at_place(layers.conductivity, along, at), place)
        resistances, cuts = (
            self._resistances(field, layers, axis, place),
            self._cuts(layers.interfaces, axis, scheme.nodes),
        )
        before = []
        for (a, b), resistance in zip(pairwise(cuts), resistances, strict=True):
            part = Term(ca.if_else(b > a, (_clipped(fraction, a, b) - a) / (b - a), 0), None, {axis: a.numel()})
            before.append(term_magnitudes.product(self.aligned([resistance, part]), []))
        passed = term_magnitudes.product(
            *([part] for part in self.aligned([self._sum(before), self._sum(resistances)]))
        )
        stretch = np.arange(len(scheme.nodes) - 1)
        holds = (fraction >= ca.DM(np.where(stretch, scheme.nodes[:-1], -np.inf))) * (
            fraction < ca.DM(np.where(stretch < stretch[-1], scheme.nodes[1:], np.inf))
        )
        return self._weighted(self._between_nodes(field, passed, axis, place), holds, axis)


def _clipped(value: ca.MX, low: ca.MX, high: ca.MX) -> ca.MX:
    """Clip with a one-sided derivative at each end, so that two adjacent intervals never both count a change."""
    return ca.if_else(value < low, low, ca.if_else(value >= high, high, value))


def _at_place(expression: sp.Basic, axis: Axis, at: sp.Expr) -> sp.Basic:
    if expression == axis or axis not in expression.free_symbols:
        return at if expression == axis else expression
    if isinstance(expression, sp.Derivative | sp.Subs):
        return sp.Subs(expression, axis, at)
    return rebuilt(expression, tuple(_at_place(part, axis, at) for part in expression.args))
