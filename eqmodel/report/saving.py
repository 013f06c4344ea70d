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
    """Write a result in the format of the file's extension, replacing an older file only once the new one is whole.

    A solution or Dataset: .csv, .tsv, .xlsx, .nc. What `show` gives: .html, .md, .tex, .txt. What `plot` gives: .png,
    .svg, .pdf. Fitted values or an optimal design, for `load`: .json.
    """
    kind, ending = by_extension(path, _KINDS), Path(path).suffix.lower()
    with replacing(path) as draft:
        if kind == "document":
            document = result if isinstance(result, Document) else show(result, **_whole(result))
            draft.write_text(document._render(DOCUMENT_FORMS[ending]), encoding="utf-8")
        elif kind == "plot":
            figure = result if hasattr(result, "savefig") else plot(result)
            figure.savefig(draft, format=ending[1:], dpi=_DPI)
        elif kind == "data" and (hasattr(result, "data_vars") or hasattr(result, "_dataset")):
            from eqmodel.io.result_files import WRITERS

            WRITERS[ending](result if hasattr(result, "data_vars") else result._dataset(), draft)
        elif kind == "values" and hasattr(result, "_saved"):
            draft.write_text(as_json(result.model.name, result._saved()), encoding="utf-8")
        else:
            takes = "a solution, sweep, simulation, year or front" if kind == "data" else "a fit or an optimum"
            raise ModelError(f"Cannot write {path}: {ending} holds {takes}, not a {type(result).__name__}.")
