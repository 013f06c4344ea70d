"""Chooses a format by a file's extension, and replaces files atomically."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from eqmodel.errors import ModelError

Format = TypeVar("Format")
DOCUMENT_FORMS = {".html": "html", ".md": "markdown", ".tex": "latex", ".txt": "text"}
ENDINGS = {
    "data": (".csv", ".tsv", ".xlsx", ".nc"),
    "document": tuple(DOCUMENT_FORMS),
    "plot": (".png", ".svg", ".pdf"),
    "values": (".json",),
    "proof": (".py",),
}


def by_extension(path: str | os.PathLike[str], formats: Mapping[str, Format]) -> Format:
    """The format of a file to be written. Call it before long work, so that a mistake shows at once."""
    path = Path(path)
    if path.suffix.lower() not in formats:
        raise ModelError(f"Cannot write {path}: the name must end in {', '.join(formats)}.")
    if not path.parent.is_dir() or path.is_dir():
        raise ModelError(f"Cannot write {path}: {'it is a folder' if path.is_dir() else 'its folder does not exist'}.")
    return formats[path.suffix.lower()]


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path, which replaces the target if the block succeeds."""
    target = Path(path).resolve()
    draft = target.with_name(f".{target.stem}.{os.getpid()}.part{target.suffix}")
    try:
        yield draft
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise ModelError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        if draft.exists():
            draft.unlink()


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise ModelError(f"Cannot read {path}: {error.strerror}.") from None
