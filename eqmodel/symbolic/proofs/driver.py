"""Searches for a certificate of a claim, and offers each to the checker."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress

import sympy as sp

from eqmodel.errors import SolveError
from eqmodel.model.records.binding import reached
from eqmodel.model.structure.switching_functions import switching_functions_in
from eqmodel.symbolic.algebra.special_cases import excluded
from eqmodel.symbolic.checker.certificate import Certificate, Rejected
from eqmodel.symbolic.checker.conclusions import (
    Accepted,
    ExactCounterexample,
    Proof,
    accepted,
    exact_counterexample,
    proved,
)
from eqmodel.symbolic.checker.statement import Statement
from eqmodel.symbolic.checker.witness import Witness
from eqmodel.symbolic.proofs.certificates import certificates, of_emptiness, opening
from eqmodel.symbolic.solvers.driver import solve_through_definitions
from eqmodel.symbolic.transforms.case_split import TooManyCases


def prove(statement: Statement, witnesses: Iterable[Witness]) -> Proof | None:
    proof = None
    for certificate in certificates(statement):
        with suppress(Rejected):
            proof = proved(statement, [certificate], witnesses)
            break
    if proof is None or excluded(statement.relevant):
        with suppress(TooManyCases):
            return _by_cases(statement, witnesses) or (None if _has_a_case_of_its_own(statement) else proof)
    return proof


def _has_a_case_of_its_own(statement: Statement) -> bool:
    """A claim that says what holds at c = 50 is not proved by leaving that value out."""
    entries, zeros = statement.model.symbols, excluded(statement.lhs, statement.rhs)
    return any(all(entries[name].kind != "variable" for name in reached(entries, zero)) for zero in zeros)


def _by_cases(statement: Statement, witnesses: Iterable[Witness]) -> Proof | None:
    cases = statement.cases() if switching_functions_in(statement.relevant) else []
    if not cases or not cases[0].tests:
        return None
    chosen = []
    for case in cases:
        found = _first_accepted(case, of_emptiness(case)) or _first_accepted(case, certificates(case))
        if found is None:
            return None
        if found[0].is_empty and found[1].stated():
            # A proof may need fewer conditions.
            found = _first_accepted(case, certificates(case)) or found
        chosen.append(found[0])
    with suppress(Rejected):
        return proved(statement, chosen, witnesses, by_cases=True)
    return None


def _first_accepted(case: Statement, offers: Iterator[Certificate]) -> tuple[Certificate, Accepted] | None:
    for certificate in offers:
        with suppress(Rejected):
            return certificate, accepted(case, certificate)
    return None


def emptiness(case: Statement) -> list[str] | None:
    """The side conditions under which the case has no solution, or None if that cannot be shown."""
    found = _first_accepted(case, of_emptiness(case))
    return found[1].stated() if found else None


def refute(statement: Statement, witnesses: Iterable[Witness]) -> ExactCounterexample | None:
    """Closed forms show an error that is too small for a numerical solution to show."""
    with suppress(SolveError):
        workspace, difference = opening(statement)
        solve_through_definitions(workspace, sp.Tuple(difference, workspace.entered(statement.lhs)))
        return exact_counterexample(statement, workspace.steps, witnesses)
    return None
