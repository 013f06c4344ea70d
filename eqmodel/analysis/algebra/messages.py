"""Describes errors and counterexamples in words. A temperature's error is in kelvin, and any other is relative."""

from __future__ import annotations

import math

from eqmodel.analysis.algebra.counterexamples import Comparer, Comparison, Evidence
from eqmodel.model.units.unit import Quantity
from eqmodel.symbolic.transforms.time_as_coordinate import HORIZON

_TIME_UNITS = ((86400, "d"), (3600, "h"), (60, "min"))


def error_of(comparer: Comparer, found: Comparison) -> float:
    return found.gap if comparer.is_temperature else found.error


def amount(comparer: Comparer, error: float) -> str:
    return f"{error:.2g} K" if comparer.is_temperature else f"{100 * error:.2g} %"


def duration(seconds: float) -> str:
    length, unit = next((each for each in _TIME_UNITS if seconds >= 3 * each[0]), (1, "s"))
    return f"{seconds / length:.4g} {unit}"


def place(comparer: Comparer, found: Comparison) -> dict[str, Quantity]:
    return {name: comparer.model.symbols[name].unit.quantity(value) for name, value in found.at.items()}


def span(comparer: Comparer, found: Comparison | None, evidence: Evidence) -> list[str]:
    """The time over which a counterexample was sought, or else that over which the sides agree."""
    agreeing = sorted(evidence.agreeing, key=lambda each: each.values != comparer.sampler.declared)
    shown = found or next(iter(agreeing), None)
    if shown is None or shown.span is None:
        return []
    start, end, note = shown.span.start, shown.span.end, shown.span.note
    which = "" if found else " at the declared values" if shown.values == comparer.sampler.declared else " at one point"
    return [f"t from {duration(start) if start else 0} to {duration(end)}{which}" + (f" ({note})" if note else "")]


def remedy(evidence: Evidence) -> str:
    if evidence.inconclusive:
        return f"At {evidence.inconclusive} more the sides differed, but the numerical solution was too poor to tell."
    return "Give the parameters bounds within which the model has a solution, or raise the time limit."


def where(comparer: Comparer, found: Comparison) -> str:
    entries, declared = comparer.model.symbols, comparer.sampler.declared
    changed = [f"{n} = {entries[n].unit.show(v)}" for n, v in found.values.items() if v != declared[n] and n != HORIZON]
    places = [f"{n} = {duration(v) if n == 't' else entries[n].unit.show(v, 4)}" for n, v in found.at.items()]
    return f"at {', '.join(changed) or 'the declared values'}" + (f" and {', '.join(places)}" if places else "")


def mismatch(comparer: Comparer, found: Comparison) -> str:
    unit = comparer.unit
    if found.gap == math.inf:
        gap = "one side has no real value"
    elif comparer.is_temperature:
        gap = f"they differ by {found.gap:.3g} K"
    else:
        gap = f"they differ by {unit.step.show(found.gap, 3)}, a relative {found.error:.2g}"
    words = (
        f"{where(comparer, found)}, the left side is {unit.show(found.lhs)} and the right {unit.show(found.rhs)}: {gap}"
    )
    return words.replace("delta_degC", "K")
