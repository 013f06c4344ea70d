"""A collector's mounting, and the weather quantities that drive its inputs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace

import sympy as sp

from eqmodel.errors import ModelError, UnitError
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.expressions.functions import as_expression
from eqmodel.model.expressions.symbols import new_symbol
from eqmodel.model.records.binding import bind
from eqmodel.model.records.records import Entry
from eqmodel.model.records.time_varying import resolved
from eqmodel.model.units.unit import Value, parse_unit, to_si

WEATHER = {
    name: Entry(name, "parameter", new_symbol(name, "weather"), parse_unit(unit), description)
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
    """The symbols for the weather, available as ``eq.weather``.

    `Model.outdoors` maps a model's parameters to expressions in these symbols, and `annual` takes their values from a
    weather file.

    Attributes
    ----------
    beam : sympy.Expr
        The beam irradiance on the aperture.
    diffuse : sympy.Expr
        The diffuse irradiance on the aperture, from the sky and the ground.
    incidence : sympy.Expr
        The angle between the sun and the aperture's normal.
    T_air : sympy.Expr
        The dry-bulb temperature.
    wind : sympy.Expr
        The wind speed, at the height of the file's measurement.

    Examples
    --------
    >>> model = eq.Model("absorber")
    >>> G = model.parameter("G", "800 W/m^2")
    >>> model.outdoors("fixed", {G: eq.weather.beam + eq.weather.diffuse}, heat=0.9 * G)
    """

    beam: sp.Expr
    diffuse: sp.Expr
    incidence: sp.Expr
    T_air: sp.Expr
    wind: sp.Expr


weather = Weather(*(WEATHER[field.name].symbol for field in fields(Weather)))


@dataclass(frozen=True)
class Mounting:
    """How an aperture is oriented. Angles are in radians, and None selects the site's default."""

    kind: str
    tilt: float | None = None
    azimuth: float | None = None

    def completed(self, other: Mounting) -> Mounting:
        """This mounting, with any unspecified angle taken from the other."""
        if self.kind != other.kind:
            return self
        tilt = other.tilt if self.tilt is None else self.tilt
        azimuth = other.azimuth if self.azimuth is None else self.azimuth
        return Mounting(self.kind, tilt, azimuth)


@dataclass(frozen=True)
class Driven:
    """A parameter's value, as an expression in the weather on a mounting."""

    expression: sp.Expr
    mounting: Mounting


@dataclass(frozen=True)
class Outdoors:
    """A model's weather inputs. `yields` are its useful powers by role, or empty if the parts' cannot be added."""

    mounting: Mounting
    inputs: dict[str, Driven]
    yields: dict[str, sp.Expr]

    def renamed(self, prefix: str, rename: Callable[[sp.Expr], sp.Expr]) -> Outdoors:
        inputs = {prefix + name: driven for name, driven in self.inputs.items()}
        return Outdoors(self.mounting, inputs, {role: rename(power) for role, power in self.yields.items()})


def with_parts(own: Outdoors | None, parts: Mapping[str, Outdoors], entries: Mapping[str, Entry]) -> Outdoors | None:
    """A part keeps its weather inputs and its mounting, unless the whole model maps one of that part's inputs."""
    if own is None and not parts:
        return None
    inputs = {}
    remounted = (
        {name.rpartition(".")[0] for name in own.inputs if any(name in part.inputs for part in parts.values())}
        if own
        else set()
    )
    for part in parts.values():
        for name, driven in part.inputs.items():
            if own is not None:
                driven = replace(
                    driven,
                    mounting=own.mounting
                    if name.rpartition(".")[0] in remounted
                    else driven.mounting.completed(own.mounting),
                )
            inputs[name] = driven
    inputs |= own.inputs if own else {}
    unconnected = {name: driven for name, driven in inputs.items() if entries[name].kind == "parameter"}
    yields = own.yields if own else _added_up(list(parts.values()), entries)
    current = {role: bind(entries, power, role)[0] for role, power in yields.items()}
    return Outdoors((own or next(iter(parts.values()))).mounting, unconnected, current)


def _added_up(parts: list[Outdoors], entries: Mapping[str, Entry]) -> dict[str, sp.Expr]:
    if len(parts) == 1:
        return parts[0].yields
    dimension = Checker(entries, "The heat of a part").dimension
    if not all(part.yields and dimension(part.yields["heat"]) == parse_unit("W").dimension for part in parts):
        return {}
    roles = ["heat"]
    if any("electricity" in part.yields for part in parts):
        roles.append("electricity")
    if all("heat_exergy" in part.yields for part in parts):
        roles.append("heat_exergy")
    return {role: sp.Add(*(part.yields.get(role, 0) for part in parts)) for role in roles}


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
            raise ModelError(f"{where} must be a parameter; it is {entry.role}.")
        expression = as_expression(value, where)
        Checker(WEATHER, f"{where}, an expression in eq.weather,").declared(expression, entry.unit)
        mapped[entry.name] = resolved(bind(WEATHER, expression, where)[0], where, WEATHER, keep_rates=True)
    for role, entry in yields.items():
        if entry.unit.dimension not in (parse_unit("W").dimension, parse_unit("W/m^2").dimension) or entry.axes:
            raise UnitError(f"{role} must name one power, in W or W/m^2; {entry.name} does not.")
        if entry.unit.dimension != yields["heat"].unit.dimension:
            raise UnitError(f"{role} ({entry.name}) must have the same dimension as heat ({yields['heat'].name}).")
    tilt, azimuth = (
        None if angle is None else to_si(angle, parse_unit("deg"), name)
        for name, angle in (("tilt", tilt), ("azimuth", azimuth))
    )
    stand = Mounting(mounting, tilt, azimuth)
    driven = {name: Driven(expression, stand) for name, expression in mapped.items()}
    return Outdoors(stand, driven, {role: entry.symbol for role, entry in yields.items()})
