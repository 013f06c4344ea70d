"""Integrates a DAE with SUNDIALS IDAS, and finds how far it gets if it fails."""

from __future__ import annotations

import io
import weakref
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from itertools import pairwise
from typing import Any

import casadi as ca
import numpy as np

from eqmodel.numeric import mumps
from eqmodel.numeric.dae import Dae
from eqmodel.numeric.evaluate import Floats

TOLERANCE = 1e-8
_LARGEST_FOR_QR, _MOST_KEPT = 150, 16


class Integrator:
    def __init__(self, dae: Dae) -> None:
        self.dae = dae
        with_mumps = dae.size > _LARGEST_FOR_QR and mumps.can_be_silenced()
        self._options = {
            "reltol": TOLERANCE,
            "abstol": TOLERANCE,
            "max_num_steps": 100_000,
            "linear_solver": "mumps" if with_mumps else "qr",
            "disable_internal_warnings": True,
            "show_eval_warnings": False,
        }
        # CasADi fixes the times when it builds an integrator, so there is one for each list of them.
        self._built: dict[bytes, ca.Function] = {}
        self._release: Callable[[dict[Any, Any]], None] = mumps.release if with_mumps else dict.clear
        weakref.finalize(self, self._release, self._built)

    def __call__(self, times: Floats, jumps: Floats, y: Floats, z: Floats, p: Floats, lines: Floats) -> list[Floats]:
        """y and z by times, up to the last that was reached. `lines` has the inputs of each interval in a column.

        At each of the `jumps` in the inputs, IDAS starts afresh and finds a new z.
        """
        ys, zs = [y[:, None]], [z[:, None]]
        for first, last in pairwise(np.unique([0, *np.flatnonzero(np.isin(times, jumps)), len(times) - 1])):
            controls = np.vstack([np.full(last - first, times[first]), lines[:, first:last]])
            found = self._as_far_as_possible(
                times[first + 1 : last + 1] - times[first], ys[-1][:, -1], zs[-1][:, -1], p, controls
            )
            if found:
                ys.append(found[0])
                zs.append(found[1])
            if not found or found[0].shape[1] < last - first:
                break
        return [np.hstack(ys), np.hstack(zs)]

    def _as_far_as_possible(self, times: Floats, *arguments: Floats) -> list[Floats] | None:
        best, reached, failed, count = None, 0, len(times) + 1, len(times)
        while failed - reached > 1:
            found = self._attempt(times[:count], *arguments)
            best, reached, failed = (found, count, failed) if found else (best, reached, count)
            count = (reached + failed) // 2
        return best

    def _attempt(self, times: Floats, y: Floats, z: Floats, p: Floats, controls: Floats) -> list[Floats] | None:
        if (key := times.tobytes()) not in self._built:
            if len(self._built) == _MOST_KEPT:
                self._release(self._built)
            self._built[key] = ca.integrator("run", "idas", self.dae.equations, 0, times.tolist(), self._options)
        try:
            with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
                found = self._built[key](x0=y, z0=z, p=p, u=controls[:, : len(times)])
        except RuntimeError as error:
            if "KeyboardInterrupt" in str(error):
                raise KeyboardInterrupt from None
            return None
        return [found[name].full().reshape(len(start), len(times)) for name, start in (("xf", y), ("zf", z))]
