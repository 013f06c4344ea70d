"""A derivation as a document, with its cases and conditions in words."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import sympy as sp

from eqmodel.model.expressions.printing import latex, text
from eqmodel.model.expressions.source_order import in_order
from eqmodel.model.expressions.symbols import is_named
from eqmodel.model.expressions.traversal import nodes, rewrite
from eqmodel.report.formats.document import NARROW, Document, Heading, Math, Paragraph, Part
from eqmodel.report.formats.formatting import equation
from eqmodel.symbolic.algebra.side_conditions import comparison
from eqmodel.symbolic.algebra.special_cases import generic, is_special
from eqmodel.symbolic.derive.driver import Derivation
from eqmodel.symbolic.derive.page import Line, Page, Section

_RELATIONS = {"!=": r"\ne", ">=": r"\ge", "<=": r"\le", ">": ">", "<": "<", "=": "="}
# The alternatives of a formula with more branches than this stay in one expression.
_MOST_CASES = 16


def of_derivation(found: Derivation, *, whole: bool = False) -> Document:
    """Unless `whole`, the special cases of the intermediate names are left out."""
    steps = [Section(title, [Line(*sides) for sides in equations]) for title, equations in found.steps]
    where = [Line(name, generic(value)) for name, value in reversed(found.groups.items())]
    page = found._page or Page([], steps, Section("Result", [Line(found.target, found.result)], where))
    parts: list[Part] = [Paragraph(" ".join(page.premises))] if page.premises else []
    for number, step in enumerate(page.steps, 1):
        parts += [Heading(f"{number}. {step.title}"), *_lines(step.lines, True), *_where(step.where, whole)]
    result = Line(found.target, _under_one_root(page.result.lines[0].rhs))
    parts += [Heading("Result"), *_lines([result], True)]
    specials: dict[sp.Expr, list[sp.Basic]] = {}
    for zero, value in page.specials:
        specials.setdefault(value, []).append(sp.Eq(zero, 0, evaluate=False))
    parts += [_case(sp.Or(*tests), equation(found.target, value)) for value, tests in specials.items()]
    parts += _where(page.result.where, whole)
    if others := [each for each in found.conditions if not (specials and each.startswith("if "))]:
        parts += [Heading("Conditions"), *map(_condition, others)]
    if found.compared:
        parts.append(Paragraph(f"It agrees with {found.compared} numerical solutions."))
    return Document(f"Derivation of {text(found.target)}", parts, NARROW)


def _where(lines: Sequence[Line], with_specials: bool) -> list[Part]:
    return [Paragraph("where"), *_lines(lines, with_specials)] if lines else []


def _lines(lines: Sequence[Line], with_specials: bool) -> list[Part]:
    parts: list[Part] = []
    for line in lines:
        general = line.rhs if line.is_declared else generic(line.rhs)
        cases = [] if line.label else _cases(general)
        if cases:
            parts += [_case(test, equation(line.lhs, value, line.written)) for test, value in cases]
        else:
            shown = equation(line.lhs, general, line.written)
            label = _as_words(f"({line.label})")
            note = Math(f"{shown.text}    ({line.label})", rf"{shown.latex} \qquad {label}")
            parts.append(note if line.label else shown)
        for test in _special_tests(line.rhs) if with_specials and not line.is_declared else ():
            parts.append(_case(test, equation(line.lhs, _where_equal(line.rhs, test))))
    return parts


def _cases(formula: sp.Expr) -> list[tuple[sp.Basic, sp.Expr]]:
    """The formula in each branch of its only Piecewise."""
    branched = [node for node in nodes(formula) if isinstance(node, sp.Piecewise)]
    is_whole = isinstance(formula, sp.Piecewise)
    if not (is_whole or len(branched) == 1) or len(branched[0].args) > _MOST_CASES:
        return []
    return [(test, formula.xreplace({branched[0]: value})) for value, test in branched[0].args]


def _special_tests(formula: sp.Expr) -> list[sp.Eq]:
    return list(dict.fromkeys(node.args[0].cond for node in nodes(formula) if is_special(node)))


def _where_equal(formula: sp.Expr, test: sp.Eq) -> sp.Expr:
    value = generic(rewrite(formula, lambda n: n.args[0].expr if is_special(n) and n.args[0].cond == test else n))
    simpler = value.xreplace({test.lhs: test.rhs}) if is_named(test.lhs) else value
    return value if simpler.has(sp.nan, sp.zoo) else simpler


def _case(test: sp.Basic, shown: Math) -> Math:
    if test is sp.true:
        return Math(f"Otherwise, {shown.text}", rf"\text{{Otherwise,}}\ {shown.latex}")
    words = _test(test)
    return Math(f"If {words.text}, {shown.text}", rf"\text{{If}}\ {{{words.latex}}}, \quad {shown.latex}")


def _test(test: sp.Basic) -> Math:
    if test.is_Relational:
        return _typeset(comparison(test)) or Math(comparison(test), latex(test))
    if not isinstance(test, sp.And | sp.Or):
        return Math(text(test), latex(test))
    word, parts = "and" if isinstance(test, sp.And) else "or", []
    for part in test.args:
        own = _test(part)
        parts.append(Math(f"({own.text})", f"({own.latex})") if isinstance(part, sp.And | sp.Or) else own)
    return Math(f" {word} ".join(p.text for p in parts), rf"\ \text{{{word}}}\ ".join(p.latex for p in parts))


def _condition(condition: str) -> Part:
    return _typeset(condition) or Math(condition, _as_words(condition))


def _as_words(sentence: str) -> str:
    """A sentence in a formula's place, which may break at its spaces."""

    def word(plain: str) -> str:
        # MathML shows an escape inside text as it is written, so signs stand outside it.
        pieces = filter(None, re.split(r"([&%$#_{}])", plain.replace("^", "**").replace("~", "-").replace("\\", "/")))
        return "".join(f"\\{piece}" if piece in "&%$#_{}" else rf"\text{{{piece}}}" for piece in pieces)

    return r"\ ".join(_RELATIONS.get(each) or word(each) for each in sentence.split())


def _typeset(condition: str) -> Math | None:
    """A plain comparison, such as "a, b != 0", in both notations. Conditions are kept as text, so it is read back."""
    match = re.fullmatch(r"([-+*/\w(),. ]+) (!=|[<>]=?|=) ([-+*/\w(),. ]+)", condition)
    # Words side by side are prose or a unit, and a dot after a name is the path of a part.
    if not match or re.search(r"[\w)] +[\w(]|[^\W\d]\w*\.|\)\.", condition):
        return None
    names = re.findall(r"\b[^\W\d]\w*", condition)
    calls = re.findall(r"\b([^\W\d]\w*)\(", condition)
    known = {name: sp.Symbol(name) for name in names} | {n: getattr(sp.functions, n, sp.Function(n)) for n in calls}
    with suppress(SyntaxError, TypeError, ValueError):
        sides = [sp.parse_expr(f"({side},)", known) for side in (match[1], match[3])]
        left, right = (r",\ ".join(latex(in_order(part, []), ordered=True) for part in side) for side in sides)
        return Math(condition, f"{left} {_RELATIONS[match[2]]} {right}")
    return None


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
