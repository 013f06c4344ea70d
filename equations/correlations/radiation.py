"""Thermal radiation between grey, diffuse surfaces."""

from __future__ import annotations

import sympy as sp

import eqmodel as eq

SIGMA = eq.constant("5.670374419e-8 W/(m^2*K^4)", "sigma")


def grey_body_flux(emissivity: sp.Expr, T: sp.Expr, T_surroundings: sp.Expr) -> sp.Expr:
    """Net radiative flux from a grey surface to large surroundings.

    ::

        q = eps sigma (T^4 - T_s^4)

    As given in Calise and Vanoli, eq. 6. If the surroundings are not much larger than the surface, use the effective
    emissivity from `parallel_plates_emissivity`.

    Parameters
    ----------
    emissivity : sympy.Expr
        The emissivity of the surface.
    T : sympy.Expr
        The temperature of the surface.
    T_surroundings : sympy.Expr
        The temperature T_s of the surroundings.

    Returns
    -------
    sympy.Expr
        The flux that leaves the surface, in W/m².

    Examples
    --------
    >>> from equations.correlations import grey_body_flux
    >>> T, T_s = eq.constant("100 degC"), eq.constant("20 degC")
    >>> round(float(grey_body_flux(0.9, T, T_s)))
    613
    """
    return emissivity * SIGMA * (T**4 - T_surroundings**4)


def sky_temperature(T_air: sp.Expr) -> sp.Expr:
    """Radiant temperature of a clear sky (Swinbank).

    ::

        T_sky = 0.0552 T_air^1.5,  in kelvin

    From Swinbank (1963), Long-wave radiation from clear skies, Q. J. R. Meteorol. Soc. 89, 339-348. It is the
    temperature of the black body that emits Swinbank's flux. It holds for air up to 55 degC, above which the sky
    would be warmer than the air.

    Parameters
    ----------
    T_air : sympy.Expr
        The air temperature.

    Returns
    -------
    sympy.Expr
        The sky's absolute temperature.

    Examples
    --------
    >>> from equations.correlations import sky_temperature
    >>> round(float(sky_temperature(eq.constant("20 degC"))), 1)
    277.1
    """
    kelvin = eq.constant("1 K")
    T_sky = 0.0552 * T_air * sp.sqrt(T_air / kelvin)
    return eq.valid(T_sky, "Swinbank sky temperature", T=(T_air, None, "55 degC"))


def radiation_coefficient(emissivity: sp.Expr, T_1: sp.Expr, T_2: sp.Expr) -> sp.Expr:
    """Radiative heat transfer coefficient between two temperatures.

    ::

        h = eps sigma (T_1^2 + T_2^2) (T_1 + T_2)

    As given in Ben Youssef et al., eq. 12-14. The product h (T_1 - T_2) equals `grey_body_flux` exactly. The two
    temperatures may be equal.

    Parameters
    ----------
    emissivity : sympy.Expr
        The emissivity of the surface.
    T_1 : sympy.Expr
        The temperature of the surface.
    T_2 : sympy.Expr
        The temperature of what it radiates to.

    Returns
    -------
    sympy.Expr
        The coefficient, in W/(m² K).

    Examples
    --------
    >>> from equations.correlations import radiation_coefficient
    >>> T, T_s = eq.constant("100 degC"), eq.constant("20 degC")
    >>> round(float(radiation_coefficient(0.9, T, T_s)), 2)
    7.66
    """
    return emissivity * SIGMA * (T_1**2 + T_2**2) * (T_1 + T_2)


def parallel_plates_emissivity(eps_1: sp.Expr, eps_2: sp.Expr, area_ratio: sp.Expr = 1) -> sp.Expr:
    """Effective emissivity between two grey surfaces, of which the first sees only the second.

    ::

        eps = 1 / (1/eps_1 + (A_1/A_2) (1/eps_2 - 1))

    As given in Rosen and Kumar, eq. 12. It holds for emissivities from 0 to 1.

    Parameters
    ----------
    eps_1 : sympy.Expr
        The emissivity of surface 1.
    eps_2 : sympy.Expr
        The emissivity of surface 2.
    area_ratio : sympy.Expr, default 1
        The ratio A_1/A_2, which is 1 for parallel plates.

    Returns
    -------
    sympy.Expr
        The effective emissivity, based on the area of surface 1.

    Examples
    --------
    >>> from equations.correlations import parallel_plates_emissivity
    >>> round(float(parallel_plates_emissivity(0.9, 0.1)), 3)
    0.099
    """
    # Multiplied out, so that a perfect mirror gives 0.
    denominator = sp.S(eps_2 + area_ratio * eps_1 * (1 - eps_2))
    return sp.Piecewise((eps_1 * eps_2 * denominator**-1, denominator > 0), (0, True))
