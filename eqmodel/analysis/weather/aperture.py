"""Computes the sun's position and the irradiance on an aperture with pvlib, and checks the weather's clock.

The position is from NREL's solar position algorithm (Reda and Andreas, Solar Energy 76, 2004). GHI alone is split by
the Erbs model (Erbs, Klein and Duffie, Solar Energy 28, 1982). The sky is isotropic (Duffie and Beckman, Solar
Engineering of Thermal Processes, 2013).
"""

from __future__ import annotations

import numpy as np
import pandas as pd
import pvlib

from eqmodel.errors import ModelError
from eqmodel.io.weather.services import Site
from eqmodel.model.view.weather_inputs import Mounting

# The usual reflectance of ground without snow.
_ALBEDO = 0.2
# In degrees. Nearer the horizon, or a plane's edge, dividing by the cosine would magnify every error.
_GRAZING = 87
# GHI may differ from the sum of its components by this fraction, and this fraction of the light may come at night.
_CLOSURE, _AT_NIGHT = 0.08, 0.005
# In weather of at least this many days, the centroid of the irradiance may lie this many hours from solar noon.
_MANY_DAYS, _OFF_NOON = 28, 0.65
# In hours: a longer step is noted, and one of the second length refused.
_LONG_STEP, _TOO_LONG = 1.5, 6
_DOUBT = "The time zone or the site may be wrong."


class Sky:
    """The sun and the irradiance at a site.

    `data` has ghi, dni and dhi, with any that the site lacks estimated. `notes` say what was estimated, and what is in
    doubt.
    """

    def __init__(self, site: Site, step: float) -> None:
        if (hours := step / 3600) >= _TOO_LONG:
            raise ModelError(f"{site.name}: a step of {hours:g} h is too long to place the sun. Give hourly weather.")
        self._site, self.notes = site, list[str]()
        if hours > _LONG_STEP:
            self.notes.append(f"The sun is placed once in each step of {hours:g} h, which is coarse.")
        self._sun = pvlib.solarposition.get_solarposition(site.data.index, site.latitude, site.longitude)
        self._zenith, self._bearing = self._sun["apparent_zenith"], self._sun["azimuth"]
        self._check_clock(hours)
        self.data = self._completed(self._from_plane(site.data) if site.plane else site.data)

    def _check_clock(self, hours: float) -> None:
        data = self._site.data
        light = data.filter(regex="^(ghi|dni|dhi|poa)").sum(axis=1)
        if not light.sum() > 0:
            return
        # The sun moves at most 15 degrees an hour, and twilight is dim.
        fraction = light[self._zenith > 92 + 7.5 * hours].sum() / light.sum()
        utc = data.index.tz_convert("UTC")
        solar = utc.hour + utc.minute / 60 + self._site.longitude / 15 + self._sun["equation_of_time"] / 60
        off_noon = np.angle((light * np.exp(2j * np.pi * (solar - 12) / 24)).sum()) * 12 / np.pi
        if fraction > _AT_NIGHT:
            self.notes.append(f"There is sunlight at night: {100 * fraction:.2g} % of all. {_DOUBT}")
        elif len(data) * hours >= 24 * _MANY_DAYS and abs(off_noon) > _OFF_NOON and self._site.plane is None:
            self.notes.append(f"The middle of the daylight lies {off_noon:+.1f} h from solar noon. {_DOUBT}")

    def _from_plane(self, data: pd.DataFrame) -> pd.DataFrame:
        tilt, azimuth = self._site.plane or (0, 0)
        incidence = pvlib.irradiance.aoi(tilt, azimuth, self._zenith, self._bearing)
        dni = (data["poa_direct"] / np.cos(np.radians(incidence))).where(incidence < _GRAZING, 0)
        return data.assign(dni=dni, dhi=data["poa_sky"] / pvlib.irradiance.isotropic(tilt, 1))

    def _completed(self, data: pd.DataFrame) -> pd.DataFrame:
        height = np.cos(np.radians(self._zenith)).clip(lower=0)
        if "dni" not in data and "dhi" not in data:
            data = data.join(pvlib.irradiance.erbs(data["ghi"], self._zenith, data.index)[["dni", "dhi"]])
            self.notes.append("DNI and DHI are estimated from GHI, by the Erbs model.")
        elif "dni" not in data:
            data = data.assign(
                dni=((data["ghi"] - data["dhi"]) / height).where(self._zenith < _GRAZING, 0).clip(lower=0)
            )
        elif "dhi" not in data:
            data = data.assign(dhi=(data["ghi"] - data["dni"] * height).clip(lower=0))
        closed = data["dhi"] + data["dni"] * height
        data = data.assign(ghi=data.get("ghi", closed))
        if (data["ghi"] - closed).abs().sum() > _CLOSURE * data["ghi"].sum():
            self.notes.append(f"GHI differs from DHI + DNI cos(zenith) by over {100 * _CLOSURE:g} %. {_DOUBT}")
        return data

    def on(self, mounting: Mounting) -> tuple[pd.DataFrame, str]:
        """Return the weather with beam, diffuse and incidence on an aperture, and a description of its mounting."""
        site, data, is_files_plane = self._site, self.data, False
        if mounting.kind == "tracker":
            turned = pvlib.tracking.singleaxis(
                self._zenith, self._bearing, axis_azimuth=180, max_angle=90, backtrack=False
            )
            tilt, azimuth = turned["surface_tilt"].fillna(0), turned["surface_azimuth"].fillna(180)
            stand = "tracking about a north-south axis"
        else:
            usual = site.plane or (abs(site.latitude), 180 if site.latitude >= 0 else 0)
            angles = zip((mounting.tilt, mounting.azimuth), usual, strict=True)
            tilt, azimuth = (default if angle is None else np.degrees(angle) for angle, default in angles)
            is_files_plane = site.plane is not None and bool(np.allclose((tilt, azimuth), site.plane))
            stand = f"fixed at a tilt of {tilt:.0f} deg and an azimuth of {azimuth:.0f} deg"
        incidence = pvlib.irradiance.aoi(tilt, azimuth, self._zenith, self._bearing)
        if is_files_plane:
            beam, diffuse = data["poa_direct"], data["poa_sky"] + data["poa_ground"]
        else:
            beam = (data["dni"] * np.cos(np.radians(incidence))).clip(lower=0).where(self._zenith < 90, 0)
            from_sky = pvlib.irradiance.isotropic(tilt, data["dhi"])
            diffuse = from_sky + pvlib.irradiance.get_ground_diffuse(tilt, data["ghi"], _ALBEDO)
            if site.plane:
                self.notes.append(
                    f"The file's light is on a slope of {site.plane[0]:g} deg, and was transposed to the aperture with "
                    "an isotropic sky. Sun behind that plane is lost; a file for a slope of 0 is better."
                )
        return data.assign(beam=beam, diffuse=diffuse, incidence=incidence), stand
