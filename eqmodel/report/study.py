"""A study compares a model's results with those that its source reports, on one page."""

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
    """One comparison. `status` is "agrees", "calibrated", "differs" or "cannot be checked".

    A row that is not `predicted` only repeats arithmetic or an input, so it does not test the model.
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
    """A comparison of a model's results with those that a paper reports.

    Printing a study gives its findings. Saving it as .html gives the whole page, with the figures and the model.

    Parameters
    ----------
    model : Model
        The paper's model.
    introduction : str, optional
        A paragraph that follows the summary.

    Attributes
    ----------
    findings : list
        The comparisons so far. Each has ``what``, ``paper``, ``ours``, ``why``, ``predicted`` and a ``status``, which
        is "agrees", "calibrated", "differs" or "cannot be checked".

    Examples
    --------
    >>> study = eq.Study(eq.Model("collector"))
    >>> study.number("outlet", paper="98.5 degC", ours="99 degC", within="1 K")
    >>> study.findings[0].status
    'agrees'
    """

    def __init__(self, model: Model, introduction: str = "") -> None:
        self.model, self.introduction = model, introduction
        self.findings: list[Finding] = []
        self._parts: list[Part] = []
        self._opening: list[Part] = []
        self._pictures: dict[str, Picture] = {}
        self._figures: dict[str, tuple[Figure, xr.Dataset | pd.DataFrame]] = {}

    def summary(self, *findings: str, drawing: Figure | None = None, key: str = "") -> None:
        """Set the summary that opens the page.

        Parameters
        ----------
        *findings : str
            The main findings, one for each bullet.
        drawing : matplotlib.figure.Figure, optional
            A sketch of the device.
        key : str, optional
            The name of a figure of this study, to show below the findings.

        Raises
        ------
        ModelError
            If no figure called ``key`` has been added.

        Examples
        --------
        >>> study = eq.Study(eq.Model("collector"))
        >>> study.summary("The outlet temperature agrees.")
        >>> print(study)
        Study of collector
        <BLANKLINE>
        - The outlet temperature agrees.
        """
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
        """Compare a value that the paper reports with the model's.

        Parameters
        ----------
        what : str
            What is compared.
        paper : str, number or Quantity
            The reported value.
        ours : str, number or Quantity
            The model's value.
        within : str, number or Quantity
            The tolerance. In % it is relative, unless ``paper`` is in % too: it is then in percentage points.
        calibrated : bool, default False
            Whether a value of the model was adjusted to match it. Agreement is then reported as "calibrated".
        predicted : bool, default True
            If false, the row only repeats arithmetic or an input, and is listed separately.
        why : str, optional
            A note, such as the cause of a difference.

        Raises
        ------
        UnitError
            If the units are not compatible.

        Examples
        --------
        >>> study = eq.Study(eq.Model("collector"))
        >>> study.number("outlet", paper="98.5 degC", ours="99 degC", within="1 K")
        >>> study.findings[0].status
        'agrees'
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
        """Record whether the model confirms a statement of the paper.

        Parameters
        ----------
        what : str
            The statement.
        holds : bool
            Whether the model's results confirm it.
        ours : str
            The model's figures, in words.
        calibrated : bool, default False
            Whether a value of the model was adjusted to match it. Agreement is then reported as "calibrated".
        predicted : bool, default True
            If false, the row only repeats arithmetic or an input, and is listed separately.
        why : str, optional
            A note, such as the cause of a difference.

        Examples
        --------
        >>> study = eq.Study(eq.Model("collector"))
        >>> study.trend("Efficiency rises with flow", holds=0.62 > 0.55, ours="from 55 to 62 %")
        >>> study.findings[0].status
        'agrees'
        """
        self._add(Finding(what, "stated", ours, _status(bool(holds), calibrated), why, predicted))

    def unchecked(self, what: str, *, paper: str, why: str, ours: str = "") -> None:
        """Record a reported result that the model cannot check.

        Parameters
        ----------
        what : str
            What the paper reports on.
        paper : str
            What it reports.
        why : str
            Why it cannot be checked.
        ours : str, optional
            The model's nearest result.

        Examples
        --------
        >>> study = eq.Study(eq.Model("collector"))
        >>> study.unchecked("Payback", paper="7 years", why="The paper gives no costs.")
        >>> study.findings[0].status
        'cannot be checked'
        """
        self.findings.append(Finding(what, paper, ours, "cannot be checked", why))

    def _add(self, found: Finding, tolerance: str = "") -> None:
        differs = found.status == "differs"
        why = found.why or ("The cause is not established." if differs else "")
        lead = f"{'Not' if differs else 'To'} {tolerance}." if tolerance else ""
        self.findings.append(
            replace(found, paper=found.paper.strip(), ours=found.ours.strip(), why=f"{lead} {why}".strip())
        )

    def figure(self, name: str, figure: Figure, caption: str, data: xr.Dataset | pd.DataFrame) -> None:
        """Add a figure, with the data that it shows.

        Parameters
        ----------
        name : str
            A name, such as "Fig. 3".
        figure : matplotlib.figure.Figure
            The figure.
        caption : str
            Its caption.
        data : xarray.Dataset or pandas.DataFrame
            Its data, which ``export`` writes.

        Raises
        ------
        ModelError
            If the study already has a figure of that name.

        Examples
        --------
        >>> model = eq.Model("wall")
        >>> U = model.parameter("U", "2 W/(m^2*K)")
        >>> A = model.parameter("A", "10 m^2")
        >>> UA = model.define("UA", "W/K", U * A)
        >>> data = eq.sweep(model, {"A": ["1 m^2", "2 m^2"]})
        >>> study = eq.Study(model)
        >>> study.figure("Fig. 1", eq.plot(data), "Conductance against area.", data)
        """
        if name in self._figures:
            raise ModelError(f"The study already has a figure called {name}.")
        self._figures[name] = figure, data
        self._pictures[name] = Picture(figure, f"{name}. {caption}")
        self._parts.append(self._pictures[name])

    def section(self, title: str, *content: object) -> None:
        """Start a section of the page. The figures that are added next belong to it.

        Parameters
        ----------
        title : str
            The heading.
        *content : str or result
            Paragraphs of text, or anything that ``show`` takes.

        Examples
        --------
        >>> model = eq.Model("wall")
        >>> U = model.parameter("U", "2 W/(m^2*K)")
        >>> A = model.parameter("A", "10 m^2")
        >>> UA = model.define("UA", "W/K", U * A)
        >>> study = eq.Study(model)
        >>> study.section("Design point", "The declared values give:", eq.solve(model))
        """
        self._parts.append(Heading(title))
        for item in content:
            shown = [Paragraph(item)] if isinstance(item, str) else show(item).parts
            self._parts += [Paragraph(f"{part.text}:") if isinstance(part, Heading) else part for part in shown]

    def export(self, folder: str | os.PathLike[str]) -> None:
        """Write the figures, their data and the findings to a folder.

        Each figure is a .png file. Its data is a .csv file, or .nc if it has fields. The findings go to findings.csv.

        Parameters
        ----------
        folder : str or path
            The folder, which is made if it does not exist.

        Raises
        ------
        ModelError
            If the folder or a file cannot be written.

        Examples
        --------
        >>> study = eq.Study(eq.Model("collector"))
        >>> study.unchecked("Payback", paper="7 years", why="The paper gives no costs.")
        >>> study.export("results")
        >>> import os
        >>> os.listdir("results")
        ['findings.csv']
        """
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
    """Run an installed study, which reproduces a paper and compares the results.

    Parameters
    ----------
    name : str
        The name of the study. ``eqmodel list`` prints the names.
    weather : str or path, optional
        A weather file, for a study that takes one.

    Returns
    -------
    Study
        The findings and figures.

    Raises
    ------
    ModelError
        If there is no such study, or it takes no weather.

    Examples
    --------
    >>> found = eq.study("rosen")
    >>> found.model.name
    'rosen'
    """
    import inspect

    run = load_installed("studies", name)
    if weather is not None and "weather" not in inspect.signature(run).parameters:
        raise ModelError(f"The study {name} takes no weather.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ValidityWarning)
        found: Study = run() if weather is None else run(weather=weather)
    return found
