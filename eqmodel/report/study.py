"""A study: a model's results set against what its source reports, as one page."""

from __future__ import annotations

import os
import re
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eqmodel.errors import ModelError, ValidityWarning, suggestion
from eqmodel.io.files import replacing
from eqmodel.model.display import Shown
from eqmodel.model.expressions.printing import unit_sign
from eqmodel.model.loading import load_installed
from eqmodel.model.model import Model
from eqmodel.model.units.unit import Value, split, to_si
from eqmodel.report.documents.models import claim_parts, departure_parts, model_parts
from eqmodel.report.formats.document import Bullets, Document, Heading, Paragraph, Part, Picture, Table
from eqmodel.report.saving import save
from eqmodel.report.show import show
from eqmodel.threads import exclusive

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure


# In the order of the page.
_TONES = {"differs": "bad", "calibrated": "fair", "agrees": "good", "cannot be checked": ""}


@dataclass(frozen=True)
class Finding:
    """`status` is "agrees", "calibrated", "differs" or "cannot be checked".

    A row that is not `predicted` repeats arithmetic or an input, and could not have failed for want of a good model.
    """

    what: str
    paper: str
    ours: str
    status: str
    why: str
    predicted: bool = True


def _status(agrees: bool, calibrated: bool) -> str:
    if not agrees:
        return "differs"
    return "calibrated" if calibrated else "agrees"


class Study(Shown):
    """Collects findings and figures. Printed, it gives the findings; saved as .html, the whole page."""

    def __init__(self, model: Model, introduction: str = "") -> None:
        self.model, self.introduction = model, introduction
        self.findings: list[Finding] = []
        self._parts: list[Part] = []
        self._opening: list[Part] = []
        self._pictures: dict[str, Picture] = {}
        self._figures: dict[str, tuple[Figure, xr.Dataset | pd.DataFrame]] = {}

    def summary(self, *findings: str, drawing: Figure | None = None, key: str = "") -> None:
        """Open the page with a drawing of the device, the main findings in words, and the figure called `key`."""
        if key and key not in self._pictures:
            raise ModelError(f"The study has no figure called {key} yet.{suggestion(key, self._pictures)}")
        self._opening = [Picture(drawing, "A sketch, not to scale.")] if drawing else []
        self._opening += [Bullets(findings)] if findings else []
        self._opening += [self._pictures[key]] if key else []

    def number(
        self,
        what: str,
        *,
        paper: Value,
        ours: Value,
        within: Value,
        calibrated: bool = False,
        predicted: bool = True,
        why: str = "",
    ) -> None:
        """Compare a reported value. `within` has its unit; given in % it is relative, unless the value is in % too.

        `predicted=False` lists it apart, with what only repeats a table's arithmetic or an input.
        """
        reported, unit = split(paper, what)
        allowed, allowed_unit = split(within, what)
        our_number, our_unit = split(ours, what)
        found = unit.from_si(to_si(ours, unit, what) if our_unit.text else our_number)
        is_relative = allowed_unit.text == "percent" and unit.text != "percent"
        margin = abs(reported) * allowed / 100 if is_relative else unit.step.from_si(to_si(within, unit.step, what))
        sign = unit_sign(unit.text)
        points = "point" if allowed == 1 else "points"
        measure = points if allowed_unit.text == unit.text == "percent" else unit_sign(allowed_unit.text)
        tolerance = f"within {allowed:g} {measure}".strip()
        agrees = bool(np.abs(found - reported) <= margin)
        ours_text = f"{float(f'{found:.4g}'):g} {sign}"
        self._add(
            Finding(what, f"{reported:g} {sign}", ours_text, _status(agrees, calibrated), why, predicted), tolerance
        )

    def trend(
        self, what: str, *, holds: object, ours: str, calibrated: bool = False, predicted: bool = True, why: str = ""
    ) -> None:
        """Compare a reported statement. `holds` is computed from the results, and `ours` gives the figures."""
        self._add(Finding(what, "stated", ours, _status(bool(holds), calibrated), why, predicted))

    def unchecked(self, what: str, *, paper: str, why: str, ours: str = "") -> None:
        self.findings.append(Finding(what, paper, ours, "cannot be checked", why))

    def _add(self, found: Finding, tolerance: str = "") -> None:
        differs = found.status == "differs"
        why = found.why or ("The cause is not established." if differs else "")
        lead = f"{'Not' if differs else 'To'} {tolerance}." if tolerance else ""
        self.findings.append(
            replace(found, paper=found.paper.strip(), ours=found.ours.strip(), why=f"{lead} {why}".strip())
        )

    def figure(self, name: str, figure: Figure, caption: str, data: xr.Dataset | pd.DataFrame) -> None:
        """A matplotlib figure, such as "Fig. 3", with the Dataset or DataFrame that it draws."""
        if name in self._figures:
            raise ModelError(f"The study already has a figure called {name}.")
        self._figures[name] = figure, data
        self._pictures[name] = Picture(figure, f"{name}. {caption}")
        self._parts.append(self._pictures[name])

    def section(self, title: str, *content: object) -> None:
        """Start a section for the figures that follow. Its content is paragraphs of text, or results to show."""
        self._parts.append(Heading(title))
        for item in content:
            shown = [Paragraph(item)] if isinstance(item, str) else show(item).parts
            self._parts += [Paragraph(f"{part.text}:") if isinstance(part, Heading) else part for part in shown]

    def export(self, folder: str | os.PathLike[str]) -> None:
        """Write each figure as .png and its data as .csv, or .nc if it has fields; and the findings as .csv."""
        import pandas as pd

        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ModelError(f"Cannot make the folder {folder}: {error.strerror}.") from None
        for name, (figure, data) in {**self._figures, "findings": (None, pd.DataFrame(self.findings))}.items():
            stem = Path(folder) / "_".join(re.findall(r"[a-z0-9]+", name.lower()))
            if figure is not None:
                save(figure, stem.with_suffix(".png"))
            if isinstance(data, pd.DataFrame):
                with replacing(stem.with_suffix(".csv")) as draft:
                    data.to_csv(draft, index=False)
            else:
                has_fields = "converged" in data and len(data.dims) > data["converged"].ndim
                save(data, stem.with_suffix(".nc" if has_fields else ".csv"))

    __repr__ = Shown.__str__


def _verdicts(title: str, findings: list[Finding], remark: str = "") -> list[Part]:
    if not findings:
        return []
    ordered = sorted(findings, key=lambda finding: list(_TONES).index(finding.status))
    counts = ", ".join(f"{status}: {count}" for status, count in Counter(f.status for f in ordered).items())
    rows = [[f.what, f.paper, f.ours, f.status, f.why] for f in ordered]
    table = Table(["what", "paper", "ours", "verdict", "note"], rows, tones=[_TONES[f.status] for f in ordered])
    if any(finding.status == "calibrated" for finding in findings):
        remark += " A calibrated row agrees through a value that was set for it, so it validates nothing."
    return [Heading(title), Paragraph(f"{counts.capitalize()}. {remark.strip()}".strip()), table]


def of_study(study: Study, *, whole: bool = False) -> Document:
    parts: list[Part] = [Paragraph(f"After {study.model.source}.")] if study.model.source else []
    parts += [part for part in study._opening if whole or not isinstance(part, Picture)]
    if study.introduction:
        parts.append(Paragraph(study.introduction))
    if whole:
        parts += study._parts
    parts += _verdicts(
        "The paper against this model",
        [finding for finding in study.findings if finding.predicted],
    )
    parts += _verdicts(
        "Arithmetic and inputs",
        [finding for finding in study.findings if not finding.predicted],
        "These rows repeat a table's sums, an input or another row. They do not test the model.",
    )
    if whole:
        parts += [*departure_parts(study.model), *claim_parts(study.model), *model_parts(study.model)]
    return Document(f"Study of {study.model.name}: {study.model.description}".rstrip(": "), parts)


@exclusive
def study(name: str, weather: str | os.PathLike[str] | None = None) -> Study:
    """Run an installed study. `weather` is a file for a study that takes one."""
    import inspect

    run = load_installed("studies", name)
    if weather is not None and "weather" not in inspect.signature(run).parameters:
        raise ModelError(f"The study {name} takes no weather.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ValidityWarning)
        found: Study = run() if weather is None else run(weather=weather)
    return found
