"""Evaluation of claims on numerical solutions, with none of the algebra that the benchmarks measure."""

import random
import warnings

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

import eqmodel as eq

RELATIONS = {" <= ": sp.Le, " >= ": sp.Ge, " = ": sp.Eq}


def parse(model, text):
    """Return an expression or a claim in plain sympy symbols."""
    for sign, relation in RELATIONS.items():
        if sign in text:
            return relation(*(parse(model, side) for side in text.split(sign)), evaluate=False)
    return sp.parse_expr(text, {name: sp.Symbol(name) for name in [*model.symbols, "t"]} | {"diff": sp.Derivative})


def plain(expression):
    """Replace a model's symbols and fields by plain symbols of the same names."""
    return expression.xreplace({atom: sp.Symbol(atom.name) for atom in expression.atoms(sp.Symbol, AppliedUndef)})


def evaluate(expression, values):
    symbols = list(expression.free_symbols)
    function = sp.lambdify(symbols, expression.rewrite(sp.coth, sp.tanh), ["scipy", "numpy"], dummify=True)
    with np.errstate(all="ignore"):
        return np.asarray(function(*(values[symbol.name] for symbol in symbols)))


def parameters(problem, seed=0):
    """Return the parameters in SI units: as declared for seed 0, and otherwise moved by up to 15 % within bounds."""
    generator, values = random.Random(seed), {}
    for name, entry in problem.model.symbols.items():
        if entry.kind == "parameter":
            moved = entry.value * generator.uniform(0.85, 1.15)
            values[name] = np.float64(moved if seed and entry.bounds[0] < moved < entry.bounds[1] else entry.value)
    if "N" in problem.model.symbols:
        values["N"] = int(problem.model.symbols["N"].value) + seed
    for name, formula in problem.assume.items():
        values[name] = np.float64(evaluate(parse(problem.model, formula), values))
    return values


def grids(problem):
    """Return the numbers of cells for a check, which are smaller for a partial differential equation."""
    sizes = [name for name in problem.model.symbols if name.startswith("n_")]
    return dict.fromkeys(sizes, 400 if len(sizes) + bool(problem.initial) == 1 else 100)


def solution(problem, values):
    """Return every quantity in SI units, as arrays that broadcast against each other."""
    model, given = problem.model, grids(problem)
    axes = [size.removeprefix("n_") for size in given]
    for name, value in values.items():
        unit = model.symbols[name].unit
        given[name] = value if name == "N" else eq.Quantity(float(value - unit.offset) / unit.factor, unit.text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if problem.initial:
            run = eq.simulate(model, problem.duration, given=given, initial=problem.initial)
            assert run.attrs["completed"]
            axes = ["t", *axes]
            names = [name for name in run.variables if name in model.symbols or name == "t"]
            found = {name: eq.Quantity(run[name].values, run[name].attrs["units"]) for name in names}
        else:
            state = eq.solve(model, given)
            found = {name: state[name] for name, entry in model.symbols.items() if entry.kind != "parameter"}
    found = {name: np.asarray(quantity.to_base_units().magnitude, float) for name, quantity in found.items()}
    if len(axes) == 2:
        found[axes[0]] = found[axes[0]][:, None]
    return found | values


def error(problem, seed=0):
    """Return the relative amount by which the claim fails. For a profile, it is relative to the profile's range."""
    claim, values = parse(problem.model, problem.claim), parameters(problem, seed)
    if isinstance(claim.lhs, sp.Derivative):
        assert claim.rhs == 0
        of, by, step = claim.lhs.expr.name, claim.lhs.variables[0].name, 1e-4
        low, high = (solution(problem, values | {by: values[by] * (1 + change)})[of] for change in (-step, step))
        return abs((high - low) / (2 * step * high))
    found = solution(problem, values)
    left, right = evaluate(claim.lhs, found), evaluate(claim.rhs, found)
    excess = {sp.Eq: abs, sp.Le: np.real, sp.Ge: np.negative}[type(claim)](left - right)
    worst = np.max(excess) / (np.ptp(left) or abs(left))
    return np.inf if np.isnan(worst) else max(worst, 0)


def is_same_claim(problem, equation):
    """Tell whether each side of a sympy equation has the value of that side of the claim, at three solutions."""
    claim, other = parse(problem.model, problem.claim), plain(equation)
    for seed in range(3):
        found = solution(problem, parameters(problem, seed))
        for side, other_side in zip(claim.args, other.args, strict=True):
            expected = evaluate(side, found)
            if not np.allclose(evaluate(other_side, found), expected, rtol=0, atol=1e-9 * np.max(abs(expected))):
                return False
    return True
