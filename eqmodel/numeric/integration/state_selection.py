"""State selection: finds independent state variables among the quantities under a model's time derivatives.

Structural dependence is found by the Dulmage-Mendelsohn decomposition. Linear dependence in the mass matrix is found by
QR factorisation with column pivoting (Golub and Van Loan, Matrix Computations, 2013). No constraint is differentiated,
so this does not reduce the index.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import casadi as ca
import numpy as np

from eqmodel.numeric.assembly.system import FORWARD, System
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.backend.term_magnitudes import Symbolic
from eqmodel.numeric.nonlinear.block_triangular import ill_posed

# The mass matrix is probed away from the nominal point, where a coefficient may vanish by chance.
_OFF_NOMINAL, _ANY_VALUE = 1.02, 0.37
# A column of the scaled mass matrix depends on others if less than this is left of it.
_DEPENDENT = 1e-12
# The rank test uses a dense matrix, so its size is limited.
_MOST_COUPLED = 1000


def pick(vector: Symbolic, indices: Sequence[int] | np.ndarray) -> Symbolic:
    return vector[np.asarray(indices, dtype=int).tolist(), 0]


def depending(values: Symbolic, symbols: Symbolic) -> np.ndarray:
    """For each value, whether it depends on any of the symbols."""
    if not values.numel() or not symbols.numel():
        return np.zeros(values.numel(), dtype=bool)
    return np.array(ca.which_depends(values, symbols, 1, True), dtype=bool)


@dataclass(frozen=True)
class Storage:
    """The selected state variables: first the `plain` unknowns, then the `whole` expressions among the system's states.

    `direct` pairs a rate of the system with the state whose rate it is. The `chained` rates follow by the chain rule.
    Each entry (into, added, factor) of `merged` says that only the sum into + factor * added is a state.
    """

    plain: tuple[int, ...]
    whole: tuple[int, ...]
    direct: tuple[tuple[int, int], ...]
    chained: tuple[int, ...]
    merged: tuple[tuple[int, int, float], ...] = ()

    @property
    def count(self) -> int:
        return len(self.plain) + len(self.whole)

    @cached_property
    def kept(self) -> np.ndarray:
        return np.setdiff1d(np.arange(self.count), [added for _, added, _ in self.merged])

    @cached_property
    def positions(self) -> np.ndarray:
        """For each state that is kept, its index among the unknowns, or -1 if it is an expression."""
        found = np.array([*self.plain, *[-1] * len(self.whole)], dtype=int)
        found[[into for into, _, _ in self.merged]] = -1
        return found[self.kept]

    @property
    def is_as_written(self) -> bool:
        return not self.chained and not self.merged


class Balance:
    """A system's residual in terms of the rates of the independent states. All expressions use the `arguments`."""

    def __init__(self, system: System, storage: Storage) -> None:
        kind, translator = system.kind, system.translator
        self.rates = kind.sym("rates", len(storage.kept))
        self.inputs = system.stack([*translator.inputs.values(), translator.tiny])
        self.arguments = [system.x, self.rates, self.inputs, system.input_rates, translator.time, system.modes]
        of_states = kind.zeros(storage.count)
        of_states[storage.kept.tolist(), 0] = self.rates
        own = kind.zeros(system.rates.numel())
        own[[row for row, _ in storage.direct], 0] = pick(of_states, [state for _, state in storage.direct])
        velocities = kind.zeros(system.x.numel())
        velocities[list(storage.plain), 0] = of_states[: len(storage.plain), 0]

        def vector(rates: Symbolic) -> Symbolic:
            return ca.vertcat(self.inputs, translator.time, rates, system.modes, velocities, system.input_rates)

        if storage.chained:
            chain = system.function("chain", translator.rate_of(pick(system.states, storage.chained)))
            own[list(storage.chained), 0] = chain.call([system.x, vector(kind.zeros(own.numel()))], True)[0]
        magnitudes = system.stack([rows.residual.magnitude for rows in system.rows])
        state_magnitudes = system.stack([term.magnitude for _, term, _ in translator.rates])
        parts = system.function("parts", system.residual, magnitudes, system.states, state_magnitudes)
        self.p = vector(own)
        self.residual, self.magnitudes, states, state_magnitudes = parts.call([system.x, self.p], True)
        unknowns = pick(system.x, storage.plain)
        states = ca.vertcat(unknowns, pick(states, storage.whole))
        state_magnitudes = ca.vertcat(ca.fabs(unknowns), pick(state_magnitudes, storage.whole))
        for into, added, factor in storage.merged:
            states[into] += factor * states[added]
            state_magnitudes[into] += abs(factor) * state_magnitudes[added]
        self.states, self.state_magnitudes = pick(states, storage.kept), pick(state_magnitudes, storage.kept)
        self.mass = ca.jacobian(self.residual, self.rates, FORWARD)

    def function(self, *outputs: Symbolic) -> ca.Function:
        return ca.Function("balance", self.arguments, list(outputs))


def storage_of(system: System, inputs: Floats, changing: Sequence[int]) -> Storage:
    """Select the states at these inputs. The inputs at the `changing` positions may take other values later."""
    live = _live(system, inputs, changing)
    if (key := (Storage, live)) not in system.cache:
        storage = _independent(system, np.flatnonzero(live))
        system.cache[key] = storage, _coupling(system, storage)
    storage, coupling = system.cache[key]
    return storage if coupling is None else replace(storage, merged=_merged(coupling[0], coupling[1], inputs, changing))


def _live(system: System, inputs: Floats, changing: Sequence[int]) -> tuple[bool, ...]:
    """For each rate, whether its coefficient can be nonzero. A heat capacity of zero, for example, removes a rate."""
    if "mass" not in system.cache:
        mass = ca.jacobian(system.residual, system.rates, FORWARD)
        system.cache["mass"] = system.function("mass", ca.densify(ca.sum1(ca.fabs(mass))))
    others = np.full(system.p.numel() - len(inputs), _ANY_VALUE)
    live = system.cache["mass"](_OFF_NOMINAL * system.nominal, np.concatenate([inputs, others])).full().ravel() != 0
    if live.all():
        return (True,) * len(live)
    zeros = tuple(k for k in np.flatnonzero(inputs == 0).tolist() if k not in changing)
    if ("mass", zeros) not in system.cache:
        p = ca.SX.sym("p", system.p.numel())
        p[list(zeros), 0] = 0
        masses = system.cache["mass"].expand()(ca.SX.sym("x", system.x.numel()), p)
        system.cache["mass", zeros] = tuple(not mass.is_zero() for mass in ca.densify(masses).nonzeros())
    found: tuple[bool, ...] = system.cache["mass", zeros]
    return found


def _positions(system: System) -> np.ndarray:
    """For each rate, the unknown whose rate it is, or -1 if it is that of an expression."""
    found = [np.empty(0, dtype=int)]
    for _, term, _ in system.translator.rates:
        own = np.full(term.value.numel(), -1)
        derivatives = ca.jacobian(term.value, system.x)
        if not ca.depends_on(term.value, system.p) and not ca.depends_on(derivatives, system.x):
            offsets, matrix = system.function("linear", term.value, derivatives)(0, 0)
            rows, columns = (np.array(part, dtype=int) for part in matrix.sparsity().get_triplet())
            is_plain = (np.bincount(rows)[rows] == 1) & (np.array(matrix.nonzeros()) == 1)
            is_plain &= offsets.full().ravel()[rows] == 0
            own[rows[is_plain]] = columns[is_plain]
        found.append(own)
    return np.concatenate(found)


def _independent(system: System, live: np.ndarray) -> Storage:
    """Select the states. An expression is kept whole, and so is conserved, unless it follows from other states."""
    positions = _positions(system)
    plain, chained = set(positions[live].tolist()) - {-1}, list[int]()
    whole = live[positions[live] < 0].tolist()
    uses = ca.jacobian_sparsity(system.states, system.x) if whole else None
    while whole and uses is not None:
        pattern = ca.DM(uses, 1)[whole, :]
        others = np.setdiff1d(np.arange(system.x.numel()), list(plain)).tolist()
        if not (surplus := ill_posed(pattern[:, others].sparsity())[0]):
            break
        plain |= set(pattern[surplus, :].sparsity().get_col())
        chained += [whole[row] for row in surplus]
        whole = sorted(set(whole) - set(chained))
    number = {unknown: k for k, unknown in enumerate(sorted(plain))}
    direct = [(row, number[positions[row]]) for row in live.tolist() if positions[row] >= 0]
    direct += [(row, len(plain) + k) for k, row in enumerate(whole)]
    return Storage(tuple(number), tuple(whole), tuple(direct), tuple(sorted(chained)))


def _coupling(system: System, storage: Storage) -> tuple[np.ndarray, ca.Function] | None:
    """The states whose rates share an equation, and their columns of the mass matrix.

    The result is None if there are none or too many, or if those columns depend on more than the inputs.
    """
    balance = Balance(system, storage)
    rows, columns = (np.array(part, dtype=int) for part in balance.mass.sparsity().get_triplet())
    coupled = np.unique(columns[np.bincount(rows)[rows] > 1])
    if not 0 < len(coupled) <= _MOST_COUPLED:
        return None
    mass = balance.mass[np.unique(rows[np.isin(columns, coupled)]).tolist(), coupled.tolist()]
    others = [symbol for symbol in balance.arguments if symbol is not balance.inputs]
    if ca.depends_on(mass, ca.vertcat(*others)):
        return None
    return coupled, ca.Function("mass", balance.arguments, [mass])


def _merged(
    coupled: np.ndarray, mass: ca.Function, inputs: Floats, changing: Sequence[int]
) -> tuple[tuple[int, int, float], ...]:
    from scipy.linalg import qr, solve_triangular

    probes = np.tile(inputs, (3, 1))
    probes[1:, list(changing)] *= np.random.default_rng(0).uniform(0.5, 2, (2, len(changing)))
    matrix = np.vstack([mass(0, 0, probe, 0, 0, 0).full() for probe in probes])
    matrix = matrix[np.abs(matrix).max(axis=1) > 0]
    matrix /= np.abs(matrix).max(axis=1, keepdims=True)
    lengths = np.linalg.norm(matrix, axis=0)
    if not lengths.all():
        return ()
    _, upper, order = qr(matrix / lengths, mode="economic", pivoting=True)
    rank = np.count_nonzero(np.abs(np.diag(upper)) > _DEPENDENT)
    fractions = solve_triangular(upper[:rank, :rank], upper[:rank, rank:])
    found = []
    for row, column in np.argwhere(np.abs(fractions) > _DEPENDENT):
        into, added = order[row], order[rank + column]
        factor = fractions[row, column] * lengths[added] / lengths[into]
        # Rounded, so that the same sum has the same cache key at other input values.
        found.append((int(coupled[into]), int(coupled[added]), float(f"{factor:.14g}")))
    return tuple(found)
