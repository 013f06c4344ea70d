"""How uncertain inputs make a result."""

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
# First order and samples may differ by this share, or by so many times the sampling error if that is more.
_DISAGREEMENT = 0.1
_SAMPLING_ERRORS = 3
# The scatter of a result that does not depend on the inputs, relative to its value.
_SOLVER_NOISE = 1e-9


@dataclass(repr=False)
class Uncertainty(Shown):
    """By result: its `standard` uncertainty to first order, each input's `shares` of the variance, and the standard
    deviation that was `sampled`. `inputs` are the standard uncertainties that were given."""

    solution: Solution
    inputs: dict[str, Quantity]
    standard: dict[str, Quantity]
    shares: dict[str, dict[str, float]]
    sampled: dict[str, Quantity]
    samples: int
    warnings: list[str]

    __repr__ = Shown.__str__

    def to_dict(self) -> Json:
        values = {}
        for name, standard in self.standard.items():
            values[name] = json_quantity(self.solution[name]) | {
                "uncertainty": json_quantity(standard),
                "sampled": json_quantity(self.sampled[name]),
                "shares": {source: json_numbers(share) for source, share in self.shares[name].items()},
            }
        return {"values": values, "warnings": self.warnings}


def _value_and_spread(entry: Entry, value: Value) -> tuple[Value, float | None]:
    """From "0.9+-0.03", "70+-1 degC", "70 degC +- 1 K", "5 m/s +- 10 %" or a pair."""
    parts = _PLUS_MINUS.split(value) if isinstance(value, str) else value
    if not isinstance(parts, tuple | list) or len(parts) != 2:
        return value, None
    centre = parts[0]
    spread, unit = split(parts[1], f"The uncertainty of {entry.name}")
    is_relative = unit == parse_unit("%") and entry.unit != unit
    if isinstance(centre, str) and re.fullmatch(rf"\s*[-+]?{NUMBER}\s*", centre) and not is_relative:
        centre = f"{centre} {unit.text}"
    own: Unit = split(centre, entry.name)[1]
    if is_relative and entry.unit.kind == "level":
        raise ModelError(f"{entry.name} is a temperature; give its uncertainty in K, not in %.")
    if is_relative:
        size = abs(entry.accept_one(centre) - (own.offset if own.kind == "gauge" else 0)) * spread / 100
    else:
        size = change_in_si(quantity_in(spread, unit.text or own.text), entry.unit, entry.name)
    if entry.kind == "size" or not 0 <= size < np.inf:
        raise ModelError(f"{entry.name}: an uncertainty is finite and not negative, and a size has none.")
    return centre, float(size)


def _as_step(unit: Unit) -> Unit:
    return parse_unit("delta_degC") if unit.dimension == parse_unit("K").dimension else unit.step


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
    """Propagate independent standard uncertainties, given like "0.9+-0.03", and check them by Monte Carlo."""
    declared = declarations_of(model)
    if not isinstance(samples, int) or not 2 <= samples <= _MOST_SAMPLES:
        raise ModelError(f"samples is a whole number from 2 to {_MOST_SAMPLES:,}; got {samples!r}.")
    read = {}
    for name, value in (given or {}).items():
        entry = settable(declared, name)
        read[entry.name] = _value_and_spread(entry, value)
    spreads = {name: spread for name, (_, spread) in read.items() if spread is not None}
    if not spreads:
        raise ModelError('Give at least one value with its uncertainty, such as "eta_opt=0.9+-0.03".')
    values = given_values(declared, {name: centre for name, (centre, _) in read.items()})
    problem = Problem(declared, values, free)
    point = SolvedPoint(problem)
    solution = Solution(model, point)
    entries = [declared.entry(name) for name in as_list(outputs) or headline(problem)]
    if fields := [entry.name for entry in entries if entry.axes]:
        raise ModelError(f"{fields[0]} is a field. Define its mean or peak, and ask for that.")
    random = np.random.default_rng(seed)
    drawn = {name: random.normal(values[name], spread, samples) for name, spread in spreads.items()}
    drawn = {name: np.where(declared.symbols[name].allows(column), column, np.nan) for name, column in drawn.items()}
    certain = {name: value for name, value in values.items() if name not in drawn}
    recorder = solve_points(declared, [SweepAxis("sample", drawn, samples)], certain, free, [e.name for e in entries])
    result = Uncertainty(solution, {}, {}, {}, {}, int(recorder.converged.sum()), list(solution.warnings))
    result.inputs = {name: declared.symbols[name].unit.step.quantity(spread) for name, spread in spreads.items()}
    apart = []
    for entry in entries:
        derivatives, cautions = right_derivatives(point, entry.symbol, list(spreads))
        result.warnings += [caution for caution in cautions if caution not in result.warnings]
        with np.errstate(all="ignore"):
            variances = (derivatives * list(spreads.values())) ** 2
            shares = variances / (variances.sum() or 1)
        kept = recorder.values[entry.name][recorder.converged]
        standard = np.sqrt(variances.sum())
        sampled = entry.unit.factor * np.std(kept, ddof=1) if len(kept) > 1 else np.nan
        result.standard[entry.name] = entry.unit.step.quantity(standard)
        result.sampled[entry.name] = entry.unit.step.quantity(sampled)
        result.shares[entry.name] = dict(zip(spreads, shares.tolist(), strict=True))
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
