"""What the full-space and the reduced-space formulation of a design problem have in common.

Both are described in Biegler, Nonlinear Programming, SIAM, 2010, as the simultaneous and the nested approach.
"""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import sympy as sp

from eqmodel.numeric.assembly.system import System
from eqmodel.numeric.backend.calls import Floats, InputRow
from eqmodel.numeric.optimization.nlp import NLP

Inputs = list[InputRow]
# A gradient can scale its function if it lies within this factor of the function's magnitude.
_PLAUSIBLE_RATIO = 1e12


@dataclass(frozen=True)
class Statement:
    """A design problem in SI. Each objective is summed over the operating points with `weights`.

    `inputs` are the system's, each one value or one a point. A constraint that is the `same_everywhere` is taken once.
    """

    system: System
    inputs: Inputs
    varied: tuple[str, ...]
    lower: Floats
    upper: Floats
    nominal: Floats
    objectives: tuple[sp.Expr, ...]
    constraints: tuple[sp.Expr, ...]
    low: Floats
    high: Floats
    same_everywhere: tuple[bool, ...]
    weights: Floats

    @property
    def expressions(self) -> tuple[sp.Expr, ...]:
        return (*self.objectives, *self.constraints)


class Formulation(NLP):
    """A design problem as an NLP, whose z starts with the design variables.

    The rows are a cut, the constraints, any model equations, and last the switching functions. The objective and the
    cut are weighted sums of the objectives.

    `modes` fixes each switch of the model on one side (1 or -1), or leaves it free (0). Fixing the switches selects a
    smooth piece of the model, on which each switching function is an inequality constraint.
    """

    # For each row, the number of its constraint, or -1.
    owners: np.ndarray

    def __init__(self, statement: Statement) -> None:
        self.statement, self.system = statement, statement.system
        self.inputs = list(statement.inputs)
        self.positions = [self.system.inputs.index(name) for name in statement.varied]
        self.count = len(statement.weights)
        self.modes = np.zeros(self.system.modes.numel() * self.count)
        self.sums = np.zeros((2, len(statement.objectives)))
        self.cut = np.inf
        # The distance that a piece keeps from each of its switches.
        self.margins = np.zeros(len(self.modes))

    def _changed(self, **changes: object) -> Self:
        twin = copy.copy(self)
        vars(twin).update(changes)
        twin._renew()
        return twin

    def with_objective(self, weights: Floats, cut: tuple[Floats, float] | None = None) -> Self:
        second, limit = cut or (0 * weights, np.inf)
        return self._changed(sums=np.array([weights, second], dtype=float), cut=limit)

    def piece(self, modes: Floats, margins: Floats | None = None) -> Self:
        return self._changed(modes=modes, margins=0 * modes if margins is None else margins)

    def given(self, values: Mapping[str, float]) -> Self:
        names = self.system.inputs
        return self._changed(
            inputs=[*(values.get(n, v) for n, v in zip(names, self.inputs, strict=False)), *self.inputs[len(names) :]]
        )

    def _switch_limits(self) -> tuple[Floats, Floats]:
        return np.where(self.modes > 0, self.margins, -np.inf), np.where(self.modes < 0, -self.margins, np.inf)

    def _mixed(self, raw: Floats, *, as_magnitudes: bool = False) -> Floats:
        """Replace the leading objectives by their two weighted sums: the objective and the cut."""
        count = self.sums.shape[1]
        return np.concatenate(
            [np.tensordot(np.abs(self.sums) if as_magnitudes else self.sums, raw[:count], 1), raw[count:]]
        )

    @abstractmethod
    def _renew(self) -> None:
        """Set the limits of the rows, and clear cached results."""

    @abstractmethod
    def start(self, design: Floats) -> Floats:
        """The z of a design."""

    @abstractmethod
    def state(self, z: Floats) -> Floats:
        """The model's unknowns, by points."""

    @abstractmethod
    def switches(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """The switching functions, their magnitudes and their gradients."""

    @abstractmethod
    def descend(self, z: Floats, *, warm: bool) -> Floats:
        """Run IPOPT from z, and return its last iterate. `warm` says that z is near an optimum."""

    def conditioning(self, z: Floats) -> tuple[Floats, Floats]:
        """Scales for the variables and for y that make IPOPT's problem of order one at z."""
        scales = self.scales(z)
        typical = np.nan_to_num(np.abs(self.gradients(z)) * scales, posinf=0).max(axis=1, initial=0)
        magnitudes = np.nan_to_num(self.values(z)[1], posinf=0)
        # A gradient that vanishes by chance, or is infinite as that of sqrt at zero, is no use as a scale.
        is_plausible = (typical > magnitudes / _PLAUSIBLE_RATIO) & (
            (typical < _PLAUSIBLE_RATIO * magnitudes) | (magnitudes == 0)
        )
        return scales, np.where(is_plausible, typical, np.where(magnitudes > 0, magnitudes, 1))
