"""Makes analyses take turns. They share compiled systems, CasADi's buffers and matplotlib's typesetter."""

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

_turn = threading.RLock()


def exclusive(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """The function, run by one thread at a time among all that are marked so. A long run shows on a terminal."""

    @wraps(function)
    def in_turn(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        with _turn, progress(0, function.__name__.strip("_")):
            try:
                return function(*arguments, **options)
            except RecursionError as error:
                raise ModelError(f"An expression is nested more deeply than Python can follow. {TOO_DEEP}") from error

    return in_turn


def _renew() -> None:
    global _turn
    _turn = threading.RLock()


# A forked child does not have the thread that may hold the lock.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew)
