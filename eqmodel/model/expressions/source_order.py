"""Restores the author's order of terms, which sympy discards, from the line that declared them."""

from __future__ import annotations

import itertools
import linecache
import re
import sys
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

# A frame counts bytes of code, and co_positions counts instructions.
_INSTRUCTION_BYTES = 2


@dataclass(frozen=True)
class Written:
    """The position of a declaration in its source file."""

    file: str
    first_line: int
    last_line: int

    @classmethod
    def by_caller(cls) -> Written:
        frame = sys._getframe(2)
        instruction = frame.f_lasti // _INSTRUCTION_BYTES
        first, last, *_ = next(itertools.islice(frame.f_code.co_positions(), instruction, None))
        return cls(frame.f_code.co_filename, first or 0, last or 0)

    def words(self) -> list[str]:
        text = "".join(linecache.getlines(self.file)[self.first_line - 1 : self.last_line])
        arguments = text.partition("(")[2]
        # In a["T_in"] the name is the text between the quotes. All other text is a description.
        by_name = re.sub(r'\w+\["(?:\w+\.)*(\w+)"\]', r" \1 ", arguments)
        code = re.sub(r'"[^"\n]*"|#.*', "", by_name)
        return re.findall(r"[^\W\d]\w*|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", code)


def _names(expression: sp.Basic) -> set[str]:
    if isinstance(expression, sp.Symbol | AppliedUndef):
        return {expression.name.rpartition(".")[2]}
    if getattr(expression, "label", ""):
        return {expression.label}
    return set().union(*map(_names, expression.args))


def _window(expression: sp.Basic, words: list[str]) -> tuple[int, int]:
    """The shortest run of words that contains every name in the expression or, for a number, its digits."""
    wanted = _names(expression) & set(words)
    if expression.is_number and not wanted:
        wanted = {word for word in words if word[0].isdigit() and float(word) == abs(complex(expression))}
    best = (len(words), 2 * len(words) + 1)
    latest: dict[str, int] = {}
    for position, word in enumerate(words):
        if word in wanted:
            latest[word] = position
            start = min(latest.values())
            if len(latest) == len(wanted) and position + 1 - start < best[1] - best[0]:
                best = (start, position + 1)
    return best


def in_order(expression: sp.Basic, words: list[str]) -> sp.Basic:
    """An unevaluated copy with terms and factors in the order of the words. Print it with order="none"."""
    if expression.is_Add or expression.is_Mul:
        parts = expression.as_ordered_terms() if expression.is_Add else expression.as_ordered_factors()
        placed = [(part, _window(part, words)) for part in parts]
        if expression.is_Add:
            # Terms not found in the source line go last, unless the sum would then start with a minus.
            placed.sort(key=lambda item: (item[1][0], item[0].could_extract_minus_sign()))
            gains = [item for item in placed if item[1][0] == len(words) and not item[0].could_extract_minus_sign()]
            if gains and placed[0][0].could_extract_minus_sign():
                placed.insert(0, placed.pop(placed.index(gains[0])))
        else:
            placed.sort(key=lambda item: (not item[0].is_Number, item[1][0] if _names(item[0]) else -1))
        ordered = [in_order(part, words[max(start - 1, 0) : end + 1]) for part, (start, end) in placed]
        return expression.func(*ordered, evaluate=False)
    if expression.is_Pow or isinstance(expression, sp.exp | sp.log | sp.tanh | sp.Abs):
        return expression.func(*(in_order(part, words) for part in expression.args), evaluate=False)
    return expression


def sides_in_order(lhs: sp.Expr, rhs: sp.Expr, written: Written | None) -> tuple[sp.Basic, sp.Basic]:
    words = written.words() if written else []
    end = _window(lhs, words)[1]
    return in_order(lhs, words), in_order(rhs, words[end:] if _names(rhs) <= set(words[end:]) else words)
