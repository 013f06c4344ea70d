"""Fitting parameters to measurements."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from eqmodel.analysis.design.ranges import Varied
from eqmodel.analysis.dynamics.start import initial_values
from eqmodel.analysis.fitting import prediction
from eqmodel.analysis.fitting.residuals import Residuals, rms
from eqmodel.analysis.problem.column_matching import TIME_NAMES, Columns, Matched
from eqmodel.analysis.problem.json_values import json_quantity
from eqmodel.analysis.problem.operating_points import table_inputs
from eqmodel.analysis.problem.problem import Given, Problem, as_list, given_values, require_distinct, settable
from eqmodel.errors import ModelError, SolveError, listing
from eqmodel.model.display import Shown
from eqmodel.model.model import Model, declarations_of
from eqmodel.model.records.records import Entry
from eqmodel.model.structure.state_variables import states
from eqmodel.model.units.unit import Quantity, Value, change_in_si
from eqmodel.model.view.declarations import Declarations, Name
from eqmodel.numeric.backend.calls import Floats
from eqmodel.numeric.optimization import least_squares
from eqmodel.threads import exclusive

_INSEPARABLE = 0.99
# The lag-1 autocorrelation above which residuals do not count as independent.
_AUTOCORRELATED = 0.6
_FOLDS = 4


class Fit(Shown):
    """The result of ``fit``. Indexing it with the name of a parameter gives the estimate.

    Attributes
    ----------
    model : Model
        The model that was fitted. Its declared values are unchanged.
    values : dict of str to Quantity
        The estimates. They can be passed as ``given``.
    start : dict of str to Quantity
        The starting values.
    stderr : dict of str to Quantity
        The standard error of each estimate. It is NaN if the data do not determine the parameter.
    correlation : dict of str to dict
        ``correlation[a][b]`` is the correlation coefficient of two estimates.
    rmse : dict of str to Quantity
        The root-mean-square error of each measured result.
    measured : dict of str to Quantity
        The measurements of each result, with one value for each row.
    predicted : dict of str to Quantity
        The model's values for the same rows, at the estimates.
    holdout : dict of str to dict
        With ``holdout=True``, ``holdout[part][result]`` is the root-mean-square error of one part as predicted from the
        others. The part ``"all"`` covers every row.
    warnings : list of str
        The warnings about this result.

    Examples
    --------
    >>> model = eq.Model("wall")
    >>> U = model.parameter("U", "2 W/(m^2*K)")
    >>> A = model.parameter("A", "10 m^2")
    >>> UA = model.define("UA", "W/K", U * A)
    >>> table = {"A [m^2]": [1, 2, 3, 4], "UA [W/K]": [3.1, 5.9, 8.9, 12.1]}
    >>> found = eq.fit(model, table, estimate=["U"], measured=["UA"])
    >>> round(found.stderr["U"].magnitude, 3), round(found.rmse["UA"].magnitude, 2)
    (0.021, 0.1)
    """

    def __init__(self, model: Model, estimated: Sequence[Entry], start: Floats, values: Floats, covariance: Floats):
        self.model, names = model, [entry.name for entry in estimated]
        errors = np.sqrt(np.diag(covariance))
        self.start = {e.name: e.unit.quantity(value) for e, value in zip(estimated, start, strict=True)}
        self.values = {e.name: e.unit.quantity(value) for e, value in zip(estimated, values, strict=True)}
        self.stderr = {e.name: e.unit.step.quantity(error) for e, error in zip(estimated, errors, strict=True)}
        self.correlation: dict[str, dict[str, float]] = {name: {} for name in names}
        self.rmse: dict[str, Quantity] = {}
        self.measured: dict[str, Quantity] = {}
        self.predicted: dict[str, Quantity] = {}
        self.holdout: dict[str, dict[str, Quantity]] = {}
        self.warnings: list[str] = []
        self._in_time = False
        self._rows: Sequence[int] = ()

    def __getitem__(self, name: Name) -> Quantity:
        if (key := declarations_of(self.model).entry(name).name) not in self.values:
            raise ModelError(f"{key} was not estimated; these were: {listing(self.values)}.")
        return self.values[key]

    __repr__ = Shown.__str__

    def _saved(self) -> dict[str, Quantity]:
        return self.values

    def to_dict(self) -> dict[str, Any]:
        """Return the result as JSON data, as the ``--json`` option prints it.

        Returns
        -------
        dict
            ``"values"`` holds each estimate with its ``"stderr"``, and then scores such as ``"rmse(T)"``.
            ``"warnings"`` is a list.

        Examples
        --------
        >>> model = eq.Model("wall")
        >>> U = model.parameter("U", "2 W/(m^2*K)")
        >>> A = model.parameter("A", "10 m^2")
        >>> UA = model.define("UA", "W/K", U * A)
        >>> table = {"A [m^2]": [1, 2, 3, 4], "UA [W/K]": [3.1, 5.9, 8.9, 12.1]}
        >>> found = eq.fit(model, table, estimate=["U"], measured=["UA"])
        >>> list(found.to_dict()["values"])
        ['U', 'rmse(UA)']
        """
        values = {
            n: json_quantity(v) | {"stderr": json_quantity(self.stderr[n])["value"]} for n, v in self.values.items()
        }
        values |= {f"rmse({name})": json_quantity(error) for name, error in self.rmse.items()}
        for part, errors in self.holdout.items():
            values |= {f"holdout({name}, {part})": json_quantity(error) for name, error in errors.items()}
        for a, b in combinations(self.values, 2):
            values[f"correlation({a}, {b})"] = json_quantity(Quantity(self.correlation[a][b]))
        return {"values": values, "warnings": self.warnings}


def _options(model: Declarations, items: Any, what: str) -> list[tuple[Entry, Any]]:
    pairs = items.items() if isinstance(items, Mapping) else [(name, None) for name in as_list(items)]
    if not (found := {(entry := settable(model, name)).name: (entry, option) for name, option in pairs}):
        raise ModelError(f"Name at least one symbol as {what}.")
    return list(found.values())


def _standard_deviation(entry: Entry, value: Value | None) -> float:
    sigma = np.nan if value is None else change_in_si(value, entry.unit, f"The standard deviation of {entry.name}")
    if value is not None and (np.ndim(sigma) or not 0 < sigma < np.inf):
        raise ModelError(f"The standard deviation of {entry.name} must be one positive value.")
    return float(sigma)


def _segments(matched: Matched, column: str | None) -> dict[str, np.ndarray]:
    if column is None:
        return {"all": np.arange(matched.count)}
    labels = np.array(
        [f"{cell:.12g}" if isinstance(cell, float) else str(cell) for cell in matched.label(column).carried()]
    )
    return {f"{column} {label}": np.flatnonzero(labels == label) for label in dict.fromkeys(labels.tolist())}


@exclusive
def fit(
    model: Model,
    table: Any,
    *,
    estimate: Iterable[Name] | Mapping[Name, tuple[Value, Value] | None],
    measured: Iterable[Name] | Mapping[Name, Value | None],
    given: Given = None,
    free: Iterable[Name] = (),
    columns: Columns = None,
    segments: str | None = None,
    initial: Given = None,
    steady: bool = False,
    holdout: bool = False,
) -> Fit:
    """Estimate parameters from measurements, by weighted nonlinear least squares.

    If the model has state variables and the table has times, the model is simulated. Otherwise each row is a steady
    state.

    Parameters
    ----------
    model : Model
        The model.
    table : path, DataFrame, Dataset or dict
        The inputs and the measurements, with units in the headers, such as ``T [degC]``.
    estimate : list or dict
        The parameters to estimate. A dict maps each to its bounds ``(low, high)``, or to None.
    measured : list or dict
        The measured results. A dict maps each to its standard deviation, or to None. A result without one is weighted
        by its own root-mean-square error.
    given : dict, optional
        Values that replace the declared ones. For an estimated parameter, this is its starting value.
    free : list of str or symbols, optional
        Parameters to solve for, as in ``solve``. Only a steady fit takes them.
    columns : dict, optional
        Maps a symbol to the column that holds it, where their names differ.
    segments : str, optional
        The column that labels separate runs. Each run is simulated from its own start.
    initial : dict, optional
        Initial values of state variables. Any other state starts at its column's first value, or else in steady state.
    steady : bool, default False
        Take each row as a steady state, even if the table has times.
    holdout : bool, default False
        Also cross-validate: predict each segment, or else each quarter of the rows, from a fit to the others.

    Returns
    -------
    Fit
        The estimates, with their standard errors and correlations.

    Raises
    ------
    ModelError
        If the table cannot be read, a name is invalid, or there are too few measurements.
    SolveError
        If the model has no solution at the starting values, or no minimum can be confirmed.

    Examples
    --------
    >>> model = eq.Model("wall")
    >>> U = model.parameter("U", "2 W/(m^2*K)")
    >>> A = model.parameter("A", "10 m^2")
    >>> UA = model.define("UA", "W/K", U * A)
    >>> table = {"A [m^2]": [1, 2, 3, 4], "UA [W/K]": [3.1, 5.9, 8.9, 12.1]}
    >>> found = eq.fit(model, table, estimate=["U"], measured=["UA"])
    >>> round(found["U"].magnitude, 2)
    3.0
    """
    declared = declarations_of(model)
    values = given_values(declared, given)
    estimated, observed = _options(declared, estimate, "estimate"), _options(declared, measured, "measured")
    names, quantities = ([entry.name for entry, _ in part] for part in (estimated, observed))
    for entry, _ in estimated:
        if entry.kind != "parameter":
            raise ModelError(f"Only a parameter can be estimated; {entry.name} is a {entry.kind}.")
    freed = [declared.entry(name).name for name in as_list(free)]
    require_distinct({"estimated": names, "measured": quantities, "given": values.keys() - names})
    for entry, _ in observed:
        if entry.kind in ("parameter", "size") and entry.name not in freed:
            raise ModelError(
                f"{entry.name} is an input, so the model does not predict it. Measure a result, or free it."
            )
    ranges = [
        e.bounds if ends is None else ((v := Varied.read(declared, e.name, ends)).low, v.high) for e, ends in estimated
    ]
    bounds = np.array(ranges).T
    start = np.clip([values.get(entry.name, entry.value) for entry, _ in estimated], *bounds)
    values |= dict(zip(names, start.tolist(), strict=True))

    matched = Matched.to_model(table, declared, columns, TIME_NAMES)
    data = np.array([matched.values(name, bounded=False) for name in quantities])
    in_time = not steady and bool(states(declared)) and matched.has_times
    inputs = table_inputs(matched, declared, values, freed, without=quantities, required=False)
    problem = Problem(declared, values | matched.single_sizes(inputs), freed)
    parts = _segments(matched, segments)
    if in_time and (freed or problem.setup.fixed):
        raise ModelError("A fit in time cannot swap knowns and unknowns. Fit it as steady, or free nothing.")
    if in_time:
        predict = prediction.transient(
            problem, quantities, names, matched, list(parts.values()), initial_values(declared, initial)
        )
    else:
        predict = prediction.steady(problem, quantities, names, matched.count)
    gaps = np.isnan([np.zeros(matched.count), *inputs.values()]).any(axis=0)
    used = np.isfinite(data) & ~gaps
    sigmas = np.array([_standard_deviation(*pair) for pair in observed])
    regress = Residuals(predict, names, bounds, data, sigmas, precise=not in_time)
    _require_start(regress, start, used, matched)
    result = _result(regress, model, start, used, quantities, in_time)
    result._rows = matched.columns[0].layout.rows
    result.warnings[:0] = matched.notes(~used.all(axis=0), "were left out")
    if holdout:
        if len(parts) == 1:
            quarters = np.array_split(np.arange(matched.count), min(_FOLDS, matched.count))
            parts = {f"quarter {number}": rows for number, rows in enumerate(quarters, 1)}
        _hold_out(result, regress, start, used, parts)
    return result


def _require_start(regress: Residuals, start: Floats, used: np.ndarray, matched: Matched) -> None:
    if used.sum() < len(start) or not used.any(axis=1).all():
        raise ModelError(
            f"{used.sum()} usable measurement(s) cannot fix {len(start)} parameter(s) and score each quantity."
        )
    predicted, derivatives = regress.predict(
        dict(zip(regress.names, start.tolist(), strict=True)), np.asarray(used.any(axis=0))
    )
    if (broken := used & ~(np.isfinite(predicted) & np.isfinite(derivatives).all(axis=1))).any():
        rows = listing(str(matched.columns[0].layout.rows[k]) for k in np.flatnonzero(broken.any(axis=0)).tolist())
        raise SolveError(
            f"At the starting values the model has no solution, or no finite derivative, in row {rows}. "
            "Give other starting values, or leave those rows out."
        )


def _scores(model: Model, quantities: Iterable[str], errors: Floats, used: np.ndarray) -> dict[str, Quantity]:
    return {n: model.symbols[n].unit.step.quantity(e) for n, e in zip(quantities, rms(errors, used), strict=True)}


def _result(
    regress: Residuals, model: Model, start: Floats, used: np.ndarray, quantities: list[str], in_time: bool
) -> Fit:
    found, sigmas = regress.solve(start, used)
    names, (residuals, jacobian) = regress.names, regress.weighted(found.values, used, sigmas)
    degrees_of_freedom = len(residuals) - len(names)
    shape = least_squares.covariance(jacobian)
    variance = residuals @ residuals / degrees_of_freedom if degrees_of_freedom else np.nan
    result = Fit(model, [model.symbols[name] for name in names], start, found.values, variance * shape)
    correlation = shape / np.sqrt(np.outer(np.diag(shape), np.diag(shape)))
    result.correlation = {
        a: dict(zip(names, row.tolist(), strict=True)) for a, row in zip(names, correlation, strict=True)
    }
    errors = regress.errors(found.values, used)[0]
    result.rmse, result._in_time = _scores(model, quantities, errors, used), in_time
    for name, data, error in zip(quantities, regress.data, errors, strict=True):
        result.measured[name], result.predicted[name] = map(model.symbols[name].unit.quantity, (data, data + error))

    def warn(flags: Iterable[Any], subjects: Iterable[str], message: str) -> None:
        if chosen := [subject for subject, flag in zip(subjects, flags, strict=True) if flag]:
            result.warnings.append(message.format(listing(chosen)))

    pairs = list(combinations(names, 2))
    close = [abs(result.correlation[a][b]) > _INSEPARABLE for a, b in pairs]
    autocorrelated = [
        (e[u][1:] @ e[u][:-1]) > _AUTOCORRELATED * (e[u] @ e[u]) for e, u in zip(errors, used, strict=True)
    ]
    warn(
        least_squares.undetermined(jacobian),
        names,
        "The data cannot tell apart, or say nothing of: {}. Fix one, or measure more.",
    )
    warn(
        close,
        (f"{a} and {b}" for a, b in pairs),
        f"The data can hardly tell apart {{}}: correlation above {_INSEPARABLE}.",
    )
    warn(found.at_bound, names, "At a bound, where a standard error means little: {}.")
    warn(autocorrelated, quantities, "The residuals of {} are autocorrelated, so the standard errors are too small.")
    return result


def _hold_out(
    result: Fit, regress: Residuals, start: Floats, used: np.ndarray, parts: Mapping[str, np.ndarray]
) -> None:
    errors = np.full(used.shape, np.nan)
    for label, rows in parts.items():
        held = used & np.isin(np.arange(used.shape[1]), rows)
        if (used & ~held).sum() < len(start) or not (used & ~held).any(axis=1).all():
            raise ModelError(f"Without {label}, too few measurements are left for a hold-out.")
        errors[:, rows] = regress.errors(regress.solve(start, used & ~held)[0].values, held)[0][:, rows]
        result.holdout[label] = _scores(result.model, result.rmse, errors, held)
    result.holdout["all"] = _scores(result.model, result.rmse, errors, used)
