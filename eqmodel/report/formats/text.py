"""A document as plain text for a terminal."""

from __future__ import annotations

import io
import re
import shutil
import sys
import textwrap

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from eqmodel.report.formats.document import Bullets, Document, Flows, Heading, Math, Paragraph, Picture, Table

# In characters. Tables cannot be read in less.
_NARROWEST = 60
_UNLIMITED_WIDTH = 10_000
_LONGEST_BAR = 24


def render(document: Document) -> str:
    width = document.width
    if sys.stdout.isatty():
        width = min(max(shutil.get_terminal_size().columns, _NARROWEST), width)
    buffer = io.StringIO()
    console = Console(file=buffer, width=width, color_system=None, force_jupyter=False, markup=False, emoji=False)
    print(_wrapped(document.title, 0, width), file=buffer)
    previous = None
    for part in document.parts:
        if isinstance(part, Picture):
            continue
        if not isinstance(previous, Heading) and not (isinstance(part, Math) and isinstance(previous, Math)):
            print(file=buffer)
        if isinstance(part, Heading):
            print(_wrapped(part.text, 0, width), file=buffer)
        elif isinstance(part, Paragraph):
            console.print(Text(part.text))
        elif isinstance(part, Bullets):
            for item in part.items:
                print(textwrap.fill(item, width, initial_indent="- ", subsequent_indent="  "), file=buffer)
        elif isinstance(part, Flows):
            print(_bars(part), file=buffer)
        elif isinstance(part, Math):
            if part.label:
                print(_wrapped(part.label, 2, width), file=buffer)
            print(_wrapped(part.text, 6 if part.label else 2, width), file=buffer)
        elif isinstance(part, Table):
            # Numbers cannot be wrapped, so a table of nothing else may run past the edge.
            console.width = _UNLIMITED_WIDTH if len(part.numeric) == len(part.columns) else width
            console.print(_table(part.trimmed()))
            console.width = width
        previous = part
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines()).rstrip()


def _bars(flows: Flows) -> str:
    total, lines = sum(amount for _, amount in flows.sources), []
    for side, terms in (("from", flows.sources), ("to", flows.sinks)):
        for label, amount in terms:
            bar = "#" * round(_LONGEST_BAR * amount / total)
            lines.append(f"  {side:<4} {bar:<{_LONGEST_BAR}} {amount / total:6.1%}  {label}")
    return "\n".join(lines)


def _wrapped(line: str, indent: int, width: int) -> str:
    """Broken at spaces, or else after a * or / ."""
    lines, current = [], " " * indent
    for piece in re.split(r"(?<=[^*/][*/])(?!\*)(?=\S{12})|(?<= )", line):
        if len(current + piece.rstrip()) > width and current.strip():
            lines.append(current)
            current = " " * (indent + 4)
        current += piece
    return "\n".join([*lines, current])


_RULE_UNDER_HEAD = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def _table(table: Table) -> RichTable:
    shown = RichTable(box=_RULE_UNDER_HEAD, show_edge=False, padding=(0, 0, 0, 2))
    for position, column in enumerate(table.columns):
        number = position in table.numeric
        shown.add_column(
            Text(getattr(column, "text", column)),
            justify="right" if number else "left",
            no_wrap=number,
            overflow="fold",
        )
    for row in table.rows:
        shown.add_row(*(Text(cell.text if isinstance(cell, Math) else cell) for cell in row))
    return shown
