"""Propagation of uncertainty: to first order, and by Monte Carlo sampling as a check.

The methods are those of the Guide to the Expression of Uncertainty in Measurement (JCGM 100:2008) and its Supplement 1
(JCGM 101:2008).
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from eqmodel.analysis.problem.datasets import headline
from eqmodel.analysis.problem.json_values import Json, json_numbers, json_quantity
from eqmodel.analysis.problem.one_sided_derivatives import right_derivatives
from eqmodel.analysis.problem.operating_points import SweepAxis, solve_points
from eqmodel.analysis.problem.problem import Given, Problem, as_list, given_values, settable
from eqmodel.analysis.problem.solved_point import SolvedPoint
from eqmodel.analysis.steady.solve import Solution
from eqmodel.errors import ModelError, listing
from eqmodel.model.display import Shown
from eqmodel.model.model import Model, declarations_of
from eqmodel.model.records.records import Entry
from eqmodel.model.units.unit import NUMBER, Quantity, Unit, Value, change_in_si, parse_unit, quantity_in, split
from eqmodel.model.view.declarations import Name
from eqmodel.threads import exclusive

_PLUS_MINUS = re.compile(r"\+/?-|±")
# All samples are held in memory.
_MOST_SAMPLES = 5_000_000
# First order and samples may differ by this fraction, or by so many times the sampling error if that is more.
_DISAGREEMENT = 0.1
_SAMPLING_ERRORS = 3
# The scatter of a result that does not depend on the inputs, relative to its value.
_SOLVER_NOISE = 1e-9


@dataclass(repr=False)
class Uncertainty(Shown):
    """The result of ``uncertainty``.

    Attributes
    ----------
    solution : Solution
        The solution at the given values.
    inputs : dict of str to Quantity
        The standard uncertainty of each uncertain input.
    standard : dict of str to Quantity
        The standard uncertainty of each result, to first order.
    shares : dict of str to dict
        ``shares[result][input]`` is the fraction of the result's variance that the input causes.
    sampled : dict of str to Quantity
        The standard deviation of each result over the Monte Carlo samples.
    samples : int
        The number of samples that lay within the bounds and had a solution.
    warnings : list of str
        The warnings, such as that the first-order and the sampled uncertainty disagree.

    Examples
    --------
    >>> model = eq.Model("wall")
    >>> U = model.parameter("U", "2 W/(m^2*K)")
    >>> A = model.parameter("A", "10 m^2")
    >>> UA = model.define("UA", "W/K", U * A)
    >>> found = eq.uncertainty(model, {"U": "2 W/(m^2*K) +- 3 %", "A": "10+-0.4 m^2"})
    >>> round(found.shares["UA"]["A"], 2)
    0.64
    """

    solution: Solution
    inputs: dict[str, Quantity]
    standard: dict[str, Quantity]
    shares: dict[str, dict[str, float]]
    sampled: dict[str, Quantity]
    samples: int
    warnings: list[str]

    __repr__ = Shown.__str__

    def to_dict(self) -> Json:
        """Return the result as JSON data, as the ``--json`` option prints it.

        Returns
        -------
        dict
            ``"values"`` holds each result with its ``"uncertainty"``, ``"sampled"`` and ``"shares"``, and
            ``"warnings"`` is a list.

        Examples
        --------
        >>> model = eq.Model("wall")
        >>> U = model.parameter("U", "2 W/(m^2*K)")
        >>> A = model.parameter("A", "10 m^2")
        >>> UA = model.define("UA", "W/K", U * A)
        >>> found = eq.uncertainty(model, {"U": "2 W/(m^2*K) +- 3 %", "A": "10+-0.4 m^2"})
        >>> round(found.to_dict()["values"]["UA"]["uncertainty"]["value"], 2)
        1.0
        """
        values = {}
        for name, standard in self.standard.items():
            values[name] = json_quantity(self.solution[name]) | {
                "uncertainty": json_quantity(standard),
                "sampled": json_quantity(self.sampled[name]),
                "shares": {source: json_numbers(share) for source, share in self.shares[name].items()},
            }
        return {"values": values, "warnings": self.warnings}


def _value_and_sigma(entry: Entry, value: Value) -> tuple[Value, float | None]:
    """From "0.9+-0.03", "70+-1 degC", "70 degC +- 1 K", "5 m/s +- 10 %" or a pair."""
    parts = _PLUS_MINUS.split(value) if isinstance(value, str) else value
    if not isinstance(parts, tuple | list) or len(parts) != 2:
        return value, None
    centre = parts[0]
    sigma, unit = split(parts[1], f"The uncertainty of {entry.name}")
    is_relative = unit == parse_unit("%") and entry.unit != unit
    if isinstance(centre, str) and re.fullmatch(rf"\s*[-+]?{NUMBER}\s*", centre) and not is_relative:
        centre = f"{centre} {unit.text}"
    own: Unit = split(centre, entry.name)[1]
    if is_relative and entry.unit.kind == "level":
        raise ModelError(f"{entry.name} is a temperature; give its uncertainty in K, not in %.")
    if is_relative:
        size = abs(entry.accept_one(centre) - (own.offset if own.kind == "gauge" else 0)) * sigma / 100
    else:
        size = change_in_si(quantity_in(sigma, unit.text or own.text), entry.unit, entry.name)
    if entry.kind == "size" or not 0 <= size < np.inf:
        raise ModelError(f"{entry.name}: an uncertainty is finite and not negative, and a size has none.")
    return centre, float(size)


@exclusive
def uncertainty(
    model: Model,
    given: Given,
    *,
    free: Iterable[Name] = (),
    outputs: Iterable[Name] | None = None,
    samples: int = 2000,
    seed: int = 0,
) -> Uncertainty:
    """Propagate the standard uncertainties of inputs to the results.

    The inputs are taken as independent and normally distributed. The uncertainty is computed to first order, and
    compared with a Monte Carlo estimate.

    Parameters
    ----------
    model : Model
        The model.
    given : dict
        Values as in ``solve``, at least one of them with an uncertainty: ``"0.9+-0.03"``, ``"70 degC +- 1 K"``, ``"5
        m/s +- 10 %"`` or a pair ``(value, uncertainty)``.
    free : list of str or symbols, optional
        Parameters to solve for, as in ``solve``.
    outputs : list of str or symbols, optional
        The results to report. By default they are the model's main results.
    samples : int, default 2000
        The number of Monte Carlo samples.
    seed : int, default 0
        The seed of the random numbers.

    Returns
    -------
    Uncertainty
        The uncertainty of each result, and the contribution of each input.

    Raises
    ------
    ModelError
        If no value has an uncertainty, an uncertainty is invalid, or an output is a field.
    SolveError
        If the model has no solution at the given values.

    Examples
    --------
    >>> model = eq.Model("wall")
    >>> U = model.parameter("U", "2 W/(m^2*K)")
    >>> A = model.parameter("A", "10 m^2")
    >>> UA = model.define("UA", "W/K", U * A)
    >>> found = eq.uncertainty(model, {"U": "2 W/(m^2*K) +- 3 %", "A": "10+-0.4 m^2"})
    >>> round(found.standard["UA"].magnitude, 2)
    1.0
    """
    declared = declarations_of(model)
    if not isinstance(samples, int) or not 2 <= samples <= _MOST_SAMPLES:
        raise ModelError(f"samples is a whole number from 2 to {_MOST_SAMPLES:,}; got {samples!r}.")
    read = {}
    for name, value in (given or {}).items():
        entry = settable(declared, name)
        read[entry.name] = _value_and_sigma(entry, value)
    sigmas = {name: sigma for name, (_, sigma) in read.items() if sigma is not None}
    if not sigmas:
        raise ModelError('Give at least one value with its uncertainty, such as "eta_opt=0.9+-0.03".')
    values = given_values(declared, {name: centre for name, (centre, _) in read.items()})
    problem = Problem(declared, values, free)
    point = SolvedPoint(problem)
    solution = Solution(model, point)
    entries = [declared.entry(name) for name in as_list(outputs) or headline(problem)]
    if fields := [entry.name for entry in entries if entry.axes]:
        raise ModelError(f"{fields[0]} is a field. Define its mean or peak, and ask for that.")
    random = np.random.default_rng(seed)
    drawn = {name: random.normal(values[name], sigma, samples) for name, sigma in sigmas.items()}
    drawn = {name: np.where(declared.symbols[name].allows(column), column, np.nan) for name, column in drawn.items()}
    certain = {name: value for name, value in values.items() if name not in drawn}
    recorder = solve_points(declared, [SweepAxis("sample", drawn, samples)], certain, free, [e.name for e in entries])
    result = Uncertainty(solution, {}, {}, {}, {}, int(recorder.converged.sum()), list(solution.warnings))
    result.inputs = {name: declared.symbols[name].unit.step.quantity(sigma) for name, sigma in sigmas.items()}
    apart = []
    for entry in entries:
        derivatives, cautions = right_derivatives(point, entry.symbol, list(sigmas))
        result.warnings += [caution for caution in cautions if caution not in result.warnings]
        with np.errstate(all="ignore"):
            variances = (derivatives * list(sigmas.values())) ** 2
            shares = variances / (variances.sum() or 1)
        kept = recorder.values[entry.name][recorder.converged]
        standard = np.sqrt(variances.sum())
        sampled = entry.unit.factor * np.std(kept, ddof=1) if len(kept) > 1 else np.nan
        result.standard[entry.name] = entry.unit.step.quantity(standard)
        result.sampled[entry.name] = entry.unit.step.quantity(sampled)
        result.shares[entry.name] = dict(zip(sigmas, shares.tolist(), strict=True))
        noise = _SOLVER_NOISE * abs(point.values[entry.name])
        allowed = max(_DISAGREEMENT, _SAMPLING_ERRORS / samples**0.5)
        if abs(standard - sampled) > allowed * sampled + noise:
            apart.append(entry.name)
    if result.samples < samples:
        result.warnings.append(
            f"{samples - result.samples} sample(s) lay outside the bounds or had no solution, and were left out."
        )
    if apart:
        result.warnings.append(
            f"First order and samples disagree for {listing(apart)}: the response is not linear over this range."
        )
    return result
