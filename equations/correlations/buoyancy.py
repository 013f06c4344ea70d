"""Free convection, alone and in a wind."""

from __future__ import annotations

import sympy as sp

import eqmodel as eq

from ._smoothing import excess

_GRAVITY = eq.constant("9.80665 m/s^2", "g")
_FIRST_ROLLS, _FIRST_PLUMES = 1708, 5830


def rayleigh(
    density: sp.Expr, expansion: sp.Expr, difference: sp.Expr, length: sp.Expr, viscosity: sp.Expr, Pr: sp.Expr
) -> sp.Expr:
    """Rayleigh number.

    ::

        Ra = g beta dT L^3 Pr (rho/mu)^2

    Parameters
    ----------
    density : sympy.Expr
        The fluid's density.
    expansion : sympy.Expr
        The thermal expansion coefficient beta, which is 1/T for an ideal gas.
    difference : sympy.Expr
        The temperature difference between the surface and the fluid.
    length : sympy.Expr
        The characteristic length.
    viscosity : sympy.Expr
        The fluid's dynamic viscosity.
    Pr : sympy.Expr
        The Prandtl number.

    Returns
    -------
    sympy.Expr
        The Rayleigh number, with the sign of the temperature difference.

    Examples
    --------
    >>> from equations.correlations import rayleigh
    >>> round(float(rayleigh(1.2, 1 / 300, 20, 0.1, 1.8e-5, 0.7)), -3)
    2034000.0
    """
    return _GRAVITY * expansion * difference * length**3 * Pr * (density / viscosity) ** 2


def vertical_plate_free(Ra: sp.Expr, Pr: sp.Expr) -> sp.Expr:
    """Mean Nusselt number for free convection from an isothermal vertical plate.

    ::

        Nu = (0.825 + 0.387 Ra^(1/6) / (1 + (0.492/Pr)^(9/16))^(8/27))^2

    Churchill and Chu's correlation, as given in the ht library, which states no range. It holds for a warm or a cold
    plate, in laminar or turbulent flow. The cusp at Ra = 0 is rounded.

    Parameters
    ----------
    Ra : sympy.Expr
        The Rayleigh number, based on the plate's height.
    Pr : sympy.Expr
        The Prandtl number.

    Returns
    -------
    sympy.Expr
        The Nusselt number, based on the plate's height.

    Examples
    --------
    >>> from equations.correlations import vertical_plate_free
    >>> round(float(vertical_plate_free(1e9, 0.7)), 1)
    122.6
    """
    return _churchill_chu(Ra, Pr, 0.825, 0.492)


def horizontal_cylinder_free(Ra: sp.Expr, Pr: sp.Expr) -> sp.Expr:
    """Mean Nusselt number for free convection from an isothermal horizontal cylinder.

    ::

        Nu = (0.6 + 0.387 Ra^(1/6) / (1 + (0.559/Pr)^(9/16))^(8/27))^2

    Churchill and Chu's correlation, as given in the ht library. It holds for a warm or a cold cylinder, with Ra up to
    1e12 in magnitude. The cusp at Ra = 0 is rounded.

    Parameters
    ----------
    Ra : sympy.Expr
        The Rayleigh number, based on the diameter.
    Pr : sympy.Expr
        The Prandtl number.

    Returns
    -------
    sympy.Expr
        The Nusselt number, based on the diameter.

    Examples
    --------
    >>> from equations.correlations import horizontal_cylinder_free
    >>> round(float(horizontal_cylinder_free(1e6, 0.7)), 1)
    14.5
    """
    return eq.valid(_churchill_chu(Ra, Pr, 0.6, 0.559), "free convection from a cylinder", Ra=(Ra, -1e12, 1e12))


def inclined_gap_free(Ra: sp.Expr, tilt: sp.Expr) -> sp.Expr:
    """Nusselt number for free convection across a wide, inclined layer of air that is heated from below.

    ::

        Nu = 1 + 1.44 (1 - 1708 sin(1.8 tilt)^1.6 / R) max(1 - 1708/R, 0) + max((R/5830)^(1/3) - 1, 0)
        R = Ra cos(tilt)

    The correlation of Hollands et al., as given in ``nusseltHorizontalCavityEnhanced`` of the Modelica Buildings
    library. It holds for tilts up to 60 deg. A layer heated from above (Ra < 0) only conducts, and gives a warning.
    The two kinks are rounded within 2 % of their R.

    Parameters
    ----------
    Ra : sympy.Expr
        The Rayleigh number, based on the layer's thickness.
    tilt : sympy.Expr
        The angle from the horizontal.

    Returns
    -------
    sympy.Expr
        The Nusselt number, based on the layer's thickness.

    Examples
    --------
    >>> from equations.correlations import inclined_gap_free
    >>> round(float(inclined_gap_free(3e4, eq.constant("45 deg"))), 2)
    2.76
    """
    R = Ra * sp.cos(tilt)
    past_rolls = excess(R, _FIRST_ROLLS)
    held = _FIRST_ROLLS + past_rolls
    lean = sp.Abs(sp.sin(1.8 * tilt), evaluate=False) ** 1.6
    rolls = 1.44 * (1 - _FIRST_ROLLS * lean / held) * past_rolls / held
    plumes = sp.cbrt(1 + excess(R, _FIRST_PLUMES) / _FIRST_PLUMES) - 1
    return eq.valid(1 + rolls + plumes, "inclined gap", Ra=(Ra, 0, None), tilt=(tilt, "0 deg", "60 deg"))


def mixed_convection(forced: sp.Expr, free: sp.Expr) -> sp.Expr:
    """Combine forced and free convection.

    ::

        h = (h_forced^4 + h_free^4)^(1/4)

    The exponent is this library's choice, for a flow across the plume. It turns the square root in a laminar wind
    correlation into a square, so that the result is smooth in still air.

    Parameters
    ----------
    forced : sympy.Expr
        The coefficient or Nusselt number of forced convection alone.
    free : sympy.Expr
        The same for free convection alone. Two Nusselt numbers must be based on the same length.

    Returns
    -------
    sympy.Expr
        The combined coefficient or Nusselt number.

    Examples
    --------
    >>> from equations.correlations import mixed_convection
    >>> round(float(mixed_convection(10, 8)), 2)
    10.9
    """
    return (forced**4 + free**4) ** sp.Rational(1, 4)


def _churchill_chu(Ra: sp.Expr, Pr: sp.Expr, conduction_term: float, Pr_scale: float) -> sp.Expr:
    # |Ra|^(1/6), with a finite derivative at equal temperatures.
    drive = (Ra**2 + 1) ** sp.Rational(1, 12)
    drag = (1 + (Pr_scale / Pr) ** sp.Rational(9, 16)) ** sp.Rational(8, 27)
    return (conduction_term + 0.387 * drive / drag) ** 2
