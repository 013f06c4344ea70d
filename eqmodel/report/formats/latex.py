"""A document as a LaTeX file that compiles by itself."""

from __future__ import annotations

from eqmodel.report.formats.document import Bullets, Document, Heading, Math, Paragraph, Table

_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[a4paper,landscape,margin=15mm]{geometry}
\usepackage{amsmath,longtable,breqn}
\setlength{\parindent}{0pt}
\begin{document}"""
_ESCAPES = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "\n": " ", "[": "{[}", "]": "{]}"}
)
# In characters: a column that is wider wraps, the gap between columns, and a line of the landscape page.
_WIDEST_UNWRAPPED = 40
_COLUMN_GAP = 3
_LINE_LENGTH = 150
# In fractions of a line: what a table may fill, and the narrowest that a wrapped column can be read.
_TABLE_FRACTION = 0.9
_NARROWEST_FRACTION = 0.15


def _formula(latex: str) -> str:
    return latex.replace("°", r"{}^{\circ}").replace("µ", r"\mu ")


def _cell(cell: str | Math) -> str:
    return f"${_formula(cell.latex)}$" if isinstance(cell, Math) else cell.translate(_ESCAPES)


def _table(table: Table) -> str:
    widths = [max(len(str(getattr(row[k], "text", row[k]))) for row in table.rows) for k in range(len(table.columns))]
    # Long columns wrap, and share what the short ones leave of the page.
    short = sum(width + _COLUMN_GAP for width in widths if width <= _WIDEST_UNWRAPPED)
    long = sum(width for width in widths if width > _WIDEST_UNWRAPPED)
    room = (_TABLE_FRACTION - short / _LINE_LENGTH) / max(long, 1)
    forms = []
    for position, width in enumerate(widths):
        if width > _WIDEST_UNWRAPPED:
            forms.append(f"p{{{max(room * width, _NARROWEST_FRACTION):.2f}\\linewidth}}")
        else:
            forms.append("r" if position in table.numeric else "l")
    head, *body = [" & ".join(map(_cell, row)) + r" \\" for row in (table.columns, *table.rows)]
    return "\n".join([rf"\begin{{longtable}}[l]{{{''.join(forms)}}}", head, r"\hline", *body, r"\end{longtable}"])


def render(document: Document) -> str:
    chunks = [_PREAMBLE, rf"\section*{{{_cell(document.title)}}}"]
    for part in document.parts:
        if isinstance(part, Heading):
            chunks.append(rf"\subsection*{{{_cell(part.text)}}}")
        elif isinstance(part, Paragraph):
            chunks.append(_cell(part.text))
        elif isinstance(part, Bullets):
            items = [rf"\item {_cell(item)}" for item in part.items]
            chunks.append("\n".join([r"\begin{itemize}", *items, r"\end{itemize}"]))
        elif isinstance(part, Math):
            chunks.append(f"{_cell(part.label)}\n\\begin{{dmath*}}\n{_formula(part.latex)}\n\\end{{dmath*}}".lstrip())
        elif isinstance(part, Table) and part.rows:
            chunks.append(_table(part.trimmed()))
    return "\n\n".join([*chunks, r"\end{document}"]) + "\n"
