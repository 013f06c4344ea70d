"""A model as one C99 file and its header, with no dependency and no allocation."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from eqmodel.errors import ModelError, listing, warn
from eqmodel.exporting.c.dynamic import DynamicTables
from eqmodel.exporting.c.steady import add_steady, bound_cautions
from eqmodel.exporting.c.tables import Tables, literal
from eqmodel.exporting.interface import NOT_UNIQUE, Interface, described
from eqmodel.exporting.source_text import MARK, filled, identifiers, in_ascii, one_line, write_sources
from eqmodel.model.records.records import CONVERSION_ROUNDING, Entry
from eqmodel.model.structure.switching_functions import latches
from eqmodel.numeric.nonlinear import kernel

template = partial(filled, __package__)

# The solver keeps a dense matrix on the stack.
_MOST_UNKNOWNS = 200


@dataclass(frozen=True)
class Source:
    header: str
    code: str


def write(interface: Interface, path: Path) -> None:
    if not re.fullmatch(r"[\w .+-]+", path.stem):
        raise ModelError(f"C cannot include a header called {path.stem}.h. Choose a plainer name.")
    require_small(interface)
    prefix, model = in_ascii(path.stem), interface.model
    tables, in_time, refusals = Tables(prefix), None, dict[str, ModelError]()
    try:
        add_steady(tables, interface)
    except ModelError as error:
        refusals["the steady state"] = error
    if model.of_kind("time") or latches(model) or interface.initial:
        try:
            in_time = DynamicTables(interface, interface.inputs)
            in_time.add_to(tables, interface.inputs)
        except ModelError as error:
            if interface.initial:
                raise
            refusals["steps in time"], in_time = error, None
    if "the steady state" in refusals and in_time is None:
        raise refusals["the steady state"]
    for part, cause in refusals.items():
        warn(f"{path} is written without {part}. {cause}")
    inputs = [(entry, interface.value(entry)) for entry in interface.inputs]
    has_steady = "the steady state" not in refusals
    found = source(interface, tables, path.stem, inputs, has_steady, in_time)
    write_sources({path: found.code, path.with_suffix(".h"): found.header})


def require_small(interface: Interface) -> None:
    if (count := interface.problem.system.x.numel()) > _MOST_UNKNOWNS:
        fields = [entry.name for entry in interface.model.of_kind("variable") if entry.axes]
        advice = f" Its fields are {listing(fields)}; give them fewer cells or units." if fields else ""
        raise ModelError(f"Model {interface.model.name} has {count:,} unknowns, and C takes {_MOST_UNKNOWNS}.{advice}")


def comment(text: str) -> str:
    """Format text as a C comment. Nothing in the text can end the comment, open another or form a trigraph."""
    plain = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", one_line(text))
    return f"/* {plain} */" if plain else ""


def string(text: str) -> str:
    plain = {*range(ord(" "), ord("~") + 1)} - set(b'"\\?')
    return '"' + "".join(chr(byte) if byte in plain else f"\\{byte:03o}" for byte in one_line(text).encode()) + '"'


def _solver_constants() -> str:
    """The kernel's numbers. The prefix keeps them apart from those of math.h, such as HUGE."""
    numbers = {name: value for name, value in vars(kernel).items() if name.isupper()}
    numbers["CONVERSION_ROUNDING"] = CONVERSION_ROUNDING
    return "\n".join(f"#define K_{name} {value!r}" for name, value in numbers.items())


def _members(prefix: str, entries: Iterable[Entry]) -> str:
    entries = list(entries)
    names = identifiers(entry.name for entry in entries)
    lines = []
    for entry in entries:
        label = described(entry) if names[entry.name] == entry.name else f"{entry.name}: {described(entry)}"
        lines.append(f"    {prefix}_{names[entry.name]}, {comment(label)}".rstrip() + "\n")
    return "".join(lines)


def source(
    interface: Interface,
    tables: Tables,
    stem: str,
    inputs: Sequence[tuple[Entry, float]],
    has_steady: bool,
    in_time: DynamicTables | None,
) -> Source:
    """Generate the header and the code. `inputs` are all values that can be set, each with its default."""
    prefix, model = in_ascii(stem), interface.model
    entries = [entry for entry, _ in inputs]
    cautions = [*interface.cautions, *bound_cautions(interface).values(), NOT_UNIQUE]
    for name, end in (("lowest", 0), ("highest", 1)):
        tables.array(name, [entry.bounds[end] for entry in entries])
    shared = {"mark": MARK, "name": prefix}
    declared = [template("steady.h", **shared)] if has_steady else []
    defined = [template("steady.c", **shared)] if has_steady else []
    if in_time:
        declared.append(template("in_time.h", **shared, **{name: count + 1 for name, count in in_time.counts.items()}))
        defined += [template(name, **shared) for name in ("stepping.c", "in_time.c")]
    header = template(
        "model.h",
        **shared,
        about=comment(". ".join(filter(None, [model.name, model.description, model.source]))),
        inputs=_members(f"{prefix}_in", entries),
        outputs=_members(f"{prefix}_out", interface.outputs),
        cautions=len(cautions),
        functions="\n".join(declared),
    )
    code = template(
        "model.c",
        **shared,
        **tables.source(),
        header=f"{stem}.h",
        usual=", ".join([*(literal(value) for _, value in inputs), "0"]),
        cautions=",\n    ".join(map(string, cautions)),
        solver=template("solver.c", constants=_solver_constants()),
        entries="\n".join(defined),
    )
    return Source(header, code)
