"""Integrates a DAE with adaptive RODAS steps. The steps do not depend on the times at which results are reported.

The step size follows the standard controller in Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I,
1993.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.integration.dae import Dae
from eqmodel.numeric.integration.events import Events, Stopped
from eqmodel.numeric.integration.rosenbrock import dense_output
from eqmodel.numeric.integration.stepping import BODY, CROSSING, ERROR, Accuracy, Stepper

# The step size controller: its safety factor, and the limits on the ratio of successive steps.
SAFETY, LEAST_GROWTH, MOST_GROWTH = 0.9, 0.1, 5.0
FIRST_STEP = 1e-6
# A step is stretched by up to this factor to end its interval.
STRETCH = 1.05
# The fewest steps in a run of a model that depends on t explicitly: for a large system, and for a small one.
_FEWEST_STEPS = (200, 2000)
# A step is too short below these fractions of the elapsed time and of the interval. The time is then advanced by NUDGE
# times its rounding error.
SHORTEST, SHORTEST_OF_INTERVAL, NUDGE = 1e-14, 1e-24, 1e3
CLOCK_ROUNDING = 1e-15
_MOST_NUDGES = 30
# A nudge has passed a pole if the change of a rate, times the nudge's length, exceeds this fraction of the state.
POLE = 1e-4
# Progress is checked after each _EVENTS events and each _STEPS steps. The run stops if, at that pace, it would need
# more than the limit.
_EVENTS, _MOST_EVENTS = 200, 1e7
_STEPS, _MOST_STEPS = 20_000, 1e9
# The most numbers that are buffered before a trajectory is yielded.
_MOST_HELD = 2_000_000
# A value that has grown by this factor when the steps fail is on its way to infinity.
_RUNAWAY = 1e6


@dataclass(frozen=True)
class Trajectory:
    """Consecutive steps, with their dense output.

    For each step, `spans` holds its end time, its length, the fraction of it before any event, and its start time
    relative to its context.
    """

    spans: Floats
    contexts: Floats
    # The start of w, the two dense-output coefficients and the end of w, each with one column for each step.
    cubics: Floats

    @property
    def ends(self) -> Floats:
        return self.spans[0]

    def at(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """Return w, the elapsed time and the context, with one column for each time.

        At an event they are left limits.
        """
        steps = np.searchsorted(self.ends, times)
        end, h, counted, elapsed = self.spans[:, steps]
        fraction = np.clip(counted - (end - times) / h, 0, counted)
        start, dense_2, dense_3, last = self.cubics[:, :, steps]
        w = np.where(fraction == 1, last, dense_output(start, last, dense_2, dense_3, fraction))
        return w, (elapsed + fraction * h)[None], self.contexts[:, steps]


class Integrator:
    """Integrates a DAE. After a run, `time` is the time reached and `stepper.w` is the state there."""

    def __init__(self, dae: Dae) -> None:
        self.dae, self.stepper = dae, Stepper(dae)
        self.events = Events(self.stepper)
        self.time, self.steps, self.crossings = 0.0, 0, 0

    def prepare(self, w: Floats, context: Floats, q: Floats, accuracy: Accuracy, least_peaks: Floats) -> None:
        stepper = self.stepper
        stepper.w[:], stepper.context[:], stepper.q[:], stepper.clock[0] = w, context, q, 0
        stepper.tolerances[:] = [accuracy.relative, accuracy.of_peak, accuracy.of_term_scale, *least_peaks]
        stepper.peaks[:] = self.peaks_of(w)
        self._accuracy, self._misfit = accuracy, accuracy.relative * accuracy.of_term_scale / 10

    def peaks_of(self, w: Floats) -> Floats:
        peaks = np.zeros(len(self.stepper.groups))
        np.maximum.at(peaks, self.stepper.group_of, np.abs(w[: self.dae.size]))
        return peaks

    def __call__(self, knots: Floats, lines: Floats, whole: float) -> Iterator[Trajectory]:
        """Integrate from the prepared state through the intervals between the knots.

        Each interval has a row of `lines`, with which its context begins. The run may be part of a longer one of
        `whole` seconds. A run that fails yields the steps that it has taken, and then raises Stopped.
        """
        self._rows: list[Floats] = []
        self._spans: list[tuple[float, float, float, float]] = []
        self._first_peaks, self._span = self.stepper.peaks.copy(), float(knots[-1] - knots[0])
        self._h, self.time, self.steps, self.crossings = FIRST_STEP * self._span, float(knots[0]), 0, 0
        is_timed = self.stepper.watch.follows_time
        self._longest = whole / _FEWEST_STEPS[self.dae.is_small] if is_timed else np.inf
        self._longest = min(self._longest, self._accuracy.longest_step)
        self._checked = dict.fromkeys(("events", "steps", "nudges"), self.time)
        self._flips, self._nudges, self._after = Counter[int](), 0, dict[tuple[int, bytes], float]()
        inputs, is_settled = self.stepper.context[: lines.shape[1]], False
        try:
            for line, end in zip(lines, knots[1:].tolist(), strict=True):
                inputs[:], self.stepper.clock[0] = line, 0
                if not is_settled or self.dae.storage.chained:
                    self._settle(is_first=not is_settled)
                    is_settled = True
                while not self._march(end):
                    yield self._path()
        except Stopped:
            if self._rows:
                yield self._path()
            raise
        if self._rows:
            yield self._path()

    def _settle(self, *, is_first: bool) -> None:
        stepper = self.stepper
        with np.errstate(all="ignore"):
            self.events.settle(self._misfit)
        if is_first:
            still = np.zeros(2 * len(stepper.w))
            self._rows.append(np.concatenate([[0, 0], stepper.context, stepper.w, still, stepper.state]))
            self._spans.append((self.time, 1, 0, 0))

    def _path(self) -> Trajectory:
        rows, spans = np.array(self._rows).T, np.array(self._spans).T
        self._rows.clear()
        self._spans.clear()
        first, count = BODY + len(self.stepper.context), len(self.stepper.w)
        spans[0] = np.maximum.accumulate(spans[0])
        return Trajectory(spans, rows[BODY:first], rows[first : first + 4 * count].reshape(4, count, rows.shape[1]))

    def _march(self, end: float) -> bool:
        """Step to the end of an interval, or return False when the buffer is full.

        Most of the run time is spent here.
        """
        stepper, rows, spans = self.stepper, self._rows, self._spans
        run, state, reached, out = stepper.run, stepper.state, stepper.reached, stepper.out
        clock, found = stepper.clock.data.cast("B").cast("d"), out.data.cast("B").cast("d")
        origin, elapsed, wanted = stepper.context.item(0), clock[0], self._h
        length, growth, room, event = end - origin, MOST_GROWTH, _MOST_HELD // len(out), None
        while elapsed < length and len(rows) <= room:
            is_last = wanted * STRETCH >= length - elapsed
            clock[1] = h = length - elapsed if is_last else wanted
            run()
            error, crossing = found[ERROR], found[CROSSING]
            factor = SAFETY * error**-0.25 if error else MOST_GROWTH
            if crossing > 1:
                self._crossed(-1, lambda: self.events.settle(self._misfit))
            elif not error <= 1:
                wanted, growth = h * max(factor, LEAST_GROWTH), 1.0
                if wanted < SHORTEST * elapsed + SHORTEST_OF_INTERVAL * length:
                    wanted = self._nudge(length)
                    origin = stepper.context.item(0)
                    length = end - origin
            else:
                wanted = min(max(h * min(factor, growth), wanted if is_last and factor > 1 else 0), self._longest)
                fraction, margin = self.events.locate() if crossing else (1.0, -1)
                self.time = end if is_last and fraction == 1 else min(origin + (elapsed + fraction * h), end)
                rows.append(out.copy())
                spans.append((self.time, h, fraction, elapsed))
                if event is not None:
                    self._after[event], event = h * min(factor, 2), None
                if crossing:
                    stepper.peaks[:] = reached[len(stepper.w) :]
                    self._crossed(margin, lambda: self.events.cross(fraction, margin, self._misfit))  # noqa: B023
                    # The step size that suited this event last time is likely to suit it again.
                    event = (margin, stepper.w[self.dae.places[self.dae.system.latched]].tobytes())
                    wanted = min(self._after.get(event, wanted), wanted)
                else:
                    state[:], clock[0] = reached, elapsed + h
                if is_last and fraction == 1:
                    clock[0] = length
                growth, self.steps = MOST_GROWTH, self.steps + 1
                if not self.steps % _STEPS and self._is_slow("steps", _STEPS / _MOST_STEPS):
                    raise Stopped(f"{self._hardest()} changes so fast that the run would take {_MOST_STEPS:.0e} steps.")
            elapsed = clock[0]
        self._h = wanted
        return elapsed >= length

    def _is_slow(self, what: str, fraction: float) -> bool:
        before, self._checked[what] = self._checked[what], self.time
        return self.time - before < fraction * self._span

    def _crossed(self, margin: int, act: Callable[[], None]) -> None:
        act()
        self.crossings += 1
        if margin >= 0:
            self._flips[self.stepper.watch.owners[margin]] += 1
        if not self.crossings % _EVENTS:
            if self._is_slow("events", _EVENTS / _MOST_EVENTS):
                raise Stopped(self.events.chatter(switch for switch, _ in self._flips.most_common(1)))
            self._flips.clear()

    def _nudge(self, length: float) -> float:
        """Advance the time past an unmonitored jump, or a point with infinite derivatives.

        Returns the next step size.
        """
        stepper, count = self.stepper, len(self.dae.varying)
        self._nudges += 1
        if not self._nudges % _MOST_NUDGES and self._is_slow("nudges", 1e-6):
            raise Stopped(self._cause())
        context, point = stepper.context, (stepper.w, stepper.clock[:1], stepper.context, stepper.q)
        before = self.events.rates(*point)[0]
        ahead = NUDGE * (CLOCK_ROUNDING * (abs(context[0]) + stepper.clock[0]) + SHORTEST_OF_INTERVAL * length)
        # Moving the time origin here lets much shorter steps be resolved.
        elapsed = min(stepper.clock[0] + ahead, length)
        context[0] += elapsed
        context[1 : 1 + count] += elapsed * context[1 + count : 1 + 2 * count]
        stepper.clock[0] = 0
        self.events.settle(0.0, thorough=False)
        states = slice(self.dae.state_count)
        skipped = np.abs(self.events.rates(*point)[0] - before)[states] * ahead
        if (
            poles := skipped > POLE * np.maximum(stepper.peaks, stepper.tolerances[3:])[stepper.group_of[states]]
        ).any():
            raise Stopped(f"The rate of {self.dae.names[poles.argmax()]} becomes infinite there.")
        return float(ahead)

    def _hardest(self) -> str:
        return self.dae.names[int(np.nan_to_num(self.stepper.errors, nan=0).argmax())]

    def _cause(self) -> str:
        stepper, dae = self.stepper, self.dae
        growth = stepper.peaks / np.maximum(self._first_peaks, stepper.tolerances[3:])
        if growth.max(initial=0) > _RUNAWAY:
            return f"{stepper.groups[growth.argmax()]} grows without limit there."
        w, context, q = stepper.w.copy(), stepper.context, stepper.q
        rates = self.events.rates(w, stepper.clock[:1], context, q)[0]
        for ahead in 10.0 ** np.arange(-16, -4) * self._span:
            further = self.events.rates(w + ahead * np.nan_to_num(rates) * dae.is_state, np.array([ahead]), context, q)
            if len(undefined := np.flatnonzero(~np.isfinite(rates + further[0])[: dae.size])):
                return (
                    f"The equation {dae.equation(undefined[0])} has no value beyond there. Look for a division by "
                    "zero, or a root or logarithm of a negative number."
                )
        return (
            f"No step is short enough to follow {self._hardest()} there: its rate becomes infinite, or the equations "
            "no longer determine it."
        )
