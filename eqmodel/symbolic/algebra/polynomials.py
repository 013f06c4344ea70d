"""FLINT's costly operations on polynomials, in a form that a time limit or Ctrl-C can end.

Python cannot interrupt a call into FLINT. So a large product is formed in parts, and a large factorisation or greatest
common divisor in a process that can be killed. It runs this file as a script, so the file imports nothing of eqmodel.
"""

from __future__ import annotations

import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from tempfile import TemporaryFile
from typing import Any, TypeAlias

import flint

# One of FLINT's polynomials over the rationals.
Polynomial: TypeAlias = Any

# Up to these sizes, an operation takes a fraction of a second.
_MOST_TERM_PRODUCTS = 1_000_000
_MOST_TERMS = 1000
_HIGHEST_DEGREE = 100
_POLL_SECONDS = 0.1


class TooLarge(Exception):
    pass


def product(left: Polynomial, right: Polynomial) -> Polynomial:
    if len(left) * len(right) <= _MOST_TERM_PRODUCTS:
        return left * right
    short, long = sorted((left, right), key=len)
    terms, count, context = list(short.terms()), max(1, _MOST_TERM_PRODUCTS // len(long)), left.context()
    return sum(context.from_dict(dict(terms[k : k + count])) * long for k in range(0, len(terms), count))


def cancelled(left: Polynomial, right: Polynomial) -> list[Polynomial]:
    """Their greatest common divisor, and what is left of each."""
    is_trivial = min(len(left), len(right)) <= 1
    return (
        _cancelled(left, right) if is_trivial or _are_small(left, right) else _in_subprocess("cancelled", left, right)
    )


def factored(polynomial: Polynomial) -> tuple[Any, list[tuple[Polynomial, int]]]:
    """A number, and the irreducible factors with their powers."""
    if len(polynomial) <= 1 or _are_small(polynomial, polynomial):
        number, factors = polynomial.factor()
        return number, factors
    number, *parts = _in_subprocess("factored", polynomial)
    powers = [int(power.leading_coefficient()) for power in parts[1::2]]
    return number.leading_coefficient(), list(zip(parts[::2], powers, strict=True))


def _are_small(left: Polynomial, right: Polynomial) -> bool:
    degree = max(left.total_degree(), right.total_degree())
    return bool(min(len(left), len(right)) <= _MOST_TERMS and degree <= _HIGHEST_DEGREE)


def _cancelled(left: Polynomial, right: Polynomial) -> list[Polynomial]:
    common = left.gcd(right)
    return [common, left / common, right / common]


def _factored(polynomial: Polynomial) -> list[Polynomial]:
    number, factors = polynomial.factor()
    constant = polynomial.context().constant
    return [constant(number), *(part for factor, power in factors for part in (factor, constant(power)))]


_OPERATIONS: dict[str, Callable[..., list[Polynomial]]] = {"cancelled": _cancelled, "factored": _factored}


def _in_subprocess(operation: str, *operands: Polynomial) -> list[Polynomial]:
    context = operands[0].context()
    with TemporaryFile() as request, TemporaryFile() as reply:
        pickle.dump((operation, context.names(), [str(operand) for operand in operands]), request)
        request.seek(0)
        process = subprocess.Popen(
            [sys.executable, "-P", __file__], stdin=request, stdout=reply, stderr=subprocess.DEVNULL
        )
        try:
            while process.returncode is None:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_POLL_SECONDS)
        finally:
            process.kill()
            process.wait()
        if process.returncode:
            # FLINT aborts when it runs out of memory.
            raise TooLarge
        reply.seek(0)
        return [flint.fmpq_mpoly(text, context) for text in pickle.load(reply)]


def _serve() -> None:
    operation, names, texts = pickle.load(sys.stdin.buffer)
    context = flint.fmpq_mpoly_ctx.get(names, "lex")
    results = _OPERATIONS[operation](*(flint.fmpq_mpoly(text, context) for text in texts))
    pickle.dump([str(result) for result in results], sys.stdout.buffer)


if __name__ == "__main__":
    _serve()
