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
    """Present a model or a result as a document.

    Parameters
    ----------
    subject : Model or result
        A model, a study, or the result of an analysis such as ``solve``, ``sweep`` or ``verify``.
    **options
        For a model, ``jacobian=True`` shows the symbolic Jacobian, ``blocks=True`` the solve order, and
        ``terms="name"`` the terms of that equation at the solution. ``given`` and ``free`` are as in ``solve``.
        ``whole=True`` adds the verified claims and a solution to a model, all results to an optimum, the special
        cases of its steps to a derivation, the grounds to a list of verdicts, and the figures and the model to a study.

    Returns
    -------
    Document
        It prints as text, is typeset in Jupyter, and can be passed to ``save``.

    Raises
    ------
    ModelError
        If the subject is not of a kind that can be shown.

    Examples
    --------
    >>> model = eq.Model("wall")
    >>> U = model.parameter("U", "2 W/(m^2*K)")
    >>> A = model.parameter("A", "10 m^2")
    >>> UA = model.define("UA", "W/K", U * A)
    >>> print(eq.show(eq.solve(model)))
    Solution of wall
    <BLANKLINE>
    Results
      name   value   unit
    ---------------------
      UA        20   W/K
    """
    document: Document = _present(_DOCUMENTS, subject, options)
    return document


@exclusive
def plot(subject: object, **options: Any) -> Figure:
    """Draw a model or a result.

    Parameters
    ----------
    subject : Model or result
        A model gives its incidence matrix, and a Solution its fields. The results of ``sweep``, ``simulate``,
        ``annual``, ``pareto``, ``fit``, ``sensitivity`` and ``uncertainty`` can also be drawn.
    **options
        For a Solution or a Dataset, ``names`` lists the quantities to draw. For a model, ``terms="name"`` draws the
        terms of that equation as a Sankey diagram, and ``given`` and ``free`` are as in ``solve``.

    Returns
    -------
    matplotlib.figure.Figure
        It shows itself in Jupyter, and can be passed to ``save``.

    Raises
    ------
    ModelError
        If the subject has nothing to draw, such as a solution without fields.

    Examples
    --------
    >>> model = eq.Model("wall")
    >>> U = model.parameter("U", "2 W/(m^2*K)")
    >>> A = model.parameter("A", "10 m^2")
    >>> UA = model.define("UA", "W/K", U * A)
    >>> figure = eq.plot(eq.sweep(model, {"A": ["1 m^2", "2 m^2"]}), names=["UA"])
    >>> len(figure.axes)
    1
    """
    return _present(_PLOTS, subject, options)
