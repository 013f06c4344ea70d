"""Results of Rosen and Kumar's two heaters, in the units that their study shows."""

from typing import Any

import numpy as np

import eqmodel as eq

BASE = {"n_fin": "0 1/m"}
FINS = eq.Quantity([0, 24], "1/m")
# name: (label, unit)
RESULTS = {
    "T_pm": ("cell temperature", "°C"),
    "dT_f": ("air temperature rise", "K"),
    "eta_th": ("thermal efficiency", "%"),
    "eta_el": ("cell efficiency", "%"),
    "eta_area": ("electricity per collector area", "%"),
    "eta_total": ("overall efficiency", "%"),
}


def sweep_heaters(model: eq.Model, over: dict[str, Any], given: dict[str, Any] | None = None) -> Any:
    """Over the two heaters first, and then the axes in `over`."""
    found = eq.sweep(model, {"n_fin": FINS, **over}, given=given, outputs=[*RESULTS, "Re_1", "Re_2"])
    return found.transpose("n_fin", *over)


def shown(found: Any, name: str) -> np.ndarray:
    return np.asarray(found[name].values * (100 if name.startswith("eta") else 1))


def axis_label(name: str) -> str:
    return "{} [{}]".format(*RESULTS[name])
