"""An exchanger of given effectiveness, without storage. Either flow may stop."""

import sympy as sp

import eqmodel as eq

model = eq.Model("heat_exchanger", "Heat exchanger of given effectiveness")
parameter, define, POSITIVE = model.parameter, model.define, (0, None)

# fmt: off
effectiveness = parameter("effectiveness", 0.75, "heat transferred, as a fraction of the largest possible", bounds=(0, 1), origin="assumed")
C_hot     = parameter("C_hot", "300 W/K", "capacity rate of the hot stream", bounds=POSITIVE, origin="assumed")
C_cold    = parameter("C_cold", "400 W/K", "capacity rate of the cold stream", bounds=POSITIVE, origin="assumed")
T_hot_in  = parameter("T_hot_in", "60 degC", "inlet of the hot stream", origin="assumed")
T_cold_in = parameter("T_cold_in", "20 degC", "inlet of the cold stream", origin="assumed")
# fmt: on

change = define(
    "change", "delta_degC", effectiveness * (T_hot_in - T_cold_in), "temperature change of the smaller stream"
)
define("Q", "W", sp.Min(C_hot, C_cold) * change, "heat transferred")
define("T_hot_out", "degC", T_hot_in - change * sp.Piecewise((1, C_hot <= C_cold), (C_cold / C_hot, True)), "outlet")
define("T_cold_out", "degC", T_cold_in + change * sp.Piecewise((1, C_cold <= C_hot), (C_hot / C_cold, True)), "outlet")
