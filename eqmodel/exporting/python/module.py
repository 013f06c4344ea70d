"""A lumped model as a Python module that needs numpy alone."""

from __future__ import annotations

import keyword
import textwrap
import warnings
from collections.abc import Iterable
from functools import partial
from graphlib import TopologicalSorter
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp

from eqmodel.analysis.problem.solved_point import SolvedPoint
from eqmodel.errors import ModelError, SolveError, listing
from eqmodel.exporting.interface import NOT_UNIQUE, Interface, described
from eqmodel.exporting.python.expressions import Printer, number
from eqmodel.exporting.source_text import MARK, filled, identifiers, one_line, write_sources
from eqmodel.model.expressions.functions import Latch
from eqmodel.model.expressions.lookup_functions import Curve
from eqmodel.model.expressions.source_order import in_order, sides_in_order
from eqmodel.model.expressions.traversal import names_in, nodes
from eqmodel.model.records.binding import reached
from eqmodel.model.records.records import CONVERSION_ROUNDING, RANGE_MARGIN, Entry, Equation
from eqmodel.numeric.assembly.sympy_to_casadi import MAGNITUDE_FLOOR
from eqmodel.numeric.assembly.system import TINY
from eqmodel.numeric.backend.calls import Caller
from eqmodel.numeric.nonlinear.block_triangular import order

template = partial(filled, __package__)

_LINE_LENGTH = 120
# A formula with more nodes than this includes library code, so it is not put in the order in which it was written.
_MOST_ORDERED = 30
_HELPERS = ("lookup", "erf", "lambert_w", "bessel")
# At the built-in values, the module must agree with eqmodel to this fraction of each output's magnitude.
_AGREEMENT = 1e-8


def write(interface: Interface, path: Path) -> None:
    if fields := [entry.name for entry in interface.model.symbols.values() if entry.axes]:
        raise ModelError(
            f"A .py file cannot hold fields, and this model has some: {listing(fields)}. Export to .c or .fmu."
        )
    if interface.initial:
        raise ModelError("A .py file solves the steady state, so it takes no initial values. Export to .c or .fmu.")
    point = SolvedPoint(interface.problem)
    source = _Module(interface, point).source()
    _require_same_solution(source, interface, point)
    write_sources({path: source})


def _require_same_solution(source: str, interface: Interface, point: SolvedPoint) -> None:
    module: dict[str, Any] = {}
    exec(compile(source, "the export", "exec"), module)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            found = module["solve"]()
        except module["SolveError"]:
            raise SolveError("The exported solver fails at the built-in values. Nothing was written.") from None
    system = interface.problem.system
    outputs = system.outputs([entry.symbol for entry in interface.outputs])
    magnitudes = Caller(system.function("sizes", outputs.size))(point.x, np.array(interface.problem.inputs()))[0]
    for entry, magnitude in zip(interface.outputs, np.nan_to_num(magnitudes), strict=True):
        theirs, ours = found[entry.name], point.values[entry.name]
        if not np.isclose(theirs, ours, rtol=_AGREEMENT, atol=_AGREEMENT * magnitude, equal_nan=True):
            raise SolveError(
                f"The exported solver finds {entry.name} = {theirs:.9g}, and solve finds {ours:.9g}. Nothing was "
                "written. If there are several solutions, give bounds that leave one."
            )


def _kernel_source() -> str:
    """The source of the Newton kernel without its imports, which the template has."""
    source = (files("eqmodel.numeric.nonlinear") / "kernel.py").read_text("utf-8")
    return source.partition("import numpy as np\n\n")[2]


def _line(start: str, code: str, comment: str = "", end: str = "", indent: str = "    ") -> str:
    """Format a line, wrapping it if it is too long. `code` holds no strings, so it may be broken at any space."""
    note = f"  # {one_line(comment)}" if one_line(comment) else ""
    if len(whole := f"{indent}{start}{code}{end}") + len(note) <= _LINE_LENGTH:
        return whole + note
    above = f"{indent}{note.strip()}\n" if note else ""
    if len(whole) <= _LINE_LENGTH:
        return above + whole
    lines = textwrap.wrap(code, _LINE_LENGTH - len(indent) - 4, break_long_words=False, break_on_hyphens=False)
    return "\n".join([f"{above}{indent}{start}(", *(f"{indent}    {line}" for line in lines), f"{indent}){end}"])


def _item(code: str, comment: str = "") -> str:
    return _line("", code, comment, ",", " " * 8)


def _numbers(values: Iterable[float]) -> str:
    return f"({', '.join(map(number, values))})"


class _Module:
    def __init__(self, interface: Interface, point: SolvedPoint) -> None:
        self._interface, self._point, self._system = interface, point, interface.problem.system
        model, fixed = interface.model, interface.problem.setup.fixed
        # A definition that is given has its formula and its value.
        self._given = {name: f"given {name}" for name in fixed if model.symbols[name].kind == "definition"}
        self._names = identifiers([*model.symbols, *self._given.values()], keyword.kwlist)
        self._printer = Printer(self._names, self._assign)
        self._values, self._derivatives, self._magnitudes = list[str](), list[str](), list[str]()
        self._defined: set[str] = set()
        # Whether the current definition appears in the equations, and so needs its derivative and magnitude.
        self._is_in_equations = True
        unknowns = [self._names[span.name] for span in self._system.columns]
        self._printer.with_derivative.update(unknowns)
        self._printer.with_magnitude.update(unknowns)

    def _assign(self, name: str, expression: sp.Basic, comment: str = "") -> None:
        printer = self._printer
        printer.prepare(expression)
        # A number by itself must follow numpy's rules too, as for a division by zero.
        code = printer.value(expression) if names_in(expression) else f"np.float64({printer.value(expression)})"
        self._values.append(_line(f"v.{name} = ", code, comment))
        if self._is_in_equations and (derivative := printer.derivative(expression)):
            self._derivatives.append(_line(f"d.{name} = ", derivative))
            printer.with_derivative.add(name)
        if self._is_in_equations and (magnitude := printer.scale(expression)):
            self._magnitudes.append(_line(f"s.{name} = ", magnitude))
            printer.with_magnitude.add(name)

    def _define(self, *expressions: sp.Basic) -> None:
        """Write the definitions that these expressions depend on, in dependency order."""
        entries = self._interface.model.symbols
        needed = set(reached(entries, *expressions)) - self._defined
        uses = {e.name: names_in(e.expression) for e in entries.values() if e.name in needed and e.kind == "definition"}

        for name in TopologicalSorter(uses).static_order() if _looks_ahead(uses) else uses:
            if name in uses:
                entry = entries[name]
                expression = entry.expression
                if entry.written and len(list(nodes(expression))) <= _MOST_ORDERED:
                    expression = in_order(expression, entry.written.words())
                self._assign(self._names[name], expression, described(entry))
                self._defined.add(name)

    def _equations(self) -> list[Equation]:
        model = self._interface.model
        given = {own: Equation(own, model[name], sp.Symbol(own)) for name, own in self._given.items()}
        return [given.get(rows.name) or model.equations[rows.name] for rows in self._system.rows]

    def source(self) -> str:
        interface, printer, equations = self._interface, self._printer, self._equations()
        self._define(*(side for equation in equations for side in (equation.lhs, equation.rhs)))
        balances = self._balances(equations)
        self._is_in_equations = False
        checks = [(message, *check) for message, own in interface.cautions.items() for check in own]
        entries = [interface.model.symbols[span.name] for span in self._system.columns]
        guesses = [sp.Float(e.value) if e.kind == "parameter" else e.expression for e in entries]
        self._define(*(e.symbol for e in interface.outputs), *guesses, *(quantity for _, _, quantity in checks))
        guessed = [_item(printer.value(guess), entry.name) for guess, entry in zip(guesses, entries, strict=True)]
        ranges = []
        for message, limits, quantity in checks:
            printer.prepare(quantity)
            ends = f"{number(limits.low)}, {number(limits.high)}"
            ranges.append(f"        ({one_line(message)!r}, {printer.value(quantity)}, {ends}),")
        code = "\n".join([*self._values, *self._derivatives, *balances.values(), *guessed, *ranges])
        helpers = "".join(f"\n\n{template(f'{name}.py.in')}" for name in _HELPERS if f"_{name}(" in code)
        return template(
            "module.py.in",
            mark=MARK,
            **self._declarations(),
            **balances,
            values="\n".join(self._values),
            derivatives="\n".join(self._derivatives),
            magnitudes="\n".join(self._magnitudes),
            guesses="\n".join(guessed),
            ranges="\n".join(ranges),
            kernel=_kernel_source(),
            conversion=CONVERSION_ROUNDING,
            floor=MAGNITUDE_FLOOR,
            range_margin=RANGE_MARGIN,
            tiny=TINY,
            not_unique=repr(NOT_UNIQUE),
            helpers=helpers + self._tables(),
        )

    def _balances(self, equations: list[Equation]) -> dict[str, str]:
        printer, found = self._printer, {name: list[str]() for name in ("residuals", "jacobian", "terms", "targets")}
        columns = [span.name for span in self._system.columns]
        for equation in equations:
            sides = sides_in_order(equation.lhs, equation.rhs, equation.written)
            for side in sides:
                printer.prepare(side)
            label = ", ".join(filter(None, [equation.name, equation.description, equation.source]))
            found["residuals"].append(_item(_difference(*map(printer.value, sides)), label))
            found["jacobian"].append(
                _item(_difference(*(printer.derivative(s) or "0.0" for s in sides)), equation.name)
            )
            found["terms"].append(_item(" + ".join(map(printer.magnitude, sides)), equation.name))
            if isinstance(equation.rhs, Latch):
                state, on, off = map(printer.value, equation.rhs.args)
                target = f"np.logical_and(np.logical_or({state} > 0.5, {on}), np.logical_not({off}))"
                found["targets"].append(
                    _line(f"{columns.index(equation.lhs.name)}: ", target, equation.name, ",", " " * 8)
                )
        return {name: "\n".join(lines) for name, lines in found.items()}

    def _declarations(self) -> dict[str, str]:
        interface, system, entries = self._interface, self._system, self._interface.model.symbols
        model, taken = interface.model, {entry.name for entry in interface.inputs}

        def row(entry: Entry, *numbers: float) -> str:
            own = self._names[self._given.get(entry.name, entry.name) if entry.name in taken else entry.name]
            return f"    {entry.name!r}: {f'({own!r}, {_numbers(numbers)[1:]}' if numbers else repr(own)},{note(entry)}"

        def note(entry: Entry) -> str:
            return f"  # {one_line(described(entry))}" if one_line(described(entry)) else ""

        built_in = [entries[name] for name in interface.problem.values if name not in taken]
        unknowns = zip(system.columns, system.nominal, system.lower, system.upper, self._point.x, strict=True)
        return {
            "about": repr(one_line(". ".join(filter(None, [model.name, model.description, model.source])))),
            "inputs": "\n".join(row(entry, interface.value(entry), *entry.bounds) for entry in interface.inputs),
            "outputs": "\n".join(map(row, interface.outputs)),
            "constants": "\n".join(
                f"    {self._names[self._given.get(e.name, e.name)]!r}: {number(interface.value(e))},{note(e)}"
                for e in built_in
            ),
            "unknowns": "\n".join(row(entries[span.name], *numbers) for span, *numbers in unknowns),
            "blocks": repr(order(system)),
        }

    def _tables(self) -> str:
        def table(curve: Curve) -> str:
            breaks = ", ".join(f"[{_numbers(own)[1:-1]}]" for own in curve.spline.breaks)
            coefficients = curve.spline.coefficients
            array = f"np.reshape([{_numbers(coefficients.ravel())[1:-1]}], {coefficients.shape})"
            return _line("", f"([{breaks}], {array})", repr(curve)[1:-1], ",")

        if not self._printer.curves:
            return ""
        rows = "\n".join(map(table, self._printer.curves.values()))
        note = "The breaks of each argument; then for each cell, the coefficients of rising powers."
        return f"\n\n# {note}\nTABLES = [\n{rows}\n]\n"


def _looks_ahead(uses: dict[str, list[str]]) -> bool:
    """Whether a definition uses a later one, as after `connect`."""
    places = {name: place for place, name in enumerate(uses)}
    return any(places.get(used, 0) > places[name] for name, own in uses.items() for used in own)


def _difference(left: str, right: str) -> str:
    is_sum = " + " in right or " - " in right or right.startswith("-")
    return left if right == "0.0" else f"{left} - ({right})" if is_sum else f"{left} - {right}"
