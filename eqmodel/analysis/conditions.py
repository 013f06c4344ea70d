"""The operating points that one design must serve."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eqmodel.analysis.design import DesignSpace
from eqmodel.model.model import Model
from eqmodel.model.units import Unit
from eqmodel.numeric.evaluate import Floats


@dataclass(frozen=True)
class Conditions:
    model: Model
    values: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    weights: Floats = field(default_factory=lambda: np.ones(1))

    def total_unit(self, unit: Unit) -> Unit:
        return unit

    def telling(self, space: DesignSpace, z: Floats) -> int:
        return 0


def conditions(model: Model, table: Any, weather: Any) -> Conditions:
    return Conditions(model)
