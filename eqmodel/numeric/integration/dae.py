"""Writes a system with time derivatives as a semi-explicit DAE of index one, with its forward sensitivities.

See Brenan, Campbell and Petzold, Numerical Solution of Initial-Value Problems in Differential-Algebraic Equations,
1996.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import casadi as ca
import numpy as np

from eqmodel.errors import StructureError, listing
from eqmodel.numeric.assembly.system import FORWARD, System, owner
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.backend.term_magnitudes import Symbolic
from eqmodel.numeric.integration.state_selection import Balance, Storage, pick
from eqmodel.numeric.nonlinear.block_triangular import ill_posed

# Up to _SMALL values, sensitivities included, a whole step is one CasADi function. Up to _WRITTEN_OUT values, the
# system is expanded into scalar operations.
_SMALL = 80
_WRITTEN_OUT = 400


class Dae:
    """The DAE y' = f[:len(y)], 0 = f[len(y):], with the states y and the algebraic variables z.

    w holds y and z, and then their sensitivities to each of the `by` inputs. The `arguments` are w, the time since an
    origin, a context, and the system's inputs. The context holds that origin; the `varying` inputs' values there, their
    time derivatives and their end values; and the modes of the switches.
    """

    def __init__(self, system: System, storage: Storage, varying: Sequence[int], by: Sequence[int]) -> None:
        self.system, self.storage, self.varying, self.by = system, storage, list(varying), list(by)
        self._balance = balance = Balance(system, storage)
        positions = storage.positions
        self._plain, self._lifted = np.flatnonzero(positions >= 0), np.flatnonzero(positions < 0)
        self._others = np.setdiff1d(np.arange(system.x.numel()), positions)
        self._check_index()
        self._rows, self._explicit = self._explicit_rates()
        self._implicit = np.setdiff1d(np.arange(len(positions)), self._explicit)
        self._other_rows = np.setdiff1d(np.arange(system.residual.numel()), self._rows)
        self.state_count = len(positions)
        self.size = self.state_count + len(self._others) + len(self._implicit)
        # Where each unknown of the system lies in w.
        self.places = np.empty(system.x.numel(), dtype=int)
        self.places[positions[self._plain]] = self._plain
        self.places[self._others] = self.state_count + np.arange(len(self._others))
        self.is_state = np.tile(np.arange(self.size) < self.state_count, 1 + len(by))
        self.is_small = len(self.is_state) <= _SMALL
        self.kind = ca.SX if len(self.is_state) <= _WRITTEN_OUT else system.kind
        self.modes = slice(1 + 3 * len(varying), None)
        counts = (len(self.is_state), 1, 1 + 3 * len(varying) + system.modes.numel(), balance.inputs.numel())
        self.w, self.elapsed, self.context, self.q = (self.kind.sym(n, k) for n, k in zip("wtcq", counts, strict=True))
        self.arguments = [self.w, self.elapsed, self.context, self.q]
        self.x = pick(self.w, self.places)
        self._assemble()

    def _assemble(self) -> None:
        balance, kind, count = self._balance, self.kind, len(self.varying)
        self.time = self.context[0] + self.elapsed
        inputs, input_rates = kind(self.q), kind.zeros(self.q.numel() - 1)
        input_rates[self.varying, 0] = self.context[1 + count : 1 + 2 * count, 0]
        derivatives, ends = pick(input_rates, self.varying), self.context[1 + 2 * count : 1 + 3 * count, 0]
        values = self.context[1 : 1 + count, 0] + derivatives * self.elapsed
        # Rounding must not carry an input past its end value, such as a wind speed below zero.
        inputs[self.varying, 0] = ca.if_else((values - ends) * derivatives > 0, ends, values) if count else values
        rates = kind.zeros(self.state_count)
        rates[self._implicit.tolist(), 0] = self.w[self.size - len(self._implicit) : self.size, 0]
        others = [inputs, input_rates, self.time, self.context[self.modes, 0]]
        mass = ca.densify(ca.sum2(balance.mass)) if self.state_count else balance.residual
        parts = balance.function(balance.residual, balance.magnitudes, mass, balance.states, balance.state_magnitudes)
        residual, magnitudes, mass, self.of_states, state_magnitudes = self.called(parts, self.x, rates, *others)
        rate_magnitudes = ca.fabs(rates)
        rates[self._explicit.tolist(), 0] = -pick(residual, self._rows) / pick(mass, self._rows)
        rate_magnitudes[self._explicit.tolist(), 0] = pick(magnitudes, self._rows) / ca.fabs(pick(mass, self._rows))
        lifted = pick(self.w, self._lifted)
        self.f = ca.densify(
            ca.vertcat(rates, pick(residual, self._other_rows), lifted - pick(self.of_states, self._lifted))
        )
        self.magnitudes = ca.densify(
            ca.vertcat(
                rate_magnitudes,
                pick(magnitudes, self._other_rows),
                ca.fabs(lifted) + pick(state_magnitudes, self._lifted),
            )
        )
        self._input_rates = input_rates
        (self.p,) = self.called(balance.function(balance.p), self.x, rates, *others)

    def called(self, function: ca.Function, *arguments: Symbolic) -> list[Symbolic]:
        return list(function.call(list(arguments), True))

    def function(self, *outputs: Symbolic, also: Sequence[Symbolic] = ()) -> ca.Function:
        dense = [ca.densify(output) for output in outputs]
        return ca.Function("dae", [*self.arguments, *also], dense, {"cse": self.kind is ca.SX})

    def _check_index(self) -> None:
        """Require structural index one: the states must determine their rates and all other unknowns."""
        system, balance = self.system, self._balance
        rows = ca.vertcat(balance.residual, pick(balance.states, self._lifted))
        pattern = ca.DM(ca.jacobian_sparsity(rows, ca.vertcat(system.x, balance.rates)), 1)
        wanted = [*self._others.tolist(), *range(system.x.numel(), pattern.size2())]
        if surplus := ill_posed(pattern[:, wanted].sparsity())[0]:
            own = [owner(system.equations, row).name for row in sorted(surplus) if row < system.residual.numel()]
            raise StructureError(
                f"Model {system.model.name} is a DAE of higher index: {listing(own) or 'a time derivative'} fixes a "
                "quantity that is also stored, under a time derivative. Differentiate that equation, or drop that "
                "storage term."
            )

    def _explicit_rates(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows that are linear in a single rate which no other row holds, and those rates.

        They are solved explicitly.
        """
        mass = self._balance.mass
        rows, columns = (np.array(part, dtype=int) for part in mass.sparsity().get_triplet())
        if not len(rows) or ca.depends_on(mass, self._balance.rates):
            return rows[:0], columns[:0]
        alone = (np.bincount(rows)[rows] == 1) & (np.bincount(columns)[columns] == 1)
        return rows[alone], columns[alone]

    def with_sensitivities(self, value: Symbolic) -> Symbolic:
        if not self.by or not value.numel():
            return ca.densify(value)
        derivatives = ca.reshape(self.w[self.size :], self.size, len(self.by))
        unused = self.kind(self.w.numel() - self.size, len(self.by))
        seeds = ca.vertcat(derivatives, unused, np.eye(self.q.numel())[:, self.by])
        return ca.densify(ca.vertcat(value, ca.vec(ca.jtimes(value, ca.vertcat(self.w, self.q), seeds))))

    def of_system(self, *values: Symbolic) -> list[Symbolic]:
        """Rewrite expressions of the system in this DAE's arguments."""
        return self.called(self.system.function("of_system", *values), self.x, self.p)

    @cached_property
    def velocity(self) -> Symbolic:
        """The time derivative of w. That of z follows from differentiating the algebraic equations."""
        rates, algebraic = self.f[: self.state_count, 0], self.f[self.state_count :, 0]
        if not algebraic.numel():
            return rates
        along = ca.vertcat(rates, self.kind(self.w.numel() - self.state_count, 1), 1)
        drift = ca.jtimes(algebraic, ca.vertcat(self.w, self.elapsed), along)
        matrix = ca.jacobian(algebraic, self.w, FORWARD)[:, self.state_count : self.size]
        solved = ca.solve(matrix, drift) if self.kind is ca.SX else ca.solve(matrix, ca.densify(drift), "qr")
        return ca.vertcat(rates, -solved)

    def read(self, value: Symbolic) -> Symbolic:
        """An output of the system followed by its sensitivities.

        Rates that appear in no equation are computed for it.
        """
        system, translator = self.system, self.system.translator
        p = self.kind(self.p)
        first = self.q.numel() + 1
        idle = np.setdiff1d(np.arange(system.rates.numel()), [row for row, _ in self.storage.direct])
        idle = np.arange(system.rates.numel()) if self.storage.merged else idle
        uses_idle = len(idle) and np.array(ca.which_depends(value, system.rates, 1, False))[idle].any()
        if uses_idle or ca.depends_on(value, translator.velocities):
            start = first + system.rates.numel() + system.modes.numel()
            p[start : start + system.x.numel(), 0] = pick(self.velocity, self.places)
        if uses_idle:
            true_rates = system.function("rates", translator.rate_of(pick(system.states, idle)))
            p[(first + idle).tolist(), 0] = self.called(true_rates, self.x, p)[0]
        return self.with_sensitivities(self.called(system.function("read", value), self.x, p)[0])

    def assembled(self, x: Floats, rates: Floats, context: Floats, q: Floats) -> Floats:
        """Build w from the unknowns and rates. Their first column holds values, and the other columns sensitivities."""
        w = np.zeros((1 + len(self.by), self.size))
        w[:, self.places] = x.T
        own = np.zeros((self.storage.count, len(w)))
        for row, state in self.storage.direct:
            own[state] = rates[row]
        w[:, self.size - len(self._implicit) :] = own[self.storage.kept[self._implicit]].T
        if len(self._lifted):
            w[:, self._lifted] = self._lifted_states(w.ravel(), 0, context, q).full().reshape(len(w), -1)
        return w.ravel()

    @cached_property
    def _lifted_states(self) -> ca.Function:
        return self.function(self.with_sensitivities(pick(self.of_states, self._lifted)))

    @cached_property
    def names(self) -> list[str]:
        """The name of each entry of w, for messages."""
        system, storage = self.system, self.storage
        of_rates = [name for name, term, _ in system.translator.rates for _ in range(term.value.numel())]
        of_unknowns = [span.name for span in system.columns for _ in range(span.stop - span.start)]
        states = [*(of_unknowns[k] for k in storage.plain), *(of_rates[k] for k in storage.whole)]
        kept = [states[k] for k in storage.kept]
        for lifted in self._lifted:
            is_sum = storage.kept[lifted] < len(storage.plain)
            kept[lifted] = f"the state variable that includes {kept[lifted]}" if is_sum else kept[lifted]
        return [*kept, *(of_unknowns[k] for k in self._others), *(f"the rate of {kept[k]}" for k in self._implicit)]

    @cached_property
    def has_influence(self) -> np.ndarray:
        """For each state, whether any rate or equation depends on it."""
        return np.array(ca.which_depends(self.f, self.w, 1, False), dtype=bool)[: self.state_count]

    def equation(self, row: int) -> str:
        """The name of the equation that an entry of f comes from."""
        rows = np.full(self.size, -1)
        rows[self._explicit] = self._rows
        rows[self.state_count : self.state_count + len(self._other_rows)] = self._other_rows
        return owner(self.system.equations, rows[row]).label(rows[row]) if rows[row] >= 0 else "a time derivative"
