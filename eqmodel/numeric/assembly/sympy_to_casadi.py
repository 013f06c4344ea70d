"""Translates sympy expressions to CasADi. Each distinct subexpression is translated once."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any, TypeAlias

import casadi as ca
import sympy as sp
from sympy.logic.boolalg import BooleanAtom

from eqmodel.errors import ModelError
from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.expressions.lookup_functions import Data
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.traversal import names_in
from eqmodel.model.records.binding import reached
from eqmodel.model.records.records import UNBOUNDED, Entry
from eqmodel.model.view.declarations import Declarations
from eqmodel.numeric.assembly.narrow_peaks import LOCALISED, Feature, is_bell
from eqmodel.numeric.assembly.switches import SWITCHING, WHOLE, Switches
from eqmodel.numeric.backend import term_magnitudes
from eqmodel.numeric.backend.overflow import LARGEST_EXPONENT, Excess, within_range
from eqmodel.numeric.backend.special_functions import bessel
from eqmodel.numeric.backend.term_magnitudes import Symbolic, Term

# Along a coordinate, the name of a set of points or a fraction of the length. Along a series, a range or an int.
Position: TypeAlias = Any
# Where along each axis a value is wanted; empty for a model without axes.
Place = tuple[tuple[str, Position], ...]

# A value this far below its nominal one counts as zero when residuals are judged.
MAGNITUDE_FLOOR = 1e-12
# A temperature without a guess is taken to be near that of a room.
_TYPICAL_KELVIN = 300.0
_HIGHEST_ORDER = 5


@dataclass(frozen=True)
class Setup:
    """What a compiled system depends on, besides the model."""

    fixed: tuple[str, ...] = ()
    free: tuple[str, ...] = ()
    sizes: tuple[tuple[str, int], ...] = ()
    # If set, every coordinate has this many collocation points in place of its declared grid.
    points: int = 0
    # Otherwise, every coordinate has this multiple of its declared cells.
    refinement: float = 1
    # A time derivative is a symbol if `transient`, an unknown if it holds a `time_varying` variable, and otherwise
    # zero.
    transient: bool = False
    time_varying: tuple[str, ...] = ()
    time: float = 0.0
    # If `held`, each switch in the equations and the `watched` expressions gets a mode that can lock it on one side.
    held: bool = False
    watched: tuple[sp.Basic, ...] = ()


@dataclass(frozen=True)
class Unknown:
    """A named slice of the vector of unknowns."""

    name: str
    symbol: Symbolic
    shape: dict[str, int]
    guess: Symbolic
    nominal: float
    bounds: tuple[float, float] = UNBOUNDED


@dataclass(frozen=True)
class Rows:
    """The residuals of one equation. `first` is the index at which each axis starts."""

    name: str
    residual: Term
    first: dict[str, int]
    # A row that sums over a grid is differentiated in reverse mode. All others use forward mode, which skips inactive
    # branches.
    is_dense: bool = False


def nominal(entry: Entry) -> float:
    """The typical magnitude of a symbol's value, which is used for scaling."""
    start = entry.value if entry.kind == "parameter" else getattr(entry.expression, "value", 0.0)
    return abs(start) or (_TYPICAL_KELVIN if entry.unit.kind == "level" else entry.unit.factor)


class Translator:
    """Translates the expressions of a model without axes."""

    kind: type[Symbolic] = ca.SX

    def __init__(self, model: Declarations, setup: Setup, inputs: Sequence[str]) -> None:
        self.entries, self.sizes, self._setup = model.symbols, dict(setup.sizes), setup
        self.inputs = {name: self.kind.sym(name) for name in inputs}
        self.tiny = self.kind.sym("tiny")
        self.time = self.kind.sym("t") if setup.transient else self.kind(setup.time)
        self.unknowns: dict[str, Unknown] = {}
        self.extra_rows: list[Rows] = []
        # For each quantity under a time derivative: its text, its value and the symbol for its rate.
        self.rates: list[tuple[str, Term, Symbolic]] = []
        # Once closed, translation adds no more unknowns.
        self.closed = False
        self.switches = Switches(self.kind, sealed=not setup.held, in_time=setup.transient)
        # For each switch with a memory, the state that its conditions call for.
        self.latches: dict[str, Symbolic] = {}
        self.features: list[Feature] = []
        self._known: dict[str, Term] = {name: Term(self.kind(count)) for name, count in setup.sizes}
        self._known |= {n: Term(s) for n, s in self.inputs.items() if self.entries[n].kind != "definition"}
        self._opened: set[str] = set()
        self._done: dict[tuple[sp.Basic, Place], Term] = {}

    def declare(self, entry: Entry) -> None:
        """Make a variable, or a freed parameter, an unknown."""
        guess = sp.Float(entry.value) if entry.kind == "parameter" else entry.expression
        self._known[entry.name] = self.unknown(entry.name, self.term(guess), nominal(entry), entry.bounds)

    def unknown(self, name: str, guess: Term, typical: float, bounds: tuple[float, float] = UNBOUNDED) -> Term:
        symbol = self.kind.sym(name, math.prod(guess.shape.values()))
        self.unknowns[name] = Unknown(name, symbol, guess.shape, guess.value, typical, bounds)
        return Term(
            symbol, term_magnitudes.plus(Term(symbol).absolute, self.kind(MAGNITUDE_FLOOR * typical)), guess.shape
        )

    def close(self) -> None:
        """Stop adding unknowns. Later time derivatives are expanded in the rates of the unknowns and inputs."""
        self.closed = True
        counts = sum(unknown.symbol.numel() for unknown in self.unknowns.values()), len(self.inputs)
        self.velocities, self.input_rates = (self.kind.sym("rate", n * self._setup.transient) for n in counts)

    def rate_of(self, value: Symbolic) -> Symbolic:
        """The time derivative of a value, by the chain rule."""
        if ca.depends_on(value, ca.vertcat(self.velocities, *(rate for _, _, rate in self.rates))):
            raise ModelError(
                "A result holds a second time derivative. Declare the first derivative as a variable, with an equation."
            )
        symbols = ca.vertcat(*(unknown.symbol for unknown in self.unknowns.values()), *self.inputs.values(), self.time)
        return ca.densify(ca.jtimes(value, symbols, ca.vertcat(self.velocities, self.input_rates, 1)))

    def rows(self, name: str, lhs: sp.Expr, rhs: sp.Expr) -> Rows | None:
        return Rows(name, term_magnitudes.total([self.term(lhs), self.term(rhs)], [False, True]), {})

    def output(self, expression: sp.Basic) -> Term:
        return self.term(expression)

    def term(self, expression: sp.Basic, place: Place = ()) -> Term:
        key = (expression, place)
        if key not in self._done:
            self._done[key] = self.translate(expression, place)
        return self._done[key]

    def aligned(self, parts: Sequence[Term]) -> Sequence[Term]:
        """Broadcast the terms to the same axes."""
        return parts

    def each(self, expressions: Sequence[sp.Basic], place: Place) -> Sequence[Term]:
        return self.aligned([self.term(expression, place) for expression in expressions])

    def translate(self, expression: sp.Basic, place: Place) -> Term:
        if isinstance(expression, sp.Symbol):
            return self._known.get(expression.name) or self._named(expression.name)
        if isinstance(expression, sp.core.function.AppliedUndef):
            return self.term(sp.Symbol(expression.name, real=True))
        if isinstance(expression, BooleanAtom):
            return Term(self.kind(float(bool(expression))))
        if not expression.args:
            return Term(self.kind(float(expression) if expression.is_extended_real else math.nan))
        if isinstance(expression, SWITCHING + WHOLE):
            return self.switches.translate(expression, list(self.each(expression.args, place)))
        if self._is_watching and isinstance(expression, LOCALISED) and not expression.args[0].has(Excess):
            self.features.append(Feature.of_function(self.term(expression.args[0], place).value))
        method: Callable[..., Term] | None = getattr(self, "_" + type(expression).__name__, None)
        if method:
            return method(expression, place)
        if type(expression).__name__ not in term_magnitudes.FUNCTIONS:
            raise ModelError(
                f"{type(expression).__name__} has no numerical form, in {text(expression)[:100]}. Write it with "
                "elementary functions, or as a variable with an equation of its own."
            )
        return term_magnitudes.FUNCTIONS[type(expression).__name__](*self.each(expression.args, place))

    @property
    def _is_watching(self) -> bool:
        return self._setup.transient and not self.switches.sealed

    def _named(self, name: str) -> Term:
        entry = self.entries[name]
        if entry.kind == "time":
            return Term(self.time)
        # Dependencies are translated first, since recursing through a long chain of connections would exhaust the
        # stack.
        for earlier in self._untranslated(entry):
            self.term(earlier.expression)
        return self.term(entry.expression)

    def _untranslated(self, entry: Entry) -> list[Entry]:
        """The scalar definitions that an entry depends on and that are not yet translated, in dependency order."""
        uses: dict[str, list[str]] = {}
        waiting = [entry]
        while waiting:
            user = waiting.pop()
            used = [self.entries[name] for name in names_in(user.expression)]
            pending = [e for e in used if e.kind == "definition" and not e.axes and e.name not in self._opened]
            uses[user.name] = [e.name for e in pending]
            waiting += [e for e in pending if e.name not in uses]
        self._opened.update(uses)
        return [self.entries[name] for name in TopologicalSorter(uses).static_order()]

    def _Add(self, expression: sp.Add, place: Place) -> Term:
        signed = [(part.is_Mul and part.args[0] == -1, part) for part in expression.args]
        signed.sort(key=lambda pair: pair[0])
        parts = [part.as_two_terms()[1] if minus else part for minus, part in signed]
        return term_magnitudes.total(self.each(parts, place), [minus for minus, _ in signed])

    def _Mul(self, expression: sp.Expr, place: Place) -> Term:
        factors = sp.Mul.make_args(expression)
        denominator = [part for part in factors if part.is_Pow and part.exp.is_Number and part.exp < 0]
        numerator = [part for part in factors if part not in denominator] or [sp.S.One]
        divisors = []
        for part in denominator:
            if self._is_watching and is_bell(part.base):
                self.features.append(Feature.of_divisor(self.term(part.base, place).value))
            base, shrinking = within_range(part.base)
            numerator += [sp.Pow(shrinking, -part.exp, evaluate=False)] if shrinking != 1 else []
            divisors.append(base if part.exp == -1 else sp.Pow(base, -part.exp, evaluate=False))
        parts = self.each([*numerator, *divisors], place)
        return term_magnitudes.product(parts[: len(numerator)], parts[len(numerator) :])

    def _Pow(self, expression: sp.Pow, place: Place) -> Term:
        if (
            expression.exp.is_Number
            and expression.exp < 0
            and (is_bell(expression.base) or within_range(expression.base)[1] != 1)
        ):
            return self._Mul(expression, place)
        if expression.exp.is_Number:
            return term_magnitudes.power(self.term(expression.base, place), float(expression.exp), self.tiny)
        base, exponent = self.each(expression.args, place)
        return term_magnitudes.power(base, exponent.value, self.tiny)

    def _Piecewise(self, expression: sp.Piecewise, place: Place) -> Term:
        result, *parts = self.each([sp.nan, *(part for branch in expression.args for part in branch.args)], place)
        for value, condition in reversed(list(zip(parts[::2], parts[1::2], strict=True))):
            result = value if condition.value.is_one() else term_magnitudes.choose(condition.value, value, result)
        return result

    def _Latch(self, expression: sp.Expr, place: Place) -> Term:
        """Translate a switch with memory. Its equation only keeps its state; the solver updates that from `latches`."""
        state, on, off = expression.args
        if axes_in(expression):
            raise ModelError(f"The conditions of the switch {state} must each be one value, not a field.")
        held = self.term(state, place).value > 0.5
        turns_on = self._gated(on, place, ca.logic_not(held))
        would_run = ca.logic_or(held, turns_on)
        self.latches[state.name] = ca.logic_and(would_run, ca.logic_not(self._gated(off, place, would_run)))
        return Term(held, self.kind(1))

    def _gated(self, condition: sp.Basic, place: Place, matters: Symbolic) -> Symbolic:
        """Translate a condition whose comparisons need to be monitored only while `matters` is true."""
        if isinstance(condition, sp.Ge | sp.Gt | sp.Le | sp.Lt):
            sides, first = list(self.each(condition.args, place)), len(self.switches.found)
            truth = self.switches.translate(condition, sides).value
            self.switches.gate(first, matters)
            return truth
        if isinstance(condition, sp.And | sp.Or | sp.Not):
            parts = (Term(self._gated(part, place, matters)) for part in condition.args)
            return term_magnitudes.FUNCTIONS[type(condition).__name__](*parts).value
        return self.term(condition, place).value

    def _Data(self, expression: Data, place: Place) -> Term:
        parts = self.each(expression.args[1:], place)
        value, scale = self.switches.looked_up(expression, parts), expression.curve.spline.typical
        if self._is_watching:
            self.features += [Feature.of_curve(part.value, expression.curve, k) for k, part in enumerate(parts)]
        # Where it passes through zero, the terms of its polynomial cancel.
        return Term(value, ca.fabs(value) + scale, parts[0].shape)

    def _Excess(self, expression: sp.Expr, place: Place) -> Term:
        exponent = self.term(expression.args[0], place)
        self.features += [Feature.of_function(exponent.value)] if self._is_watching else []
        return Term(ca.fmax(exponent.value - LARGEST_EXPONENT, 0), None, exponent.shape)

    def _sech(self, expression: sp.Expr, place: Place) -> Term:
        return self.term(sp.Pow(sp.cosh(expression.args[0]), -1), place)

    def _besseli(self, expression: sp.Expr, place: Place) -> Term:
        order, argument = expression.args
        if not order.is_Integer or abs(order) > _HIGHEST_ORDER:
            raise ModelError(f"{text(expression)[:100]}: the order must be a whole number up to {_HIGHEST_ORDER}.")
        z = self.term(argument, place)
        return Term(bessel(type(expression).__name__[-1], int(order), z.value), None, z.shape)

    _besselj = _besselk = _bessely = _besseli

    def _LambertW(self, expression: sp.LambertW, place: Place) -> Term:
        if len(expression.args) > 1:
            raise ModelError(f"{text(expression)[:100]}: only the principal branch has a numerical form.")
        return term_magnitudes.FUNCTIONS["LambertW"](self.term(expression.args[0], place))

    def _Derivative(self, expression: sp.Derivative, place: Place) -> Term:
        *earlier, by = sorted(expression.variables, key=lambda axis: self.entries[axis.name].kind == "time")
        inner = sp.Derivative(expression.expr, *earlier) if earlier else expression.expr
        if self.entries[by.name].kind != "time":
            return self.derivative(inner, by.name, place)
        if not self._setup.transient and set(self._setup.time_varying).isdisjoint(reached(self.entries, inner)):
            return Term(self.kind(0))
        state = self.term(inner, place)
        if self.closed:
            return Term(
                self.rate_of(state.value) if self._setup.transient else math.nan * state.value, None, state.shape
            )
        if not self._setup.transient:
            name = f"the rate of {text(inner)}"
            while name in self.unknowns:
                name += "'"
            return self.unknown(name, Term(self.kind.zeros(state.value.numel()), None, state.shape), 1.0)
        self.rates.append((text(inner), state, self.kind.sym("rate", state.value.numel())))
        return Term(self.rates[-1][2], None, state.shape)

    def derivative(self, expression: sp.Expr, axis: str, place: Place) -> Term:
        raise ModelError(f"{axis} is not a coordinate, so {text(expression)} has no derivative along it.")
