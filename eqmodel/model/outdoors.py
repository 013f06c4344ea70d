"""How a collector stands in the weather: its mounting, and the weather quantities that drive its inputs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields

import sympy as sp

from eqmodel.errors import ModelError, UnitError
from eqmodel.model.binding import bind
from eqmodel.model.checking import Checker
from eqmodel.model.declarations import Entry
from eqmodel.model.expressions import as_expression
from eqmodel.model.units import Value, parse_unit, to_si

WEATHER = {
    name: Entry(name, "parameter", sp.Symbol(name, real=True), parse_unit(unit), description)
    for name, unit, description in [
        ("beam", "W/m^2", "beam irradiance on the aperture"),
        ("diffuse", "W/m^2", "sky and ground diffuse irradiance on the aperture"),
        ("incidence", "deg", "angle between the sun and the aperture's normal"),
        ("T_air", "degC", "dry-bulb temperature"),
        ("wind", "m/s", "wind speed"),
    ]
}


@dataclass(frozen=True)
class Weather:
    """The symbols that `Model.outdoors` maps to a model's inputs. Irradiances are on the aperture."""

    beam: sp.Expr
    diffuse: sp.Expr
    incidence: sp.Expr
    T_air: sp.Expr
    wind: sp.Expr


weather = Weather(*(WEATHER[field.name].symbol for field in fields(Weather)))


@dataclass(frozen=True)
class Outdoors:
    mounting: str
    tilt: float | None
    azimuth: float | None
    inputs: dict[str, sp.Expr]
    yields: dict[str, str]


def declare_outdoors(
    mounting: str,
    tilt: Value | None,
    azimuth: Value | None,
    inputs: list[tuple[Entry, sp.Expr]],
    yields: Mapping[str, Entry],
) -> Outdoors:
    if mounting not in ("tracker", "fixed"):
        raise ModelError(f'The mounting is "tracker" or "fixed"; got {mounting!r}.')
    if mounting == "tracker" and not (tilt is azimuth is None):
        raise ModelError('A tracker has a horizontal north-south axis; tilt and azimuth go with "fixed".')
    mapped = {}
    for entry, value in inputs:
        where = f"The weather input {entry.name}"
        if entry.kind != "parameter":
            raise ModelError(f"{where} must be a parameter, not a {entry.kind}.")
        expression = as_expression(value, where)
        Checker(WEATHER, f"{where}, an expression in eq.weather,").declared(expression, entry.unit)
        mapped[entry.name] = bind(WEATHER, expression, where)[0]
    for role, entry in yields.items():
        if entry.unit.dimension not in (parse_unit("W").dimension, parse_unit("W/m^2").dimension) or entry.axes:
            raise UnitError(f"{role} must name one power, in W or W/m^2; {entry.name} does not.")
        if entry.unit.dimension != yields["heat"].unit.dimension:
            raise UnitError(f"{role} ({entry.name}) must have the same dimension as heat ({yields['heat'].name}).")
    tilt, azimuth = (
        None if angle is None else to_si(angle, parse_unit("deg"), name)
        for name, angle in (("tilt", tilt), ("azimuth", azimuth))
    )
    return Outdoors(mounting, tilt, azimuth, mapped, {role: entry.name for role, entry in yields.items()})
