"""Correlations for heat transfer, flow, optics and cells. Each takes and returns sympy expressions."""

from .cells import silicon_efficiency, triple_junction_efficiency
from .exchangers import effectiveness
from .exergy import stream_exergy
from .external import flat_plate_laminar
from .flow import pipe_reynolds, reynolds
from .internal import dittus_boelter
from .optics import incidence_modifier
from .radiation import SIGMA, grey_body_flux, sky_temperature

__all__ = [
    "SIGMA",
    "dittus_boelter",
    "effectiveness",
    "flat_plate_laminar",
    "grey_body_flux",
    "incidence_modifier",
    "pipe_reynolds",
    "reynolds",
    "silicon_efficiency",
    "sky_temperature",
    "stream_exergy",
    "triple_junction_efficiency",
]
