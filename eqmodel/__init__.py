"""Equation-oriented modelling: declare balances once, then solve, optimise, derive and verify them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from eqmodel.errors import ModelError, SolveError, StructureError, UnitError, ValidityWarning

if TYPE_CHECKING:
    from eqmodel.analysis.annual import annual
    from eqmodel.analysis.check import check
    from eqmodel.analysis.derive import derive
    from eqmodel.analysis.fit import Fit, fit
    from eqmodel.analysis.influence import sensitivity, uncertainty
    from eqmodel.analysis.optimize import Optimum, optimize
    from eqmodel.analysis.pareto import pareto
    from eqmodel.analysis.simulate import simulate
    from eqmodel.analysis.solve import Solution, solve
    from eqmodel.analysis.sweep import sweep
    from eqmodel.analysis.verify import Verdict, verify
    from eqmodel.model.expressions import constant, mean, peak, valid
    from eqmodel.model.loading import load
    from eqmodel.model.model import Model
    from eqmodel.model.outdoors import weather
    from eqmodel.model.units import Quantity
    from eqmodel.report.saving import save
    from eqmodel.report.show import plot, show
    from eqmodel.report.study import Study, study
    from eqmodel.symbolic.derivation import Derivation

# Imported on first use, so that `eqmodel --help` loads no numerical library.
_HOMES = {
    "analysis.annual": ("annual",),
    "analysis.check": ("check",),
    "analysis.derive": ("derive",),
    "analysis.fit": ("Fit", "fit"),
    "analysis.influence": ("sensitivity", "uncertainty"),
    "analysis.optimize": ("Optimum", "optimize"),
    "analysis.pareto": ("pareto",),
    "analysis.simulate": ("simulate",),
    "analysis.solve": ("Solution", "solve"),
    "analysis.sweep": ("sweep",),
    "analysis.verify": ("Verdict", "verify"),
    "model.expressions": ("constant", "mean", "peak", "valid"),
    "model.loading": ("load",),
    "model.model": ("Model",),
    "model.outdoors": ("weather",),
    "model.units": ("Quantity",),
    "report.saving": ("save",),
    "report.show": ("plot", "show"),
    "report.study": ("Study", "study"),
    "symbolic.derivation": ("Derivation",),
}

__all__ = [
    "Derivation",
    "Fit",
    "Model",
    "ModelError",
    "Optimum",
    "Quantity",
    "Solution",
    "SolveError",
    "StructureError",
    "Study",
    "UnitError",
    "ValidityWarning",
    "Verdict",
    "annual",
    "check",
    "constant",
    "derive",
    "fit",
    "load",
    "mean",
    "optimize",
    "pareto",
    "peak",
    "plot",
    "save",
    "sensitivity",
    "show",
    "simulate",
    "solve",
    "study",
    "sweep",
    "uncertainty",
    "valid",
    "verify",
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
