"""Replaces symbols throughout a model's records."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.records.records import Entry, Equation, Limit, Validity


class Renaming:
    """Replaces each symbol named in `symbols` by its new one. A field keeps its arguments."""

    def __init__(self, symbols: Mapping[str, sp.Expr]) -> None:
        self._symbols = symbols
        self._done: dict[sp.Basic, sp.Basic] = {}

    def __call__(self, node: sp.Basic) -> sp.Basic:
        if node not in self._done:
            self._done[node] = self._rebuilt(node, tuple(map(self, node.args)))
        return self._done[node]

    def _rebuilt(self, node: sp.Basic, parts: tuple[sp.Basic, ...]) -> sp.Basic:
        if is_named(node) and node.name in self._symbols:
            symbol = self._symbols[node.name]
            return symbol.func(*parts) if parts else symbol
        if parts == node.args:
            return node
        if isinstance(node, sp.Max | sp.Min | sp.Rel):
            # Renaming cannot decide a comparison, and sympy is slow to find that out.
            return node.func(*parts, evaluate=False)
        return node.func(*parts)

    def name(self, old: str) -> str:
        return self._symbols[old].name if old in self._symbols else old

    def _ranges(self, ranges: tuple[Validity, ...], user: str) -> tuple[Validity, ...]:
        return tuple(Validity(user, self(each.quantity), each.range, self(each.live)) for each in ranges)

    def entry(self, entry: Entry) -> Entry:
        return replace(
            entry,
            name=self.name(entry.name),
            symbol=self(entry.symbol),
            expression=self(entry.expression),
            per=self(entry.per),
            keep=tuple(map(self, entry.keep)),
            assume={self.name(name): value for name, value in entry.assume.items()},
            cells=self(entry.cells),
            general=tuple(map(self, entry.general)),
            ranges=self._ranges(entry.ranges, self.name(entry.name)),
        )

    def equation(self, equation: Equation, prefix: str = "") -> Equation:
        name = prefix + equation.name
        ranges = self._ranges(equation.ranges, name)
        lhs, rhs, *general = map(self, (equation.lhs, equation.rhs, *equation.general))
        return replace(equation, name=name, lhs=lhs, rhs=rhs, ranges=ranges, general=tuple(general))

    def limit(self, limit: Limit, prefix: str = "") -> Limit:
        return replace(limit, name=prefix + limit.name, relation=self(limit.relation))
