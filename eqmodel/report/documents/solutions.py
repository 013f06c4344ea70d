"""Solutions as documents."""

from __future__ import annotations

from eqmodel.analysis.steady.solve import Solution, point_of
from eqmodel.model.building.parts import part_of
from eqmodel.report.formats.document import Document, Heading, Math, Paragraph, Part, Table
from eqmodel.report.formats.formatting import number, part_title, symbol


def _value(solution: Solution | None, name: str) -> str:
    if solution is None:
        return ""
    point = point_of(solution)
    return number(point.model.symbols[name].unit.from_si(point.values[name]))


def quantities(solution: Solution, names: list[str], columns: dict[str, Solution | None]) -> Table:
    entries = [point_of(solution).model.symbols[name] for name in names]
    rows: list[list[str | Math]] = [
        [symbol(e), *(_value(shown, e.name) for shown in columns.values()), e.unit.text, e.description] for e in entries
    ]
    return Table(["name", *columns, "unit", "description"], rows, range(1, len(columns) + 1))


def result_parts(solution: Solution, columns: dict[str, Solution | None]) -> list[Part]:
    entries, given = point_of(solution).model.symbols, point_of(solution).problem.values
    solved = [name for name in solution if name not in given and entries[name].kind in ("parameter", "variable")]
    defined = [name for name in solution if name not in given and entries[name].kind == "definition"]
    parts: list[Part] = []
    model = point_of(solution).model
    for part in [*model.parts, ""]:
        for title, names in (("Unknowns", solved), ("Results", defined)):
            if own := [name for name in names if part_of(name) == part]:
                parts += [Heading(part_title(model, part, title)), quantities(solution, own, columns)]
    return parts


def warning_parts(warnings: list[str]) -> list[Part]:
    return [Paragraph(f"Warning: {warning}") for warning in warnings]


def of_solution(solution: Solution) -> Document:
    entries = point_of(solution).model.symbols
    changed = [name for name, value in point_of(solution).problem.values.items() if value != entries[name].value]
    given: list[Part] = [Heading("Given"), quantities(solution, changed, {"value": solution})] if changed else []
    parts = [*given, *result_parts(solution, {"value": solution}), *warning_parts(solution.warnings)]
    return Document(f"Solution of {solution.model.name}", parts)
