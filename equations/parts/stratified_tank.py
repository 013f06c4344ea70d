"""A tank in mixed layers, with fixed inlets (Duffie and Beckman, Solar Engineering of Thermal Processes, section 8.4)."""

import sympy as sp

import eqmodel as eq
from equations.parts._vessel import ports, vessel

model = eq.Model("stratified_tank", "Water tank in layers")
s, t = vessel(model), model.time()
N = model.size("N", 5, "number of layers, at least 2; fewer layers mix more", origin="assumed")
k = model.parameter("k", "0.6 W/(m*K)", "conductivity of the water", bounds=(0, None), origin="assumed")
overturn = model.parameter("overturn", "600 s*K", "time in which an inversion mixes, times its temperature difference", bounds=(0, None), origin="assumed")  # fmt: skip
i = model.series("i", N, "layer, from the top")
T = model.variable("T", "degC", "temperature of each layer", over=i)
C = model.define("C", "J/K", s.rho * s.V * s.cp / N, "heat capacity of a layer")
downward = model.define("downward", "W/K", (s.m_source - s.m_load) * s.cp, "capacity rate of the net flow")


def layer(number: sp.Expr) -> sp.Expr:
    return T.subs(i, number)


def gain(own: sp.Expr, neighbour: sp.Expr, side: int) -> sp.Expr:
    """The heat from the layer above (side 1) or below (-1), by advection, conduction and buoyant mixing."""
    rise = layer(neighbour) - layer(own)
    conduction = k * s.A_end * N / (s.slenderness * s.D)
    return (sp.Max(0, side * downward) + conduction + C * sp.Max(0, -side * rise) / overturn) * rise


def spent(own: sp.Expr, ends: int) -> sp.Expr:
    """The heat that a layer stores, and loses to the room."""
    return C * sp.Derivative(layer(own), t) + s.U * (s.A_side / N + ends * s.A_end) * (layer(own) - s.T_room)


model.equation("top", sp.Eq(spent(1, 1), gain(1, 2, -1) + s.m_source * s.cp * (s.T_source - layer(1))))
model.equation("middle", sp.Eq(spent(i, 0), gain(i, i - 1, 1) + gain(i, i + 1, -1)))
model.equation("bottom", sp.Eq(spent(N, 1), gain(N, N - 1, 1) + s.m_load * s.cp * (s.T_cold - layer(N))))
ports(model, s, layer(1), layer(N), eq.mean(T))
