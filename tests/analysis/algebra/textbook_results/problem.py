"""The form of a benchmark problem, and the declarations that the subjects share."""

from collections.abc import Callable
from dataclasses import dataclass, field

import eqmodel as eq

INCROPERA = "Incropera and DeWitt, Fundamentals of Heat and Mass Transfer"
DUFFIE = "Duffie and Beckman, Solar Engineering of Thermal Processes"


@dataclass(frozen=True)
class Problem:
    """The arguments of ``eq.verify``. A transient also has the `duration` over which it is checked numerically."""

    model: eq.Model
    claim: str
    assume: dict = field(default_factory=dict)
    initial: dict = field(default_factory=dict)
    duration: str | None = None


@dataclass(frozen=True)
class Result:
    """A known result. Calling it gives a new `Problem`."""

    build: Callable[[], Problem]
    source: str
    kind: str

    def __call__(self):
        return self.build()


def result(source, kind="ordinary"):
    return lambda build: Result(build, source, kind)


class Symbols:
    """A model's symbols as attributes."""

    def __init__(self, model):
        self._model = model

    def __getattr__(self, name):
        return self._model[name]


def declare(**parameters):
    """Return a model and its symbols. A parameter is (value, low, high), or a value that cannot be negative."""
    model = eq.Model("textbook")
    for name, value in parameters.items():
        if isinstance(value, tuple):
            model.parameter(name, value[0], bounds=value[1:])
        else:
            model.parameter(name, value, bounds=("0 K" if str(value).endswith(" degC") else 0, None))
    return model, Symbols(model)


def coordinate(model, name, length):
    """Declare a coordinate whose number of cells is the size ``n_<name>``, so that a check can refine it."""
    return model.coordinate(name, length, cells=model.size(f"n_{name}", 50))
