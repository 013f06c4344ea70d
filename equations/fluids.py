"""Properties of air, water, propylene glycol and their mixture, as sympy expressions in absolute temperature.

Each is a low-order polynomial in x = (T - 0 degC) / 100 K, fitted to CoolProp by tools/fit_fluids.py. Outside its
range a fluid warns, and its properties stay positive and finite so that a solver can find its way back.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp

import eqmodel as eq
from equations.real_fluids import RealFluid

__all__ = ["Fluid", "RealFluid", "air", "propylene_glycol", "water", "water_glycol"]

_ATMOSPHERE = eq.constant("101325 Pa")
_HUNDRED_KELVIN = eq.constant("100 K")


def _polynomial(x: sp.Expr, coefficients: Sequence[sp.Expr]) -> sp.Expr:
    """The polynomial with these coefficients, lowest power first, in Horner's form."""
    result = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        result = coefficient + x * result
    return result


def _inverse(x: sp.Expr, coefficients: Sequence[sp.Expr]) -> sp.Expr:
    return 1 / _polynomial(x, coefficients)


def _exponential(x: sp.Expr, coefficients: Sequence[sp.Expr]) -> sp.Expr:
    # Evaluated, sympy would split the sum into a product of exponentials.
    return sp.exp(_polynomial(x, coefficients), evaluate=False)


def _clamped(x: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    # Unevaluated, because sympy spends milliseconds trying to order the arguments.
    return sp.Min(sp.Max(x, low, evaluate=False), high, evaluate=False)


_PropertyFit = tuple[Callable[[sp.Expr, Sequence[sp.Expr]], sp.Expr], Sequence[sp.Expr]]


@dataclass(frozen=True, eq=False)
class Fluid:
    """The properties of one fluid, as functions of temperature.

    Use ``air``, ``water``, ``propylene_glycol`` or `water_glycol` from this module. Each method takes a temperature
    as a sympy expression, and returns an expression that carries its unit and its range of validity.

    Attributes
    ----------
    name : str
        The name shown in warnings.

    Examples
    --------
    >>> from equations.fluids import air
    >>> model = eq.Model("room")
    >>> T = model.parameter("T", "20 degC")
    >>> rho = model.define("rho", "kg/m^3", air.density(T))
    >>> print(f"{eq.solve(model)['rho']:.2f~P}")
    1.20 kg/m³
    """

    name: str
    _range: tuple[str | None, str] = field(repr=False)
    _fits: Mapping[str, _PropertyFit] = field(repr=False)
    # Past these values of x, a little outside the range, the polynomials would diverge or change sign.
    _clamp: tuple[sp.Expr, sp.Expr] | None = field(default=None, repr=False)

    def density(self, T: sp.Expr) -> sp.Expr:
        """Density.

        ``air.density(T, p)`` also takes a pressure.

        Parameters
        ----------
        T : sympy.Expr
            The temperature.

        Returns
        -------
        sympy.Expr
            The density, in kg/m³.

        Examples
        --------
        >>> from equations.fluids import water
        >>> round(float(water.density(eq.constant("20 degC"))), 1)
        998.0
        """
        return self._checked(self._fitted("density", T) * eq.constant("1 kg/m^3"), T)

    def heat_capacity(self, T: sp.Expr) -> sp.Expr:
        """Specific heat capacity at constant pressure.

        Parameters
        ----------
        T : sympy.Expr
            The temperature.

        Returns
        -------
        sympy.Expr
            The specific heat capacity, in J/(kg K).

        Examples
        --------
        >>> from equations.fluids import water
        >>> round(float(water.heat_capacity(eq.constant("20 degC"))))
        4188
        """
        return self._checked(self._fitted("heat_capacity", T) * eq.constant("1 J/(kg*K)"), T)

    def viscosity(self, T: sp.Expr) -> sp.Expr:
        """Dynamic viscosity.

        Parameters
        ----------
        T : sympy.Expr
            The temperature.

        Returns
        -------
        sympy.Expr
            The dynamic viscosity, in Pa s.

        Examples
        --------
        >>> from equations.fluids import water
        >>> round(float(water.viscosity(eq.constant("20 degC"))), 5)
        0.001
        """
        return self._checked(self._fitted("viscosity", T) * eq.constant("1 Pa*s"), T)

    def conductivity(self, T: sp.Expr) -> sp.Expr:
        """Thermal conductivity.

        Parameters
        ----------
        T : sympy.Expr
            The temperature.

        Returns
        -------
        sympy.Expr
            The thermal conductivity, in W/(m K).

        Examples
        --------
        >>> from equations.fluids import water
        >>> round(float(water.conductivity(eq.constant("20 degC"))), 2)
        0.6
        """
        return self._checked(self._fitted("conductivity", T) * eq.constant("1 W/(m*K)"), T)

    def prandtl(self, T: sp.Expr) -> sp.Expr:
        """Prandtl number.

        Air and water have a fit of their own, which is cheaper to evaluate than c mu / k.

        Parameters
        ----------
        T : sympy.Expr
            The temperature.

        Returns
        -------
        sympy.Expr
            The Prandtl number.

        Examples
        --------
        >>> from equations.fluids import water
        >>> round(float(water.prandtl(eq.constant("20 degC"))), 1)
        7.0
        """
        if "prandtl" in self._fits:
            return self._checked(self._fitted("prandtl", T), T)
        c, mu, k = (self._fitted(name, T) for name in ("heat_capacity", "viscosity", "conductivity"))
        return self._checked(c * mu / k, T)

    def _fitted(self, name: str, T: sp.Expr) -> sp.Expr:
        x = T / _HUNDRED_KELVIN - 2.7315
        form, coefficients = self._fits[name]
        return form(_clamped(x, *self._clamp) if self._clamp else x, coefficients)

    def _checked(self, value: sp.Expr, T: sp.Expr) -> sp.Expr:
        return eq.valid(value, f"{self.name} properties", T=(T, *self._range))


class _Gas(Fluid):
    def density(self, T: sp.Expr, p: sp.Expr = _ATMOSPHERE) -> sp.Expr:
        """Density in kg/m^3, in proportion to the pressure. The other properties are those at 1 atm."""
        return super().density(T) * (p / _ATMOSPHERE)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Mixture(Fluid):
    _fraction: sp.Expr = field(repr=False)
    _freezing: sp.Expr = field(repr=False)

    def _checked(self, value: sp.Expr, T: sp.Expr) -> sp.Expr:
        return eq.valid(
            super()._checked(value, T),
            f"{self.name} properties",
            mass_fraction=(self._fraction, 0, 0.6),
            above_freezing=(T - self._freezing, "0 delta_degC", None),
        )


#: Dry air from -40 to 300 degC. Its polynomials are positive from 5 K upwards, so they are never clamped.
air = _Gas(
    "air",
    ("-40 degC", "300 degC"),
    {
        "density": (_inverse, (0.773365, 0.2837365)),
        "heat_capacity": (_polynomial, (1005.644, 1.949086, 3.799994)),
        "viscosity": (_polynomial, (1.721619e-05, 5.005591e-06, -3.504524e-07, 2.735004e-08)),
        "conductivity": (_polynomial, (0.02435808, 0.007649204, -0.0004173659, 3.244422e-05)),
        "prandtl": (_polynomial, (0.7108749, -0.01414583, 0.003754679)),
    },
)

#: Saturated liquid water from 0 to 240 degC, which also serves under pressure. Constant below -10 and above 280 degC.
water = Fluid(
    "water",
    ("0 degC", "240 degC"),
    {
        "density": (_polynomial, (1000.248, -1.253091, -53.73868, 16.05076, -2.904235)),
        "heat_capacity": (_polynomial, (4211.152, -160.3327, 245.3576, -113.4531, 33.17296)),
        "viscosity": (_inverse, (558.0395, 1947.913, 1305.602, -176.5502, -116.1128, 31.98661)),
        "conductivity": (_polynomial, (0.5568508, 0.2288027, -0.13753, 0.03367985, -0.004600365)),
        "prandtl": (_inverse, (0.07350184, 0.2955339, 0.2550876, -0.01483069, -0.04849236, 0.009377241)),
    },
    (-0.1, 2.8),
)

#: Pure liquid propylene glycol from 0 to 180 degC. Constant below -20 and above 200 degC.
propylene_glycol = Fluid(
    "propylene glycol",
    ("0 degC", "180 degC"),
    {
        "density": (_polynomial, (1050.82, -71.26772, -6.683839)),
        "heat_capacity": (_polynomial, (2343.3, 589.5022, -23.75628)),
        "viscosity": (_exponential, (-1.374747, -8.290382, 5.737822, -2.826351, 0.8753174, -0.1237301)),
        # CoolProp has none: the line through 0.20 at 20 degC and 0.19 at 150 degC, from Stanley et al., Table 2.
        "conductivity": (_polynomial, (0.2015385, -0.007692308)),
    },
    (-0.2, 2.0),
)

# Each coefficient of a polynomial in x is a polynomial in the mass fraction.
_MIXTURE = {
    "density": (
        _polynomial,
        (
            (1001.145, 73.26493, 160.9126, -222.2289),
            (-7.022395, -62.39474, -205.1847, 279.4176),
            (-36.00749, 61.51923, -50.92157),
        ),
    ),
    "heat_capacity": (
        _polynomial,
        (
            (4185.366, -1388.618, 1809.988, -6061.403, 4295.719),
            (-13.35656, 1314.991, -1908.499, 1731.512),
            (36.74269, -86.04265),
        ),
    ),
    "viscosity": (
        _exponential,
        (
            (-6.316194, 4.28068, -3.288715, 28.29634, -57.76362, 35.64),
            (-3.358731, -2.511578, -15.93892, 15.43884, 4.475),
            (2.35838, 2.372529, 13.4813, -15.89),
            (-0.870013, -1.585821, -0.4465),
        ),
    ),
    "conductivity": (
        _polynomial,
        (
            (0.5622914, -0.4737722, 0.07563061, 0.04464115),
            (0.1951862, -0.5131885, 0.5003848, -0.1416092),
            (-0.06665896, 0.3320741, -0.3759262),
            (-0.008825389, 0.02070167),
        ),
    ),
}
_FREEZING_CELSIUS = (0.003885365, -19.73334, -108.9235, 212.3384, -346.0502)


def water_glycol(mass_fraction: sp.Expr) -> Fluid:
    """Properties of a mixture of water and propylene glycol.

    They are fitted to CoolProp's INCOMP::MPG, for mass fractions from 0 to 0.6 and from the freezing point to 100
    degC. They stay constant below -55 and above 110 degC, and at fractions below -0.02 and above 0.62.

    Parameters
    ----------
    mass_fraction : float or sympy.Expr
        The mass fraction of glycol, which may be a symbol of the model.

    Returns
    -------
    Fluid
        The mixture.

    Raises
    ------
    ModelError
        If the fraction is a number outside 0 to 1.

    Examples
    --------
    >>> from equations.fluids import water_glycol
    >>> round(float(water_glycol(0.4).density(eq.constant("20 degC"))))
    1032
    """
    if isinstance(mass_fraction, int | float) and not 0 <= mass_fraction <= 1:
        raise eq.ModelError(f"water_glycol takes a mass fraction from 0 to 1, such as 0.4; got {mass_fraction}.")
    fraction = _clamped(mass_fraction, -0.02, 0.62)
    if fraction.is_number:
        fraction = fraction.evalf()
    fits = {name: (form, [_polynomial(fraction, row) for row in rows]) for name, (form, rows) in _MIXTURE.items()}
    freezing = (273.15 + _polynomial(fraction, _FREEZING_CELSIUS)) * eq.constant("1 K")
    return _Mixture("water-glycol", (None, "100 degC"), fits, (-0.55, 1.1), _fraction=mass_fraction, _freezing=freezing)
