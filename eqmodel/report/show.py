"""One way to present anything: `show`."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from eqmodel.errors import ModelError
from eqmodel.report.document import Document

# By name, so that showing one kind of result does not import the analyses of all the others.
_PRESENTERS = {
    "Solution": ("results", "of_solution"),
    "Optimum": ("results", "of_optimum"),
}


def show(subject: Any, **options: Any) -> Document:
    """A model or any result as a document."""
    for kind in type(subject).__mro__:
        if kind.__name__ in _PRESENTERS:
            module, function = _PRESENTERS[kind.__name__]
            document: Document = getattr(import_module(f"eqmodel.report.{module}"), function)(subject, **options)
            return document
    raise ModelError(f"show takes a model or the result of an analysis; got {type(subject).__name__}.")
