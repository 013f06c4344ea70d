"""Forced convection from outer surfaces."""

from __future__ import annotations

import sympy as sp

import eqmodel as eq


def flat_plate_laminar(Re: sp.Expr, Pr: sp.Expr) -> sp.Expr:
    """Mean Nu = 0.664 Re^(1/2) Pr^(1/3) of a plate in parallel flow, on its length; 0 in still air.

    As given in Calise and Vanoli, eq. 8. For Re up to 5e5 and Pr from 0.6.
    """
    Nu = 0.664 * sp.sqrt(Re) * sp.cbrt(Pr)
    return eq.valid(Nu, "laminar flat plate", Re=(Re, None, 5e5), Pr=(Pr, 0.6, None))
