"""A model's health: degrees of freedom, unused symbols and equations that depend on each other."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from eqmodel.analysis.problem.json_values import Json
from eqmodel.analysis.problem.problem import Given, posed
from eqmodel.errors import SolveError, StructureError, listing
from eqmodel.model.display import Shown
from eqmodel.model.expressions.traversal import names_in
from eqmodel.model.model import Model
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.numeric.assembly.system import owner
from eqmodel.numeric.backend.calls import Caller
from eqmodel.numeric.nonlinear.solver import Solver
from eqmodel.threads import exclusive

# The rank test is a dense singular value decomposition.
LARGEST_RANK_TEST = 1500
# Without a solution, the rank is tested this far off the guess, which may be a special point.
_OFF_GUESS = 0.01


@dataclass(repr=False)
class Check(Shown):
    """`faults` stop a model from being solved, or from having one solution. `unused` symbols do not."""

    model: Model
    unused: list[str]
    faults: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)

    __repr__ = Shown.__str__

    @property
    def ok(self) -> bool:
        return not self.faults

    def to_dict(self) -> Json:
        """As `--json` prints it."""
        return {"ok": self.ok, "faults": self.faults, "unused": self.unused, "findings": self.findings, "warnings": []}


@exclusive
def check(model: Model, given: Given = None, *, free: Iterable[Name] = ()) -> Check:
    """Examine a model without raising on what it finds. Its units were checked as it was declared."""
    problem = posed(model, given, free)
    declared = f"{len(model.equations)} equation(s) and {len(problem.model.of_kind('definition'))} definition(s)"
    result = Check(model, _unused(problem.model), findings=[f"Units: consistent in {declared}."])
    try:
        equations, unknowns = problem.system.residual.numel(), problem.system.x.numel()
        result.findings.append(
            f"Degrees of freedom: {unknowns - equations}, from {unknowns} unknown(s) and {equations} equation(s)."
        )
        solver = Solver.of(problem.system)
    except StructureError as error:
        result.faults.append(str(error))
        return result
    p = np.array(problem.inputs())
    try:
        x = problem.solve()
        result.findings.append(f"Solved in {len(solver.blocks)} block(s).")
    except SolveError as error:
        result.faults.append(str(error))
        offset = _OFF_GUESS * problem.system.nominal * np.random.default_rng(0).random(unknowns)
        x = Caller(solver.guess)(p)[0] + offset
    dependent = solver.dependent(x, p, LARGEST_RANK_TEST)
    for block, rows in dependent:
        names = listing(owner(block.equations, row).name for row in rows)
        result.faults.append(
            f"Numerically dependent: {names}. They do not fix {listing(u.name for u in block.unknowns)}."
        )
    if any(len(block.columns) > LARGEST_RANK_TEST for block in solver.blocks):
        result.findings.append(
            f"Blocks of over {LARGEST_RANK_TEST} unknowns were not tested for dependence; set smaller sizes."
        )
    elif not dependent:
        result.findings.append("No equations depend on each other.")
    return result


def _unused(model: Declarations) -> list[str]:
    statements = [*model.equations.values(), *(claim.equation for claim in model.claims.values())]
    entries = [entry for entry in model.symbols.values() if entry.kind != "variable"]
    used = names_in(
        *(limit.relation for limit in model.limits.values()),
        *(side for e in statements for side in (e.lhs, e.rhs)),
        *(part for e in entries for part in (e.expression, e.cells)),
    )
    return [entry.name for entry in model.of_kind("parameter", "size", "variable") if entry.name not in used]
