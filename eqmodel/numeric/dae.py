"""A system with time derivatives as a semi-explicit DAE of index one, with its forward sensitivities."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from eqmodel.errors import StructureError, listing
from eqmodel.numeric.blocks import ill_posed
from eqmodel.numeric.evaluate import Floats
from eqmodel.numeric.system import FORWARD, System, owner


def _pick(vector: Any, indices: Any) -> Any:
    return vector[np.asarray(indices).tolist(), 0]


def stored(system: System, inputs: Sequence[Floats]) -> tuple[bool, ...]:
    """Which rates count at any of these inputs. A heat capacity of zero leaves a balance algebraic."""
    if "mass" not in system.cache:
        system.cache["mass"] = system.function(
            "mass", ca.sum1(ca.fabs(ca.jacobian(system.residual, system.rates, FORWARD)))
        )
    # Off the nominal point, where a rate's factor may vanish by chance.
    others = np.full(1 + system.rates.numel(), 0.37)
    masses = [system.cache["mass"](1.02 * system.nominal, np.concatenate([p, others])).full() for p in inputs]
    return tuple(np.any(np.array(masses) != 0, axis=(0, 1)).tolist())


class Dae:
    """y' = ode(y, z), 0 = alg(y, z), with y and z scaled. Each holds its values, then its slopes by the `by` inputs.

    The control is the time at which t is 0, then straight lines for the `varying` inputs: a time, values and slopes.
    """

    def __init__(self, system: System, live: Sequence[bool], varying: Sequence[str], by: Sequence[str]) -> None:
        self._system, self._by = system, [system.inputs.index(name) for name in by]
        kind, n = system.kind, system.x.numel()
        self._live = np.flatnonzero(live)
        positions = self._positions()[self._live]
        self._plain, self._lifted = self._live[positions >= 0], self._live[positions < 0]
        self._states = positions[positions >= 0]
        self._others = np.setdiff1d(np.arange(n), self._states)
        self._check_index()
        rows, self._explicit = self._explicit_rates()
        self._implicit = np.setdiff1d(self._live, self._explicit)

        elapsed, q, u = kind.sym("t"), kind.sym("q", len(system.inputs) + 1), kind.sym("u", 2 + 2 * len(varying))
        t = u[0] + elapsed
        p = kind(q)
        for number, name in enumerate(varying):
            p[system.inputs.index(name)] = u[2 + number] + u[2 + len(varying) + number] * (elapsed + (u[0] - u[1]))
        y, z = kind.sym("y", max(len(self._live), 1)), kind.sym("z", len(self._others) + len(self._implicit))
        x, rates = kind.zeros(n), kind.zeros(system.rates.numel())
        x[self._states.tolist(), 0] = y[: len(self._states), 0] * system.nominal[self._states]
        x[self._others.tolist(), 0] = z[: len(self._others), 0] * system.nominal[self._others]
        rates[self._implicit.tolist(), 0] = z[len(self._others) :, 0]
        mass = (
            ca.jtimes(system.residual, system.rates, kind.ones(system.rates.numel())) if len(rows) else system.residual
        )
        residual, mass, stores = system.function("parts", system.residual, ca.densify(mass), system.stores)(
            x, ca.vertcat(p, t, rates)
        )
        rates[self._explicit.tolist(), 0] = -_pick(residual, rows) / _pick(mass, rows)
        ode = ca.vertcat(_pick(rates, self._plain) / system.nominal[self._states], _pick(rates, self._lifted))
        alg = ca.vertcat(
            _pick(residual, np.setdiff1d(np.arange(residual.numel()), rows)),
            y[len(self._states) : len(self._live), 0] - _pick(stores, self._lifted),
        )
        self._arguments, self._point = (y, z, q), (x, ca.vertcat(p, t, rates))
        self._slopes = [kind.sym("dy", y.numel(), len(by)), kind.sym("dz", z.numel(), len(by))]
        self._all = [elapsed, *(ca.vertcat(a, ca.vec(d)) for a, d in zip((y, z), self._slopes, strict=True)), q, u]
        # IDAS needs one state, even where nothing is stored.
        parts = [self._with_slopes(ode if len(self._live) else -y), self._with_slopes(alg)]
        self.equations = dict(zip(("t", "x", "z", "p", "u", "ode", "alg"), [*self._all, *parts], strict=True))
        self.size = y.numel() + z.numel()

    def _positions(self) -> np.ndarray:
        """For each rate, the unknown whose rate it is, or -1 if it is that of an expression."""
        system, found = self._system, [np.empty(0, dtype=int)]
        for _, term, rate in system.translator.rates:
            own = [s for u, s in zip(system.unknowns, system.columns, strict=True) if ca.is_equal(u.symbol, term.value)]
            found.append(np.arange(own[0].start, own[0].stop) if own else np.full(rate.numel(), -1))
        return np.concatenate(found)

    def _check_index(self) -> None:
        """With the stored quantities known, the equations must give their rates and all other unknowns."""
        system = self._system
        stores = _pick(system.stores, self._lifted)
        by_unknowns = ca.vertcat(system.jacobian, ca.jacobian(stores, system.x, FORWARD))
        by_rates = ca.jacobian(ca.vertcat(system.residual, stores), system.rates, FORWARD)
        pattern = ca.horzcat(by_unknowns[:, self._others.tolist()], by_rates[:, self._live.tolist()]).sparsity()
        if rows := ill_posed(pattern)[0]:
            names = listing(owner(system.equations, row).name for row in sorted(rows) if row < system.residual.numel())
            raise StructureError(
                f"Model {system.model.name} is a DAE of higher index: {names or 'a time derivative'} fixes a quantity "
                "that is also stored, under a time derivative. Differentiate that equation, or drop that storage term."
            )

    def _explicit_rates(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows that hold one rate, linearly and alone, and those rates. They are solved for it here."""
        system = self._system
        mass = ca.jacobian(system.residual, system.rates, FORWARD)
        rows, columns = (np.array(part, dtype=int) for part in mass.sparsity().get_triplet())
        if not len(rows) or ca.depends_on(mass, system.rates):
            return rows[:0], columns[:0]
        alone = (np.bincount(rows)[rows] == 1) & (np.bincount(columns)[columns] == 1) & np.isin(columns, self._live)
        return rows[alone], columns[alone]

    def _with_slopes(self, value: Any) -> Any:
        if not self._by or not value.numel():
            return ca.densify(value)
        seeds = np.eye(self._arguments[2].numel())[:, self._by]
        slopes = ca.jtimes(value, ca.vertcat(*self._arguments), ca.vertcat(*self._slopes, seeds))
        return ca.densify(ca.vertcat(value, ca.vec(slopes)))

    def reader(self, outputs: ca.Function) -> ca.Function:
        """From (t, y, z, inputs, control) to the outputs, then their slopes."""
        return ca.Function("read", self._all, [self._with_slopes(outputs(*self._point))])

    @cached_property
    def _linearised_stores(self) -> ca.Function:
        system = self._system
        stores = _pick(system.stores, self._lifted)
        return system.function("stores", stores, ca.jacobian(stores, system.x), ca.jacobian(stores, system.p))

    def start(self, x: Floats, rates: Floats, p: Floats, t: float) -> tuple[Floats, Floats]:
        """y and z, from unknowns and rates that have their values in the first column and their slopes in the rest."""
        system = self._system
        lifted = np.zeros((len(self._lifted), x.shape[1]))
        if len(lifted):
            value, by_x, by_p = (
                part.full() for part in self._linearised_stores(x[:, 0], np.concatenate([p, [t], rates[:, 0]]))
            )
            lifted = np.hstack([value, by_x @ x[:, 1:] + by_p[:, self._by]])
        scaled = x / system.nominal[:, None]
        y = np.vstack([scaled[self._states], lifted]) if len(self._live) else np.zeros((1, x.shape[1]))
        return y.T.ravel(), np.vstack([scaled[self._others], rates[self._implicit]]).T.ravel()
