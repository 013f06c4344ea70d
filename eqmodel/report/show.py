"""Two ways to present anything: `show` and `plot`."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from eqmodel.errors import ModelError
from eqmodel.report.formats.document import Document
from eqmodel.threads import exclusive

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# By name, so that presenting one kind of result does not import the analyses of all the others.
_DOCUMENTS = {
    "Model": "documents.models.of_model",
    "Check": "documents.models.of_check",
    "Solution": "documents.solutions.of_solution",
    "Optimum": "documents.optimum.of_optimum",
    "YearOptimum": "documents.optimum.of_year_optimum",
    "Dataset": "documents.datasets.of_dataset",
    "Fit": "documents.estimates.of_fit",
    "Sensitivities": "documents.estimates.of_sensitivities",
    "Uncertainty": "documents.estimates.of_uncertainty",
    "Study": "study.of_study",
    "Derivation": "documents.algebra.of_derivation",
    "Verdict": "documents.algebra.of_verdict",
    "Verdicts": "documents.algebra.of_verdicts",
}
_PLOTS = {
    "Model": "plots.models.of_model",
    "Solution": "plots.models.of_solution",
    "Dataset": "plots.datasets.of_dataset",
    "Fit": "plots.estimates.of_fit",
    "Sensitivities": "plots.estimates.of_sensitivities",
    "Uncertainty": "plots.estimates.of_uncertainty",
}


def _present(presenters: dict[str, str], subject: object, options: dict[str, Any]) -> Any:
    for kind in type(subject).__mro__:
        if kind.__name__ in presenters:
            module, function = presenters[kind.__name__].rsplit(".", 1)
            return getattr(import_module(f"eqmodel.report.{module}"), function)(subject, **options)
    raise ModelError(f"Cannot present a {type(subject).__name__} this way. It takes: {', '.join(presenters)}.")


@exclusive
def show(subject: object, **options: Any) -> Document:
    """A model or a result as a document.

    For a model, `jacobian=True`, `blocks=True` or `terms="equation"` give that view, with `given` and `free` as in
    `solve`. `whole=True` adds verified claims and a solution to a model, all results to an optimum,
    and figures and the model to a study.
    """
    document: Document = _present(_DOCUMENTS, subject, options)
    return document


@exclusive
def plot(subject: object, **options: Any) -> Figure:
    """A model's incidence, or a result, as a matplotlib figure. `names` chooses the quantities."""
    return _present(_PLOTS, subject, options)
