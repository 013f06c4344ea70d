"""An FMU's variables, and its modelDescription.xml."""

from __future__ import annotations

from dataclasses import dataclass
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from eqmodel.exporting.c.tables import literal
from eqmodel.exporting.interface import si_unit
from eqmodel.exporting.source_text import one_line
from eqmodel.model.records.records import Entry
from eqmodel.model.view.declarations import Declarations

Valued = list[tuple[Entry, float]]
_BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd")


@dataclass(frozen=True)
class Variables:
    """An FMU's variables. Value references number the `settable` ones, then the outputs, then the constants.

    A state with a start value is set through its settable reference, and read as an output.
    """

    inputs: Valued
    parameters: Valued
    starts: Valued
    constants: Valued
    outputs: list[Entry]

    @property
    def settable(self) -> Valued:
        return [*self.inputs, *self.parameters, *self.starts]

    def for_c(self) -> dict[str, object]:
        names = [entry.name for entry in self.outputs]
        return {
            "inputs": len(self.inputs),
            "first_start": len(self.inputs) + len(self.parameters),
            "start_outputs": "".join(f"{names.index(entry.name)}, " for entry, _ in self.starts),
            "constant_count": len(self.constants),
            "constants": "".join(f"{literal(value)}, " for _, value in self.constants),
        }


def model_description(model: Declarations, name: str, guid: str, variables: Variables) -> str:
    about = one_line(". ".join(filter(None, [model.description, model.source])))
    heading = {"fmiVersion": "2.0", "modelName": one_line(model.name), "guid": guid, "description": about}
    root = Element("fmiModelDescription", heading, generationTool="eqmodel", variableNamingConvention="flat")
    abilities = (
        "canHandleVariableCommunicationStepSize",
        "canInterpolateInputs",
        "canNotUseMemoryManagementFunctions",
        "canGetAndSetFMUstate",
        "canSerializeFMUstate",
    )
    unit = SubElement(root, "CoSimulation", dict.fromkeys(abilities, "true"), modelIdentifier=name)
    sources = SubElement(unit, "SourceFiles")
    for file in (f"{name}.c", f"{name}_fmi.c"):
        SubElement(sources, "File", name=file)
    _add_units(root, [*(entry for entry, _ in (*variables.settable, *variables.constants)), *variables.outputs])
    SubElement(root, "DefaultExperiment", startTime="0", stopTime="86400", stepSize="3600")
    _add_variables(root, variables)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _add_variables(root: Element, variables: Variables) -> None:
    listed, starts = SubElement(root, "ModelVariables"), {entry.name for entry, _ in variables.starts}
    kinds = [
        *[{"causality": "input", "variability": "continuous"}] * len(variables.inputs),
        *[{"causality": "parameter", "variability": "fixed"}] * len(variables.parameters),
        *[{"causality": "output", "variability": "continuous", "initial": "exact"}] * len(variables.starts),
        *[{"causality": "output", "variability": "continuous", "initial": "calculated"}] * len(variables.outputs),
        *[{"causality": "local", "variability": "constant"}] * len(variables.constants),
    ]
    every = [*variables.settable, *((entry, None) for entry in variables.outputs), *variables.constants]
    for reference, ((entry, start), kind) in enumerate(zip(every, kinds, strict=True)):
        if start is None and entry.name in starts:
            continue
        variable = SubElement(listed, "ScalarVariable", name=entry.name, valueReference=str(reference))
        variable.attrib |= kind | ({"description": one_line(entry.description)} if entry.description else {})
        SubElement(variable, "Real", _type(entry, start, is_set=kind["causality"] in ("input", "parameter")))
    structure = SubElement(root, "ModelStructure")
    for tag, (key, value) in {"Outputs": ("causality", "output"), "InitialUnknowns": ("initial", "calculated")}.items():
        if indices := [index for index, variable in enumerate(listed, 1) if variable.get(key) == value]:
            SubElement(structure, tag).extend(Element("Unknown", index=str(index)) for index in indices)


def _type(entry: Entry, start: float | None, *, is_set: bool) -> dict[str, str]:
    found = {"unit": si_unit(entry) or "1"}
    if _has_display_unit(entry):
        found["displayUnit"] = entry.unit.text
    if entry.unit.kind == "difference":
        found["relativeQuantity"] = "true"
    if start is not None:
        found["start"] = repr(start)
    bounds = zip(("min", "max"), entry.bounds, strict=True)
    return found | {key: repr(float(bound)) for key, bound in bounds if is_set and np.isfinite(bound)}


def _has_display_unit(entry: Entry) -> bool:
    return entry.unit.factor != 1 or entry.unit.offset != 0


def _add_units(root: Element, entries: list[Entry]) -> None:
    definitions, units = SubElement(root, "UnitDefinitions"), dict[str, Element]()
    for entry in entries:
        name, powers = si_unit(entry) or "1", dict(entry.unit.dimension.powers)
        if name not in units:
            units[name] = SubElement(definitions, "Unit", name=name)
            # FMI has neither money nor fractional powers, so such a unit has its name alone.
            if all(base in _BASE_UNITS and power.denominator == 1 for base, power in powers.items()):
                exponents = {"rad": "1"} if name == "rad" else {base: str(power) for base, power in powers.items()}
                SubElement(units[name], "BaseUnit", exponents)
        if _has_display_unit(entry) and all(shown.get("name") != entry.unit.text for shown in units[name]):
            factor, offset = 1 / entry.unit.factor, 0.0 - entry.unit.offset / entry.unit.factor
            SubElement(units[name], "DisplayUnit", name=entry.unit.text, factor=repr(factor), offset=repr(offset))
