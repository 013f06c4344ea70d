"""Equation-oriented modelling: declare balances once, then solve, optimise, derive and verify them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from eqmodel.errors import ModelError, SolveError, StructureError, UnitError, ValidityWarning

if TYPE_CHECKING:
    from eqmodel.analysis.optimize import Optimum, optimize
    from eqmodel.analysis.solve import Solution, solve
    from eqmodel.model.expressions import constant, mean, peak, valid
    from eqmodel.model.loading import load
    from eqmodel.model.model import Model
    from eqmodel.model.outdoors import weather
    from eqmodel.model.units import Quantity
    from eqmodel.report.show import show

# Imported on first use, so that `eqmodel --help` loads no numerical library.
_HOMES = {
    "analysis.optimize": ("Optimum", "optimize"),
    "analysis.solve": ("Solution", "solve"),
    "model.expressions": ("constant", "mean", "peak", "valid"),
    "model.loading": ("load",),
    "model.model": ("Model",),
    "model.outdoors": ("weather",),
    "model.units": ("Quantity",),
    "report.show": ("show",),
}

__all__ = [
    "Model",
    "ModelError",
    "Optimum",
    "Quantity",
    "Solution",
    "SolveError",
    "StructureError",
    "UnitError",
    "ValidityWarning",
    "constant",
    "load",
    "mean",
    "optimize",
    "peak",
    "show",
    "solve",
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
