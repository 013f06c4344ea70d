"""Exact arithmetic with polynomials, exponentials, logarithms and roots.

A value is a fraction times integer powers of factors. Each factor is a name for a polynomial in generators, and is
multiplied out only inside a sum. Only true relations among the generators are used, so a result of 0 is a proof.
"""

from __future__ import annotations

import math
import random
import sys
from functools import cache
from typing import Any

import sympy as sp

RING = sp.ring("g:80", sp.ZZ)[0]
FACTORS: dict[sp.Symbol, Any] = {}  # factor: its polynomial
GENERATORS: dict[sp.Symbol, str] = {}  # generator: "nonnegative", "real" or "complex"
ROOTS: dict[sp.Symbol, tuple[int, sp.Expr]] = {}  # generator: (n, its nth power)
EXPONENTIALS: dict[sp.Expr, sp.Expr] = {}  # a: exp(a)
CALLS: dict[tuple[Any, ...], sp.Expr] = {}  # (function, *arguments): its value


def require(holds: object, failure: str) -> None:
    if not holds:
        sys.exit(f"NOT PROVED: {failure}.")


def named(polynomial: Any) -> sp.Symbol:
    FACTORS[factor := sp.Symbol(f"f{len(FACTORS)}")] = polynomial
    return factor


def generator(kind: str) -> sp.Symbol:
    require(len(GENERATORS) < RING.ngens, "there are too many symbols")
    GENERATORS[factor := named(RING.gens[len(GENERATORS)])] = kind
    return factor


def powers(a: sp.Expr) -> dict[sp.Symbol, int]:
    return {f: int(n) for f, n in a.as_powers_dict().items() if f.is_Symbol}


def kinds(a: sp.Expr) -> set[str]:
    return {kind for f in powers(a) for kind, n in zip(GENERATORS.values(), FACTORS[f].degrees(), strict=False) if n}


@cache
def sample(polynomial: Any, seed: int) -> int:
    """Its value at arbitrary integers. Samples only suggest relations, which are then checked exactly."""
    point = random.Random(seed).sample(range(10**3, 10**6), RING.ngens)
    return sum(int(c) * math.prod(map(pow, point, monomial)) for monomial, c in polynomial.items())


def product(*values: sp.Expr) -> sp.Expr:
    result = sp.Mul(*values)
    for f, n in powers(result).items():
        if f in ROOTS and (whole := n // ROOTS[f][0]):
            return product(result, (ROOTS[f][1] / f ** ROOTS[f][0]) ** whole)
    return result


@cache
def total(*values: sp.Expr) -> sp.Expr:
    terms = [(a.as_coeff_Mul()[0], powers(a)) for a in values if a != 0]
    common = {f: min(own.get(f, 0) for _, own in terms) for _, each in terms for f in each}
    scale, polynomial = math.lcm(*(c.q for c, _ in terms)), RING.zero
    for c, own in terms:
        rest = (FACTORS[f] ** (own.get(f, 0) - n) for f, n in common.items())
        polynomial += math.prod(sorted(rest, key=len), start=RING(int(c * scale)))
    return product(factored(polynomial) / scale, *(f**n for f, n in common.items()))


def factored(polynomial: Any) -> sp.Expr:
    if not polynomial:
        return sp.S.Zero
    for root, (n, _) in ROOTS.items():
        if (degree := polynomial.degree(FACTORS[root])) >= n:
            parts = (polynomial.coeff_wrt(FACTORS[root], k) for k in range(degree + 1))
            return total(*(product(factored(part), root**k) for k, part in enumerate(parts)))
    content = polynomial.content() * (1 if polynomial.LC > 0 else -1)
    result, polynomial = sp.Integer(int(content)), polynomial.quo_ground(content)
    for f, known in FACTORS.items():
        while not sample(polynomial, 0) % (sample(known, 0) or 1) and not (division := polynomial.div(known))[1]:
            result, polynomial = result * f, division[0]
    return result if polynomial == 1 else result * named(polynomial)


def call(function: Any, *arguments: sp.Expr, kind: str = "real") -> sp.Expr:
    """A generator for a function's value, which is the same wherever the arguments are equal."""
    for (other, *theirs), known in CALLS.items():
        if other == function and all(total(a, -b) == 0 for a, b in zip(arguments, theirs, strict=True)):
            return known
    return CALLS.setdefault((function, *arguments), generator(kind))


def exponential(a: sp.Expr) -> sp.Expr:
    """If a is a rational combination of earlier exponents, exp(a) is a product of their exponentials' powers."""
    exponents, result = [*EXPONENTIALS, a], sp.S.One
    points = [{f: sample(FACTORS[f], k) for e in exponents for f in powers(e)} for k in range(len(exponents) + 1)]
    relations = sp.Matrix([[e.xreplace(point) for e in exponents] for point in points]).nullspace()
    weights = next((list(-each / each[-1]) for each in relations if each[-1]), None)
    if weights is None or total(*(w * e for w, e in zip(weights, exponents, strict=True))) != 0:
        return EXPONENTIALS.setdefault(a, generator("complex" if "complex" in kinds(a) else "nonnegative"))
    for w, e in zip(weights[:-1], exponents, strict=False):
        if w.q > 1:
            root = generator("complex" if "complex" in kinds(e) else "nonnegative")
            ROOTS[root], EXPONENTIALS[e / w.q] = (w.q, EXPONENTIALS.pop(e)), root
        result *= EXPONENTIALS[e / w.q] ** w.p
    return product(result)


@cache
def split(polynomial: Any) -> tuple[sp.Expr, list[tuple[Any, int]]]:
    content, parts = sp.factor_list(polynomial.as_expr())
    return content, [(RING(part), k) for part, k in parts]


def irreducible(a: sp.Expr) -> sp.Expr:
    """The same value, with its short factors split as far as they go."""
    for f, n in powers(a).items():
        if 1 < len(FACTORS[f]) <= 40 and sum(map(bool, FACTORS[f].degrees())) <= 10:
            content, parts = split(FACTORS[f])
            names = {polynomial: name for name, polynomial in FACTORS.items()}
            a *= (content * sp.Mul(*((names.get(part) or named(part)) ** k for part, k in parts)) / f) ** n
    return a


def is_nonnegative(f: sp.Symbol) -> bool:
    return min(FACTORS[f].values()) > 0 and kinds(f) <= {"nonnegative"}


def logarithm(a: sp.Expr, is_real: bool) -> sp.Expr:
    """The real logarithm of a positive value, or else any complex one, which serves for integer powers."""
    require(a != 0, "a formula takes a logarithm or a power of zero")
    a, terms = irreducible(a), list[sp.Expr]()
    sign, parts = sp.sign(a.as_coeff_Mul()[0]), {**sp.factorrat(abs(a.as_coeff_Mul()[0]), 1000), **powers(a)}
    if "complex" in kinds(a):
        sign, parts = sp.S.One, {a: 1}
    for f, n in parts.items():
        f, own, kind = sp.S(f), sp.S.One, "real" if is_real else "complex"
        if f.is_Integer or (f.is_Symbol and is_nonnegative(f)):
            kind = "real"
        elif is_real and "complex" not in kinds(f):
            own = call("sign", f)  # so that own*f is |f|
            ROOTS.setdefault(own, (2, sp.S.One))
        known = [e for e, power in EXPONENTIALS.items() if power == f and "complex" not in kinds(e)]
        exponent = known[0] if known else call(f"{kind} log", own * f, kind=kind)
        EXPONENTIALS.update({} if known or exponent in EXPONENTIALS else {exponent: product(own, f)})
        sign, terms = product(sign, own**n), [*terms, n * exponent]
    if not is_real and sign == -1:
        EXPONENTIALS[half_turn := call("log(-1)", kind="complex")] = sign
        return total(*terms, half_turn)
    require(sign != -1, "a formula takes a root or a logarithm of a negative number")
    for own in list(powers(sign))[:1]:
        ROOTS[own] = (1, product(sign, own))  # the signs multiply to 1
    return total(*terms)
