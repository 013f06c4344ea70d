"""Calls CasADi functions on numpy arrays, and factorises what they return."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import casadi as ca
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# One input: a float that all points share, or one value a point.
InputRow: TypeAlias = float | Floats
InputRows: TypeAlias = Sequence[InputRow]
# A matrix passed as such rows, with one column for each point. numpy's stubs do not count an array as a Sequence.
RowMatrix: TypeAlias = Any
# Some of the points.
Points: TypeAlias = slice | np.ndarray

# Up to this many unknowns, a dense factorisation is quicker than importing and calling a sparse one.
DENSE_LIMIT = 60
_RUNS = (64, 16, 4, 1)
_LARGEST_EXPANDED, _SHORT_ARRAYS = 3000, 30


class Caller:
    """Calls a function through its buffers, which is much faster than through DM. A call returns the nonzeros."""

    def __init__(self, function: ca.Function) -> None:
        self._buffer, self._run = function.buffer()
        self._counts = [function.nnz_out(index) for index in range(function.n_out())]

    def __call__(self, *arguments: Floats) -> list[Floats]:
        return self.into([np.empty(count) for count in self._counts], *arguments)

    def into(self, results: list[Floats], *arguments: Floats) -> list[Floats]:
        held = [np.ascontiguousarray(argument, dtype=float).ravel() for argument in arguments]
        for index, argument in enumerate(held):
            self._buffer.set_arg(index, argument.data)
        for index, result in enumerate(results):
            self._buffer.set_res(index, result.ravel().data)
        self._run()
        return results


class RowCaller:
    """Calls a function at many points. Each argument and result has one row for each point."""

    def __init__(self, function: ca.Function) -> None:
        self._function = function
        self._counts = [function.nnz_out(index) for index in range(function.n_out())]
        self._callers: dict[int, Caller] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_callers": {}}

    @cached_property
    def _quickest(self) -> ca.Function:
        """The function expanded into scalar operations, if its arrays are short enough for that to be faster."""
        function = self._function
        if function.is_a("SXFunction") or function.nnz_in() > _LARGEST_EXPANDED:
            return function
        expanded = function.expand()
        return expanded if expanded.n_instructions() < _SHORT_ARRAYS * function.n_instructions() else function

    def __call__(self, *arguments: Floats) -> list[Floats]:
        count, start = len(arguments[0]), 0
        results = [np.empty((count, own)) for own in self._counts]
        while start < count:
            # Only a few run lengths are used, since CasADi builds a function for each length.
            length = next(length for length in _RUNS if length <= count - start)
            if length not in self._callers:
                function = self._quickest if count >= _RUNS[0] else self._function
                self._callers[length] = Caller(function.map(length))
            part = slice(start, start + length)
            self._callers[length].into([result[part] for result in results], *(rows[part] for rows in arguments))
            start += length
        return results


class Pattern:
    """The sparsity pattern of a square Jacobian."""

    def __init__(self, sparsity: ca.Sparsity) -> None:
        self.n = sparsity.size2()
        self.rows = np.array(sparsity.row(), dtype=np.int32)
        self.starts = np.array(sparsity.colind(), dtype=np.int32)
        self.columns = np.repeat(np.arange(self.n), np.diff(self.starts))

    def dense(self, nonzeros: Floats) -> Floats:
        """Return the dense matrix, or one matrix for each row of `nonzeros`."""
        matrix = np.zeros((*nonzeros.shape[:-1], self.n, self.n))
        matrix[..., self.rows, self.columns] = nonzeros
        return matrix

    def equilibrated(self, nonzeros: Floats, scale: Floats) -> tuple[Floats, Floats]:
        """Scale the columns by `scale` and the rows to unit 1-norm. Returns the nonzeros and the row norms."""
        scaled = nonzeros * scale[self.columns]
        norms = np.bincount(self.rows, np.abs(scaled), self.n).astype(float)
        norms[norms == 0] = 1
        return scaled / norms[self.rows], norms

    def factorise(self, nonzeros: Floats, scale: Floats) -> Callable[[Floats], Floats] | None:
        """Return a function that solves J d = b for one or several columns b, or None if J is singular.

        J is equilibrated first. A small matrix is inverted, and a large one is factorised by SuperLU.
        """
        if not np.isfinite(nonzeros).all():
            return None
        scaled, norms = self.equilibrated(nonzeros, scale)
        try:
            solve = np.linalg.inv(self.dense(scaled)).dot if self.n <= DENSE_LIMIT else self._sparse(scaled)
        except (np.linalg.LinAlgError, RuntimeError):
            return None
        return lambda b: (solve((b.T / norms).T).T * scale).T

    def _sparse(self, nonzeros: Floats) -> Callable[[Floats], Floats]:
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        return splu(csc_array((nonzeros, self.rows, self.starts), shape=(self.n, self.n))).solve
