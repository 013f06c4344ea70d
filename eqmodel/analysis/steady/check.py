"""Model diagnostics: degrees of freedom, unused symbols and linearly dependent equations."""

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
    """The findings of ``check``.

    Attributes
    ----------
    model : Model
        The model that was checked.
    unused : list of str
        The symbols that nothing refers to. They are not faults.
    faults : list of str
        What keeps the model from being solved, or from having a unique solution.
    findings : list of str
        The other findings, such as the degrees of freedom.

    Examples
    --------
    >>> model = eq.Model("wall")
    >>> U = model.parameter("U", "2 W/(m^2*K)")
    >>> A = model.parameter("A", "10 m^2")
    >>> UA = model.define("UA", "W/K", U * A)
    >>> L = model.parameter("L", "1 m")
    >>> found = eq.check(model)
    >>> found.ok, found.unused
    (True, ['L'])
    """

    model: Model
    unused: list[str]
    faults: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)

    __repr__ = Shown.__str__

    @property
    def ok(self) -> bool:
        """Whether the check found no fault."""
        return not self.faults

    def to_dict(self) -> Json:
        """Return the result as JSON data, as the ``--json`` option prints it.

        Returns
        -------
        dict
            It has the keys ``"ok"``, ``"faults"``, ``"unused"``, ``"findings"`` and ``"warnings"``.

        Examples
        --------
        >>> model = eq.Model("wall")
        >>> U = model.parameter("U", "2 W/(m^2*K)")
        >>> A = model.parameter("A", "10 m^2")
        >>> UA = model.define("UA", "W/K", U * A)
        >>> eq.check(model).to_dict()["faults"]
        []
        """
        return {"ok": self.ok, "faults": self.faults, "unused": self.unused, "findings": self.findings, "warnings": []}


@exclusive
def check(model: Model, given: Given = None, *, free: Iterable[Name] = ()) -> Check:
    """Check a model's degrees of freedom, unused symbols and linearly dependent equations.

    The check also tries to solve the model. It reports each fault in its result, and does not raise it. Units are
    checked earlier, when each equation is declared.

    Parameters
    ----------
    model : Model
        The model.
    given : dict, optional
        Values that replace the declared ones, as in ``solve``.
    free : list of str or symbols, optional
        Parameters to solve for, as in ``solve``.

    Returns
    -------
    Check
        The faults and other findings.

    Raises
    ------
    ModelError
        If ``given`` or ``free`` is invalid.

    Examples
    --------
    >>> model = eq.Model("plate")
    >>> G = model.parameter("G", "800 W/m^2")
    >>> h = model.parameter("h", "10 W/(m^2*K)")
    >>> T_a = model.parameter("T_a", "25 degC")
    >>> T = model.variable("T", "degC")
    >>> balance = model.equation("balance", sp.Eq(G, h * (T - T_a)))
    >>> eq.check(model).ok
    True
    """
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
