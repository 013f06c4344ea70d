"""Expressions as plain text and as LaTeX."""

from __future__ import annotations

import re

import sympy as sp
from sympy.printing.latex import LatexPrinter, greek_letters_set
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from eqmodel.model.expressions.source_order import Written, sides_in_order
from eqmodel.model.expressions.symbols import TIME, Axis

_LETTERS = {"eps": r"\varepsilon", "epsilon": r"\varepsilon", "lamda": r"\lambda", "omicron": "o"}
_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega")
_SIGNS = {"delta_degC": "K", "degC": "°C", "degF": "°F", "percent": "%", "^2": "²", "^3": "³", "^4": "⁴", "*": " "}


def unit_sign(unit: str) -> str:
    for plain, sign in _SIGNS.items():
        unit = unit.replace(plain, sign)
    return unit


def latex_name(name: str) -> str:
    """A symbol's name, typeset: eta_th has a Greek letter and an upright subscript."""

    def word(text: str) -> str:
        if text in _LETTERS:
            return _LETTERS[text]
        if text in greek_letters_set or text in _CAPITALS:
            return "\\" + text
        return text if len(text) == 1 or text.isdigit() else rf"\mathrm{{{text}}}"

    if derivative := re.fullmatch(r"d(²?)(.+)/d(.+?)²?", name):
        square = "^{2}" if derivative[1] else ""
        return rf"\frac{{d{square} {latex_name(derivative[2])}}}{{d {latex_name(derivative[3])}{square}}}"
    part, _, own = name.rpartition(".")
    if part and own:
        upright = part.replace("_", r"\_")
        return rf"\mathrm{{{upright}}}.{latex_name(own)}"
    head, *subscripts = [part for part in re.sub(r"^([^\W\d]+)(\d+)(?=_|$)", r"\1_\2", name).split("_") if part]
    if "prime" in subscripts:
        return "{" + latex_name("_".join([head, *(part for part in subscripts if part != "prime")])) + "'}"
    subscript = ",".join(map(word, subscripts))
    return word(head) + (f"_{{{subscript}}}" if subscript else "")


def _is_whole_field(field: sp.Expr) -> bool:
    return all(isinstance(argument, Axis) or argument == TIME for argument in field.args)


def _raised(order: int) -> str:
    return "" if order == 1 else f"^{{{order}}}"


class _Text(StrPrinter):
    def _print_Float(self, number: sp.Float) -> str:
        return f"{float(number):.12g}"

    def _print_Function(self, call: sp.Expr) -> str:
        is_field = isinstance(call, sp.core.function.AppliedUndef) and _is_whole_field(call)
        return str(call.name if is_field else super()._print_Function(call))

    def _print_Derivative(self, derivative: sp.Derivative) -> str:
        return f"diff({', '.join(self._print(part) for part in (derivative.expr, *derivative.variables))})"

    def _print_Mul(self, product: sp.Mul) -> str:
        # An unevaluated product would print its sign as a factor -1.
        if product.args[0] == -1 and len(product.args) > 1:
            rest = sp.Mul(*product.args[1:], evaluate=False)
            return "-" + self.parenthesize(rest, PRECEDENCE["Add"], strict=False)
        return str(super()._print_Mul(product))


class _Latex(LatexPrinter):
    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return latex_name(symbol.name)

    def _print_Float(self, number: sp.Float) -> str:
        mantissa, _, exponent = f"{float(number):.10g}".partition("e")
        return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa

    def _print_Function(self, call: sp.Expr, exp: str | None = None) -> str:
        if not isinstance(call, sp.core.function.AppliedUndef):
            return str(super()._print_Function(call, exp))
        place = "" if _is_whole_field(call) else rf"\left({', '.join(map(self._print, call.args))}\right)"
        return f"{{{latex_name(call.name)}{place}}}" + (f"^{{{exp}}}" if exp else "")

    def _print_Derivative(self, derivative: sp.Derivative) -> str:
        """Put the operand in the numerator, so that a following factor cannot be read as part of it."""
        inner, count = self._print(derivative.expr), len(derivative.variables)
        inner = inner if derivative.expr.is_Symbol or derivative.expr.is_Function else rf"\left({inner}\right)"
        others = derivative.expr.free_symbols - {TIME, *derivative.variables}
        is_partial = len(derivative.expr.free_symbols - {TIME}) > 1 or any(isinstance(s, Axis) for s in others)
        sign = r"\partial " if is_partial else "d"
        denominator = [sign + self._print(axis) + _raised(order) for axis, order in derivative.variable_count]
        return rf"\frac{{{sign}{_raised(count)} {inner}}}{{{' '.join(denominator)}}}"

    def _print_log(self, call: sp.Expr, exp: str | None = None) -> str:
        return rf"\ln{f'^{{{exp}}}' if exp else ''}\left({self._print(call.args[0])}\right)"

    def _print_ExpBase(self, call: sp.Expr, exp: str | None = None) -> str:
        return rf"\exp\left({self._print(call.args[0])}\right)" + (f"^{{{exp}}}" if exp else "")


def text(expression: sp.Basic, *, ordered: bool = False) -> str:
    return str(_Text({"order": "none" if ordered else None}).doprint(expression))


def latex(expression: sp.Basic, *, ordered: bool = False) -> str:
    # A thin space keeps names of several letters apart.
    return str(_Latex({"order": "none" if ordered else None, "mul_symbol": r"\, "}).doprint(expression))


def equation_text(lhs: sp.Expr, rhs: sp.Expr, written: Written | None = None) -> str:
    return " = ".join(text(side, ordered=True) for side in sides_in_order(lhs, rhs, written))


def equation_latex(lhs: sp.Expr, rhs: sp.Expr, written: Written | None = None) -> str:
    return " = ".join(latex(side, ordered=True) for side in sides_in_order(lhs, rhs, written))
