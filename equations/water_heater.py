"""A solar water heater, set to the default residential case of NREL's SAM (module Swh), facing south at 30 deg.

Collector, pipes, an exchanger and a stratified tank. All the draw passes through the tank, and a heater tops it up.
"""

import sympy as sp

import eqmodel as eq
from equations.parts import controller, daily_draw, heat_exchanger, insulated_pipe, stratified_tank

model = eq.Model(
    "water_heater", "Solar water heater with a tank, for a dynamic simulation of a year", source="NREL SAM, module Swh"
)
parameter, define, connect = model.parameter, model.define, model.connect
GLYCOL, POSITIVE = "3400 J/(kg*K)", (0, None)

# SAM's rating is by the inlet: F_R(tau alpha) = 0.689 and F_R U_L = 3.85 W/(m² K), at 0.045528 kg/s on 2.98 m².
# By the mean temperature, both are larger by this factor (Duffie and Beckman, section 6.19).
TO_MEAN = 1 / (1 - 3.85 * 2.98 / (2 * 0.045528 * 3400))
# SAM's collector has no heat capacity; that of a usual flat plate is assumed. Kd is the modifier at 60 deg.
flat_plate = eq.load("iso9806").copy(
    {"A": "5.96 m^2", "eta0": 0.689 * TO_MEAN, "c1": f"{3.85 * TO_MEAN} W/(m^2*K)", "c5": "7 kJ/(m^2*K)", "Kd": 0.8}
    | {"c3": "0 J/(m^3*K)", "c4": 0, "c6": "0 s/m", "P_nom": "0 W", "cp": GLYCOL}
)
b0 = flat_plate.parameter("b0", 0.2, "coefficient of the incidence modifier", bounds=POSITIVE, origin="assumed")
flat_plate.redefine("Kb", sp.Max(0, 1 - b0 * (1 / sp.Max(sp.cos(flat_plate["theta"]), 0.01) - 1)))

collector = model.part("collector", flat_plate)
riser = model.part("riser", insulated_pipe.model, {"cp": GLYCOL})
downcomer = model.part("downcomer", insulated_pipe.model, {"cp": GLYCOL})
exchanger = model.part("exchanger", heat_exchanger.model)
tank = model.part("tank", stratified_tank.model)
draw = model.part("draw", daily_draw.model)
# SAM pumps whenever heat is gained. The pump stops near that point, and starts at a usual temperature difference.
control = model.part("control", controller.model, {"dT_on": "8 K", "dT_off": "0.3 K", "T_max": "99 degC"})

m_pump = parameter(
    "m_pump", "0.091056 kg/s", "flow of each loop while the pump runs", bounds=POSITIVE, origin="assumed"
)
P_rated = parameter("P_rated", f"{45 / 0.85:.4g} W", "electric power of the pump", bounds=POSITIVE, origin="assumed")
pump = control["pump"]

for stream in (collector["m_dot"], riser["m_dot"], downcomer["m_dot"], tank["m_source"]):
    connect(stream, pump * m_pump)
for pipe in (riser, downcomer):
    connect(pipe["T_amb"], collector["T_amb"])
# The ratio of the streams stays as it is when both stop.
connect(exchanger["C_hot"], m_pump * collector["cp"])
connect(exchanger["C_cold"], m_pump * tank["cp"])
connect(collector["T_in"], downcomer["T_out"])
connect(riser["T_in"], collector["T_out"])
connect(exchanger["T_hot_in"], riser["T_out"])
connect(exchanger["T_cold_in"], tank["T_bottom"])
connect(downcomer["T_in"], exchanger["T_hot_out"])
connect(tank["T_source"], exchanger["T_cold_out"])
model.redefine("exchanger.Q", pump * sp.Min(exchanger["C_hot"], exchanger["C_cold"]) * exchanger["change"])
connect(tank["m_load"], draw["m_dot"])
connect(tank["T_cold"], draw["T_mains"])
connect(draw["T_supply"], tank["T_top"])
connect(control["T_hot"], collector["T_m"])
connect(control["T_cold"], tank["T_bottom"])
connect(control["T_guard"], tank["T_top"])

P_pump = define("P_pump", "W", pump * P_rated, "electricity for the pump")
Q_delivered = define("Q_delivered", "W", tank["Q_load"], "heat that the draw takes from the tank")
define("Q_saved", "W", draw["Q_need"] - draw["Q_aux"] - P_pump, "auxiliary heat that is saved, less the pump's power")
model.outdoors("fixed", {}, heat=Q_delivered, tilt="30 deg")
