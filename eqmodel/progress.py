"""Progress on a terminal, for work that turns out to be long."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

# Work that ends sooner needs no bar.
_QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.2
_BAR_LENGTH = 24


@dataclass(eq=False)
class _Work:
    what: str
    total: int
    done: int = 0
    started: float = field(default_factory=time.monotonic)

    def advance(self, count: int) -> None:
        self.done += count

    def __str__(self) -> str:
        if not self.total:
            return self.what
        filled = min(_BAR_LENGTH * self.done // self.total, _BAR_LENGTH)
        return f"[{'#' * filled:-<{_BAR_LENGTH}}] {self.done:,} of {self.total:,} {self.what}"


_running = threading.local()


@contextmanager
def progress(total: int, what: str) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with each number of items done. With a total of 0, only the elapsed time is shown."""
    work, stack = _Work(what, total), vars(_running).setdefault("stack", [])
    stack.append(work)
    finished, painter = threading.Event(), None
    if len(stack) == 1 and sys.stderr is not None and sys.stderr.isatty():
        # In a thread, so that one long step cannot leave the terminal silent.
        painter = threading.Thread(target=_paint, args=(stack, finished), daemon=True)
        painter.start()
    try:
        yield work.advance
    finally:
        if painter:
            finished.set()
            painter.join()
        stack.remove(work)


def _paint(stack: list[_Work], finished: threading.Event) -> None:
    from shutil import get_terminal_size

    first, wait, width = stack[0], _QUIET_SECONDS, 0
    with suppress(OSError, ValueError):
        while not finished.wait(wait):
            now, wait = time.monotonic(), _REDRAW_SECONDS
            counted = [work for work in stack if work.total and now - work.started > _QUIET_SECONDS / 2]
            # Show the innermost count, which changes most often.
            line = f"{now - first.started:.0f} s  {counted[-1] if counted else first}"
            line = line[: get_terminal_size().columns - 1]
            print(line.ljust(width), end="\r", file=sys.stderr, flush=True)
            width = len(line)
        if width:
            print(" " * width, end="\r", file=sys.stderr, flush=True)
