"""The values of a claim's leaves on a few numerical solutions of the model."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np
import sympy as sp

from eqmodel.analysis.algebra.assumptions import Setting
from eqmodel.analysis.algebra.leaves import leaf_values
from eqmodel.analysis.algebra.sampling import Sampler
from eqmodel.analysis.problem.quantities import explicit
from eqmodel.analysis.problem.solved_point import SolvedPoint
from eqmodel.errors import ModelError
from eqmodel.numeric.backend.calls import Floats
from eqmodel.symbolic.algebra.multiprecision import UNDEFINED, Precise

_POINTS = 8


def solved_values(setup: Setting, leaves: list[sp.Expr]) -> dict[sp.Expr, Floats]:
    """Each leaf's value at a few points near the declared one, and at a different place and time for each."""
    sampler, model, found = Sampler.of(setup.model, setup.assumed), setup.model, []
    formulas = {}
    for leaf in dict.fromkeys(leaves):
        with suppress(ModelError):
            formulas[leaf] = explicit(model, leaf)
    # Too many wrong formulas hold for a series of one unit.
    near = [point for point in sampler.points[1::2] if all(point[size.name] > 1 for size in sampler.sizes)]
    random, grid = np.random.default_rng(0), sampler.fine
    for values in near:
        problem, x = sampler.solution(values, grid)
        if x is None:
            continue
        place = {axis.name: int(grid * random.uniform(0.25, 0.75)) for axis in model.of_kind("coordinate")}
        known = leaf_values(SolvedPoint(problem, x), list(formulas.values()), place)
        precise = Precise(
            {**problem.values, **{leaf: value for leaf, (value, _) in known.items()}}, sampler.formulas, 30
        )
        found.append(dict.fromkeys(leaves, math.nan))
        for leaf, formula in formulas.items():
            with suppress(KeyError, *UNDEFINED):
                found[-1][leaf] = float(precise(formula))
        if len(found) == _POINTS:
            break
    return {leaf: np.array([point[leaf] for point in found]) for leaf in leaves}
