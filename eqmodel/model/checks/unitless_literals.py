"""Warns of unitless numbers that pass the dimension check but were probably meant in degrees, percent or degC."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import sympy as sp

from eqmodel.errors import warn_of_mistake
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.expressions.functions import Constant, Valid
from eqmodel.model.expressions.lookup_functions import Data
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import nodes
from eqmodel.model.records.records import Entry
from eqmodel.model.units.dimension import PURE
from eqmodel.model.units.unit import Unit, counting

# Beyond these, a bare number is likelier to be meant in percent or degrees than as a fraction or in radians.
_LARGEST_PLAIN, _LARGEST_IN_TABLE = 1.0, 2 * math.pi


def warn_of_unitless_literals(
    entries: Mapping[str, Entry],
    where: str,
    parts: Sequence[sp.Basic],
    unit: Unit | None = None,
    *,
    typed: bool = False,
) -> None:
    """Check one expression, which may have a declared `unit`, or two sides. `typed` says that they came as text."""
    finder = _LiteralFinder(entries, where)
    messages = [*finder.alike(parts, unit)]
    for node in nodes(sp.Tuple(*parts)):
        if isinstance(node, sp.Rel | sp.Min | sp.Max):
            messages += finder.alike(node.args)
        elif node.is_Add:
            messages += finder.alike(
                [term if term.is_number else term.as_coeff_Mul()[1] for term in node.args], added=True
            )
        elif node.is_Mul:
            messages += finder.turns_and_cycles(node)
        elif isinstance(node, Data):
            messages += finder.plain_rows(node)
        messages += finder.absolute_values(node) if typed else []
    for message in dict.fromkeys(messages):
        warn_of_mistake(f"{where}: {message}")


def _has_offset(node: sp.Basic) -> bool:
    return isinstance(node, Constant) and bool(node.unit.offset)


def _is_scaled(unit: Unit) -> bool:
    return unit.text in ("deg", "percent")


def _is_large(node: sp.Basic) -> bool:
    while isinstance(node, Valid):
        node = node.args[0]
    if isinstance(node, Data):
        return not node.curve.unit.text and node.curve.spline.largest > _LARGEST_IN_TABLE
    return bool(node.is_Number and node.is_finite and abs(node) > _LARGEST_PLAIN)


class _LiteralFinder:
    def __init__(self, entries: Mapping[str, Entry], where: str) -> None:
        self._checker = Checker(entries, where)

    def alike(self, parts: Sequence[sp.Basic], declared: Unit | None = None, *, added: bool = False) -> Iterator[str]:
        """Messages about bare numbers among quantities that are compared or added."""
        if not (bare := [part for part in parts if part == 0 or _is_large(part)]):
            return
        for unit in filter(None, [declared, *map(self._checker.own_unit, parts)]):
            for number in bare:
                if number == 0 and unit.offset and not added:
                    meaning = "absolute zero" if unit.kind == "level" else "a vacuum"
                    yield f"a bare 0 is {meaning}, and not 0 {unit.text}. Give it its unit."
                elif number != 0 and _is_scaled(unit):
                    meaning = "in radians" if unit.kind == "angle" else "as a fraction"
                    yield f"{text(number)[:60]} has no unit, so it is taken {meaning}, and not in {unit.text}."

    def plain_rows(self, data: Data) -> Iterator[str]:
        for argument, unit, rows in zip(data.args[1:], data.curve.units, data.curve.spline.breaks, strict=True):
            own = self._checker.own_unit(argument)
            if own and _is_scaled(own) and not unit.text and abs(rows).max() > _LARGEST_IN_TABLE:
                yield f"the rows of {data.curve.name} have no unit, so they are taken as fractions, and not in percent."

    def turns_and_cycles(self, product: sp.Mul) -> Iterator[str]:
        units = {factor: unit for factor in product.args if (unit := self._checker.own_unit(factor))}
        per_turn = [
            f for f, unit in units.items() if "/" in unit.text and counting(unit.text.split("/")[-1]) == "turns"
        ]
        cycles = [
            f for f, unit in units.items() if unit.dimension != PURE and per_turn and counting(unit.text) == "cycles"
        ]
        if per_turn and cycles and not product.has(sp.pi):
            yield f"{cycles[0]} counts cycles, and {per_turn[0]} is per turn of 2π. Give {cycles[0]} in rpm or rev/s."

    def absolute_values(self, node: sp.Basic) -> Iterator[str]:
        """Messages about 10 degC where a difference may be meant: in a product, or compared with a product."""
        if node.is_Mul or node.is_Pow:
            is_scaled_term = node.is_Mul and len(node.args) == 2 and node.args[0].is_Number
            terms = (
                []
                if is_scaled_term
                else [f for f in node.args if _has_offset(f) or self._checker.absolute_count(f) == 1]
            )
            absolutes = [part for term in terms for part in sp.Add.make_args(term) if _has_offset(part)]
        elif isinstance(node, sp.Rel):
            terms = [term.as_coeff_Mul()[1] for side in node.args for term in sp.Add.make_args(side)]
            absolutes, others = [*filter(_has_offset, terms)], [term for term in terms if not _has_offset(term)]
            absolutes = absolutes if len(absolutes) == 1 and self._are_computed(others) else []
        else:
            return
        for absolute in absolutes:
            yield (
                f"{text(absolute)} is taken from absolute zero here, as {absolute.value:g} "
                f"{_base_unit(absolute.unit)}. Write that to say so, or give a difference in {absolute.unit.step.text}."
            )

    def _are_computed(self, terms: Sequence[sp.Expr]) -> bool:
        """Whether the terms include a product, such as Q/UA, and nothing that may be an absolute temperature."""
        products = [term for term in terms if term.is_Mul]
        factors = [factor for term in products for factor in term.args]
        has_absolute = any(
            self._checker.absolute_count(part) == 1 or _is_plain_kelvin(part, self._checker)
            for part in (*terms, *factors)
        )
        return bool(products) and not has_absolute


def _is_plain_kelvin(node: sp.Basic, checker: Checker) -> bool:
    unit = checker.own_unit(node) if is_named(node) else None
    return bool(unit and unit.text == "K")


def _base_unit(unit: Unit) -> str:
    return "K" if unit.kind == "level" else "Pa"
