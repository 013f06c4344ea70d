"""A Calise year against reading its weather, and the best design for that year against one annual solve.

Usage: python benchmarks/year.py [WEATHER]. The targets: solving takes less time than reading the file and placing
the sun; optimising costs at most 100 annual solves; and no point of a 10 x 10 x 10 grid beats the optimum.
This measures the toolkit; climate.py finds a design that could be built.
"""

import itertools
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import eqmodel as eq
from eqmodel.analysis.problem.operating_points import SweepAxis, solve_points
from eqmodel.analysis.weather.climate import climate, inputs, with_yields
from eqmodel.io.weather.reader import DEFAULT
from eqmodel.model.model import declarations_of

warnings.simplefilter("ignore", eq.ValidityWarning)
weather = sys.argv[1] if len(sys.argv) > 1 else DEFAULT
model = eq.load("calise").copy({"shading": 1})
GRID = {"L_rec": np.linspace(0.02, 0.2, 10), "L_ap": np.linspace(0.6, 4, 10), "r_top": np.geomspace(1e-4, 1, 10)}


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The best time, so without imports and compiling."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


reading, year = timed(lambda: climate(declarations_of(model), weather), 4)
hours = [SweepAxis("time", inputs(declarations_of(model), year, ()), len(year.times))]
solving, _ = timed(lambda: solve_points(with_yields(declarations_of(model))[0], hours, {}), 4)
print(f"reading and placing the sun {reading:.3f} s; solving {solving:.3f} s; ratio {solving / reading:.2f}")

vary = {name: tuple(model.symbols[name].unit.quantity(end) for end in values[[0, -1]]) for name, values in GRID.items()}
problem = {"maximize": "exergy/A_ap", "vary": vary, "subject_to": ["T_PVT <= 100 degC"], "weather": weather}
optimising, best = timed(lambda: eq.optimize(model, **problem), 2)
print(
    f"optimising {optimising:.2f} s: {optimising / (reading + solving):.0f} annual runs, "
    f"or {(optimising - reading) / solving:.0f} solves of a year that is already read"
)
print(f"optimum {best.objective:.2f~}, at", ", ".join(f"{name} = {value:.4g~}" for name, value in best.design.items()))


def exergy(design: dict[str, float]) -> tuple[float, float]:
    found = solve_points(
        with_yields(declarations_of(model))[0], hours, design, outputs=["exergy", "A_ap", "T_PVT"]
    ).values
    return np.sum(found["exergy"] / found["A_ap"]) * year.step / 3.6e6, found["T_PVT"].max()


grid = [exergy(dict(zip(GRID, point, strict=True))) for point in itertools.product(*GRID.values())]
print(f"best of the grid that stays cool: {max(value for value, hottest in grid if hottest <= 100):.2f} kWh/m²")
