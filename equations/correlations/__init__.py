"""Correlations for heat transfer, flow, optics and solar cells.

Each takes and returns sympy expressions, so call it with a model's symbols. A solution that uses one outside its range
gives a warning. With plain numbers or constants, ``float`` gives the value in SI, and the range is not checked.
"""

from .buoyancy import horizontal_cylinder_free, inclined_gap_free, mixed_convection, rayleigh, vertical_plate_free
from .cells import silicon_efficiency, single_diode_current, triple_junction_efficiency
from .exchangers import effectiveness, fin_efficiency, log_mean
from .exergy import stream_exergy
from .external import cylinder_cross_flow, flat_plate, flat_plate_laminar, wind_coefficient
from .flow import friction_factor, pipe_reynolds, pressure_drop, pump_power, reynolds
from .internal import dittus_boelter, gnielinski, kays_duct, pipe_laminar, pipe_nusselt, pipe_transitional
from .optics import incidence_modifier, tabulated_modifier
from .radiation import SIGMA, grey_body_flux, parallel_plates_emissivity, radiation_coefficient, sky_temperature
from .troughs import end_loss_factor, focal_length, triangle_intercept

__all__ = [
    "SIGMA",
    "cylinder_cross_flow",
    "dittus_boelter",
    "effectiveness",
    "end_loss_factor",
    "fin_efficiency",
    "flat_plate",
    "flat_plate_laminar",
    "focal_length",
    "friction_factor",
    "gnielinski",
    "grey_body_flux",
    "horizontal_cylinder_free",
    "incidence_modifier",
    "inclined_gap_free",
    "kays_duct",
    "log_mean",
    "mixed_convection",
    "parallel_plates_emissivity",
    "pipe_laminar",
    "pipe_nusselt",
    "pipe_reynolds",
    "pipe_transitional",
    "pressure_drop",
    "pump_power",
    "radiation_coefficient",
    "rayleigh",
    "reynolds",
    "silicon_efficiency",
    "single_diode_current",
    "sky_temperature",
    "stream_exergy",
    "tabulated_modifier",
    "triangle_intercept",
    "triple_junction_efficiency",
    "vertical_plate_free",
    "wind_coefficient",
]
