"""Discretises one coordinate, scaled to run from 0 to 1, by finite volumes or Gauss collocation.

Unknowns are located at `cells`, and fluxes at `faces`. The `nodes` are the cells and the two ends.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TypeAlias

import casadi as ca
import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from eqmodel.numeric.backend.calls import Floats

# A linear map from the values at some positions to those at others.
Operator: TypeAlias = sparse.csr_array


class Scheme(ABC):
    """The positions, quadrature weights and difference operators of one coordinate."""

    cells: Floats
    faces: Floats
    weights: Floats
    # From faces to cells, and from nodes to faces.
    divergence: Operator
    gradient: Operator

    @property
    def nodes(self) -> Floats:
        return np.concatenate([[0.0], self.cells, [1.0]])

    @abstractmethod
    def interpolation(self, source: Floats, target: Floats) -> Operator:
        """The matrix that interpolates from the source positions to the target positions."""

    @abstractmethod
    def weights_at(self, source: Floats, target: ca.MX) -> ca.MX:
        """The interpolation weights for one symbolic target position."""

    def to_faces(self, direction: int, *, outflow_from_inside: bool = False) -> Operator:
        """The matrix from nodes to faces. `direction` is that of the flow: 1, -1, or 0 for none."""
        return self.interpolation(self.nodes, self.faces)

    def completion(self, known_ends: tuple[bool, bool]) -> Operator:
        """The matrix from nodes to nodes that extrapolates to each end without a boundary value."""
        known = np.flatnonzero([known_ends[0], *[True] * len(self.cells), known_ends[1]])
        pick = sparse.eye_array(len(self.nodes), format="csr")[known]
        return self.interpolation(self.nodes[known], self.nodes) @ pick


def _lines(source: Floats, target: Floats, left: np.ndarray) -> Operator:
    """Linear interpolation of each target from the sources `left` and `left + 1`."""
    fraction = (target - source[left]) / (source[left + 1] - source[left])
    rows = np.tile(np.arange(len(target)), 2)
    entries = (np.concatenate([1 - fraction, fraction]), (rows, np.concatenate([left, left + 1])))
    matrix = sparse.csr_array(entries, shape=(len(target), len(source)))
    matrix.eliminate_zeros()
    return matrix


def _differences(positions: Floats) -> Operator:
    steps = 1 / np.diff(positions)
    return sparse.diags_array([-steps, steps], offsets=[0, 1], shape=(len(steps), len(positions)), format="csr")


class FiniteVolumes(Scheme):
    """Cell-centred finite volumes on a uniform grid, which are conservative and of second order.

    Diffusion uses central differences, and convection uses linear upwinding (Ferziger and Perić, Computational Methods
    for Fluid Dynamics, 2002).
    """

    def __init__(self, count: int) -> None:
        self.faces = np.linspace(0, 1, count + 1)
        self.cells = (self.faces[1:] + self.faces[:-1]) / 2
        self.weights = np.full(count, 1 / count)
        self.divergence, self.gradient = _differences(self.faces), _differences(self.nodes)

    def interpolation(self, source: Floats, target: Floats) -> Operator:
        if len(source) == 1:
            return sparse.csr_array(np.ones((len(target), 1)))
        return _lines(source, target, np.clip(np.searchsorted(source, target, "right") - 1, 0, len(source) - 2))

    def weights_at(self, source: Floats, target: ca.MX) -> ca.MX:
        # The fraction of each interval that lies before the target. The outer two intervals extrapolate.
        passed = (target - ca.DM(source[:-1])) / ca.DM(np.diff(source))
        inner = np.arange(len(source) - 1)
        low, high = np.where(inner > 0, 0, -np.inf), np.where(inner < len(source) - 2, 1, np.inf)
        passed = ca.if_else(passed < ca.DM(low), 0, ca.if_else(passed >= ca.DM(high), 1, passed))
        return ca.vertcat(1, passed) - ca.vertcat(passed, 0)

    def to_faces(self, direction: int, *, outflow_from_inside: bool = False) -> Operator:
        if not direction:
            return super().to_faces(0)
        # Linear upwinding: the line through the two nodes upstream. The inflow face is its node.
        count = len(self.cells)
        left = np.maximum(np.arange(count + 1) - 1, 0)
        if not outflow_from_inside:
            left[-1] += 1
        forward = _lines(self.nodes, self.faces, left)
        return forward if direction > 0 else forward[::-1, ::-1]


class Collocation(Scheme):
    """Orthogonal collocation: one polynomial through the Gauss-Legendre points and both ends.

    It converges spectrally for a smooth profile (Villadsen and Stewart, Chem. Eng. Sci. 22, 1967).
    """

    def __init__(self, count: int) -> None:
        points, weights = legendre.leggauss(count)
        self.cells, self.weights = (points + 1) / 2, weights / 2
        self.faces = self.nodes
        derivatives = 2 * legendre.legval(2 * self.nodes - 1, legendre.legder(np.eye(count + 2))).T
        self.gradient = sparse.csr_array(derivatives @ np.linalg.inv(legendre.legvander(2 * self.nodes - 1, count + 1)))
        self.divergence = self.gradient[1:-1]

    def interpolation(self, source: Floats, target: Floats) -> Operator:
        basis = [legendre.legvander(2 * positions - 1, len(source) - 1) for positions in (source, target)]
        matrix = basis[1] @ np.linalg.inv(basis[0])
        same = target[:, None] == source
        return sparse.csr_array(np.where(same.any(axis=1, keepdims=True), same, matrix))

    def weights_at(self, source: Floats, target: ca.MX) -> ca.MX:
        z = 2 * target - 1
        basis = [ca.MX(1), z]
        for n in range(1, len(source) - 1):
            basis.append(((2 * n + 1) * z * basis[n] - n * basis[n - 1]) / (n + 1))
        inverse = np.linalg.inv(legendre.legvander(2 * source - 1, len(source) - 1))
        return ca.DM(inverse.T) @ ca.vertcat(*basis[: len(source)])
