"""Runs one analysis at a time, since analyses share compiled systems, CasADi's buffers and matplotlib's state."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from eqmodel.errors import TOO_DEEP, ModelError
from eqmodel.progress import progress

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_lock = threading.RLock()


def exclusive(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Decorate a function to run under the package's lock, and to show its progress on a terminal if it is slow."""

    @wraps(function)
    def locked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        with _lock, progress(0, function.__name__.strip("_")):
            try:
                return function(*arguments, **options)
            except RecursionError as error:
                raise ModelError(f"An expression is nested more deeply than Python can follow. {TOO_DEEP}") from error

    return locked


def _renew() -> None:
    global _lock
    _lock = threading.RLock()


# A forked child does not have the thread that may hold the lock.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew)
