"""Equation-oriented modelling: declare balances once, then solve, optimise, derive and verify them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from eqmodel.errors import ModelError, SolveError, StructureError, UnitError, ValidityWarning

if TYPE_CHECKING:
    from eqmodel.model.expressions import constant, mean, peak, valid
    from eqmodel.model.loading import load
    from eqmodel.model.model import Model
    from eqmodel.model.outdoors import weather
    from eqmodel.model.units import Quantity

# Imported on first use, so that `eqmodel --help` loads no numerical library.
_HOMES = {
    "model.expressions": ("constant", "mean", "peak", "valid"),
    "model.loading": ("load",),
    "model.model": ("Model",),
    "model.outdoors": ("weather",),
    "model.units": ("Quantity",),
}

__all__ = [
    "Model",
    "ModelError",
    "Quantity",
    "SolveError",
    "StructureError",
    "UnitError",
    "ValidityWarning",
    "constant",
    "load",
    "mean",
    "peak",
    "valid",
    "weather",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"eqmodel.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'eqmodel' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
