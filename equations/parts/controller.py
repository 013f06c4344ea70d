"""A differential controller (Duffie and Beckman, Solar Engineering of Thermal Processes, section 10.4)."""

import eqmodel as eq

model = eq.Model("controller", "Differential controller with a high limit")
parameter = model.parameter

# fmt: off
T_hot   = parameter("T_hot", "50 degC", "sensor at the source", origin="assumed")
T_cold  = parameter("T_cold", "30 degC", "sensor at the tank", origin="assumed")
T_guard = parameter("T_guard", "40 degC", "sensor where the tank is hottest", origin="assumed")
dT_on   = parameter("dT_on", "7 delta_degC", "temperature difference at which the pump starts", origin="assumed")
dT_off  = parameter("dT_off", "2 delta_degC", "temperature difference at which it stops", origin="assumed")
T_max   = parameter("T_max", "95 degC", "high limit", origin="assumed")
dT_cool = parameter("dT_cool", "2 delta_degC", "how far below that the pump may start again", bounds=(0, None), origin="assumed")
# fmt: on

lead = model.define("lead", "delta_degC", T_hot - T_cold, "temperature of the source above the tank")
model.switch("pump", "1 while the pump runs", on=(lead > dT_on) & (T_guard < T_max - dT_cool), off=(lead < dT_off) | (T_guard > T_max))  # fmt: skip
