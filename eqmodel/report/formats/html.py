"""A document as one HTML page that needs no network and no script: formulas are MathML, and figures are inline."""

from __future__ import annotations

import base64
import io
import re
from collections.abc import Sequence
from html import escape
from importlib.resources import files

from latex2mathml.converter import convert

from eqmodel.model.expressions.printing import unit_sign
from eqmodel.report.formats.document import Bullets, Document, Flows, Heading, Math, Paragraph, Part, Picture, Table

_PAGE_FILES = files("eqmodel.report.formats") / "page"
# Sharp on a screen, and small enough to stand inline.
_DPI = 130
# In inches. A wider figure gets the whole width of the page.
_BROAD_FIGURE = 7
# In characters. A longer formula, such as one that holds property fits, opens on a click.
_LONG_FORMULA, _SHOWN_WHEN_FOLDED = 260, 36
# On a phone, a table with more columns than this shows each row as a card.
_FEW_COLUMNS = 2
# A page with no more headings than this needs no links to them.
_FEW_HEADINGS = 4


def _cell(cell: str | Math) -> str:
    if isinstance(cell, Math):
        return str(convert(cell.latex))
    # A long cell with many multiplication signs is a formula.
    if len(cell) > _LONG_FORMULA and cell.count("*") > len(cell) / 40:
        return _folded(cell, escape(cell))
    return _prose(cell)


def _prose(text: str) -> str:
    """A number stays on the line of its unit."""
    return re.sub(r"(?<=\d) (?=[%°]|(?:[kcm]?[mW]|K|kg|kWh|kJ|k?Pa|h)\b)", "\N{NO-BREAK SPACE}", escape(text))


def _folded(text: str, whole: str) -> str:
    return f"<details><summary>{escape(text[:_SHOWN_WHEN_FOLDED])} ...</summary>{whole}</details>"


def _table(table: Table) -> str:
    heads = [str(getattr(head, "text", head)) for head in table.columns]
    kinds = [' class="number"' if k in table.numeric else "" for k in range(len(heads))]

    def row(cells: Sequence[str | Math], tone: str) -> str:
        shown = [_cell(unit_sign(str(c)) if head == "unit" else c) for head, c in zip(heads, cells, strict=True)]
        tagged = (
            f'<td{kind} data-head="{escape(head)}">{cell}</td>'
            for kind, head, cell in zip(kinds, heads, shown, strict=True)
        )
        return (f'<tr class="{tone}">' if tone else "<tr>") + "".join(tagged) + "</tr>"

    top = "".join(f"<th{kind}>{_cell(head)}</th>" for kind, head in zip(kinds, table.columns, strict=True))
    rows = "\n".join(map(row, table.rows, table.tones or [""] * len(table.rows)))
    kind = ' class="cards"' if len(heads) > _FEW_COLUMNS else ""
    return f'<div class="wide"><table{kind}>\n<thead><tr>{top}</tr></thead>\n{rows}\n</table></div>'


def _picture(picture: Picture) -> str:
    image = io.BytesIO()
    picture.figure.savefig(image, format="png", dpi=_DPI)
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    caption = escape(picture.caption)
    kind = ' class="broad"' if picture.figure.get_figwidth() > _BROAD_FIGURE else ""
    return f'<figure{kind}><img src="{source}" alt="{caption}"><figcaption>{caption}</figcaption></figure>'


def _part(part: Part, position: int) -> str:
    if isinstance(part, Heading):
        return f'<h2 id="part{position}">{escape(part.text)}</h2>'
    if isinstance(part, Paragraph):
        return f"<p>{_prose(part.text)}</p>"
    if isinstance(part, Bullets):
        return "<ul>" + "".join(f"<li>{_prose(item)}</li>" for item in part.items) + "</ul>"
    if isinstance(part, Flows):
        from eqmodel.report.plots.flows import of_flows

        return _picture(Picture(of_flows(part), "Where it comes from, and where it goes."))
    if isinstance(part, Math):
        label = f'<div class="label">{escape(part.label)}</div>'
        shown = f'<div class="wide">{_cell(part)}</div>'
        shown = _folded(part.text, shown) if len(part.text) > _LONG_FORMULA else shown
        return f'<div class="formula">{label}{shown}</div>'
    return _table(part.trimmed()) if isinstance(part, Table) else _picture(part)


def _style(has_formulas: bool) -> str:
    style = (_PAGE_FILES / "style.css").read_text("utf-8")
    if not has_formulas:
        return style
    # Without a font that has a MATH table, browsers set subscripts on the baseline.
    font = base64.b64encode((_PAGE_FILES / "math.woff2").read_bytes()).decode()
    return f'@font-face {{ font-family: "Page Math"; src: url(data:font/woff2;base64,{font}) }}\n{style}'


def render(document: Document) -> str:
    title, parts = escape(document.title), list(enumerate(document.parts))
    links = [f'<a href="#part{k}">{escape(part.text)}</a>' for k, part in parts if isinstance(part, Heading)]
    body = "\n".join(_part(part, position) for position, part in parts)
    lines = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_style('<math' in body)}</style></head><body>\n<h1>{title}</h1>",
        f"<nav>{' '.join(links)}</nav>" if len(links) > _FEW_HEADINGS else "",
        body,
        "</body></html>\n",
    ]
    return "\n".join(lines)
