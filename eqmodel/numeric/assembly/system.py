"""Assembles a model's equations into one CasADi system, for one choice of knowns, unknowns and sizes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import casadi as ca
import numpy as np
import sympy as sp

from eqmodel.model.expressions.functions import Latch
from eqmodel.model.view.cache import kept
from eqmodel.model.view.declarations import Declarations
from eqmodel.numeric.assembly.sympy_to_casadi import Rows, Setup, Translator
from eqmodel.numeric.backend import term_magnitudes
from eqmodel.numeric.backend.numpy_interpreter import Mapped
from eqmodel.numeric.backend.term_magnitudes import Symbolic, Term

# Added to a zero base under a fractional power. It is the last entry of every vector of inputs.
TINY = 1e-100
# As an output, it stands for all switching functions.
SWITCHES = sp.Symbol("the switching functions")
FORWARD = {"allow_reverse": False}
# The deepest nesting of means that the guesses resolve. Each level costs one more pass over all guesses.
_DEEPEST_MEANS = 3
_DENSE_ROW = 50


@dataclass(frozen=True)
class Span:
    """The position of a named array in a flat vector."""

    name: str
    start: int
    stop: int
    shape: dict[str, int]
    first: dict[str, int]

    @property
    def indices(self) -> slice:
        return slice(self.start, self.stop)

    def label(self, index: int) -> str:
        """The name of one entry, such as `plate[i=3]`. Units and cells count from 1."""
        where = np.unravel_index(index - self.start, tuple(self.shape.values())) if self.shape else ()
        places = [f"{axis}={at + self.first.get(axis, 1)}" for axis, at in zip(self.shape, where, strict=True)]
        return self.name + (f"[{', '.join(places)}]" if places else "")


def spans(parts: Sequence[tuple[str, int, dict[str, int], dict[str, int]]]) -> list[Span]:
    stops = list(accumulate(count for _, count, _, _ in parts))
    return [Span(name, stop - count, stop, *axes) for (name, count, *axes), stop in zip(parts, stops, strict=True)]


def owner(all_spans: Sequence[Span], index: int) -> Span:
    return next(span for span in all_spans if index < span.stop)


@dataclass(frozen=True)
class Outputs:
    """Expressions in a system's unknowns and inputs, stacked in one column. `size` is the magnitude of their terms."""

    value: Symbolic
    size: Symbolic
    spans: list[Span]
    function: ca.Function

    @cached_property
    def mapped(self) -> Mapped:
        return Mapped(self.function)


class System:
    """Residuals r(x, p) with their exact sparse Jacobian.

    p holds the `inputs` and then TINY. In a transient system, the time and the `rates` of the `states` follow. Then
    come the `modes` of any switches, and last, in a transient system, the rates of x and of the inputs. At a solution,
    the switches with memory, x[latched], equal `latches`.
    """

    def __init__(self, model: Declarations, setup: Setup) -> None:
        self.model, self.setup = model, setup
        known = [entry.name for entry in model.of_kind("parameter") if entry.name not in setup.free]
        self.inputs = [*known, *setup.fixed]
        if model.of_kind("coordinate", "series"):
            from eqmodel.numeric.assembly.interfaces import FieldTranslator

            self.translator: Translator = FieldTranslator(model, setup, self.inputs)
        else:
            self.translator = Translator(model, setup, self.inputs)
        self.kind = self.translator.kind
        self.rows = self._translate()
        self.unknowns = list(self.translator.unknowns.values())
        self.x = self.stack([unknown.symbol for unknown in self.unknowns])
        rates = [rate for _, _, rate in self.translator.rates]
        self.rates = self.stack(rates)
        self.states = self.stack([term.value for _, term, _ in self.translator.rates])
        changing = [self.translator.time, *rates] if setup.transient else []
        modes = [switch.mode for switch in self.translator.switches.found]
        self.modes = self.stack(modes)
        self.input_rates = self.translator.input_rates
        last = [self.translator.velocities, self.input_rates] if setup.transient else []
        self.p = self.stack([*self.translator.inputs.values(), self.translator.tiny, *changing, *modes, *last])
        self.columns = spans([(u.name, u.symbol.numel(), u.shape, {}) for u in self.unknowns])
        self.equations = spans([(r.name, r.residual.value.numel(), r.residual.shape, r.first) for r in self.rows])
        starts = {span.name: span.start for span in self.columns}
        self.latched = np.array([starts[name] for name in self.translator.latches], dtype=int)
        self.latches = self.stack(list(self.translator.latches.values()))
        self.residual = self.stack([rows.residual.value for rows in self.rows])
        counts = [span.stop - span.start for span in self.columns]
        self.nominal = np.repeat([float(unknown.nominal) for unknown in self.unknowns], counts)
        self.lower, self.upper = (np.repeat([float(u.bounds[end]) for u in self.unknowns], counts) for end in (0, 1))
        self._outputs: dict[tuple[sp.Basic, ...], Outputs] = {}
        # For the solvers that are built on this system.
        self.cache: dict[object, Any] = {}

    def _translate(self) -> list[Rows]:
        translator, entries = self.translator, self.model.symbols
        for name in self.setup.free:
            translator.declare(entries[name])
        for entry in self.model.of_kind("variable"):
            if entry.name not in self.setup.fixed:
                translator.declare(entry)
        # A switch that is given a value keeps it, so its equation is dropped.
        equations = self.model.equations.values()
        active = [e for e in equations if not (isinstance(e.rhs, Latch) and e.lhs.name in self.setup.fixed)]
        found = [translator.rows(e.name, e.lhs, e.rhs) for e in active]
        for name in self.setup.fixed:
            if entries[name].kind == "definition":
                sides = [translator.term(entries[name].symbol), Term(translator.inputs[name])]
                found.append(Rows(f"given {name}", term_magnitudes.total(sides, [False, True]), {}))
        translator.close()
        for expression in self.setup.watched:
            translator.output(expression)
        translator.switches.sealed = True
        return [rows for rows in (*found, *translator.extra_rows) if rows]

    def stack(self, parts: Sequence[Symbolic]) -> Symbolic:
        return ca.densify(ca.vertcat(*parts)) if parts else self.kind.sym("none", 0)

    def function(self, name: str, *outputs: Symbolic) -> ca.Function:
        return ca.Function(name, [self.x, self.p], list(outputs))

    @cached_property
    def jacobian(self) -> Symbolic:
        if self.kind is ca.SX:
            return scalar_jacobian(self.residual, self.x)
        each = [ca.jacobian(rows.residual.value, self.x, {} if rows.is_dense else FORWARD) for rows in self.rows]
        return ca.vertcat(self.kind(0, self.x.numel()), *each)

    @cached_property
    def incidence(self) -> ca.Sparsity:
        """The incidence matrix: which unknowns appear in which equations."""
        is_plain = self.kind is ca.SX and self.residual.numel() and self.x.numel()
        return ca.jacobian_sparsity(self.residual, self.x) if is_plain else self.jacobian.sparsity()

    @cached_property
    def guess(self) -> ca.Function:
        """The function from the inputs to the starting point."""
        improve = self.function("improve", self.stack([unknown.guess for unknown in self.unknowns]))
        start = self.kind(ca.DM(self.nominal)) if self.unknowns else self.x
        # A guess may use a freed parameter, and a mean of means the guesses of fields.
        for _ in range(2 + min(len(self.translator.extra_rows), _DEEPEST_MEANS)):
            start = improve(start, self.p)
        return ca.Function("guess", [self.p], [start])

    def outputs(self, expressions: Sequence[sp.Basic]) -> Outputs:
        key = tuple(expressions)
        if key not in self._outputs:
            found = [self._output(expression) for expression in expressions]
            value, size = self.stack([t.value for t in found]), self.stack([t.magnitude for t in found])
            where = spans([("", term.value.numel(), term.shape, {}) for term in found])
            self._outputs[key] = Outputs(
                value, size, where, ca.Function("outputs", [self.x, self.p], [value], {"cse": self.kind is ca.SX})
            )
        return self._outputs[key]

    def _output(self, expression: sp.Basic) -> Term:
        if expression != SWITCHES:
            return self.translator.output(expression)
        functions = [switch.function for switch in self.translator.switches.found]
        return Term(self.stack([f.value for f in functions]), self.stack([f.magnitude for f in functions]))


def scalar_jacobian(residual: ca.SX, x: ca.SX) -> ca.SX:
    """The Jacobian by forward-mode automatic differentiation with sparsity.

    Dense rows are differentiated separately, since one of them would force a sweep for each unknown on all rows.
    """
    if not residual.numel() or not x.numel():
        return ca.SX(residual.numel(), x.numel())
    if x.numel() <= _DENSE_ROW:
        return ca.jacobian(residual, x, FORWARD)
    is_dense = np.bincount(ca.jacobian_sparsity(residual, x).row(), minlength=residual.numel()) > _DENSE_ROW
    groups = [np.flatnonzero(~is_dense).tolist(), *([row] for row in np.flatnonzero(is_dense).tolist())]
    stacked = ca.vertcat(*(ca.jacobian(residual[rows, 0], x, FORWARD) for rows in groups if rows))
    return stacked[np.argsort([row for rows in groups for row in rows]).tolist(), :]


def system_for(model: Declarations, setup: Setup) -> System:
    """The compiled system, made once for each state of the model."""
    return kept(model, "system", setup, lambda model: System(model, setup))
