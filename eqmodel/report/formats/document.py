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
    """What `show` returns. It prints as text, typesets itself in Jupyter, and can be given to `save`."""

    title: str
    parts: list[Part] = field(default_factory=list)
    # The most columns that it takes as text.
    width: int = WIDE

    def _render(self, form: str) -> str:
        return str(import_module(f"eqmodel.report.formats.{form}").render(self))

    def markdown(self) -> str:
        return self._render("markdown")

    def latex(self) -> str:
        return self._render("latex")

    def html(self) -> str:
        return self._render("html")

    def __repr__(self) -> str:
        return self._render("text")

    _repr_markdown_ = markdown
