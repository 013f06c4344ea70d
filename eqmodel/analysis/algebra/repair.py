"""Searches for one or two misprints whose correction makes a false formula true.

Each correction multiplies one subexpression by a factor: -1, a lost factor, or the ratio of two symbols. Single
corrections are enumerated. Pairs are found by a meet-in-the-middle search: for every first correction, the expression
tree is inverted from the top down to give the factor that each subexpression still needs, and that factor is looked up
in a sorted table.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import sympy as sp

from eqmodel.analysis.algebra.assumptions import Setting
from eqmodel.analysis.algebra.counterexamples import leaf_values
from eqmodel.analysis.algebra.sampling import Sampler
from eqmodel.analysis.problem.quantities import explicit
from eqmodel.analysis.problem.solved_point import SolvedPoint
from eqmodel.errors import ModelError
from eqmodel.model.checks.dimensions import Checker
from eqmodel.model.expressions.functions import Constant, axes_in
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.records.records import Equation
from eqmodel.numeric.backend.calls import Floats
from eqmodel.symbolic.algebra.multiprecision import UNDEFINED, Precise
from eqmodel.symbolic.transforms.time_as_coordinate import HORIZON

# A candidate must hold at this many points, to this relative tolerance, before it is verified.
_POINTS, _HOLDS = 4, 1e-7
_NUMBERS = (sp.Integer(2), sp.Integer(3), sp.Integer(4), sp.Integer(10), sp.pi)
_MOST_PARTS, _MOST_CANDIDATES = 400, 12
_FUNCTIONS: dict[type, tuple[Callable[..., Floats], Callable[..., Floats]]] = {
    sp.exp: (np.exp, np.log),
    sp.log: (np.log, np.exp),
    sp.tanh: (np.tanh, np.arctanh),
    sp.sinh: (np.sinh, np.arcsinh),
    sp.cosh: (np.cosh, np.arccosh),
    sp.tan: (np.tan, np.arctan),
    sp.sin: (np.sin, np.arcsin),
    sp.cos: (np.cos, np.arccos),
}
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")


@dataclass(frozen=True)
class Repair:
    equation: sp.Eq
    change: str
    misprints: int
    status: str = ""


@dataclass(eq=False)
class _Part:
    """One occurrence of a subexpression."""

    node: sp.Expr
    parent: _Part | None
    parts: list[_Part] = field(default_factory=list)

    @classmethod
    def of(cls, node: sp.Expr, parent: _Part | None = None) -> _Part:
        part = cls(node, parent)
        if node.is_Add or node.is_Mul or node.is_Pow or type(node) in _FUNCTIONS:
            inner = node.as_ordered_terms() if node.is_Add else node.args
            part.parts = [cls.of(each, part) for each in inner]
        return part

    def all(self) -> Iterator[_Part]:
        yield self
        for part in self.parts:
            yield from part.all()

    def rebuilt(self, misprints: tuple[_Misprint, ...]) -> sp.Expr:
        node = self.node.func(*(part.rebuilt(misprints) for part in self.parts)) if self.parts else self.node
        return sp.Mul(node, *(misprint.factor for misprint in misprints if self in misprint.places))


@dataclass(frozen=True)
class _Misprint:
    """A correction that multiplies `places` by a factor. Commoner misprints have a lower `weight`."""

    places: tuple[_Part, ...]
    numerator: sp.Expr
    denominator: sp.Expr
    words: Callable[[], str]
    weight: float

    @property
    def factor(self) -> sp.Expr:
        return self.numerator / self.denominator


def candidates(setup: Setting, claim: Equation) -> Iterator[Repair]:
    """Yield unverified repairs that hold at a few points: first those of one misprint, then those of two."""
    sides = [_Part.of(setup.into(side, "The claim")) for side in (claim.lhs, claim.rhs)]
    parts = [part for side in sides for part in side.all()]
    if len(parts) > _MOST_PARTS:
        return
    symbols = _symbols(setup, sides)
    misprints = list(_misprints(setup, sides, symbols))
    points = _values(setup, [*symbols, *(part.node for part in parts if not part.parts)])
    with np.errstate(all="ignore"):
        values = [[_value(side.node, dict(point)) for side in sides] for point in points]
    # What fails only far off, or at a switch, is no misprint.
    if len(points) < 2 or all(abs(left - right) <= _HOLDS * abs(left) for left, right in values):
        return
    search, seen = _MisprintSearch(sides, misprints, points), set()
    with np.errstate(all="ignore"):
        found = [search.singles(), None]
    for count in (1, 2):
        with np.errstate(all="ignore"):
            combinations = found[0] if count == 1 else search.pairs()
        offered = 0
        for chosen in sorted(combinations or [], key=lambda chosen: sum(misprint.weight for misprint in chosen)):
            lhs, rhs = (side.rebuilt(chosen) for side in sides)
            if (
                lhs - rhs in seen
                or lhs == rhs
                or (is_named(lhs) and rhs.has(lhs))
                or not _is_consistent(setup, lhs, rhs)
            ):
                continue
            seen.update({lhs - rhs, rhs - lhs})
            change = " and ".join(misprint.words() for misprint in chosen)
            yield Repair(sp.Eq(setup.back(lhs), setup.back(rhs), evaluate=False), change, count)
            if (offered := offered + 1) == _MOST_CANDIDATES:
                break


def _is_consistent(setup: Setting, lhs: sp.Expr, rhs: sp.Expr) -> bool:
    with suppress(ModelError):
        Checker(setup.model.symbols, "").sides(lhs, rhs)
        return True
    return False


def _symbols(setup: Setting, sides: list[_Part]) -> list[sp.Expr]:
    """The symbols that could have been meant: those with no axis beyond the claim's."""
    axes = {axis.name for side in sides for axis in axes_in(side.node)}
    entries = setup.model.symbols.values()
    usable = [e for e in entries if e.kind != "time" and e.name != HORIZON and set(e.axes) <= axes]
    return [e.symbol for e in usable if e.kind not in ("coordinate", "series") or e.name in axes]


def _values(setup: Setting, leaves: list[sp.Expr]) -> list[dict[sp.Expr, float]]:
    """Each leaf's value at a few of the points near the declared one."""
    sampler, model, found = Sampler.of(setup.model, setup.assumed), setup.model, []
    formulas = {}
    for leaf in dict.fromkeys(leaves):
        with suppress(ModelError):
            formulas[leaf] = explicit(model, leaf)
    # Too many wrong formulas hold for a series of one unit.
    near = [point for point in sampler.points[1::2] if all(point[size.name] > 1 for size in sampler.sizes)]
    for values in near:
        problem, x = sampler.solution(values, sampler.coarse)
        if x is None:
            continue
        known = leaf_values(SolvedPoint(problem, x), list(formulas.values()), {})
        precise = Precise(
            {**problem.values, **{leaf: value for leaf, (value, _) in known.items()}}, sampler.formulas, 30
        )
        found.append(dict.fromkeys(leaves, math.nan))
        for leaf, formula in formulas.items():
            with suppress(KeyError, *UNDEFINED):
                found[-1][leaf] = float(precise(formula))
        if len(found) == _POINTS:
            break
    return found


def _misprints(setup: Setting, sides: list[_Part], symbols: list[sp.Expr]) -> Iterator[_Misprint]:
    checker, one = Checker(setup.model.symbols, ""), sp.S.One
    parts = [part for side in sides for part in side.all()]
    subject = sides[0].node if is_named(sides[0].node) else None
    symbols = [symbol for symbol in symbols if symbol != subject]

    def alike(leaf: sp.Expr) -> list[sp.Expr]:
        return [other for other in symbols if other != leaf and checker.dimension(other) == checker.dimension(leaf)]

    def is_parameter(symbol: sp.Expr) -> bool:
        return setup.model.symbols[symbol.name].kind == "parameter"

    occurrences: dict[sp.Expr, list[_Part]] = {}
    for part in parts:
        if is_named(part.node) and part.node != subject:
            occurrences.setdefault(part.node, []).append(part)
    for old, places in occurrences.items():
        for new in alike(old):
            weight = 1.0 if is_parameter(new) == is_parameter(old) else 1.2
            for number, place in enumerate(places):
                which = (
                    f"the {_ORDINALS[number] if number < len(_ORDINALS) else f'no. {number + 1}'} "
                    if len(places) > 1
                    else ""
                )
                yield _Misprint((place,), new, old, _description("{} in place of " + which + "{}", new, old), weight)
            if len(places) > 1:
                yield _Misprint(tuple(places), new, old, _description("{} in place of each {}", new, old), weight + 0.1)
        if len(places) > 1:
            yield _Misprint(tuple(places), one, old, _description("{} left out wherever it stands", old), 1.5)
    bases = {part.parts[0].node for part in parts if part.node.is_Pow}
    sums = {part.node for part in parts if part.node.is_Add and part.parent and not part.parent.node.is_Add}
    for part in parts:
        parent, node = part.parent, part.node
        if node.is_Pow:
            for numerator, denominator, way in ((node.base, one, "higher"), (one, node.base, "lower")):
                yield _Misprint(
                    (part,),
                    numerator,
                    denominator,
                    _description("the exponent of {} " + way + " by one", node.base),
                    1.1,
                )
        if node == subject or (parent and (parent.node.is_Mul or (parent.node.is_Pow and node.is_Integer))):
            continue
        yield _Misprint((part,), -one, one, _description("the sign of {} reversed", node), 0.9)
        own = sp.Mul.make_args(node)
        for factor in dict.fromkeys([*symbols, *_NUMBERS, *bases, *sums, *(f for f in own if isinstance(f, Constant))]):
            weight = 1.3 if factor.is_number or (is_named(factor) and is_parameter(factor)) else 1.5
            yield _Misprint(
                (part,), factor, one, _description("{} times {}", node, factor), weight - 0.2 * (1 / factor in own)
            )
            divided = (
                _description("1 in place of {}", node)
                if factor == node
                else _description("{} divided by {}", node, factor)
            )
            yield _Misprint((part,), one, factor, divided, weight - 0.2 * (factor in own))
        if parent and parent.node.is_Add:
            yield from _brackets(part, parent)
        # sympy has made a + a into 2 a, and may have cancelled the a. Where there is a 2, one of them may be another.
        number = node.as_coeff_Mul()[0]
        if number.is_Rational and 2 in (abs(number.p), number.q):
            for old in symbols:
                for new in alike(old) if old in occurrences or is_parameter(old) else ():
                    pair = (old + new, 2 * old) if abs(number.p) == 2 else (2 * old, old + new)
                    yield _Misprint(
                        (part,), *pair, _description("{} in place of the second {} of {} + {}", new, old, old, old), 1.2
                    )


def _brackets(term: _Part, total: _Part) -> Iterator[_Misprint]:
    """A term put outside the bracket that it stands in, or inside one that stands beside it."""
    one, outer = sp.S.One, total.parent
    if outer and outer.node.is_Mul:
        factor = sp.Mul(*(part.node for part in outer.parts if part is not total))
        yield _Misprint((term,), one, factor, _description("{} outside its bracket", term.node), 1.0)
    for other in (part for part in total.parts if part is not term and part.node.is_Mul):
        for kept in other.parts:
            factor = sp.Mul(*(part.node for part in other.parts if part is not kept))
            yield _Misprint((term,), factor, one, _description("{} in a bracket with {}", term.node, kept.node), 1.0)


def _description(form: str, *nodes: sp.Expr) -> Callable[[], str]:
    def shown(node: sp.Expr) -> str:
        words = text(node)
        words = words if len(words) <= 40 else words[:37] + "..."
        return f"({words})" if node.is_Add else words

    return lambda: form.format(*map(shown, nodes))


class _MisprintSearch:
    """Evaluates many corrections at once. Each array has one entry for each choice of misprints."""

    def __init__(self, sides: list[_Part], misprints: list[_Misprint], points: list[dict[sp.Expr, float]]) -> None:
        self._sides, self._points = sides, points
        with np.errstate(all="ignore"):
            known = [dict(point) for point in points]
            ratios = np.array(
                [[_value(s.numerator, point) / _value(s.denominator, point) for s in misprints] for point in known]
            )
        usable = np.isfinite(ratios).all(axis=0) & (ratios != 0).all(axis=0) & (np.abs(ratios - 1) > 1e-12).any(axis=0)
        self._misprints = [misprint for misprint, is_usable in zip(misprints, usable, strict=True) if is_usable]
        self._ratios = ratios[:, usable]
        self._at: dict[_Part, list[int]] = {}
        for number, misprint in enumerate(self._misprints):
            for place in misprint.places:
                self._at.setdefault(place, []).append(number)

    def _forward(self, point: int, chosen: list[np.ndarray]) -> dict[_Part, tuple[Floats, Floats]]:
        """For each part, its value and the factor that the chosen corrections apply to it."""
        found: dict[_Part, tuple[Floats, Floats]] = {}

        def value(part: _Part) -> Floats:
            inner, factor = [*map(value, part.parts)], np.ones(len(chosen[0]))
            for numbers in chosen if part in self._at else ():
                factor = factor * np.where(np.isin(numbers, self._at[part]), self._ratios[point, numbers], 1)
            plain = _combined(part.node, inner) if inner else np.float64(self._points[point][part.node])
            found[part] = (plain * factor, factor)
            return found[part][0]

        for side in self._sides:
            value(side)
        return found

    def _satisfying(self, chosen: list[np.ndarray]) -> list[tuple[_Misprint, ...]]:
        for point in range(len(self._points)):
            values = self._forward(point, chosen)
            left, right = (values[side][0] for side in self._sides)
            terms = [part for side in self._sides for part in (side.parts if side.node.is_Add else [side])]
            holds = np.abs(left - right) <= _HOLDS * np.max([np.abs(values[part][0]) for part in terms], axis=0)
            chosen = [numbers[holds & np.isfinite(left)] for numbers in chosen]
        return [tuple(self._misprints[number] for number in numbers) for numbers in zip(*chosen, strict=True)]

    def singles(self) -> list[tuple[_Misprint, ...]]:
        return self._satisfying([np.arange(len(self._misprints))])

    def pairs(self) -> list[tuple[_Misprint, ...]]:
        first = np.arange(len(self._misprints))
        values = self._forward(0, [first])
        firsts, seconds = [first[:0]], [first[:0]]

        def descend(part: _Part, wanted: Floats) -> None:
            own, factor = values[part]
            single = np.array([n for n in self._at.get(part, []) if len(self._misprints[n].places) == 1], dtype=int)
            ranked = single[np.argsort(self._ratios[0, single])]
            needed, table = wanted / own, self._ratios[0, ranked]
            starts, ends = (np.searchsorted(table, needed + sign * 10 * _HOLDS * np.abs(needed)) for sign in (-1, 1))
            for offset in range(min(int((ends - starts).max(initial=0)), 8)):
                hits = starts + offset < ends
                firsts.append(first[hits])
                seconds.append(ranked[starts[hits] + offset])
            inner = [values[each][0] for each in part.parts]
            for position, each in enumerate(part.parts):
                descend(each, _inverted(part.node, inner, position, wanted / factor))

        for side, other in (self._sides, self._sides[::-1]):
            descend(side, values[other][0])
        return self._satisfying([np.concatenate(firsts), np.concatenate(seconds)])


def _value(node: sp.Expr, point: dict[sp.Expr, float]) -> np.float64:
    if node not in point:
        inner = [] if node.is_number else [_value(part, point) for part in node.args]
        point[node] = float(_combined(node, inner)) if inner else float(node)  # type: ignore[arg-type]
    return np.float64(point[node])


def _combined(node: sp.Expr, inner: list[Floats]) -> Floats:
    if node.is_Add or node.is_Mul:
        return np.asarray(sum(inner) if node.is_Add else math.prod(inner))
    return inner[0] ** inner[1] if node.is_Pow else _FUNCTIONS[type(node)][0](inner[0])


def _inverted(node: sp.Expr, inner: list[Floats], position: int, wanted: Floats) -> Floats:
    """What one part of a node must be for the node to have the wanted value."""
    others = inner[:position] + inner[position + 1 :]
    if node.is_Add or node.is_Mul:
        return wanted - sum(others) if node.is_Add else wanted / math.prod(others)
    if not node.is_Pow:
        return _FUNCTIONS[type(node)][1](wanted)
    if position:
        return np.log(wanted) / np.log(inner[0])
    return np.sign(wanted if node.exp.is_odd else inner[0]) * np.abs(wanted) ** (1 / inner[1])
