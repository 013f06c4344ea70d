"""Lets models and results print and typeset themselves."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from eqmodel.report.formats.document import Document


class Shown:
    def _document(self) -> Document:
        # Looked up by name, because the report layer imports this one.
        return import_module("eqmodel").show(self)

    def __str__(self) -> str:
        return str(self._document())

    def _repr_markdown_(self) -> str:
        return str(self._document().markdown())
