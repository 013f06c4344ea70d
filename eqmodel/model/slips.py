"""Slips in a declaration that are valid Python and valid units, and would give a wrong model without a word."""

from __future__ import annotations

import re
from collections.abc import Mapping

from eqmodel.errors import ModelError, UnitError
from eqmodel.model.declarations import Entry
from eqmodel.model.term_order import Written
from eqmodel.model.units import Unit, Value

_BASE_UNIT = r"(?:[kcm]?m|kg|s|K|k?W|k?J|k?Pa|deg[CF]?|°[CF]?)"


def refuse_slips(name: str, value: Value, unit: Unit, description: str) -> None:
    if isinstance(value, str) and unit.text in ("C", "F"):
        meant = "coulomb" if unit.text == "C" else "farad"
        raise UnitError(f'{name}: write "deg{unit.text}" for a temperature, or "{meant}" if that is meant.')
    if (
        not unit.text
        and re.fullmatch(rf"(?:{_BASE_UNIT}[()*/^\d²³]*)+", str(description))
        and re.search(rf"[/^²³]|^{_BASE_UNIT}$", description)
    ):
        raise UnitError(
            f'{name}: the unit belongs to the value, as in "{value} {description}". The description follows.'
        )


def refuse_lost_storage(entries: Mapping[str, Entry], written: Written, where: str) -> None:
    """sympy makes T.diff(t) zero before the model sees it, so only the source line shows it."""
    if "t" not in entries or entries["t"].kind != "time":
        return
    words = written.words()
    for first, second, by in zip(words, words[1:], words[2:], strict=False):
        entry = entries.get(first if second == "diff" else second if first == "diff" else "")
        if (
            by == "t"
            and entry
            and entry.kind in ("variable", "definition")
            and not entry.symbol.has(entries["t"].symbol)
        ):
            raise ModelError(
                f"{where}: sympy takes {entry.name}.diff(t) as zero. Write sp.Derivative({entry.name}, t)."
            )
