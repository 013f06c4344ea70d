"""Switches, at which a model changes its formula: comparisons, Abs, Min, Max, sign and lookups.

Each has a switching (zero-crossing) function, and a mode that can lock it on one branch.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import casadi as ca
import sympy as sp

from eqmodel.model.expressions.functions import Peak
from eqmodel.model.expressions.lookup_functions import Data
from eqmodel.model.structure.switching_functions import residuals, with_definitions
from eqmodel.model.view.declarations import Declarations
from eqmodel.numeric.assembly.lookup_breakpoints import ANY, SHARP, corners_of
from eqmodel.numeric.backend import term_magnitudes
from eqmodel.numeric.backend.splines import cell_of, spline_value, value_in_cells
from eqmodel.numeric.backend.term_magnitudes import Symbolic, Term

SWITCHING = (sp.Le, sp.Lt, sp.Ge, sp.Gt, sp.Abs, sp.Max, sp.Min, sp.sign, sp.Heaviside)


# In a transient system, these functions are switches too.
WHOLE = (sp.floor, sp.ceiling, sp.Mod)


def has_switches(model: Declarations, expressions: Iterable[sp.Basic] = (), also: Iterable[type] = ()) -> bool:
    """Whether the equations or these expressions contain a switch."""
    return with_definitions(model, *expressions, *residuals(model)).has(*SWITCHING, Peak, Data, *also)


@dataclass(frozen=True)
class Switch:
    """A change of branch where `function` is zero. A `mode` of 1 or -1 locks that side, and 0 leaves it free."""

    source: sp.Basic
    function: Term
    mode: Symbolic
    # "kink" is continuous. "open" and "closed" are jumps whose upper side excludes or includes zero. "whole" jumps at
    # each integer.
    kind: str
    # Where this is false, its side makes no difference.
    matters: Symbolic | bool = True


class Switches:
    """Translates switching operations, and records them until it is sealed. Later ones cannot be locked."""

    def __init__(self, kind: type[Symbolic], *, sealed: bool, in_time: bool) -> None:
        self._kind, self.sealed, self._in_time = kind, sealed, in_time
        self.found: list[Switch] = []

    def translate(self, source: sp.Basic, parts: list[Term]) -> Term:
        if isinstance(source, sp.Max | sp.Min):
            return reduce(lambda a, b: self.extreme(source, a, b, largest=isinstance(source, sp.Max)), parts)
        free = term_magnitudes.FUNCTIONS[type(source).__name__](*parts)
        if self.sealed or (isinstance(source, WHOLE) and not self._in_time):
            return free
        if isinstance(source, WHOLE):
            return self._stairs(source, parts)
        if self._in_time and isinstance(source, sp.sign | sp.Heaviside):
            return self._three_valued(source, parts)
        if isinstance(source, sp.Rel):
            larger, smaller = parts if isinstance(source, sp.Ge | sp.Gt) else parts[::-1]
            side = "open" if isinstance(source, sp.Gt | sp.Lt) else "closed"
            return self._held(source, term_magnitudes.total([larger, smaller], [False, True]), free, 1, 0, side)
        if_positive, if_negative = {sp.Abs: (parts[0].value, -parts[0].value), sp.sign: (1, -1), sp.Heaviside: (1, 0)}[
            type(source)
        ]
        return self._held(source, parts[0], free, if_positive, if_negative)

    def looked_up(self, source: Data, parts: Sequence[Term]) -> Symbolic:
        spline, arguments = source.curve.spline, [part.value for part in parts]
        if self.sealed:
            return spline_value(spline, arguments)
        cells = []
        for axis, part in enumerate(parts):
            cells.append(cell_of(spline, axis, part.value))
            if not part.value.is_constant() and (corners := corners_of(spline, axis, SHARP if self._in_time else ANY)):
                mode = self._kind.sym("mode", part.value.numel())
                self.found.append(Switch(source, Term(corners.switching(part.value), part.magnitude), mode, "kink"))
                cells[-1] = corners.held(part.value, cells[-1], mode)
        return value_in_cells(spline, arguments, cells)

    def gate(self, first: int, matters: Symbolic) -> None:
        """Mark the switches from index `first` on as relevant only where `matters` is true."""
        self.found[first:] = [replace(switch, matters=matters) for switch in self.found[first:]]

    def extreme(self, source: sp.Basic, a: Term, b: Term, *, largest: bool) -> Term:
        free = term_magnitudes.extreme(a, b, largest=largest)
        if self.sealed:
            return free
        lead = term_magnitudes.total([a, b] if largest else [b, a], [False, True])
        return self._held(source, lead, free, a.value, b.value)

    def _three_valued(self, source: sp.Basic, parts: list[Term]) -> Term:
        """Translate sign or Heaviside as two switches, since the argument may stay at zero, which has its own value."""
        x = parts[0]
        positive = self._held(source, x, Term(x.value > 0), 1, 0, "open").value
        not_negative = self._held(source, x, Term(x.value >= 0), 1, 0, "closed").value
        if isinstance(source, sp.sign):
            return Term(positive + not_negative - 1, None, x.shape)
        return Term(positive + (not_negative - positive) * parts[1].value, None, x.shape)

    def _stairs(self, source: sp.Basic, parts: list[Term]) -> Term:
        """Translate floor, ceiling or Mod. The mode is the midpoint of the unit interval in which it is locked."""
        x, sign = parts[0], -1 if isinstance(source, sp.ceiling) else 1
        count = term_magnitudes.product([x], parts[1:])
        mode = self._kind.sym("mode", count.value.numel())
        self.found.append(Switch(source, Term(sign * count.value, count.scale), mode, "whole"))
        whole = sign * ca.if_else(mode == 0, ca.floor(sign * count.value), mode - 0.5)
        if isinstance(source, sp.Mod):
            return Term(x.value - parts[1].value * whole, x.magnitude, x.shape)
        return Term(whole, None, x.shape)

    def _held(
        self,
        source: sp.Basic,
        function: Term,
        free: Term,
        if_positive: Symbolic,
        if_negative: Symbolic,
        kind: str = "kink",
    ) -> Term:
        if function.value.is_constant():
            return free
        mode = self._kind.sym("mode", function.value.numel())
        self.found.append(Switch(source, function, mode, kind))
        return Term(
            ca.if_else(mode == 0, free.value, ca.if_else(mode > 0, if_positive, if_negative)), free.scale, free.shape
        )
