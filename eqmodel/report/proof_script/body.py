"""The part of a script that belongs to one proof: the symbols, the model, the claim and the steps."""

from __future__ import annotations

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, takewhile

import sympy as sp

from eqmodel.model.expressions.functions import axes_in
from eqmodel.model.expressions.traversal import names_in
from eqmodel.model.records.records import Entry
from eqmodel.model.view.declarations import Declarations
from eqmodel.report.proof_script.printing import Printer, Uncheckable
from eqmodel.report.proof_script.selection import Derivation, selected
from eqmodel.report.proof_script.steps import call, in_script, lines_of
from eqmodel.symbolic.algebra.model_signs import exact_bounds
from eqmodel.symbolic.algebra.premises import Premises
from eqmodel.symbolic.algebra.special_cases import generic
from eqmodel.symbolic.checker import certificate
from eqmodel.symbolic.checker.conclusions import Proof
from eqmodel.symbolic.checker.replay import premises_of_coefficient

# A run of steps that derivations begin with is written once, if it is at least so long.
_SHORTEST_SHARED = 4


class _AsDeclared(Premises):
    """The steady state in exact numbers, with nothing else put in."""

    def __init__(self, model: Declarations) -> None:
        self.model, self._assumed = model, {}


@dataclass(frozen=True)
class _Coefficients:
    """Coefficients with the same derivation, each with its formula in the names of that derivation."""

    formulas: dict[str, sp.Expr]
    derivation: Derivation


class Body:
    def __init__(self, proof: Proof, is_reversed: bool) -> None:
        """`is_reversed` says that the claim was written with its smaller side first."""
        if proof.by_cases:
            raise Uncheckable("it goes by cases, and the script does not split a model at its switches")
        self._statement, (self._certificate,), self._is_reversed = proof.statement, proof.certificates, is_reversed
        self._model, own = proof.statement.model, self._certificate
        self._steady = _AsDeclared(self._model).steady
        goal = [proof.statement.lhs, proof.statement.rhs, own.divisor, own.rest or sp.S.Zero]
        goal += [part for multiple in own.multipliers for part in multiple]
        self._main = selected(self._model, (), proof.statement.assume, own.steps, goal)
        self._coefficients = _coefficients(self._model, self._main)
        self._derivations = [*(group.derivation for group in self._coefficients), self._main]
        for derivation in self._derivations:
            distant = derivation.state.distant
            if used := [n for n in distant if any(each.startswith(f"{n} = ") for each in derivation.equations)]:
                raise Uncheckable(f"a balance holds {distant[used[0]]}, a value from elsewhere along its coordinate")
        self._printer = Printer(self._hidden_axes())

    def lines(self) -> list[str]:
        """The symbols come first, but are known only once the rest has been printed."""
        claim, steps = self._claim(), list(self._steps())
        equations, definitions = list(self._equations()), self._definitions()
        definitions += self._derivatives()
        return [
            *self._symbols(of_the_model=True),
            *("", "# The model's equations, boundary and initial conditions: name, left side, right side.", *equations),
            *(("", "# Its axes and definitions.", *definitions) if definitions else ()),
            *("", "# THE CLAIM", claim),
            *("", "# The certificate. Each of its steps is checked."),
            *self._symbols(of_the_model=False),
            *steps,
        ]

    def _hidden_axes(self) -> dict[str, list[sp.Symbol]]:
        """A coefficient is declared without axes, yet its formula may hold a kept field. So may what uses it."""
        axes = defaultdict[str, set[sp.Symbol]](set)
        for group in self._coefficients:
            for name, formula in group.formulas.items():
                axes[name] = axes_in(generic(group.derivation.state.opened(formula)))
        for entry in self._model.of_kind("definition"):
            if entry.derived:
                axes[entry.name] = set().union(*(axes[name] for name in names_in(entry.expression)))
        order = list(self._model.symbols)
        return {name: sorted(own, key=lambda axis: order.index(axis.name)) for name, own in axes.items()}

    def _claim(self) -> str:
        lhs, rhs = self._steady(self._statement.lhs), self._steady(self._statement.rhs)
        relation = self._statement.relation
        sides = (rhs, relation.replace(">", "<"), lhs) if self._is_reversed else (lhs, relation, rhs)
        assume, then = self._values(self._statement.assume), self._values(self._statement.at)
        return call(self._printer, "claim", *sides, assume=assume, then=then)

    def _equations(self) -> Iterator[str]:
        for name, each in self._model.equations.items():
            if any(name in derivation.equations for derivation in self._derivations):
                yield call(self._printer, "equation", name, self._steady(each.lhs), self._steady(each.rhs))

    def _definitions(self) -> list[str]:
        """Those of the names that have been printed, and of the names in these."""
        found: dict[str, str] = {}
        entries = [each for each in self._model.symbols.values() if each.kind not in ("parameter", "size", "variable")]
        while fresh := [entry for entry in entries if entry.name not in found and entry.name in self._printed()]:
            found |= {entry.name: self._definition(entry) for entry in fresh}
        # An axis is declared before a mean is taken along it.
        entries.sort(key=lambda entry: entry.kind not in ("coordinate", "series"))
        return [found[entry.name] for entry in entries if entry.name in found]

    def _definition(self, entry: Entry) -> str:
        if entry.kind == "time":
            raise Uncheckable("an equation that it uses depends on the time")
        symbol, expression = self._steady(entry.symbol), self._steady(entry.expression)
        if entry.kind != "coefficient":
            return call(self._printer, "define" if entry.kind == "definition" else entry.kind, symbol, expression)
        per = self._steady(entry.per)
        return call(self._printer, "coefficient", symbol, of=expression, per=per, **self._premises_of(entry))

    def _premises_of(self, entry: Entry) -> dict[str, object]:
        keep, assume = premises_of_coefficient(self._model, entry, {})
        return {"keep": [self._steady(self._model[name]) for name in sorted(keep)], "assume": self._values(assume)}

    def _values(self, values: Mapping[str, float]) -> dict[sp.Expr, sp.Expr]:
        return {self._model[name]: self._main.state.fixed_value(name, value) for name, value in values.items()}

    def _printed(self) -> set[str]:
        return {name for name, _ in self._printer.identifiers}

    def _derivatives(self) -> list[str]:
        state, lines = self._main.state, []
        for (name, by), rate in state.derivatives.items():
            if name in self._printed() and self._model.symbols[by].kind == "coordinate":
                lines.append(call(self._printer, "derivative", rate, sp.Function(name)(*rate.args), self._model[by]))
        return lines

    def _steps(self) -> Iterator[str]:
        printer, blocks = self._printer, [list(lines_of(self._printer, each)) for each in self._derivations]
        shared = _best_shared(blocks)
        if len(shared) >= _SHORTEST_SHARED:
            yield from ("", "def shared_steps():", *(f"    {line}" for line in shared))
            blocks = [["shared_steps()", *b[len(shared) :]] if b[: len(shared)] == shared else b for b in blocks]
        for group, block in zip(self._coefficients, blocks, strict=False):
            entries = [self._model.symbols[name] for name in group.formulas]
            yield from ("", call(printer, "start", **self._premises_of(entries[0])), *block)
            for entry in entries:
                yield call(printer, "coefficient_is", entry.symbol, generic(group.formulas[entry.name]))
        yield from ("", call(printer, "start", assume=self._values(self._statement.assume)), *blocks[-1])
        own, is_equality = self._certificate, self._statement.relation == "="
        parts = [own.multipliers, None if own.divisor == 1 else own.divisor, None if is_equality else own.rest]
        multiples, divisor, rest = in_script(printer, self._main.state, parts)
        yield call(
            printer, "equality" if is_equality else "inequality", multiples=multiples, divisor=divisor, rest=rest
        )

    def _symbols(self, *, of_the_model: bool) -> Iterator[str]:
        groups, renamed = defaultdict[str, list[str]](list), []
        rates = {rate.name for rate in self._main.state.derivatives.values()}
        for (name, is_function), identifier in sorted(self._printer.identifiers.items()):
            if (name in self._model or name in rates) == of_the_model:
                groups[_declaration(self._model.symbols.get(name), is_function)].append(identifier)
                renamed += [f"# {identifier} is {name!a}."] if name in self._model and identifier != name else []
        for declaration, identifiers in sorted(groups.items()):
            for row in textwrap.wrap(" ".join(identifiers), 37, break_long_words=False):
                yield f"{row.replace(' ', ', ')} = {declaration.format(repr(row))}"
        yield from renamed


def _best_shared(blocks: list[list[str]]) -> list[str]:
    """The first lines of several blocks that save the most, if they are written once."""
    pairs = (zip(one, other, strict=False) for one, other in combinations(blocks, 2))
    runs = [[line for line, _ in takewhile(lambda lines: lines[0] == lines[1], pair)] for pair in pairs]
    return max(runs, key=lambda run: len(run) * (sum(block[: len(run)] == run for block in blocks) - 1), default=[])


def _declaration(entry: Entry | None, is_function: bool) -> str:
    """The bounds of a parameter are premises, but those of an unknown are not."""
    kind = entry.kind if entry else ""
    if is_function:
        return "symbols({}, cls=Function, real=True)"
    if entry and kind in ("parameter", "size"):
        is_nonnegative = bool(exact_bounds(entry)[0] >= 0)
        return "parameters({}" + ", integer=True" * (kind == "size") + ", nonnegative=True" * is_nonnegative + ")"
    options = {"series": "integer=True, positive=True", "coordinate": "nonnegative=True"}.get(kind, "real=True")
    return f"symbols({{}}, {options})"


def _coefficients(model: Declarations, main: Derivation) -> list[_Coefficients]:
    """The derivations of the coefficients that are needed, each after those that it uses."""
    groups: dict[object, list[tuple[Entry, sp.Expr]]] = {}
    derivations: dict[object, Derivation] = {}
    done: set[str] = set()

    def visit(derivation: Derivation) -> None:
        for step in derivation.steps:
            if not isinstance(step, certificate.Coefficient) or step.symbol.name in done:
                continue
            entry, last = model.symbols[step.symbol.name], step.steps[-1]
            if not isinstance(last, certificate.Factor) or entry.per == 1:
                raise Uncheckable(f"the coefficient {entry.name} is a constant term, and not a factor")
            done.add(entry.name)
            keep, assume = premises_of_coefficient(model, entry, {})
            formula = dict(last.terms).get(derivation.state.steady(entry.per), sp.S.Zero)
            visit(selected(model, keep, assume, step.steps[:-1], [entry.expression, formula]))
            key = (frozenset(keep), frozenset(assume.items()), step.steps[:-1])
            groups.setdefault(key, []).append((entry, formula))
            goal = [part for each, own in groups[key] for part in (each.expression, own)]
            derivations[key] = selected(model, keep, assume, step.steps[:-1], goal)

    visit(main)
    return [_Coefficients({entry.name: own for entry, own in groups[key]}, derivations[key]) for key in groups]
