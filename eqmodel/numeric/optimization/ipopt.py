"""IPOPT on functions with exact derivatives, computed by CasADi or in Python.

IPOPT is a primal-dual interior-point method with a filter line search (Wächter and Biegler, Mathematical Programming
106, 2006).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np

from eqmodel.numeric.backend.calls import Floats

_OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    # Over many operating points there may well be more equalities than variables.
    "inputs_check": False,
    "no_nlp_grad": True,
    "calc_lam_p": False,
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
    "ipopt.option_file_name": "",
    # The KKT check refines the result, so IPOPT need only come close.
    "ipopt.tol": 1e-8,
    "ipopt.acceptable_tol": 1e-6,
    "ipopt.acceptable_iter": 3,
    # A distant bound then starts with a negligible multiplier.
    "ipopt.bound_mult_init_method": "mu-based",
    # The caller scales, and a model may be undefined just past a bound.
    "ipopt.nlp_scaling_method": "none",
    "ipopt.bound_relax_factor": 0,
}
_COLD = {"ipopt.mu_init": 1e-2, "ipopt.bound_push": 1e-3, "ipopt.bound_frac": 1e-3}
_WARM = {"ipopt.mu_init": 1e-5, "ipopt.bound_push": 1e-6, "ipopt.bound_frac": 1e-6}


class Ipopt:
    """Minimises y[0] with limits on y[1:]. The functions take z and parameters; the Hessian also takes weights."""

    def __init__(self, values: ca.Function, jacobian: ca.Function, hessian: ca.Function, iterations: int) -> None:
        n, m = values.numel_in(0), values.numel_out(0)
        scaled, given = ca.MX.sym("z", n), ca.MX.sym("p", n + m + values.numel_in(1))
        scales, factors, p = ca.vertsplit(given, [0, n, n + m, given.numel()])
        weight, multipliers = ca.MX.sym("weight"), ca.MX.sym("multipliers", m - 1)
        z = scaled * scales
        y = factors * values(z, p)
        derivatives = ca.diag(factors) @ jacobian(z, p) @ ca.diag(scales)
        scaled_hessian = ca.diag(scales) @ hessian(z, p, factors * ca.vertcat(weight, multipliers)) @ ca.diag(scales)
        self._problem = {"x": scaled, "p": given, "f": y[0], "g": y[1:, 0]}
        self._options = _OPTIONS | {
            "ipopt.max_iter": iterations,
            "grad_f": ca.Function("grad_f", [scaled, given], [y[0], ca.densify(derivatives[0, :].T)]),
            "jac_g": ca.Function("jac_g", [scaled, given], [y[1:, 0], derivatives[1:, :]]),
            "hess_lag": ca.Function("hess_lag", [scaled, given, weight, multipliers], [ca.triu(scaled_hessian)]),
        }
        self._solvers: dict[bool, ca.Function] = {}

    def __call__(
        self, z: Floats, p: Floats, limits: Sequence[Floats], scales: tuple[Floats, Floats], *, warm: bool
    ) -> Floats:
        """`limits` are the lower and upper ones of z, then those of y[1:]. `scales` are those of z and y."""
        if warm not in self._solvers:
            self._solvers[warm] = ca.nlpsol(
                "design", "ipopt", self._problem, self._options | (_WARM if warm else _COLD)
            )
        (of_z, of_y), (lower, upper, low, high) = scales, limits
        found = self._solvers[warm](
            x0=z / of_z,
            p=np.concatenate([of_z, 1 / of_y, p]),
            lbx=lower / of_z,
            ubx=upper / of_z,
            lbg=low / of_y[1:],
            ubg=high / of_y[1:],
        )
        end = np.clip(found["x"].full().ravel() * of_z, lower, upper)
        return end if np.isfinite(end).all() else z


class Computed(ca.Callback):
    """A CasADi function of some vectors, computed in Python. An error is kept, since IPOPT would swallow it."""

    def __init__(self, inputs: Sequence[int], shape: tuple[int, int], compute: Callable[..., Floats]) -> None:
        ca.Callback.__init__(self)
        self._inputs, self._shape, self._compute = inputs, shape, compute
        self.error: BaseException | None = None
        self.construct("computed", {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_sparsity_in(self, index: int) -> ca.Sparsity:
        return ca.Sparsity.dense(self._inputs[index])

    def get_sparsity_out(self, index: int) -> ca.Sparsity:
        return ca.Sparsity.dense(*self._shape)

    def eval(self, arguments: list[ca.DM]) -> list[Floats]:
        try:
            if self.error is None:
                return [self._compute(*(argument.full().ravel() for argument in arguments))]
        except BaseException as error:
            self.error = error
        return [np.full(self._shape, np.nan)]
