"""A model as an FMI 2.0 co-simulation unit: its C sources, its description, and a binary if a compiler is found."""

from __future__ import annotations

import os
import shlex
import shutil
import struct
import subprocess
import sys
import tempfile
import uuid
import zipfile
from functools import partial
from pathlib import Path

from eqmodel.errors import warn
from eqmodel.exporting.c.dynamic import DynamicTables
from eqmodel.exporting.c.source import require_small, source
from eqmodel.exporting.c.tables import Tables
from eqmodel.exporting.fmu.model_description import Variables, model_description
from eqmodel.exporting.interface import Interface
from eqmodel.exporting.source_text import filled, in_ascii
from eqmodel.io.files import replacing
from eqmodel.model.records.records import Entry

template = partial(filled, __package__)

_PLATFORMS = {"win32": ("win", "dll"), "darwin": ("darwin", "dylib")}
_FLAGS = ["-std=c99", "-O1", "-shared", "-fPIC", "-fvisibility=hidden"]


def write(interface: Interface, path: Path) -> None:
    require_small(interface)
    name, model = in_ascii(path.stem), interface.model
    interface = interface.with_started_states()
    inputs = interface.inputs if interface.has_chosen_inputs else _driven_by_weather(interface)
    in_time = DynamicTables(interface, inputs)
    structural, varying = in_time.structural, {entry.name for entry in inputs}
    others = [model.symbols[own] for own in interface.problem.system.inputs if own not in varying]
    variables = Variables(
        inputs=[(entry, interface.value(entry)) for entry in inputs],
        parameters=[(entry, interface.value(entry)) for entry in others if entry.name not in structural],
        starts=[(entry, float(interface.initial[entry.name])) for entry in in_time.starts],
        constants=[(entry, interface.value(entry)) for entry in others if entry.name in structural],
        outputs=interface.outputs,
    )
    tables = Tables(name)
    in_time.add_to(tables, [entry for entry, _ in variables.settable])
    found = source(interface, tables, name, variables.settable, False, in_time)
    guid = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, found.header + found.code)}}}"
    system, ending = _PLATFORMS.get(sys.platform, ("linux", "so"))
    binary = f"binaries/{system}{8 * struct.calcsize('P')}/{name}.{ending}"
    command = [*_FLAGS, f"sources/{name}.c", f"sources/{name}_fmi.c", "-o", binary, "-lm"]
    contents = {
        "modelDescription.xml": model_description(model, name, guid, variables),
        f"sources/{name}.h": found.header,
        f"sources/{name}.c": found.code,
        f"sources/{name}_fmi.c": template("fmi.c", name=name, guid=guid, **variables.for_c()),
        "documentation/building.txt": template(
            "building.txt", flags=shlex.join(command), folder=Path(binary).parent.as_posix()
        ),
    }
    with tempfile.TemporaryDirectory() as temporary, replacing(path) as draft:
        folder = Path(temporary)
        for member, text in contents.items():
            (folder / member).parent.mkdir(exist_ok=True)
            (folder / member).write_text(text, encoding="utf-8")
        (folder / binary).parent.mkdir(parents=True)
        obstacle = _compile(command, folder)
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            for member in [*contents, *([] if obstacle else [binary])]:
                archive.write(folder / member, member)
    if obstacle:
        warn(
            f"{path} holds its sources but no binary, since {obstacle}. Set CC to a compiler such as gcc and export "
            f"again; or run `fmpy compile {path}`; or follow documentation/building.txt inside it."
        )


def _driven_by_weather(interface: Interface) -> list[Entry]:
    outdoors = interface.model.outdoors
    return [entry for entry in interface.inputs if outdoors and entry.name in outdoors.inputs]


def _compile(arguments: list[str], folder: Path) -> str:
    """Compile the binary. Returns the reason for a failure, or an empty string."""
    named = shlex.split(os.environ.get("CC", ""), posix=os.name != "nt")
    compiler = named or [*filter(None, map(shutil.which, ("cc", "gcc", "clang")))][:1]
    if not compiler or not (program := shutil.which(compiler[0])):
        return "no C compiler was found"
    flags = shlex.split(os.environ.get("CFLAGS", ""))
    ran = subprocess.run([os.path.abspath(program), *compiler[1:], *arguments, *flags], cwd=folder, capture_output=True)
    message = ran.stderr.decode(errors="replace").strip().partition("\n")[0]
    return f"{compiler[0]} failed: {message}" if ran.returncode else ""
