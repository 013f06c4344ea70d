"""Run a benchmark, and print one line for each problem and then the counts."""

import argparse
import time
from collections import Counter

import eqmodel as eq

from . import MISPRINTS, RESULTS
from .numerical import is_same_claim


def run(case, time_limit, *, is_misprint):
    """Return the outcome, the seconds that eqmodel took, and the conditions, repairs or error message."""
    problem, start = case(), time.perf_counter()
    try:
        verdict = eq.verify(
            problem.model,
            problem.claim,
            assume=problem.assume or None,
            initial=problem.initial or None,
            time_limit=time_limit,
        )
        repairs = list(verdict.repairs) if is_misprint and verdict.status == "refuted" else None
    except Exception as error:  # One failure must not end the benchmark.
        return "error", time.perf_counter() - start, f"{type(error).__name__}: {' '.join(str(error).split())}"
    seconds = time.perf_counter() - start
    if repairs is None:
        return verdict.status, seconds, "; ".join(map(str, verdict.conditions))
    if any(is_same_claim(case.result(), repair) for repair in repairs):
        return "repaired", seconds, ""
    return "unrepaired", seconds, "; ".join(map(str, repairs))


def main():
    parser = argparse.ArgumentParser(prog="python -m textbook_results", description=__doc__)
    parser.add_argument("benchmark", choices=["results", "misprints"])
    parser.add_argument("names", nargs="*", metavar="NAME", help="a result's name also selects all of its misprints")
    parser.add_argument("--time-limit", type=float, default=8, help="seconds for each call of verify (default: 8)")
    arguments = parser.parse_args()
    cases = RESULTS if arguments.benchmark == "results" else MISPRINTS
    if unknown := set(arguments.names) - set(cases) - {name.split(".")[0] for name in cases}:
        parser.error(f"unknown names: {', '.join(sorted(unknown))}")
    counts, width = Counter(), max(map(len, cases))
    for name, case in cases.items():
        if not arguments.names or {name, name.split(".")[0]} & set(arguments.names):
            outcome, seconds, details = run(case, arguments.time_limit, is_misprint=cases is MISPRINTS)
            counts[outcome] += 1
            print(f"{name:{width}}  {outcome:10} {seconds:5.1f} s  {details}".rstrip(), flush=True)
    print(f"{counts.total()} {arguments.benchmark}:", ", ".join(f"{n} {word}" for word, n in counts.most_common()))


if __name__ == "__main__":
    main()
