"""A document as Markdown with LaTeX formulas, as Jupyter and code hosts show it."""

from __future__ import annotations

import re

from eqmodel.report.formats.document import Bullets, Document, Heading, Math, Paragraph, Table


def _escape(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace("\n", " ")
    return re.sub(r"([\\`*|\[\]$#]|(?<!\w)_)", r"\\\1", text)


def _cell(cell: str | Math) -> str:
    return "$" + cell.latex.replace("|", r"\vert ") + "$" if isinstance(cell, Math) else _escape(cell)


def render(document: Document) -> str:
    chunks = [f"### {_escape(document.title)}"]
    for part in document.parts:
        if isinstance(part, Heading):
            chunks.append(f"#### {_escape(part.text)}")
        elif isinstance(part, Paragraph):
            chunks.append(_escape(part.text))
        elif isinstance(part, Bullets):
            chunks.append("\n".join(f"- {_escape(item)}" for item in part.items))
        elif isinstance(part, Math):
            if part.label:
                chunks.append(_escape(part.label))
            chunks.append(f"$${part.latex}$$")
        elif isinstance(part, Table) and part.rows:
            table = part.trimmed()
            rule = ["--:" if k in table.numeric else ":--" for k in range(len(table.columns))]
            rows = [list(map(_cell, table.columns)), rule, *(list(map(_cell, row)) for row in table.rows)]
            chunks.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
    return "\n\n".join(chunks) + "\n"
