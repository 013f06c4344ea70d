"""Derivations and verdicts as documents."""

from __future__ import annotations

from collections import Counter

import sympy as sp

from eqmodel.analysis.algebra.verdict import Verdict, Verdicts, repairs_of
from eqmodel.model.expressions.printing import text
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import names_in
from eqmodel.report.formats.document import NARROW, Document, Heading, Paragraph, Part, Table
from eqmodel.report.formats.formatting import claim, equation
from eqmodel.symbolic.algebra.special_cases import generic
from eqmodel.symbolic.derive.driver import Derivation

# A list of claims has room for conditions of this many characters.
_SHORT_CONDITION = 12
_REPAIRED = {"proved": "it is proved", "agrees": "it agrees numerically, but is not proved"}
_AS_EXPECTED = {"approximation": "approximate, as expected", "choice": "differs by our choice"}


def of_derivation(found: Derivation, *, whole: bool = False) -> Document:
    """A derivation as a document. Unless `whole`, equations in intermediate groups are left out of the steps."""
    parts: list[Part] = []
    groups = found.groups if whole else _used_groups(found)
    defined = {name.name for name in groups}
    for number, (title, equations) in enumerate(found.steps, 1):
        if not whole:
            equations = [e for e in equations if all(not n.startswith("g_") or n in defined for n in names_in(*e))]
            equations = [sides for sides in equations if sides[0] not in groups]
        if equations:
            parts += [Heading(f"{number}. {title}"), *(equation(*sides) for sides in equations)]
        else:
            parts.append(Paragraph(f"{number}. {title}."))
    parts += [Heading("Result"), equation(found.target, _under_one_root(found.general))]
    if groups:
        parts += [Heading("where"), *(equation(name, generic(value)) for name, value in reversed(groups.items()))]
    specials = [condition for condition in found.conditions if condition.startswith("if ")]
    parts += [Paragraph(f"I{special[1:]}.") for special in specials]
    if others := [condition for condition in found.conditions if condition not in specials]:
        parts.append(Paragraph(f"{'Otherwise provided' if specials else 'Provided'} that {'; '.join(others)}."))
    if found.compared:
        parts.append(Paragraph(f"It agrees with {found.compared} numerical solutions."))
    return Document(f"Derivation of {text(found.target)}", parts, NARROW)


def _used_groups(found: Derivation) -> dict[sp.Expr, sp.Expr]:
    """The groups that the general formula uses, without those that only its special cases need."""
    used = set(names_in(found.general))
    for symbol, value in reversed(found.groups.items()):
        if symbol.name in used:
            used.update(names_in(generic(value)))
    return {symbol: value for symbol, value in found.groups.items() if symbol.name in used}


def _under_one_root(node: sp.Basic) -> sp.Basic:
    """sympy takes the 2 out of sqrt(2 h/k); a textbook leaves it in."""
    if (
        not (node.is_Add or node.is_Mul or node.is_Pow or isinstance(node, sp.Function))
        or is_named(node)
        or isinstance(node, sp.Piecewise)
    ):
        return node
    parts = [_under_one_root(part) for part in node.args]
    numbers = [part for part in parts if part.is_Pow and part.exp == sp.S.Half and part.base.is_Integer]
    roots = [part for part in parts if part.is_Pow and abs(part.exp) == sp.S.Half and not part.is_number]
    if node.is_Mul and len(numbers) == len(roots) == 1:
        number, (base, power) = numbers[0].base, roots[0].args
        rest = sp.Mul(*(part for part in node.args if part not in (*numbers, *roots))) * (1 if power > 0 else number)
        merged = sp.Pow(number * base, power, evaluate=False)
        parts = [*(_under_one_root(part) for part in sp.Mul.make_args(rest) if part != 1), merged]
    return node if tuple(parts) == node.args else node.func(*parts, evaluate=False)


def status(verdict: Verdict) -> str:
    if not verdict.claim.erratum:
        return verdict.status
    if not verdict.expected:
        return f"{verdict.status}, though listed as an erratum"
    return _AS_EXPECTED.get(verdict.claim.departure, "refuted, as expected")


def _grounds(verdict: Verdict) -> str:
    assuming = f"assuming {', '.join(verdict.assumptions)}, " if verdict.assumptions else ""
    return assuming + verdict.reason


def of_verdict(verdict: Verdict) -> Document:
    parts: list[Part] = [claim(verdict.claim, verdict.claim.equation.description)]
    parts.append(Paragraph(f"{status(verdict).capitalize()}: {_grounds(verdict)}."))
    if verdict.conditions:
        parts.append(Paragraph(f"Provided that {'; '.join(verdict.conditions)}."))
    for repair in repairs_of(verdict):
        parts += [Heading(f"With {repair.change}, {_REPAIRED[repair.status]}:"), equation(*repair.equation.args)]
    return Document(f"{verdict.claim.equation.name}: {verdict.status}", parts, NARROW)


def of_verdicts(verdicts: Verdicts) -> Document:
    """Conditions that are long, or that proofs share, are numbered and stand once below the table."""
    numbers: dict[str, int] = {}

    def grounds(verdict: Verdict) -> str:
        short = [condition for condition in verdict.conditions if len(condition) <= _SHORT_CONDITION]
        long = sorted(numbers.setdefault(c, len(numbers) + 1) for c in verdict.conditions if c not in short)
        conditions = [*short, *([f"({', '.join(map(str, long))})"] if long else [])]
        return _grounds(verdict) + (f", if {', '.join(conditions)}" if conditions else "")

    rows = [[name, v.claim.equation.source, status(v), grounds(v)] for name, v in verdicts.items()]
    counts = "; ".join(f"{count} {kind}" for kind, count in Counter(map(status, verdicts.values())).items())
    parts: list[Part] = [Table(["claim", "source", "verdict", "grounds"], rows)]
    if numbers:
        parts.append(Table(["no.", "condition"], [[f"({number})", condition] for condition, number in numbers.items()]))
    parts.append(Paragraph(f"{counts}. Verify a refuted claim by name to search for its repair."))
    return Document(f"Claims of {verdicts.model.name}", parts, NARROW)
