"""One model as a part of another."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import sympy as sp

from eqmodel.errors import ModelError, suggestion
from eqmodel.model.expressions.symbols import is_time_varying, new_symbol
from eqmodel.model.records.records import Entry
from eqmodel.model.records.renaming import Renaming
from eqmodel.model.view.declarations import Declarations, Included

Record = TypeVar("Record")


@dataclass(frozen=True, repr=False)
class Part:
    """A model that was included in another, as returned by `Model.part`.

    ``part["T_in"]`` returns the enclosing model's symbol for the part's ``T_in``, and ``"T_in" in part`` tests for it.

    Attributes
    ----------
    name : str
        The part's name, which prefixes the names of its symbols and equations.

    Examples
    --------
    >>> plant = eq.Model("plant")
    >>> tank = plant.part("tank", eq.load("mixed_tank"))
    >>> tank["T_top"]
    tank.T_top
    >>> tank["T_top"] == plant["tank.T_top"]
    True
    """

    name: str
    _symbols: Mapping[str, Entry]

    def __getitem__(self, name: str) -> sp.Expr:
        if not isinstance(name, str):
            raise ModelError(f'Name a symbol of the part as text, like {self.name}["T_in"]; got {name!r}.')
        if name not in self:
            prefix = f"{self.name}."
            own = [known.removeprefix(prefix) for known in self._symbols if known.startswith(prefix)]
            raise ModelError(f"The part {self.name} has no symbol {name}.{suggestion(name, own)}")
        return self._symbols[self._whole_name(name)].symbol

    def __contains__(self, name: str) -> bool:
        return self._whole_name(name) in self._symbols

    def _whole_name(self, name: str) -> str:
        is_time = name == "t" and "t" in self._symbols and self._symbols["t"].kind == "time"
        return "t" if is_time else f"{self.name}.{name}"

    def __repr__(self) -> str:
        return f"<Part {self.name}>"


def part_of(name: str) -> str:
    """The part that a symbol belongs to; empty for the model's own."""
    return name.rpartition(".")[0]


def included(whole: Declarations, name: str, part: Declarations, owner: str) -> Declarations:
    """The enclosing model with the part's declarations added under the part's name. Claims are left out."""
    prefix = f"{name}."
    own = [entry for entry in part.symbols.values() if entry.kind != "time"]
    rename = Renaming({entry.name: _prefixed(entry.symbol, prefix, owner) for entry in own})
    symbols = [*map(rename.entry, own)]
    if part.of_kind("time") and not whole.of_kind("time"):
        symbols.insert(0, part.symbols["t"])
    equations = [rename.equation(equation, prefix) for equation in part.equations.values()]
    errata = [replace(erratum, name=prefix + erratum.name) for erratum in part.errata.values()]
    limits = [rename.limit(limit, prefix) for limit in part.limits.values()]
    outdoors = part.outdoors and part.outdoors.renamed(prefix, rename)
    parts = {name: Included(part.name, part.description, outdoors)}
    parts |= {prefix + inner: replace(origin, outdoors=None) for inner, origin in part.parts.items()}
    return replace(
        whole,
        parts=_joined(whole.parts, parts, "part"),
        symbols=_joined(whole.symbols, {entry.name: entry for entry in symbols}, "symbol"),
        equations=_joined(whole.equations, {equation.name: equation for equation in equations}, "equation"),
        errata=_joined(whole.errata, {erratum.name: erratum for erratum in errata}, "erratum"),
        limits=_joined(whole.limits, {limit.name: limit for limit in limits}, "limit"),
    )


def _prefixed(symbol: sp.Expr, prefix: str, owner: str) -> sp.Expr:
    depends_on = frozenset(prefix + name for name in symbol.depends_on)
    if symbol.args:
        return new_symbol(prefix + symbol.name, owner, symbol.args, is_time_varying(symbol), depends_on)
    return type(symbol)(prefix + symbol.name, owner, depends_on, **symbol.assumptions0)


def _joined(old: Mapping[str, Record], new: Mapping[str, Record], kind: str) -> dict[str, Record]:
    for name in new:
        if name in old:
            raise ModelError(f"The {kind} {name} is already declared, and the part needs that name. Choose another.")
    return {**old, **new}
