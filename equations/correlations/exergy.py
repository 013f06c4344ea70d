"""The work that heat could yield."""

from __future__ import annotations

import sympy as sp


def stream_exergy(capacity_rate: sp.Expr, T_in: sp.Expr, T_out: sp.Expr, T_ambient: sp.Expr) -> sp.Expr:
    """Exergy in W that a stream gains: m c (T_out - T_in - T_a ln(T_out/T_in)), with `capacity_rate` = m c.

    As given in Tripathi et al., eq. 9. For constant heat capacity; it leaves out the loss of pressure.
    """
    return capacity_rate * (T_out - T_in - T_ambient * sp.log(T_out / T_in))
