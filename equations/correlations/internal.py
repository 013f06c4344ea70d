"""Forced convection in pipes and ducts. Nu and Re are on the bore, or on the hydraulic diameter."""

from __future__ import annotations

import sympy as sp

import eqmodel as eq


def dittus_boelter(Re: sp.Expr, Pr: sp.Expr) -> sp.Expr:
    """Nu = 0.023 Re^0.8 Pr^0.4, for developed turbulent flow that is being heated.

    As given in Calise and Vanoli, eq. 17. For Re from 1e4 and Pr from 0.6 to 160, as given in ht.
    """
    Nu = 0.023 * Re ** sp.Rational(4, 5) * Pr ** sp.Rational(2, 5)
    return eq.valid(Nu, "Dittus-Boelter", Re=(Re, 1e4, None), Pr=(Pr, 0.6, 160))
