"""Runs chunks of a batch, in this process or on a dask cluster."""

from __future__ import annotations

import pickle
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from eqmodel.numeric.backend.calls import Floats, InputRows, Points, RowMatrix
from eqmodel.numeric.backend.numpy_interpreter import Mapped
from eqmodel.numeric.batch.driver import Batch

if TYPE_CHECKING:
    from distributed import Client

# The positions of a chunk's points in the batch, their inputs, and their number.
Chunk = tuple[Points, InputRows, int]
Solved = tuple[Floats, np.ndarray]

# One to solve and one in waiting, so that no worker idles.
_CHUNKS_PER_THREAD = 2


@dataclass(frozen=True)
class Job:
    """Solves points and evaluates outputs there. It holds no symbols, so it can be pickled."""

    batch: Batch
    outputs: Mapped
    known: tuple[Floats, Floats] | None

    def __call__(self, p: InputRows, count: int) -> Solved:
        x: RowMatrix
        x, converged = self.batch.solve(p, count, known=self.known)
        return self.outputs(x, p, count=count)[0], converged


def _run_pickled(job: bytes, p: InputRows, count: int) -> Solved:
    # Each task has a job of its own, so a worker's threads share nothing.
    solved: Solved = pickle.loads(job)(p, count)
    return solved


def run(job: Job, chunks: Iterable[Chunk], client: Client | None = None) -> Iterator[tuple[Points, Solved]]:
    """Yield each chunk's positions and result, in any order. Only a few chunks are in memory at a time."""
    if client is None:
        yield from ((where, job(p, count)) for where, p, count in chunks)
        return
    from distributed import as_completed

    # Submitted and not scattered, so that the scheduler can make it again if a worker dies.
    shared = client.submit(bytes, pickle.dumps(job), pure=False)
    waiting = iter(chunks)
    places = {}
    running = as_completed(loop=client.loop)

    def submit(number: int) -> None:
        for where, p, count in islice(waiting, number):
            future = client.submit(_run_pickled, shared, p, count, pure=False)
            places[future] = where
            running.add(future)

    try:
        submit(_CHUNKS_PER_THREAD * max(sum(client.nthreads().values()), 1))
        for future in running:
            submit(1)
            yield places.pop(future), future.result()
    finally:
        client.cancel([shared, *places])
