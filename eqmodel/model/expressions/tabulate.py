"""Approximates a Python function by a cubic spline with adaptive bisection, and measures the error at random points."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from eqmodel.errors import ModelError
from eqmodel.model.expressions.lookup_functions import Curve, require_name
from eqmodel.model.expressions.splines import Spline
from eqmodel.model.units.unit import Unit, Value, parse_unit, split, to_si

# For one argument and for two: the default tolerance, and the first and the largest number of breaks per axis.
_TOLERANCES, _FIRST_BREAKS, _MOST_BREAKS = (1e-6, 1e-5), (33, 9), (2000, 150)
# An interval narrower than this fraction of the range that still fails contains a jump or a pole.
_NARROWEST = 1e-7
# Where a function passes through zero, an error is judged against this fraction of its largest value.
_NEAR_ZERO = 1e-2
# The error is measured at this many seeded points that played no part in the fit.
_FRESH_POINTS = 500


def tabulate(
    function: Callable[..., float],
    unit: str,
    *ranges: tuple[Value, Value],
    name: str = "",
    tolerance: float | None = None,
) -> Curve:
    """Approximate a Python function by a cubic spline, so that it can be used in equations.

    Use it for functions that take numbers and not symbols, such as those of scipy or CoolProp. Points are added until
    the error meets the tolerance. Outside its ranges the spline is extrapolated linearly, and a solution there warns.

    Parameters
    ----------
    function : callable
        A smooth function of one or two floats. Its arguments and its result are in SI, so temperatures are in kelvin.
    unit : str
        The unit of the result, or ``""`` for a pure number. The function returns SI values whatever this unit is.
    *ranges : tuple
        The lowest and the highest value of each argument, such as ``("0 degC", "90 degC")``.
    name : str, optional
        The name under which it is printed. The default is the function's own name.
    tolerance : float, optional
        The largest relative error. The default is 1e-6 for one argument and 1e-5 for two.

    Returns
    -------
    Curve
        The spline. Its ``error`` is the largest relative error that was measured.

    Raises
    ------
    ModelError
        If the function fails or is not finite within the ranges, or the tolerance cannot be met, as at a jump.

    Examples
    --------
    >>> import math
    >>> def magnus(T):
    ...     return 611.2 * math.exp(17.62 * (T - 273.15) / (T - 30.03))
    >>> p_sat = eq.tabulate(magnus, "Pa", ("0 degC", "60 degC"))
    >>> model = eq.Model("dew_point")
    >>> T = model.variable("T", "degC")
    >>> saturation = model.equation("saturation", sp.Eq(p_sat(T), model.parameter("p_v", "2 kPa")))
    >>> print(f"{eq.solve(model)['T']:.1f~P}")
    17.5 °C
    """
    if not callable(function) or len(ranges) not in (1, 2):
        raise ModelError('tabulate takes a function, its unit, and one or two ranges such as ("0 degC", "90 degC").')
    own = getattr(function, "__name__", "")
    name, result = require_name(name or (own if own.isidentifier() else "tabulated")), parse_unit(unit)
    tolerance = _TOLERANCES[len(ranges) - 1] if tolerance is None else tolerance
    if not isinstance(tolerance, float) or not 1e-13 <= tolerance < 1:
        raise ModelError(f"{name}: the tolerance is a relative error, from 1e-13 up to 1; got {tolerance!r}.")
    units, ends = zip(*(_range(each, name) for each in ranges), strict=True)
    spline, error = _Fit(function, name, units, ends, tolerance).run()
    points = " x ".join(str(len(breaks)) for breaks in spline.breaks)
    return Curve(name, spline, units, result, f"cubic fit at {points} points", error)


def _range(ends: tuple[Value, Value], name: str) -> tuple[Unit, np.ndarray]:
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise ModelError(f'{name}: a range is a pair, such as ("0 degC", "90 degC"); got {ends!r}.')
    unit = split(ends[1], name)[1]
    si = np.array([0.0 if end == 0 and not unit.offset else to_si(end, unit, name) for end in ends])
    if not -math.inf < si[0] < si[1] < math.inf:
        raise ModelError(f"{name}: a range runs from a lower to a higher value, both finite.")
    return unit, si


class _Fit:
    def __init__(
        self,
        function: Callable[..., float],
        name: str,
        units: Sequence[Unit],
        ends: Sequence[np.ndarray],
        tolerance: float,
    ) -> None:
        self._function, self._name, self._units, self._ends, self._tolerance = function, name, units, ends, tolerance
        self._known: dict[tuple[float, ...], float] = {}

    def _where(self, point: Sequence[float]) -> str:
        return ", ".join(unit.show(x) for unit, x in zip(self._units, point, strict=True))

    def _value(self, point: tuple[float, ...]) -> float:
        if point not in self._known:
            try:
                found = self._function(*point)
                if hasattr(found, "units") or not math.isfinite(found := float(found)):
                    raise ValueError(f"it gave {found}, and must give one finite float, in SI")
            except Exception as error:  # The user's function may raise anything.
                raise ModelError(f"{self._name} cannot be tabulated at {self._where(point)}: {error}") from error
            self._known[point] = found
        return self._known[point]

    def _errors(self, spline: Spline, points: np.ndarray) -> np.ndarray:
        values = np.array([self._value(tuple(point)) for point in points.tolist()])
        known = np.array(list(self._known.values()))
        floor = 0.0 if known.min() > 0 or known.max() < 0 else _NEAR_ZERO * np.abs(known).max()
        return np.asarray(np.abs(spline(*points.T) - values) / np.maximum(np.abs(values), floor + 1e-300))

    def run(self) -> tuple[Spline, float]:
        """Bisect the intervals with too large an error, until both their midpoints and random points pass."""
        count, random = len(self._ends), np.random.default_rng(0)
        breaks = [np.linspace(low, high, _FIRST_BREAKS[count - 1]) for low, high in self._ends]
        lows, highs = np.transpose(self._ends)
        while True:
            values = np.reshape([self._value(p) for p in product(*(b.tolist() for b in breaks))], [*map(len, breaks)])
            spline = Spline.through(breaks, values, "cubic", extended=True)
            trials = [
                np.array([*product(*((b[1:] + b[:-1]) / 2 if k == axis else b for k, b in enumerate(breaks)))])
                for axis in range(count)
            ]
            errors = [self._errors(spline, points) for points in trials]
            worst = max(each.max() for each in errors)
            if worst <= self._tolerance / 2:
                trials = [random.uniform(lows, highs, (_FRESH_POINTS, count))] * count
                errors = [self._errors(spline, trials[0])] * count
                if errors[0].max() <= self._tolerance:
                    return spline, float(max(worst, errors[0].max()))
            breaks = [self._refined(axis, breaks[axis], trials[axis], errors[axis]) for axis in range(count)]

    def _refined(self, axis: int, breaks: np.ndarray, points: np.ndarray, errors: np.ndarray) -> np.ndarray:
        # A spline rings around a jump, so only the worst intervals are halved.
        is_wrong = errors > max(self._tolerance / 2, errors.max() / 100)
        wrong = np.unique(np.searchsorted(breaks, points[is_wrong, axis]))
        is_narrow = (np.diff(breaks)[wrong - 1] < _NARROWEST * np.ptp(breaks)).any()
        if is_narrow or len(breaks) + len(wrong) > _MOST_BREAKS[len(self._ends) - 1]:
            raise ModelError(
                f"{self._name} cannot be fitted to {self._tolerance:g}: near {self._where(points[errors.argmax()])} "
                f"the error stays at {errors.max():.1e}. The function jumps there, as at a change of phase, or is too "
                "sharp or too noisy. Keep the range to one side, or raise the tolerance."
            )
        return np.union1d(breaks, (breaks[wrong - 1] + breaks[wrong]) / 2)
