"""Any of CoolProp's fluids, with each property tabulated on first use. This needs the ``coolprop`` extra."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache

import sympy as sp

import eqmodel as eq

Ends = tuple[str, str]
# CoolProp's name and the unit of each property.
_PROPERTIES = {
    "density": ("D", "kg/m^3"),
    "heat_capacity": ("C", "J/(kg*K)"),
    "viscosity": ("V", "Pa*s"),
    "conductivity": ("L", "W/(m*K)"),
    "enthalpy": ("H", "J/kg"),
    "entropy": ("S", "J/(kg*K)"),
}
# Enough to keep each of CoolProp's heat transfer oils liquid.
_LIQUID_PRESSURE = "20 bar"
_MOST_SUPERHEAT, _MOST_SUBCOOLING = "80 K", "20 K"


def _props(*arguments: str | float) -> float:
    try:
        from CoolProp.CoolProp import PropsSI
    except ImportError:
        raise eq.ModelError("Real fluids need CoolProp. Install it with: pip install CoolProp") from None
    return float(PropsSI(*arguments))  # type: ignore[arg-type,unused-ignore]


class _Properties:
    """The properties of one region of a fluid, as functions of its state variables."""

    def __init__(self, label: str, state: Callable[..., float], ranges: tuple[Ends, ...], rest: sp.Expr | None) -> None:
        self._fit = cache(
            lambda name: eq.tabulate(
                lambda *si: state(_PROPERTIES[name][0], *si), _PROPERTIES[name][1], *ranges, name=f"{label}.{name}"
            )
        )
        self._count, self._rest = len(ranges), rest

    def _of(self, name: str, state: tuple[sp.Expr, ...]) -> sp.Expr:
        return self._fit(name)(*state, *([self._rest] if len(state) < self._count and self._rest is not None else []))

    def density(self, *state: sp.Expr) -> sp.Expr:
        """Density.

        Parameters
        ----------
        *state : sympy.Expr
            The temperature, then the pressure if the fluid has a range of pressures. See `RealFluid` for the
            arguments of ``vapour`` and ``liquid``.

        Returns
        -------
        sympy.Expr
            The density, in kg/m³.

        Examples
        --------
        >>> from equations.fluids import RealFluid
        >>> water = RealFluid("Water", ("10 degC", "90 degC"))
        >>> round(float(water.density("20 degC")), 1)
        998.2
        """
        return self._of("density", state)

    def heat_capacity(self, *state: sp.Expr) -> sp.Expr:
        """Specific heat capacity at constant pressure.

        Parameters
        ----------
        *state : sympy.Expr
            The temperature, then the pressure if the fluid has a range of pressures. See `RealFluid` for the
            arguments of ``vapour`` and ``liquid``.

        Returns
        -------
        sympy.Expr
            The specific heat capacity, in J/(kg K).

        Examples
        --------
        >>> from equations.fluids import RealFluid
        >>> water = RealFluid("Water", ("10 degC", "90 degC"))
        >>> round(float(water.heat_capacity("20 degC")))
        4184
        """
        return self._of("heat_capacity", state)

    def viscosity(self, *state: sp.Expr) -> sp.Expr:
        """Dynamic viscosity.

        Parameters
        ----------
        *state : sympy.Expr
            The temperature, then the pressure if the fluid has a range of pressures. See `RealFluid` for the
            arguments of ``vapour`` and ``liquid``.

        Returns
        -------
        sympy.Expr
            The dynamic viscosity, in Pa s.

        Examples
        --------
        >>> from equations.fluids import RealFluid
        >>> water = RealFluid("Water", ("10 degC", "90 degC"))
        >>> round(float(water.viscosity("20 degC")), 5)
        0.001
        """
        return self._of("viscosity", state)

    def conductivity(self, *state: sp.Expr) -> sp.Expr:
        """Thermal conductivity.

        Parameters
        ----------
        *state : sympy.Expr
            The temperature, then the pressure if the fluid has a range of pressures. See `RealFluid` for the
            arguments of ``vapour`` and ``liquid``.

        Returns
        -------
        sympy.Expr
            The thermal conductivity, in W/(m K).

        Examples
        --------
        >>> from equations.fluids import RealFluid
        >>> water = RealFluid("Water", ("10 degC", "90 degC"))
        >>> round(float(water.conductivity("20 degC")), 2)
        0.6
        """
        return self._of("conductivity", state)

    def enthalpy(self, *state: sp.Expr) -> sp.Expr:
        """Specific enthalpy, from CoolProp's reference state.

        Parameters
        ----------
        *state : sympy.Expr
            The temperature, then the pressure if the fluid has a range of pressures. See `RealFluid` for the
            arguments of ``vapour`` and ``liquid``.

        Returns
        -------
        sympy.Expr
            The specific enthalpy, in J/kg.

        Examples
        --------
        >>> from equations.fluids import RealFluid
        >>> water = RealFluid("Water", ("10 degC", "90 degC"))
        >>> round(float(water.enthalpy("20 degC")), -2)
        84000.0
        """
        return self._of("enthalpy", state)

    def entropy(self, *state: sp.Expr) -> sp.Expr:
        """Specific entropy, from CoolProp's reference state.

        Parameters
        ----------
        *state : sympy.Expr
            The temperature, then the pressure if the fluid has a range of pressures. See `RealFluid` for the
            arguments of ``vapour`` and ``liquid``.

        Returns
        -------
        sympy.Expr
            The specific entropy, in J/(kg K).

        Examples
        --------
        >>> from equations.fluids import RealFluid
        >>> water = RealFluid("Water", ("10 degC", "90 degC"))
        >>> round(float(water.entropy("20 degC")))
        296
        """
        return self._of("entropy", state)

    def prandtl(self, *state: sp.Expr) -> sp.Expr:
        """Prandtl number.

        Parameters
        ----------
        *state : sympy.Expr
            The temperature, then the pressure if the fluid has a range of pressures. See `RealFluid` for the
            arguments of ``vapour`` and ``liquid``.

        Returns
        -------
        sympy.Expr
            The Prandtl number.

        Examples
        --------
        >>> from equations.fluids import RealFluid
        >>> water = RealFluid("Water", ("10 degC", "90 degC"))
        >>> round(float(water.prandtl("20 degC")), 1)
        7.0
        """
        return self.viscosity(*state) * self.heat_capacity(*state) / self.conductivity(*state)


class RealFluid(_Properties):
    """The properties of any fluid in CoolProp, for use in equations.

    Each property is approximated by a spline when it is first used. The methods take ``(T)`` at a fixed pressure, or
    ``(T, p)`` for a range of pressures. The range must lie within one phase. For states on or near the saturation line,
    use ``vapour`` and ``liquid``. CoolProp must be installed.

    Parameters
    ----------
    name : str
        CoolProp's name for the fluid, such as ``"R134a"`` or ``"INCOMP::TVP1"``.
    temperatures : tuple of str, optional
        The lowest and the highest temperature. Only an incompressible fluid has a default, which is CoolProp's range.
    pressure : str or tuple of str, optional
        One pressure, or the lowest and the highest. The default is 1 atm, or 20 bar for an incompressible fluid.

    Attributes
    ----------
    name : str
        As given.
    vapour : object
        The same property methods, as functions of the saturation temperature and a superheat of up to 80 K. The
        superheat is 0 if it is left out.
    liquid : object
        Likewise, as functions of the saturation temperature and a subcooling of up to 20 K.

    Raises
    ------
    ModelError
        If CoolProp is not installed or does not know the fluid, or ``temperatures`` is missing. A range that includes
        a change of phase is refused when a property is first used.

    Examples
    --------
    The latent heat of R134a at 0 degC:

    >>> from equations.fluids import RealFluid
    >>> r134a = RealFluid("R134a", ("-20 degC", "40 degC"))
    >>> model = eq.Model("evaporator")
    >>> T = model.parameter("T", "0 degC")
    >>> h_fg = model.define("h_fg", "kJ/kg", r134a.vapour.enthalpy(T) - r134a.liquid.enthalpy(T))
    >>> print(f"{eq.solve(model)['h_fg']:.1f~P}")
    198.6 kJ/kg
    """

    def __init__(self, name: str, temperatures: Ends | None = None, pressure: str | Ends | None = None) -> None:
        is_liquid = name.startswith("INCOMP::")
        try:
            lowest, highest = _props("Tmin", name), _props("Tmax", name)
        except ValueError as error:
            raise eq.ModelError(f'CoolProp has no fluid "{name}" ({str(error)[:100]}).') from None
        with suppress(ValueError):
            lowest = max(lowest, _props("T_freeze", name) + 0.01) if is_liquid else lowest
        if temperatures is None and not is_liquid:
            raise eq.ModelError(f'Give the temperatures over which {name} is used, such as ("-20 degC", "80 degC").')
        self.name, self._label = name, re.sub(r"\W+", "_", name.rpartition("::")[2]).strip("_")
        self._label = self._label if self._label.isidentifier() else f"fluid_{self._label}"
        self._temperatures = temperatures or (f"{lowest} K", f"{highest} K")
        pressure = pressure or (_LIQUID_PRESSURE if is_liquid else "1 atm")
        is_fixed = not isinstance(pressure, tuple | list)
        fixed = _pascals(pressure) if is_fixed else 0.0

        def single(key: str, T: float, p: float = fixed) -> float:
            return _props(key, "T", T, "P", p, name)

        def beside(quality: int, phase: str, sign: int) -> Callable[[str, float, float], float]:
            # With the phase imposed, CoolProp answers on the saturation line too.
            return lambda key, T, beyond: _props(
                key, f"T|{phase}", T + sign * beyond, "P", _props("P", "T", T, "Q", quality, name), name
            )

        ranges = (self._temperatures,) if is_fixed else (self._temperatures, pressure)
        super().__init__(self._label, single, ranges, None)  # type: ignore[arg-type]
        none = eq.constant("0 K")
        self.vapour = _Properties(
            f"{self._label}.vapour", beside(1, "gas", 1), (self._temperatures, ("0 K", _MOST_SUPERHEAT)), none
        )
        self.liquid = _Properties(
            f"{self._label}.liquid", beside(0, "liquid", -1), (self._temperatures, ("0 K", _MOST_SUBCOOLING)), none
        )

    def saturation_pressure(self, T: sp.Expr) -> sp.Expr:
        """Saturation pressure at a temperature. For a zeotropic blend, this is the bubble point.

        Parameters
        ----------
        T : sympy.Expr
            The temperature.

        Returns
        -------
        sympy.Expr
            The pressure.

        Examples
        --------
        >>> from equations.fluids import RealFluid
        >>> water = RealFluid("Water", ("50 degC", "150 degC"))
        >>> round(float(water.saturation_pressure("100 degC")), -2)
        101400.0
        """
        return eq.tabulate(self._boiling, "Pa", self._temperatures, name=f"{self._label}.saturation_pressure")(T)

    def saturation_temperature(self, p: sp.Expr) -> sp.Expr:
        """Saturation temperature at a pressure. For a zeotropic blend, this is the bubble point.

        Parameters
        ----------
        p : sympy.Expr
            The pressure.

        Returns
        -------
        sympy.Expr
            The absolute temperature.

        Examples
        --------
        >>> from equations.fluids import RealFluid
        >>> water = RealFluid("Water", ("50 degC", "150 degC"))
        >>> round(float(water.saturation_temperature("1 atm")), 1)
        373.1
        """
        low, high = (f"{self._boiling(float(eq.constant(end)))} Pa" for end in self._temperatures)
        name = f"{self._label}.saturation_temperature"
        return eq.tabulate(lambda p: _props("T", "P", p, "Q", 0, self.name), "degC", (low, high), name=name)(p)

    def _boiling(self, T: float) -> float:
        return _props("P", "T", T, "Q", 0, self.name)


def _pascals(pressure: object) -> float:
    # The declaration checks its unit.
    eq.Model("fluid").define("pressure", "Pa", eq.constant(pressure))
    return float(eq.constant(pressure))
