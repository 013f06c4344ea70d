"""Keeps MUMPS quiet. It writes a banner to standard output, through Fortran, when CasADi frees an integrator."""

from __future__ import annotations

import ctypes
import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import casadi as ca


@cache
def _fortran_flush() -> Any:
    # Through the plugin first: it may be bound to another package's copy of the Fortran library.
    folder = Path(ca.__file__).parent
    libraries = [*folder.glob("libcasadi_linsol_mumps.*"), *folder.glob("libgfortran*")]
    for library in (
        sorted(libraries, key=lambda path: ("mumps" not in path.name, len(path.name))) if ca.has_linsol("mumps") else ()
    ):
        with suppress(OSError, AttributeError):
            return ctypes.CDLL(str(library))._gfortran_flush_i4
    return None


def can_be_silenced() -> bool:
    return _fortran_flush() is not None


def release(integrators: dict[Any, Any]) -> None:
    """Free integrators that nothing else refers to, with standard output shut meanwhile."""
    flush = _fortran_flush()
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        flush(None)
        output = os.dup(1)
        try:
            os.dup2(nowhere.fileno(), 1)
            integrators.clear()
            flush(None)
        finally:
            os.dup2(output, 1)
            os.close(output)
