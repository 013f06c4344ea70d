"""A model, or a document about it, as JSON data."""

from __future__ import annotations

import math

from eqmodel.analysis.problem.json_values import Json, json_numbers
from eqmodel.model.expressions.printing import text
from eqmodel.model.records.records import Entry
from eqmodel.model.view.declarations import Declarations
from eqmodel.report.formats.document import Document, Heading, Math, Paragraph, Table

# The columns whose JSON key differs from their printed heading.
_KEYS = {"derivative": "slope"}


def of_model(model: Declarations) -> Json:
    return {
        "model": model.name,
        "description": model.description,
        "source": model.source,
        "parts": {name: part.model for name, part in model.parts.items()},
        "symbols": {name: _symbol(entry) for name, entry in model.symbols.items()},
        "equations": {
            name: {"equation": repr(e), "boundary": e.is_boundary, "description": e.description, "source": e.source}
            for name, e in model.equations.items()
        },
        "limits": {name: text(limit.relation) for name, limit in model.limits.items()},
        "claims": {name: claim.text for name, claim in model.claims.items()},
        "errata": {name: vars(erratum) for name, erratum in model.errata.items()},
        "warnings": [],
    }


def _symbol(entry: Entry) -> Json:
    found: Json = {
        "kind": entry.kind,
        "unit": entry.unit.text,
        "description": entry.description,
        "over": list(entry.axes),
    }
    if entry.kind in ("parameter", "size"):
        found |= {
            "value": json_numbers(entry.unit.from_si(entry.value)),
            "origin": entry.origin,
            "source": entry.source,
        }
    if entry.kind == "definition":
        found["expression"] = text(entry.expression)
    if any(map(math.isfinite, entry.bounds)):
        found["bounds"] = json_numbers([entry.unit.from_si(bound) for bound in entry.bounds])
    return found


def of_document(document: Document) -> Json:
    """A section for each heading, with its tables' rows by column and its other lines."""
    sections: list[Json] = []
    for part in document.parts:
        if isinstance(part, Heading) or not sections:
            sections.append({"title": part.text if isinstance(part, Heading) else "", "rows": [], "lines": []})
        if isinstance(part, Table):
            keys = [_KEYS.get(column, column) for column in part.columns]
            for row in part.rows:
                cells = [_cell(cell, k in part.numeric) for k, cell in enumerate(row)]
                sections[-1]["rows"].append(dict(zip(keys, cells, strict=True)))
        elif isinstance(part, Math | Paragraph):
            sections[-1]["lines"].append(part.text)
    return {"title": document.title, "sections": sections, "warnings": []}


def _cell(cell: str | Math, is_numeric: bool) -> str | float:
    shown = cell.text if isinstance(cell, Math) else cell
    try:
        return float(shown) if is_numeric and math.isfinite(float(shown)) else shown
    except ValueError:
        return shown
