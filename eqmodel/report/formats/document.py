"""A document as a list of parts, which each format renders in its own way."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDE, NARROW = 160, 100


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Math:
    """A formula in both notations. It can stand alone, with a label, or fill a table's cell."""

    text: str
    latex: str
    label: str = ""


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[str | Math]]
    # The positions of the columns that hold numbers.
    numeric: Sequence[int] = ()
    # For each row "good", "fair", "bad" or "", which a page shows in colour.
    tones: Sequence[str] = ()

    def trimmed(self) -> Table:
        """Without its empty columns."""
        used = [k for k in range(len(self.columns)) if any(row[k] for row in self.rows)]
        rows = [[row[k] for k in used] for row in self.rows]
        numeric = [used.index(k) for k in self.numeric if k in used]
        return Table([self.columns[k] for k in used], rows, numeric, self.tones)


@dataclass(frozen=True)
class Picture:
    """A matplotlib figure. Only HTML shows it."""

    figure: Figure
    caption: str


@dataclass(frozen=True)
class Flows:
    """What enters and leaves a balance, as positive amounts by label. Text and HTML draw it."""

    unit: str
    sources: Sequence[tuple[str, float]]
    sinks: Sequence[tuple[str, float]]


Part = Heading | Paragraph | Bullets | Math | Table | Picture | Flows
TableRow = list[str | Math]


@dataclass(repr=False)
class Document:
    """A report, as ``show`` returns it. It prints as text, is typeset in Jupyter, and can be passed to ``save``.

    Attributes
    ----------
    title : str
        The title.
    parts : list
        The headings, paragraphs, formulas, tables and figures, in order.
    width : int
        The greatest width of the printed text, in characters.

    Examples
    --------
    >>> model = eq.Model("wall")
    >>> U = model.parameter("U", "2 W/(m^2*K)")
    >>> A = model.parameter("A", "10 m^2")
    >>> UA = model.define("UA", "W/K", U * A)
    >>> eq.show(eq.solve(model)).title
    'Solution of wall'
    """

    title: str
    parts: list[Part] = field(default_factory=list)
    width: int = WIDE

    def _render(self, form: str) -> str:
        return str(import_module(f"eqmodel.report.formats.{form}").render(self))

    def markdown(self) -> str:
        """Render the document as Markdown.

        Returns
        -------
        str
            Markdown with LaTeX formulas between dollar signs. Figures are left out.

        Examples
        --------
        >>> model = eq.Model("wall")
        >>> U = model.parameter("U", "2 W/(m^2*K)")
        >>> A = model.parameter("A", "10 m^2")
        >>> UA = model.define("UA", "W/K", U * A)
        >>> eq.show(eq.solve(model)).markdown().splitlines()[0]
        '### Solution of wall'
        """
        return self._render("markdown")

    def latex(self) -> str:
        r"""Render the document as LaTeX.

        Returns
        -------
        str
            A complete LaTeX file. Figures are left out.

        Examples
        --------
        >>> model = eq.Model("wall")
        >>> U = model.parameter("U", "2 W/(m^2*K)")
        >>> A = model.parameter("A", "10 m^2")
        >>> UA = model.define("UA", "W/K", U * A)
        >>> print(eq.show(model).latex().splitlines()[0])
        \documentclass{article}
        """
        return self._render("latex")

    def html(self) -> str:
        """Render the document as HTML.

        Returns
        -------
        str
            A complete page with its formulas and figures. It needs no network and no script.

        Examples
        --------
        >>> model = eq.Model("wall")
        >>> U = model.parameter("U", "2 W/(m^2*K)")
        >>> A = model.parameter("A", "10 m^2")
        >>> UA = model.define("UA", "W/K", U * A)
        >>> eq.show(model).html().splitlines()[0]
        '<!DOCTYPE html>'
        """
        return self._render("html")

    def __repr__(self) -> str:
        return self._render("text")

    _repr_markdown_ = markdown
