"""The read-only view of a model that every analysis works from."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any, TypeAlias

import sympy as sp

from eqmodel.errors import ModelError, suggestion
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.checks.unitless_literals import warn_of_unitless_literals
from eqmodel.model.expressions.functions import Element, as_expression
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import nodes, require_shallow
from eqmodel.model.records.binding import CLAIM, bind, definitions_using, reached, require_own
from eqmodel.model.records.records import Claim, Entry, Equation, Erratum, Kind, Limit, Validity, as_declared
from eqmodel.model.records.time_varying import general_form, resolved
from eqmodel.model.units.unit import Unit, Value, is_list
from eqmodel.model.view.parser import parse
from eqmodel.model.view.weather_inputs import Outdoors, with_parts

Name: TypeAlias = str | sp.Expr


@dataclass(frozen=True)
class Included:
    """The origin of a part. `outdoors` uses the enclosing model's names; that of a nested part is in its parent's."""

    model: str
    description: str
    outdoors: Outdoors | None = None


class Identity:
    """A cache key for one state of a model, which lives as long as that state is in use."""


@dataclass(frozen=True, eq=False, repr=False)
class Declarations:
    """What a model declared. It holds nothing compiled."""

    name: str
    description: str
    source: str
    symbols: Mapping[str, Entry]
    equations: Mapping[str, Equation]
    errata: Mapping[str, Erratum]
    claims: Mapping[str, Claim]
    limits: Mapping[str, Limit]
    parts: Mapping[str, Included]
    own_outdoors: Outdoors | None
    identity: Identity = field(init=False, default_factory=Identity)

    def __post_init__(self) -> None:
        for name, records in list(vars(self).items()):
            if isinstance(records, dict):
                object.__setattr__(self, name, MappingProxyType(records))

    def __reduce__(self) -> tuple[Callable[[], Declarations], tuple[()]]:
        return partial(Declarations, **self._fields()), ()

    def detached(self) -> Declarations:
        """A view with mappings of its own."""
        return Declarations(**self._fields())

    def _fields(self) -> dict[str, Any]:
        found = {each.name: getattr(self, each.name) for each in fields(self) if each.init}
        return {name: dict(value) if isinstance(value, Mapping) else value for name, value in found.items()}

    def weakly(self) -> Declarations:
        """A weak proxy, which does not keep this state alive."""
        return weakref.proxy(self)

    def __getitem__(self, name: Name) -> sp.Expr:
        return self.entry(name).symbol

    def __contains__(self, name: str) -> bool:
        return name in self.symbols

    def entry(self, name: Name) -> Entry:
        key = as_declared(str(getattr(name, "name", name)), self.symbols)
        require_own(self.symbols, name, f"Model {self.name}")
        if key not in self.symbols:
            in_parts = [known for known in self.symbols if known.endswith(f".{key}")]
            hint = f" Did you mean {' or '.join(in_parts[:3])}?" if in_parts else suggestion(key, self.symbols)
            raise ModelError(f"Model {self.name} has no symbol {key}.{hint}")
        return self.symbols[key]

    def of_kind(self, *kinds: Kind) -> list[Entry]:
        return [entry for entry in self.symbols.values() if entry.kind in kinds]

    @cached_property
    def ranges(self) -> list[Validity]:
        records: list[Entry | Equation] = [*self.symbols.values(), *self.equations.values()]
        of_records = [validity for record in records for validity in record.ranges]
        return [*of_records, *(limit.validity for limit in self.limits.values())]

    @cached_property
    def outdoors(self) -> Outdoors | None:
        """How weather reaches the model and its parts."""
        of_parts = {name: part.outdoors for name, part in self.parts.items() if part.outdoors}
        return with_parts(self.own_outdoors, of_parts, self.symbols)

    def read(self, expression: sp.Basic | Value, where: str, unit: Unit | None = None) -> sp.Basic:
        """Text, a quantity or a sympy expression as an expression whose symbols are all declared here."""
        if isinstance(expression, str):
            found = parse(expression, self.symbols)
        else:
            found = expression if isinstance(expression, sp.Basic) else as_expression(expression, where)
        require_shallow(found, where)
        for symbol in filter(is_named, nodes(found)):
            self.entry(symbol)
        warn_of_unitless_literals(self.symbols, where, [found], unit, typed=isinstance(expression, str))
        return found

    def bound(self, expression: sp.Basic | Value, where: str, *, check: bool = True) -> sp.Basic:
        """As `read`, in this model's own symbols and without ranges of validity."""
        found = self.read(expression, where)
        if check:
            Checker(self.symbols, where).dimension(found)
        general = bind(self.symbols, found, where)[0]
        if where == CLAIM:
            return resolved(general, where)
        return resolved(general, where, self._driven if general_form(general) else (), keep_rates=True)

    @cached_property
    def _driven(self) -> list[str]:
        """The parameters and definitions that change in time with the weather."""
        inputs = list(self.outdoors.inputs) if self.outdoors else []
        return [*inputs, *definitions_using(self.symbols, inputs)]

    def fixed(self, expression: sp.Basic | Value, where: str, *also: Kind) -> sp.Expr:
        """As `bound`, for an expression that may hold no unknown."""
        found = self.bound(expression, where)
        for name in reached(self.symbols, found):
            if self.symbols[name].kind not in ("parameter", "size", "definition", *also):
                raise ModelError(f"{where} may depend on parameters only, not on {name}.")
        return found

    def by_unit(self, values: Mapping[Name, Value]) -> dict[Name, Value]:
        """The values, with the list for a parameter over a series distributed to the parameters of its elements."""
        found: dict[Name, Value] = {}
        own: dict[Name, Value] = {}
        for name, value in values.items():
            listed = self.entry(name).expression
            if not isinstance(listed, Element):
                own[name] = value
            elif not is_list(value):
                found |= dict.fromkeys(listed.args[1:], value)
            elif len(value) == len(listed.args) - 1:
                found |= dict(zip(listed.args[1:], value, strict=True))
            else:
                raise ModelError(f"{self.entry(name).name} takes {len(listed.args) - 1} values; got {len(value)}.")
        # A value given for one element overrides the list.
        return found | own

    def assumed(self, assume: Mapping[Name, Value] | None) -> dict[str, float]:
        """Values for parameters and sizes, in SI."""
        if not isinstance(assume, Mapping | None):
            raise ModelError(f'Values are given as a mapping, such as {{"A": "2 m^2"}}; got {assume!r}.')
        found = {}
        for name, value in self.by_unit(assume or {}).items():
            entry = self.entry(name)
            self.require_fixable(entry.name)
            # Zero is zero in any unit without an offset.
            is_zero = isinstance(value, int | float | str) and value in (0, "0") and not entry.unit.offset
            found[entry.name] = entry.accept_one(f"0 {entry.unit.text}" if is_zero else value)
        return found

    def require_fixable(self, name: str) -> None:
        entry = self.symbols[name]
        if entry.kind not in ("parameter", "size"):
            raise ModelError(f"Only parameters and sizes can be fixed; {name} is {entry.role}.")
