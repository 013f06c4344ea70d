"""Fits, sensitivities and uncertainties as documents."""

from __future__ import annotations

from eqmodel.analysis.fitting.fit import Fit
from eqmodel.analysis.steady.sensitivity import Sensitivities, small_rise
from eqmodel.analysis.steady.solve import point_of
from eqmodel.analysis.steady.uncertainty import Uncertainty
from eqmodel.model.units.unit import Value, split
from eqmodel.report.documents.solutions import warning_parts
from eqmodel.report.formats.document import Document, Heading, Paragraph, Part, Table, TableRow
from eqmodel.report.formats.formatting import number, symbol


def _unit(quantity: Value) -> str:
    return split(quantity, "")[1].text


def of_fit(fit: Fit) -> Document:
    entries, names = fit.model.symbols, list(fit.values)
    rows: list[TableRow] = []
    for name in names:
        entry = entries[name]
        numbers = [number(fit.start[name].m), number(fit[name].m), number(fit.stderr[name].m, 3)]
        rows.append([symbol(entry), *numbers, entry.unit.text, entry.description])
    parts: list[Part] = [Table(["name", "start", "estimate", "standard error", "unit", "description"], rows, (1, 2, 3))]
    if len(names) > 1:
        rows = [
            [a, *(f"{fit.correlation[a][b]:.3f}" if j < i else "" for j, b in enumerate(names))]
            for i, a in enumerate(names)
        ]
        parts += [Heading("Correlations"), Table(["", *names], rows[1:], range(1, len(names) + 1))]
    scores = {"fitted": fit.rmse} | {f"{part}, held out": errors for part, errors in fit.holdout.items()}
    heads = ["rows", *(f"{name} [{_unit(error) or '-'}]" for name, error in fit.rmse.items())]
    rows = [[part, *(number(error.m, 4) for error in errors.values())] for part, errors in scores.items()]
    parts += [Heading("Root-mean-square errors"), Table(heads, rows, range(1, len(heads)))]
    title = f"Fit of {fit.model.name}, {'integrated in time' if fit._in_time else 'each row a steady state'}"
    return Document(title, [*parts, *warning_parts(fit.warnings)])


def of_sensitivities(found: Sensitivities) -> Document:
    entries, values = found.solution.model.symbols, point_of(found.solution).problem.values
    rows: list[TableRow] = []
    for name, derivative in found.derivatives.items():
        if derivative.m != 0:
            entry = entries[name]
            rise = small_rise(entry, values[name])[1]
            numbers = [number(found.effects[name].m, 4), number(derivative.m, 4)]
            rows.append([symbol(entry), rise, *numbers, _unit(derivative), entry.origin, entry.description])
    unit = _unit(next(iter(found.effects.values()), 0))
    parts: list[Part] = [
        Table(
            ["input", "rise", f"effect [{unit or '-'}]", "derivative", "unit", "origin", "description"], rows, (1, 2, 3)
        )
    ]
    if idle := [name for name, derivative in found.derivatives.items() if derivative.m == 0]:
        parts.append(Paragraph(f"No effect here: {', '.join(idle)}."))
    return Document(f"What {found.result} depends on", [*parts, *warning_parts(found.solution.warnings)])


def of_uncertainty(found: Uncertainty) -> Document:
    entries, solution = found.solution.model.symbols, found.solution
    rows: list[TableRow] = []
    for name, standard in found.standard.items():
        numbers = [number(solution[name].m), number(standard.m, 3), number(found.sampled[name].m, 3)]
        shares = [f"{100 * share:.1f} %" for share in found.shares[name].values()]
        rows.append([symbol(entries[name]), *numbers, entries[name].unit.text, *shares])
    heads = ["result", "value", "uncertainty", "sampled", "unit", *found.inputs]
    given = ", ".join(
        f"{n} = {number(solution[n].m)} +- {number(u.m)} {entries[n].unit.text}".strip()
        for n, u in found.inputs.items()
    )
    note = (
        f"Standard uncertainties from {given}, taken as independent and normal. The last columns are their shares of "
        f"the variance; sampled is the standard deviation of {found.samples:,} seeded samples."
    )
    table = Table(heads, rows, (1, 2, 3, *range(5, len(heads))))
    return Document(f"Uncertainty of {solution.model.name}", [table, Paragraph(note), *warning_parts(found.warnings)])
