"""One way to write any result to a file."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from eqmodel.errors import ModelError
from eqmodel.io.files import DOCUMENT_FORMS, ENDINGS, by_extension, replacing
from eqmodel.model.values_file import as_json
from eqmodel.report.formats.document import Document
from eqmodel.report.show import plot, show
from eqmodel.threads import exclusive

_KINDS = {ending: kind for kind, endings in ENDINGS.items() for ending in endings}
# Sharp on a screen and in a slide.
_DPI = 130


def _whole(result: object) -> dict[str, bool]:
    return {"whole": True} if type(result).__name__ in ("Model", "Study", "Optimum") else {}


@exclusive
def save(result: Any, path: str | os.PathLike[str]) -> None:
    """Write a model or a result to a file, in the format of the file's extension.

    An existing file is replaced only once the new one is complete.

    ============================ ==========================================================
    Extension                    Content
    ============================ ==========================================================
    .csv, .tsv, .xlsx, .nc       The values of a Solution or a Dataset
    .html, .md, .tex, .txt       A Document, or anything that ``show`` takes
    .png, .svg, .pdf             A figure, or anything that ``plot`` takes
    .json                        The estimates of a fit or an optimal design, for ``load``
    .py                          A script that checks a Verdict's proof with sympy alone
    ============================ ==========================================================

    Parameters
    ----------
    result : Model, result, Document or figure
        What to write.
    path : str or path
        The file to write.

    Raises
    ------
    ModelError
        If the extension is unknown or does not suit the result, or the file cannot be written. A script is refused
        if the claim is not proved, or if sympy alone cannot check its proof.

    Examples
    --------
    >>> model = eq.Model("wall")
    >>> U = model.parameter("U", "2 W/(m^2*K)")
    >>> A = model.parameter("A", "10 m^2")
    >>> UA = model.define("UA", "W/K", U * A)
    >>> eq.save(eq.solve(model), "wall.csv")
    >>> eq.save(model, "wall.html")
    """
    kind, ending = by_extension(path, _KINDS), Path(path).suffix.lower()
    with replacing(path) as draft:
        if kind == "document":
            document = result if isinstance(result, Document) else show(result, **_whole(result))
            draft.write_text(document._render(DOCUMENT_FORMS[ending]), encoding="utf-8")
        elif kind == "plot":
            figure = result if hasattr(result, "savefig") else plot(result)
            figure.savefig(draft, format=ending[1:], dpi=_DPI)
        elif kind == "proof":
            from eqmodel.report.proof_script.script import proof_script

            draft.write_text(proof_script(result, path), encoding="utf-8")
        elif kind == "data" and (hasattr(result, "data_vars") or hasattr(result, "_dataset")):
            from eqmodel.io.result_files import WRITERS

            WRITERS[ending](result if hasattr(result, "data_vars") else result._dataset(), draft)
        elif kind == "values" and hasattr(result, "_saved"):
            draft.write_text(as_json(result.model.name, result._saved()), encoding="utf-8")
        else:
            takes = "a solution, sweep, simulation, year or front" if kind == "data" else "a fit or an optimum"
            raise ModelError(f"Cannot write {path}: {ending} holds {takes}, not a {type(result).__name__}.")
