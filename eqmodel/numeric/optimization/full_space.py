"""The full-space formulation: the model's unknowns are variables, and its equations are constraints.

It is used for one operating point of a lumped model.
"""

from __future__ import annotations

from contextlib import suppress

import casadi as ca
import numpy as np

from eqmodel.numeric.assembly.system import FORWARD, SWITCHES
from eqmodel.numeric.backend.calls import Caller, Floats
from eqmodel.numeric.nonlinear.solver import Failure, Solver
from eqmodel.numeric.optimization.formulation import Formulation, Statement
from eqmodel.numeric.optimization.ipopt import Ipopt

_ITERATIONS = 200


class _Dense:
    """Calls a CasADi function that returns one sparse matrix, and makes that dense."""

    def __init__(self, function: ca.Function) -> None:
        self._call, self._shape = Caller(function), function.size_out(0)
        self._places = tuple(np.array(part, dtype=int) for part in function.sparsity_out(0).get_triplet())

    def __call__(self, *arguments: Floats) -> Floats:
        matrix = np.zeros(self._shape)
        matrix[self._places] = self._call(*arguments)[0]
        return matrix


class _Compiled:
    """The CasADi functions of the NLP. Forward-mode derivatives skip the unused branches of a Piecewise."""

    def __init__(self, statement: Statement) -> None:
        system, count = statement.system, len(statement.objectives)
        outputs, switches = system.outputs(statement.expressions), system.outputs([SWITCHES])
        design = [system.translator.inputs[name] for name in statement.varied]
        taken = {system.inputs.index(name) for name in statement.varied}
        others = [entry for position, entry in enumerate(system.p.nonzeros()) if position not in taken]
        sums = ca.SX.sym("sums", count, 2)
        z, p = ca.vertcat(*design, system.x), ca.vertcat(*others, ca.vec(sums))
        is_fixed = system.modes != 0
        # One objective has no cut, and a dense row of zeros would only slow IPOPT.
        is_used = ca.DM([1, count > 1])
        y = ca.vertcat(
            is_used * (sums.T @ outputs.value[:count, 0]),
            outputs.value[count:, 0],
            system.residual,
            ca.if_else(is_fixed, switches.value, 0) if is_fixed.numel() else is_fixed,
        )
        magnitudes = ca.vertcat(
            ca.fabs(sums.T) @ outputs.size[:count, 0],
            outputs.size[count:, 0],
            *(rows.residual.magnitude for rows in system.rows),
            ca.if_else(is_fixed, switches.size, 0) if is_fixed.numel() else is_fixed,
        )
        y, weights = ca.densify(y), ca.SX.sym("weights", y.numel())
        derivatives = ca.jacobian(y, z, FORWARD)
        jacobian = ca.Function("jacobian", [z, p], [derivatives])
        hessian = ca.Function("hessian", [z, p, weights], [ca.jacobian(derivatives.T @ weights, z, FORWARD)])
        self.values = Caller(ca.Function("values", [z, p], [y, ca.densify(magnitudes)]))
        self.gradients, self.hessian = _Dense(jacobian), _Dense(hessian)
        self.switches = Caller(ca.Function("switches", [z, p], [switches.value, switches.size]))
        self.switch_gradients = _Dense(ca.Function("gradients", [z, p], [ca.jacobian(switches.value, z, FORWARD)]))
        self.ipopt = Ipopt(ca.Function("y", [z, p], [y]), jacobian, hessian, _ITERATIONS)


class FullSpace(Formulation):
    """z is the design and then the unknowns. The search can cross designs at which the model has no solution."""

    noise = 1e-14

    def __init__(self, statement: Statement) -> None:
        super().__init__(statement)
        system = self.system
        key = (FullSpace, statement.varied, statement.objectives, statement.constraints)
        if key not in system.cache:
            system.cache[key] = _Compiled(statement)
        self._compiled: _Compiled = system.cache[key]
        self.lower = np.concatenate([statement.lower, system.lower])
        self.upper = np.concatenate([statement.upper, system.upper])
        self.nominal = np.concatenate([statement.nominal, system.nominal])
        self._renew()

    def _renew(self) -> None:
        equations, (low, high) = np.zeros(self.system.residual.numel()), self._switch_limits()
        self.low = np.concatenate([[-np.inf], self.statement.low, equations, low])
        self.high = np.concatenate([[self.cut], self.statement.high, equations, high])
        self.owners = np.full(len(self.low), -1)
        self.owners[1 : 1 + len(self.statement.low)] = np.arange(len(self.statement.low))
        self._p = np.concatenate([np.delete(np.hstack(self.inputs), self.positions), self.modes, self.sums.ravel()])

    def start(self, design: Floats) -> Floats:
        p = np.concatenate([np.hstack(self.inputs), self.modes])
        p[self.positions] = design
        solver = Solver.of(self.system)
        x = Caller(solver.guess)(p)[0]
        with suppress(Failure):
            x = solver.solve(p, thorough=False)
        z = np.concatenate([design, x])
        return np.clip(np.where(np.isfinite(z), z, self.nominal), self.lower, self.upper)

    def state(self, z: Floats) -> Floats:
        return z[len(self.positions) :, None]

    def values(self, z: Floats) -> tuple[Floats, Floats]:
        y, magnitudes = self._compiled.values(z, self._p)
        return y, magnitudes

    def gradients(self, z: Floats) -> Floats:
        return self._compiled.gradients(z, self._p)

    def hessian(self, z: Floats, weights: Floats) -> Floats:
        return self._compiled.hessian(z, self._p, weights)

    def switches(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        values, magnitudes = self._compiled.switches(z, self._p)
        return values, magnitudes, self._compiled.switch_gradients(z, self._p)

    def descend(self, z: Floats, *, warm: bool) -> Floats:
        limits = (self.lower, self.upper, self.low, self.high)
        return self._compiled.ipopt(z, self._p, limits, self.conditioning(z), warm=warm)
