"""Matches a table's columns to a model's symbols."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from eqmodel.errors import ModelError, listing, suggestion
from eqmodel.io.tables.columns import Column
from eqmodel.io.tables.reader import TableSource, heading, loosely, read_table
from eqmodel.io.tables.times import completes, elapsed, holds_clocks, holds_dates, instants
from eqmodel.model.records.records import Entry
from eqmodel.model.units.unit import Numbers, parse_unit
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.numeric.backend.calls import Floats

if TYPE_CHECKING:
    import pandas as pd

# For a symbol, the name of the column that holds it.
Columns = Mapping[Name, str] | None
TIME_NAMES = ("t", "time", "timestamp", "datetime", "date")
# How many columns are named: in an error, and in the note on those not used, where a misspelt one must show.
_MOST_OFFERED = 20
_MOST_UNUSED = 60
# A sweep names a measured column after its result, with this ending.
MEASURED = "_measured"


class Matched:
    """A table whose columns are matched to symbols. It records which columns were used."""

    def __init__(
        self, table: TableSource, entries: Mapping[str, Entry], columns: Columns, also: Collection[str] = ()
    ) -> None:
        self.entries = entries
        chosen = {str(getattr(name, "name", name)): str(column) for name, column in (columns or {}).items()}
        if unknown := chosen.keys() - {*entries, *also}:
            name = next(iter(unknown))
            raise ModelError(f"A column is mapped to {name}, which a table cannot give.{suggestion(name, entries)}")
        self.columns = read_table(
            table, [*entries, *also, *chosen.values(), *(heading(own)[0] for own in chosen.values())]
        )
        self.source, self.count = self.columns[0].layout.source, len(self.columns[0].cells)
        self._used: set[int] = set()
        self.by_name = {name: self._named(column) for name, column in chosen.items()}
        self.mapped = list(chosen)
        taken = {id(column) for column in self.by_name.values()}
        names = list(dict.fromkeys([*entries, *also]))
        exact = {column.name for column in self.columns}
        for column in self.columns:
            if id(column) in taken:
                continue
            alike = [name for name in names if loosely(name) == loosely(column.name)]
            fitting = [column.name] if column.name in names else [name for name in alike if name not in exact]
            fitting = [name for name in fitting if name not in chosen]
            if len(fitting) > 1:
                fitting = [name for name in fitting if self._suits(column, name)] or fitting
            if len(fitting) > 1:
                raise ModelError(f"{column.where()} may be {' or '.join(fitting)}. Spell it as the model does.")
            if fitting and fitting[0] in self.by_name:
                raise ModelError(f"{column.where()}: two columns give {fitting[0]}. Remove or rename one.")
            self.by_name.update(dict.fromkeys(fitting, column))

    @classmethod
    def to_model(cls, table: TableSource, model: Declarations, columns: Columns, also: Collection[str] = ()) -> Matched:
        entries = model.of_kind("parameter", "size", "variable", "definition")
        return cls(table, {e.name: e for e in entries if not e.axes and not e.derived}, columns, also)

    def _named(self, name: str) -> Column:
        """Find a column by its whole header or its name, first by exact spelling and then loosely."""
        spellings: list[Callable[[str], str]] = [str, loosely]
        for wanted, spelt in product((name, heading(name)[0]), spellings):
            if found := [c for c in self.columns if spelt(wanted) in (spelt(c.title), spelt(c.name))]:
                break
        if len(found) != 1:
            hint = "" if found else suggestion(name, [column.name for column in self.columns])
            raise ModelError(f"{self.source} has {len(found) or 'no'} columns called {name}.{hint}")
        return found[0]

    def _suits(self, column: Column, name: str) -> bool:
        try:
            unit = self.entries[name].unit if name in self.entries else parse_unit("s")
            return parse_unit(column.unit or "").dimension == unit.dimension
        except ModelError:
            return False

    def of_kind(self, *kinds: str) -> list[str]:
        return [name for name in self.by_name if name in self.entries and self.entries[name].kind in kinds]

    def take(self, name: str) -> Column:
        if name not in self.by_name:
            raise ModelError(
                f"{self.source} has no column for {name}; "
                f"it has {listing((c.name for c in self.columns), _MOST_OFFERED)}. "
                f'Map one with columns={{"{name}": ...}}, or --column "{name}=...".'
            )
        self._used.add(id(self.by_name[name]))
        return self.by_name[name]

    def values(self, name: str, *, bounded: bool = True) -> Floats:
        """SI values, NaN for an empty cell."""
        column, entry = self.take(name), self.entries[name]
        si: Floats = column.si(entry.unit, name)
        refused = ~np.isnan(si) & ~(entry.allows(si) if bounded else np.isfinite(si))
        if refused.any():
            raise ModelError(f"{column.where(int(refused.argmax()))}: {entry.refusal(si[refused.argmax()])}")
        if entry.kind == "size" and (broken := np.mod(si, 1) > 0).any():
            raise ModelError(f"{column.where(int(broken.argmax()))}: a size must be a whole number.")
        return si

    def label(self, name: str) -> Column:
        """Take a column that is not matched to a symbol."""
        column = self._named(name)
        self._used.add(id(column))
        return column

    def single_sizes(self, inputs: Mapping[str, Floats]) -> dict[str, Numbers]:
        """The inputs, with each size as the one value that it must have in all rows."""
        sizes = {name: np.unique(column) for name, column in inputs.items() if self.entries[name].kind == "size"}
        for name, distinct in sizes.items():
            if len(distinct) > 1 or np.isnan(distinct[0]):
                raise ModelError(f"{self.take(name).where()}: a size must be the same in every row here.")
        return dict(inputs) | {name: distinct[0] for name, distinct in sizes.items()}

    def _time_names(self) -> list[str]:
        return [name for name in TIME_NAMES if name in self.by_name and name not in self.entries]

    @property
    def has_times(self) -> bool:
        return bool(self._time_names())

    @property
    def is_ours(self) -> bool:
        """Whether eqmodel wrote the table."""
        return self.columns[0].layout.is_ours

    def _time_columns(self) -> tuple[Column, Column | None]:
        """Return the column of times and None, or the column of dates and that of the times of day."""
        if not self.has_times:
            raise ModelError(f'{self.source} needs a column of times, headed like "t [s]" or "time".')
        first, *others = self._time_names()
        dated = next((name for name in others if holds_dates(self.by_name[name])), None)
        if dated and holds_clocks(self.by_name[first]) and (first, dated) != ("t", "timestamp"):
            times, clocks = self.take(dated), self.take(first)
        else:
            times, clocks = self.take(first), None
        given = [times, clocks, *(self.by_name[name] for name in self.of_kind("parameter", "variable"))]
        for other in self.columns if first != "t" else ():
            if all(other is not column for column in given) and completes(other, times):
                raise ModelError(
                    f'{other.where()} seems to be a part of the times in "{times.title}". Join them in one column, '
                    'like 2024-06-21 12:30; or, if the times are right without it, head them "t".'
                )
        return times, clocks

    def time_column(self) -> Column:
        return self._time_columns()[0]

    def instants(self) -> pd.DatetimeIndex:
        return instants(*self._time_columns())

    def seconds(self) -> Floats:
        return elapsed(*self._time_columns())

    def unused(self) -> list[Column]:
        return [column for column in self.columns if id(column) not in self._used]

    def notes(self, gaps: ArrayLike, consequence: str) -> list[str]:
        """Notes for the user on the columns that were not used, and on the rows that lack a value."""
        layout, rows = self.columns[0].layout, defaultdict[str, list[str]](list)
        for index in np.flatnonzero(gaps).tolist():
            rows[layout.causes.get(index, "an empty cell")].append(str(layout.rows[index]))
        unused = [column.name for column in self.unused()]
        last = str(self.columns[0].cells[-1])
        notes = list(layout.notes)
        if last.lower() in ("total", "sum", "mean", "average"):
            notes.append(f'The last row, "{last}", was taken as data.')
        if unused:
            notes.append(f"Columns not used: {listing(unused, _MOST_UNUSED)}.")
        return notes + [
            f"{len(own)} row(s) with {cause} {consequence}: row {listing(own)}." for cause, own in rows.items()
        ]
