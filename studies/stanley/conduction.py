"""Steady 2-D conduction by linear finite elements, on a mesh of ruled patches that each hold one material.

Lengths are in mm. Everything else is in SI units, per metre of depth.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import skfem
from numpy.typing import NDArray
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree
from skfem.helpers import dot, grad

Array = NDArray[np.float64]
MM = 1e-3


def line(start: tuple[float, float], end: tuple[float, float], steps: int) -> Array:
    return np.linspace(start, end, steps + 1)


def arc(radius: float, start: float, end: float, steps: int, height: float = 0) -> Array:
    """Between two angles in degrees, about the point (0, `height`)."""
    angles = np.radians(np.linspace(start, end, steps + 1))
    return np.column_stack([radius * np.cos(angles), height + radius * np.sin(angles)])


@dataclass(frozen=True)
class Patch:
    """The area between two curves of equally many points. Neighbours must have the same points on their common edge."""

    material: str
    first: Array
    second: Array
    layers: int


def _triangulate(patches: Sequence[Patch]) -> tuple[Array, NDArray[np.int_], NDArray[np.str_]]:
    """Points, triangles and the material of each triangle."""
    points: list[Array] = []
    triangles, materials = [], []
    for patch in patches:
        nodes = np.linspace(patch.first, patch.second, patch.layers + 1)
        index = sum(map(len, points)) + np.arange(nodes[..., 0].size).reshape(nodes.shape[:2])
        a, b, c, d = (corner.ravel() for corner in (index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]))
        points.append(nodes.reshape(-1, 2))
        triangles += [np.stack([a, b, c]), np.stack([a, c, d])]
        materials += [patch.material] * (2 * a.size)
    every = np.vstack(points)
    # Rounding would part two copies of a point that lie on either side of a rounding step.
    twins = KDTree(every).query_ball_point(every, 1e-7)
    kept, merged = np.unique([min(group) for group in twins], return_inverse=True)
    return every[kept], merged[np.hstack(triangles)], np.array(materials)


_CONDUCTION = skfem.BilinearForm(lambda u, v, w: w.k * dot(grad(u), grad(v)))
_FILM = skfem.BilinearForm(lambda u, v, w: u * v)
_WEIGHT = skfem.LinearForm(lambda v, w: v)


class Body:
    """A meshed solid. Each of `faces` picks boundary edges by the x and y of their middles; the rest is adiabatic."""

    def __init__(
        self,
        patches: Sequence[Patch],
        conductivity: Mapping[str, float],
        faces: Mapping[str, Callable[[Array, Array], Any]],
    ) -> None:
        self.points, self.triangles, self.materials = _triangulate(patches)
        mesh = skfem.MeshTri(np.ascontiguousarray(MM * self.points.T), np.ascontiguousarray(self.triangles))
        element = skfem.ElementTriP1()
        basis = skfem.Basis(mesh, element)
        k = np.array([conductivity[material] for material in self.materials])
        self._conduction = _CONDUCTION.assemble(basis, k=k[:, None])
        #: For each material or face, the area or length that each node stands for.
        self.weights: dict[str, Array] = {}
        for material in dict.fromkeys(patch.material for patch in patches):
            inside = np.flatnonzero(self.materials == material)
            self.weights[material] = _WEIGHT.assemble(skfem.Basis(mesh, element, elements=inside))
        edges = mesh.boundary_facets()
        middles = self.points[mesh.facets[:, edges]].mean(axis=0)
        self._films = {}
        for face, holds in faces.items():
            along = skfem.FacetBasis(mesh, element, facets=edges[holds(*middles.T)])
            self._films[face] = _FILM.assemble(along)
            self.weights[face] = _WEIGHT.assemble(along)

    def size(self, part: str) -> float:
        """The area of a material, or the length of a face."""
        return float(self.weights[part].sum())

    def spread(self, part: str) -> Array:
        """One watt per metre, spread evenly over a material or a face."""
        return self.weights[part] / self.size(part)

    def mean(self, part: str, T: Array) -> float:
        return float(self.spread(part) @ T)

    def solver(self, h: Mapping[str, float]) -> Callable[[Array], Array]:
        """From the heat into each node to the field, with films `h` to fluids at zero.

        A fluid at T adds the heat `h * T * weights[face]`.
        """
        matrix = self._conduction + sum(value * self._films[face] for face, value in h.items())
        solve: Callable[[Array], Array] = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).solve
        return solve


def eccentric_shape_factor(inner: float, outer: float, offset: float, fineness: int) -> float:
    """The shape factor between isothermal cylinders of these radii, as a check of the code against a closed form."""
    steps = 12 * fineness
    half = Patch("solid", arc(inner, -90, 90, steps, offset), arc(outer, -90, 90, steps), 3 * fineness)
    faces = {
        "inner": lambda x, y: np.hypot(x, y - offset) < inner,
        "outer": lambda x, y: (x > 1e-6) & (np.hypot(x, y - offset) > inner),
    }
    body = Body([half], {"solid": 1}, faces)
    # A film this strong holds a face at its fluid's temperature.
    h = 1e10
    T = body.solver({"inner": h, "outer": h})(h * body.weights["inner"])
    return 2 * h * float(body.weights["outer"] @ T)
