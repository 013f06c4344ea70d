"""A time limit on symbolic work that needs no signal, so it holds in any thread, on any system and in a notebook."""

from __future__ import annotations

import ctypes
import math
import threading
import warnings
from collections.abc import Callable
from typing import TypeVar

from eqmodel.errors import HiddenDependenceWarning, ModelError, SolveError

Result = TypeVar("Result")
SECONDS = 20.0
# A library may swallow the exception, so it is raised again at this interval.
_REPEAT_SECONDS = 0.25


class OutOfTime(SolveError):
    pass


class _Watchdog(threading.Thread):
    """Raises `alarm` in the thread that made it, from the time limit on, until it is cancelled."""

    def __init__(self, seconds: float) -> None:
        super().__init__(daemon=True)
        # Not an Exception, so that sympy's handlers let it pass; and a class of its own, so that limits can nest.
        self.alarm: type[BaseException] = type("Alarm", (BaseException,), {})
        self._seconds, self._watched = seconds, ctypes.c_ulong(threading.get_ident())
        self._cancelled, self._raising = threading.Event(), threading.Lock()

    def run(self) -> None:
        wait = self._seconds
        while not self._cancelled.wait(min(wait, threading.TIMEOUT_MAX)):
            with self._raising:
                if not self._cancelled.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(self._watched, ctypes.py_object(self.alarm))
            wait = _REPEAT_SECONDS

    def cancel(self) -> None:
        """An alarm that is already on its way is raised here at the latest."""
        with self._raising:
            self._cancelled.set()
        if self.is_alive():
            self.join()


def limited(seconds: float, what: str, work: Callable[[], Result]) -> Result:
    """Do the work in the calling thread, so that Ctrl-C ends it, and raise OutOfTime when the time is up."""
    if not isinstance(seconds, int | float) or not 0 < seconds < math.inf:
        raise ModelError(f"The time limit is a positive number of seconds; got {seconds!r}.")
    watchdog = _Watchdog(seconds)
    with warnings.catch_warnings():
        # The algebra holds definitions constant on purpose.
        warnings.simplefilter("ignore", HiddenDependenceWarning)
        try:
            try:
                watchdog.start()
                return work()
            finally:
                watchdog.cancel()
        except watchdog.alarm:
            watchdog.cancel()
            raise OutOfTime(
                f"{what} did not finish within the time limit of {seconds:g} s. Keep more symbols, or raise the limit."
            ) from None
        except RecursionError as error:
            raise SolveError(f"{what} failed: an expression is nested more deeply than Python can follow.") from error
