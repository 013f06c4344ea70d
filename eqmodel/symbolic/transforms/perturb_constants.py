"""Perturbs constants that were rounded in conversion to SI, so that no proof depends on how they were rounded."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Mapping
from dataclasses import replace

import sympy as sp

from eqmodel.model.expressions.functions import Constant
from eqmodel.model.expressions.rationalize import recognised
from eqmodel.model.expressions.traversal import names_in, nodes, rewrite
from eqmodel.symbolic.transforms.case_split import Case

# Far more than rounding, and far less than anything that was meant.
_PERTURBATION = 1e-11


def perturbed(case: Case, assume: Mapping[str, float], relevant: sp.Basic) -> Iterator[tuple[Case, dict[str, float]]]:
    """Yield the case with its rounded numbers perturbed each way, or nothing if `relevant` contains none."""
    entries = [case.model.symbols[name] for name in names_in(relevant)]
    numbers = [
        *(node.value for node in nodes(relevant) if isinstance(node, Constant)),
        *(number for entry in entries for number in (*entry.bounds, assume.get(entry.name, 0))),
    ]
    for direction in (1, -1) if any(map(_is_rounded, numbers)) else ():
        yield _moved_case(case, direction), {name: _moved(value, direction) for name, value in assume.items()}


def _is_rounded(number: float) -> bool:
    return math.isfinite(number) and recognised(float(number)) is None


def _moved(number: float, direction: int) -> float:
    """Perturb a rounded number. Equal numbers stay equal, and those that differ in the last digit move apart."""
    fraction = random.Random(float(abs(number)).hex()).uniform(-1, 1)
    return number * (1 + direction * fraction * _PERTURBATION) if _is_rounded(number) else number


def _moved_case(case: Case, direction: int) -> Case:
    def rule(node: sp.Basic) -> sp.Basic:
        return Constant(_moved(node.value, direction), node.unit, node.label) if isinstance(node, Constant) else node

    case = case.changed(lambda expression: rewrite(expression, rule))
    symbols = {
        name: replace(entry, bounds=(_moved(entry.bounds[0], direction), _moved(entry.bounds[1], direction)))
        for name, entry in case.model.symbols.items()
    }
    return replace(case, model=replace(case.model, symbols=symbols))
