"""CasADi functions and square systems, as the C solver reads them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from eqmodel.numeric.assembly.system import scalar_jacobian
from eqmodel.numeric.backend.calls import Floats

_ROLES = ("typical", "lower", "upper", "usual_p", "usual_x")


@dataclass(frozen=True)
class SquareSystem:
    """Equations in the `columns` of x, with inputs p. `usual` is a pair of p and its solution, to continue from."""

    x: ca.SX
    p: ca.SX
    residual: ca.SX
    magnitudes: ca.SX
    columns: np.ndarray
    guess: ca.SX
    # The switches among x, and the states that their conditions call for.
    latched: np.ndarray
    targets: ca.SX
    # For all of x: the nominal values, and the lower and upper bounds.
    limits: tuple[Floats, Floats, Floats]
    usual: tuple[Floats, Floats]


def literal(value: float) -> str:
    if math.isfinite(value):
        return repr(float(value))
    return "NAN" if math.isnan(value) else "INFINITY" if value > 0 else "-INFINITY"


class Tables:
    """Collects the generated part of a C file. All its external names start with `prefix`."""

    def __init__(self, prefix: str) -> None:
        self._prefix, self._lines = prefix, list[str]()
        options = {"casadi_int": "int", "with_export": False, "with_header": False, "verbose": False}
        self._generator = ca.CodeGenerator(f"{prefix}_casadi", options)
        self._most: dict[str, int] = {}

    def constant(self, name: str, value: float) -> None:
        self._lines.append(f"#define {name} ({value if isinstance(value, int) else literal(value)})")

    def array(self, name: str, values: Iterable[float], kind: str = "double") -> str:
        """Add a constant array. It gets a spare entry at its end, since C has no empty arrays."""
        items = [*(str(int(value)) if kind == "int" else literal(value) for value in values), "0"]
        rows = ",\n    ".join(", ".join(items[start : start + 6]) for start in range(0, len(items), 6))
        self._lines.append(f"static const {kind} {name}[] = {{\n    {rows}\n}};")
        return name

    def function(self, name: str, function: ca.Function) -> str:
        arguments = function.sx_in() if function.is_a("SXFunction") else function.expand().sx_in()
        own = ca.Function(f"{self._prefix}_casadi_{name}", arguments, function.call(arguments, True), {"cse": True})
        self._generator.add(own)
        self.reserve(ARGUMENTS=own.sz_arg(), RESULTS=own.sz_res(), INTEGERS=own.sz_iw(), WORK=own.sz_w())
        self._lines.append(f"#define {name.upper()} {own.name()}")
        return name.upper()

    def square(self, name: str, square: SquareSystem) -> None:
        def function(role: str, *results: ca.SX) -> str:
            return self.function(f"{name}_{role}", ca.Function(role, [square.x, square.p], list(results)))

        def whole(role: str, values: Sequence[int] | np.ndarray) -> str:
            return self.array(f"{name}_{role}", values, "int")

        jacobian = scalar_jacobian(square.residual, square.x[square.columns.tolist(), 0])
        _, rows, columns, starts, *_ = jacobian.sparsity().btf() if jacobian.nnz() else (0, [], [], [0])
        ordered = jacobian[rows, columns] if rows else jacobian
        at_row, at_column = ordered.sparsity().get_triplet()
        residual, magnitudes = (ca.densify(each[rows, 0]) for each in (square.residual, square.magnitudes))
        numbers = (*square.limits, *square.usual)
        members = [
            *map(str, (square.x.numel(), square.p.numel(), len(starts) - 1, ordered.nnz(), len(square.latched))),
            function("residual", residual, magnitudes),
            function("jacobian", ordered),
            function("guess", ca.densify(square.guess)),
            function("targets", ca.densify(square.targets)),
            whole("starts", starts),
            whole("unknowns", square.columns[columns]),
            whole("rows", at_row),
            whole("columns", at_column),
            whole("latched", square.latched),
            *(self.array(f"{name}_{role}", values) for role, values in zip(_ROLES, numbers, strict=True)),
        ]
        self._lines.append(f"static const System {name} = {{\n    " + ",\n    ".join(members) + "\n};")
        block = max(np.diff(starts), default=0)
        self.reserve(X=square.x.numel(), P=square.p.numel(), BLOCK=block, NONZEROS=ordered.nnz())

    def reserve(self, **counts: int) -> None:
        """Make the solver's arrays at least so long."""
        self._most |= {name: max(count, self._most.get(name, 2)) for name, count in counts.items()}

    def source(self) -> dict[str, str]:
        """The functions, the sizes of the solver's arrays, and the tables."""
        sizes = "\n".join(f"#define MOST_{name} {count}" for name, count in self._most.items())
        return {"functions": self._generator.dump().strip(), "sizes": sizes, "tables": "\n".join(self._lines)}
