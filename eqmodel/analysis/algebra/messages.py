"""Describes errors and counterexamples in words. A temperature's error is in kelvin, and any other is relative."""

from __future__ import annotations

import math

from eqmodel.analysis.algebra.counterexamples import Comparer, Comparison
from eqmodel.symbolic.transforms.time_as_coordinate import HORIZON


def error_of(comparer: Comparer, found: Comparison) -> float:
    return found.gap if comparer.is_temperature else found.error


def amount(comparer: Comparer, error: float) -> str:
    return f"{error:.2g} K" if comparer.is_temperature else f"{100 * error:.2g} %"


def mismatch(comparer: Comparer, found: Comparison) -> str:
    entries, unit, declared = comparer.model.symbols, comparer.unit, comparer.sampler.declared
    changed = [f"{n} = {entries[n].unit.show(v)}" for n, v in found.values.items() if v != declared[n] and n != HORIZON]
    where = f"at {', '.join(changed)}" if changed else "at the declared values"
    if found.gap == math.inf:
        gap = "one side has no real value"
    elif comparer.is_temperature:
        gap = f"they differ by {found.gap:.3g} K"
    else:
        gap = f"they differ by {unit.step.show(found.gap, 3)}, a relative {found.error:.2g}"
    words = f"{where}, the left side is {unit.show(found.lhs)} and the right {unit.show(found.rhs)}: {gap}"
    return words.replace("delta_degC", "K")
