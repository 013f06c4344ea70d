"""A model as a document: its equations, symbols and errata, or one closer look."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import sympy as sp

from eqmodel.analysis.problem.problem import Given, Problem, posed
from eqmodel.analysis.problem.solved_point import SolvedPoint
from eqmodel.analysis.steady.check import Check
from eqmodel.analysis.steady.solve import Solution
from eqmodel.errors import ModelError, listing
from eqmodel.model.building.parts import part_of
from eqmodel.model.building.redefine import link_name
from eqmodel.model.expressions.lookup_functions import Curve, CurveAtom
from eqmodel.model.expressions.printing import latex, text, unit_sign
from eqmodel.model.expressions.traversal import nodes
from eqmodel.model.model import Model, declarations_of
from eqmodel.model.records.records import Entry
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.numeric.nonlinear.block_triangular import order
from eqmodel.report.documents.solutions import of_solution
from eqmodel.report.documents.terms import Terms
from eqmodel.report.formats.document import NARROW, Document, Heading, Math, Paragraph, Part, Picture, Table, TableRow
from eqmodel.report.formats.formatting import MOST_NAMES, claim, equation, formula, number, part_title, symbol

_DEPARTURES = {
    "slip": ("Errata: misprints in the text we worked from", "as printed", "as used"),
    "approximation": ("The authors' approximations", "theirs", "ours"),
    "choice": ("Our own choices", "the source", "ours"),
}


def _label(*words: str) -> str:
    return ", ".join(word for word in words if word)


def of_model(
    model: Model,
    *,
    jacobian: bool = False,
    blocks: bool = False,
    terms: str | None = None,
    given: Given = None,
    free: Iterable[Name] = (),
    whole: bool = False,
) -> Document:
    problem = posed(model, given, free)
    parts = _jacobian(problem) if jacobian else []
    parts += _blocks(problem) if blocks else []
    parts += Terms.of(problem, terms).parts() if terms else []
    if not parts:
        if model.source:
            parts.append(Paragraph(f"After {model.source}."))
        parts += [*model_parts(model), *departure_parts(model)]
        if whole:
            parts += [*claim_parts(model), *_solved(model, problem)]
        elif model.claims:
            parts.append(Paragraph(f"Claims to verify: {listing(model.claims, len(model.claims))}."))
    return Document(": ".join(filter(None, (model.name, model.description))), parts, NARROW)


def claim_parts(model: Model) -> list[Part]:
    if not model.claims:
        return []
    from eqmodel.analysis.algebra.verify import verify
    from eqmodel.report.documents.algebra import of_verdicts

    try:
        verdicts = of_verdicts(verify(model), whole=True).parts
    except ModelError as error:
        verdicts = [Paragraph(f"They could not be verified. {error}")]
    statements = [claim(each, _label(name, each.equation.description)) for name, each in model.claims.items()]
    return [Heading("Claims, verified against the equations"), *verdicts, *statements]


def _solved(model: Model, problem: Problem) -> list[Part]:
    from eqmodel.report.plots.models import of_solution as plot_fields

    try:
        solution = Solution(model, SolvedPoint(problem))
    except ModelError as error:
        return [Heading("Solution"), Paragraph(str(error))]
    parts = of_solution(solution).parts
    if any(len(entry.axes) in (1, 2) for entry in problem.model.of_kind("variable")):
        parts.append(Picture(plot_fields(solution), "The fields of this solution."))
    return parts


def model_parts(model: Model) -> Iterator[Part]:
    declared = declarations_of(model)
    for part in ["", *declared.parts]:
        yield from _declared_in(declared, part)
    if curves := _curves(declared):
        yield Heading("Functions from data")
        rows: list[TableRow] = [
            [c.name, c.unit.text, c.ranges, c.method, "" if c.error is None else f"{c.error:.1e}"] for c in curves
        ]
        yield Table(["name", "unit", "range", "method", "measured error"], rows)


def departure_parts(model: Model) -> Iterator[Part]:
    for kind, (title, *columns) in _DEPARTURES.items():
        if errata := [erratum for erratum in model.errata.values() if erratum.kind == kind]:
            yield Heading(title)
            yield Table(
                ["name", *columns, "error", "why"], [[e.name, e.printed, e.used, e.error, e.why] for e in errata]
            )


def _curves(model: Declarations) -> list[Curve]:
    sides = [side for equation in model.equations.values() for side in (equation.lhs, equation.rhs)]
    parts = nodes(sp.Tuple(*sides, *(entry.expression for entry in model.of_kind("definition"))))
    return [part.curve for part in parts if isinstance(part, CurveAtom)]


def _part_of_equation(model: Declarations, name: str) -> str:
    """An equation's own name may hold dots, as in "eq. 7"."""
    return max((part for part in model.parts if name.startswith(f"{part}.")), key=len, default="")


def _declared_in(model: Declarations, part: str) -> Iterator[Part]:
    """What one part declares; or, for no part, what the model declares itself and all connections."""
    entries = [entry for entry in model.symbols.values() if part_of(entry.name) == part and not entry.is_connected]
    links = {link_name(entry.name): entry for entry in model.symbols.values() if entry.is_connected}
    balances = [e for e in model.equations.values() if _part_of_equation(model, e.name) == part and e.name not in links]
    sections: dict[str, list[Part]] = {"Connections": [], "Equations": [], "Boundary conditions": [], "Definitions": []}
    sections["Limits"] = [
        Math(text(limit.relation), latex(limit.relation), _label(limit.name, limit.description, limit.source))
        for limit in model.limits.values()
        if _part_of_equation(model, limit.name) == part
    ]
    if not part:
        for name, entry in links.items():
            followed = model.equations[name].rhs if name in model.equations else entry.expression
            sections["Connections"].append(equation(entry.symbol, followed, entry.written))
    for e in balances:
        shown = equation(e.lhs, e.rhs, e.written, _label(e.name, e.description, e.source))
        sections["Boundary conditions" if e.is_boundary else "Equations"].append(shown)
    for entry in entries:
        if entry.kind == "definition":
            label = _label(entry.description, unit_sign(entry.unit.text), entry.source)
            sections["Definitions"].append(equation(entry.symbol, entry.expression, entry.written, label))
    rows = [
        [symbol(e), e.kind, _value(e), e.unit.text, _label(e.origin, e.source), e.description]
        for e in entries
        if e.kind != "definition"
    ]
    if rows:
        sections["Symbols"] = [Table(["name", "kind", "value", "unit", "origin", "description"], rows, (2,))]
    for title, content in sections.items():
        if content:
            yield Heading(part_title(model, part, title))
            yield from content


def _value(entry: Entry) -> str:
    if entry.kind in ("coordinate", "series"):
        return f"{int(entry.kind == 'series')} .. {text(entry.expression)}"
    return number(entry.unit.from_si(entry.value)) if entry.kind in ("parameter", "size") else ""


def _jacobian(problem: Problem) -> list[Part]:
    from eqmodel.symbolic.derive.jacobian import jacobian

    unknowns = [e.name for e in problem.model.of_kind("parameter", "variable") if e.name not in problem.values]
    rows, named = jacobian(problem.model, unknowns)
    entries: list[TableRow] = [
        [name, formula(by), formula(derivative)] for name, row in rows.items() for by, derivative in row.items()
    ]
    parts: list[Part] = [Heading("Jacobian of left side minus right"), Table(["equation", "by", "derivative"], entries)]
    if named:
        parts += [Heading("where"), *(equation(*sides) for sides in named.items())]
    return parts


def _blocks(problem: Problem) -> list[Part]:
    system = problem.system
    rows = [
        [
            str(position),
            str(sum(system.columns[k].stop - system.columns[k].start for k in unknowns)),
            listing((system.equations[k].name for k in equations), MOST_NAMES),
            listing((system.columns[k].name for k in unknowns), MOST_NAMES),
        ]
        for position, (equations, unknowns) in enumerate(order(system), 1)
    ]
    return [Heading("Solve order"), Table(["block", "size", "equations", "solved for"], rows, (0, 1))]


def of_check(result: Check) -> Document:
    unused = f"Unused symbols: {listing(result.unused, MOST_NAMES) or 'none'}."
    lines = [*result.findings, unused, *(f"Fault: {fault}" for fault in result.faults)]
    verdict = "no faults" if result.ok else f"{len(result.faults)} fault(s)"
    return Document(f"Check of {result.model.name}: {verdict}", [Paragraph(line) for line in lines], NARROW)
