"""Identifiers, comments and files of generated code. Text that a user wrote never becomes code."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from importlib.resources import files
from pathlib import Path
from string import Template

from eqmodel.errors import ModelError
from eqmodel.io.files import read_bytes, replacing

# In the first line of each source file. Only a file that has it is ever replaced.
MARK = "Exported by eqmodel"


def one_line(text: str) -> str:
    return " ".join("".join(sign if sign.isprintable() else " " for sign in str(text)).split())


def in_ascii(name: str) -> str:
    """Spell a name as an ASCII identifier: ṁ becomes m_dot, and η becomes eta."""

    def spelled(sign: str) -> str:
        if sign.isascii():
            return sign
        words = unicodedata.name(sign, "").lower().split() or [""]
        if words[0] == "greek":
            return words[-1].capitalize() if "capital" in words else words[-1]
        return f"_{words[1]}" if words[0] == "combining" else f"u{ord(sign):x}"

    plain = re.sub(r"\W", "_", "".join(map(spelled, unicodedata.normalize("NFKD", name)))).lstrip("_")
    return plain if plain[:1].isalpha() else f"x{plain}"


def identifiers(names: Iterable[str], reserved: Iterable[str] = ()) -> dict[str, str]:
    """Map each name to a distinct identifier. A name that is already a valid identifier is kept."""
    names, taken = list(names), set(reserved)
    found = {name: name for name in names if name == in_ascii(name) and name not in taken}
    taken.update(found)
    for name in (name for name in names if name not in found):
        own = in_ascii(name)
        while own in taken:
            own += "_"
        taken.add(found.setdefault(name, own))
    return found


def filled(package: str, file: str, /, **values: object) -> str:
    """One of the package's templates, with these values for its placeholders."""
    return Template((files(package) / "templates" / file).read_text("utf-8")).substitute(values)


def write_sources(sources: Mapping[Path, str]) -> None:
    for path in sources:
        if path.exists() and (old := read_bytes(path)) and MARK.encode() not in old.partition(b"\n")[0]:
            raise ModelError(f"{path} exists and is not an export, so it is left as it is. Choose another name.")
    with ExitStack() as stack:
        for path, text in sources.items():
            stack.enter_context(replacing(path)).write_text(text, encoding="utf-8")
