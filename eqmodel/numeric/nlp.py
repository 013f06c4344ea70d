"""IPOPT on a box from 0 to 1, for functions whose exact derivatives come from outside CasADi's graph."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from eqmodel.numeric.evaluate import Floats

_OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    "no_nlp_grad": True,
    "calc_lam_p": False,
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
    "ipopt.option_file_name": "",
    "ipopt.tol": 1e-9,
    "ipopt.acceptable_tol": 1e-6,
    "ipopt.acceptable_iter": 5,
    "ipopt.max_iter": 200,
    "ipopt.mu_strategy": "adaptive",
    # The caller scales, and a model may be undefined just past a bound.
    "ipopt.nlp_scaling_method": "none",
    "ipopt.bound_relax_factor": 0,
}


@dataclass(frozen=True)
class Outcome:
    z: Floats
    converged: bool
    status: str
    # Each is the fall of the objective for a unit rise of that bound or limit.
    bound_multipliers: Floats
    multipliers: Floats


class _Outside(ca.Callback):
    """A CasADi function of one vector, computed in Python."""

    def __init__(self, inputs: int, shape: tuple[int, int], compute: Callable[[Floats], Floats]) -> None:
        ca.Callback.__init__(self)
        self._inputs, self._shape, self._compute = inputs, shape, compute
        self.error: BaseException | None = None
        self.construct("outside", {})

    def get_sparsity_in(self, index: int) -> ca.Sparsity:
        return ca.Sparsity.dense(self._inputs)

    def get_sparsity_out(self, index: int) -> ca.Sparsity:
        return ca.Sparsity.dense(*self._shape)

    def eval(self, arguments: list[Any]) -> list[Any]:
        try:
            if self.error is None:
                return [self._compute(arguments[0].full().ravel())]
        except BaseException as error:  # IPOPT would swallow it
            self.error = error
        return [np.full(self._shape, np.nan)]


def minimise(evaluate: Callable[[Floats, int], Floats], start: Floats, low: Floats, high: Floats) -> Outcome:
    """Minimise y[0] with low <= y[1:] <= high. `evaluate(z, order)` gives y, its gradients or its Hessians."""
    k, m = len(start), len(low)
    values = _Outside(k, (m + 1, 1), lambda z: evaluate(z, 0))
    gradients = _Outside(k, (m + 1, k), lambda z: evaluate(z, 1))
    hessian = _Outside(k + m + 1, (k, k), lambda both: np.tensordot(both[k:], evaluate(both[:k], 2), 1))
    z, none = ca.MX.sym("z", k), ca.MX.sym("p", 0)
    weight, multipliers = ca.MX.sym("weight"), ca.MX.sym("multipliers", m)
    y, slopes = values(z), gradients(z)
    derivatives = {
        "grad_f": ca.Function("grad_f", [z, none], [y[0], slopes[0, :].T]),
        "jac_g": ca.Function("jac_g", [z, none], [y[1:, 0], slopes[1:, :]]),
        "hess_lag": ca.Function(
            "hess_lag", [z, none, weight, multipliers], [ca.triu(hessian(ca.vertcat(z, weight, multipliers)))]
        ),
    }
    solver = ca.nlpsol("design", "ipopt", {"x": z, "f": y[0], "g": y[1:, 0]}, _OPTIONS | derivatives)
    found = solver(x0=start, lbx=0, ubx=1, lbg=low, ubg=high)
    for callback in (values, gradients, hessian):
        if callback.error:
            raise callback.error
    point, on_bounds, on_limits = (found[name].full().ravel() for name in ("x", "lam_x", "lam_g"))
    return Outcome(point, solver.stats()["success"], solver.stats()["return_status"], on_bounds, on_limits)
