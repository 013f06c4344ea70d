"""Puts a proof script together, and runs it once before it is written."""

from __future__ import annotations

import textwrap

from eqmodel.analysis.algebra.verdict import Verdict, Verdicts, proof_of
from eqmodel.errors import ModelError
from eqmodel.report.proof_script.body import Body
from eqmodel.report.proof_script.embedding import checking_part, names_used
from eqmodel.report.proof_script.printing import SYMPY_NAMES, Uncheckable
from eqmodel.symbolic.algebra.time_limit import OutOfTime, limited
from eqmodel.symbolic.checker.conclusions import Proof

_SECONDS = 60
_WIDTH = 116
_STEADY = "steady state, so the equations are written without their time derivatives"
_SCOPE = """\
Run this file with Python 3.10 or later and sympy. It prints PROVED, or else fails with a message.

It checks, in exact arithmetic, that every solution of the equations below satisfies the claim. It substitutes and
differentiates, and never integrates or solves an equation. Each kind of step says why its formula is the only one.

The result holds under the conditions that the script prints, and where its equations and formulas are real and finite
along each axis: no divisor is zero, nor the base of a power with a symbolic exponent, and the argument of each root,
logarithm and non-integer power is positive. Symbols are real, with the signs declared below.

It does not check that these conditions can be met, that they follow from eqmodel's shorter list and the parameters'
bounds, or that the model has a solution. Nor can it check that the equations are those of your model: read them.
They are in SI units, and those that the proof does not use are left out."""


def proof_script(result: object, path: object) -> str:
    """The text of a script that has been run, and has passed."""
    if isinstance(result, Verdicts):
        raise ModelError(f"Cannot write {path}: a script holds the proof of one claim. Name the claim to verify.")
    if not isinstance(result, Verdict):
        raise ModelError(f"Cannot write {path}: .py holds the proof of a verdict, not a {type(result).__name__}.")
    proof = proof_of(result)
    if proof is None:
        status = "is refuted" if result.status == "refuted" else "agrees numerically, but is not proved"
        raise ModelError(f"Cannot write {path}: the claim {status}, so there is no proof to check.")
    try:
        script = source(result, proof)
        _run(script)
    except Uncheckable as reason:
        raise ModelError(
            f"Cannot write {path}: the claim is proved, but a script cannot check the proof with sympy alone: {reason}."
        ) from None
    return script


def source(verdict: Verdict, proof: Proof) -> str:
    lines = Body(proof, verdict.claim.relation.startswith("<")).lines()
    body = "\n".join(["def proof():", *(f"    {line}" if line else "" for line in lines)])
    used = names_used(body)
    imports, checks = checking_part(used, used)
    own = ", ".join(sorted(used.intersection(SYMPY_NAMES)))
    imports += ["", "import sympy as sp", *[f"from sympy import {own}"] * bool(own)]
    imports += ["from sympy.core.function import AppliedUndef"]
    heading = f"# {'-' * 20} The checking part, which knows nothing of this model. {'-' * 20}\n\n"
    parts = [_docstring(verdict, proof) + "\n\n" + "\n".join(imports), body, heading + checks]
    return "\n\n\n".join([*parts, 'if __name__ == "__main__":\n    proof()\n'])


def _docstring(verdict: Verdict, proof: Proof) -> str:
    assumptions = [_STEADY if each == "steady state" else each for each in verdict.assumptions]
    facts = [
        f"Claim: {verdict.claim.text}",
        f"Assumptions: {'; '.join(assumptions) or 'none'}",
        f"Side conditions, as eqmodel lists them: {'; '.join(verdict.conditions) or 'none'}",
    ]
    named = "a claim" if verdict.claim.equation.name == "claim" else f"the claim {verdict.claim.equation.name}"
    title = f"A proof of {named} from the equations of the model {proof.statement.model.name}."
    wrapped = [textwrap.fill(_printable(each), _WIDTH, subsequent_indent="    ") for each in (title, *facts)]
    text = "\n".join([wrapped[0], "", *wrapped[1:], "", _SCOPE])
    return '"""' + text.replace("\\", "\\\\").replace('"', '\\"') + '\n"""'


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)


def _run(script: str) -> None:
    code = compile(script, "proof.py", "exec")
    try:
        limited(_SECONDS, "The script", lambda: exec(code, {"__name__": "__main__", "print": lambda *_, **__: None}))
    except SystemExit as failure:
        raise Uncheckable(str(failure).removeprefix("NOT PROVED: ").removesuffix(".")) from None
    except OutOfTime:
        raise Uncheckable(f"it would take more than {_SECONDS} s") from None
    except Exception as error:
        raise Uncheckable(f"its check stops with {error!r}") from error
