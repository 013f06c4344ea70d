"""A hot water draw that repeats daily, with a seasonal mains temperature. t = 0 is midnight on 1 January."""

import math

import sympy as sp

import eqmodel as eq

model = eq.Model("daily_draw", "Daily draw of hot water, with an auxiliary heater")
parameter, define, t = model.parameter, model.define, model.time()
DAY, YEAR, HOUR = eq.constant("24 h", "day"), eq.constant("365 d", "year"), eq.constant("1 h", "hour")
# Each peak's fraction, hour and sharpness, fitted to the hourly profile of NREL's SAM (rms error 1.2 of 8.3 kg/h).
PEAKS = ((0.328, 8.5, 14), (0.281, 12.8, 6), (0.391, 20.5, 6))
MAINS = "SAM's mains temperature for Greensboro"

# fmt: off
m_day     = parameter("m_day", "200 kg", "water drawn in a day", bounds=(0, None), origin="assumed")
cp        = parameter("cp", "4182 J/(kg*K)", "its heat capacity", bounds=(0, None), origin="assumed")
T_set     = parameter("T_set", "55 degC", "temperature that is wanted", origin="assumed")
T_supply  = parameter("T_supply", "45 degC", "temperature of what the plant supplies", origin="assumed")
T_mean    = parameter("T_mean", "17.76 degC", "mains temperature over the year", origin="inferred", source=MAINS)
swing     = parameter("swing", "6.77 delta_degC", "its amplitude", origin="inferred", source=MAINS)
t_coldest = parameter("t_coldest", "35.5 d", "when it is lowest", origin="inferred", source=MAINS)
# fmt: on


def peak(hour: float, sharpness: int) -> sp.Expr:
    """A daily peak at the given hour, normalised to a mean of 1."""
    return sp.cos(sp.pi * (t - hour * HOUR) / DAY) ** (2 * sharpness) * (
        4**sharpness / math.comb(2 * sharpness, sharpness)
    )


m_dot = define("m_dot", "kg/s", m_day / DAY * sum(fraction * peak(*shape) for fraction, *shape in PEAKS), "flow")  # type: ignore[arg-type]
T_mains = define("T_mains", "degC", T_mean - swing * sp.cos(2 * sp.pi * (t - t_coldest) / YEAR), "mains temperature")
define("Q_need", "W", m_dot * cp * (T_set - T_mains), "heat that the water needs")
define("Q_aux", "W", m_dot * cp * sp.Max(0, T_set - T_supply), "heat from the auxiliary heater")
