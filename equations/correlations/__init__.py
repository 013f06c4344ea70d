"""Correlations for heat transfer, flow, optics and cells. Each takes and returns sympy expressions."""

from .cells import silicon_efficiency, triple_junction_efficiency
from .exchangers import effectiveness, fin_efficiency
from .exergy import stream_exergy
from .external import cylinder_cross_flow, flat_plate_laminar, wind_coefficient
from .flow import friction_factor, pipe_reynolds, pressure_drop, pump_power, reynolds
from .internal import dittus_boelter, gnielinski, kays_duct, pipe_laminar, pipe_nusselt, pipe_transitional
from .optics import incidence_modifier, tabulated_modifier
from .radiation import SIGMA, grey_body_flux, parallel_plates_emissivity, radiation_coefficient, sky_temperature

__all__ = [
    "SIGMA",
    "cylinder_cross_flow",
    "dittus_boelter",
    "effectiveness",
    "fin_efficiency",
    "flat_plate_laminar",
    "friction_factor",
    "gnielinski",
    "grey_body_flux",
    "incidence_modifier",
    "kays_duct",
    "parallel_plates_emissivity",
    "pipe_laminar",
    "pipe_nusselt",
    "pipe_reynolds",
    "pipe_transitional",
    "pressure_drop",
    "pump_power",
    "radiation_coefficient",
    "reynolds",
    "silicon_efficiency",
    "sky_temperature",
    "stream_exergy",
    "tabulated_modifier",
    "triple_junction_efficiency",
    "wind_coefficient",
]
