"""Derivations and verdicts as documents."""

from __future__ import annotations

from collections import Counter

from eqmodel.analysis.algebra.verdict import Verdict, Verdicts, repairs_of
from eqmodel.report.documents.derivations import of_derivation
from eqmodel.report.formats.document import NARROW, Document, Heading, Paragraph, Part, Table
from eqmodel.report.formats.formatting import claim, equation

__all__ = ["of_derivation", "of_verdict", "of_verdicts", "status"]

# With the grounds, a list of claims has room for conditions of this many characters.
_SHORT_CONDITION = 12
_REPAIRED = {"proved": "it is proved", "agrees": "it agrees numerically, but is not proved"}
_AS_EXPECTED = {"approximation": "approximate, as expected", "choice": "differs by our choice"}


def status(verdict: Verdict) -> str:
    if not verdict.claim.erratum:
        return verdict.status
    if not verdict.expected:
        return f"{verdict.status}, though listed as an erratum"
    return _AS_EXPECTED.get(verdict.claim.departure, "refuted, as expected")


def _grounds(verdict: Verdict) -> str:
    assuming = f"assuming {', '.join(verdict.assumptions)}, " if verdict.assumptions else ""
    return assuming + verdict.reason


def of_verdict(verdict: Verdict, *, whole: bool = False) -> Document:
    """A single verdict always has its grounds and conditions."""
    parts: list[Part] = [claim(verdict.claim, verdict.claim.equation.description)]
    parts.append(Paragraph(f"{status(verdict).capitalize()}: {_grounds(verdict)}."))
    if verdict.conditions:
        parts.append(Paragraph(f"Provided that {'; '.join(verdict.conditions)}."))
    for repair in repairs_of(verdict):
        parts += [Heading(f"With {repair.change}, {_REPAIRED[repair.status]}:"), equation(*repair.equation.args)]
    return Document(f"{verdict.claim.equation.name}: {verdict.status}", parts, NARROW)


def of_verdicts(verdicts: Verdicts, *, whole: bool = False) -> Document:
    """A count, and one line a claim. `whole` adds the grounds, and numbers the conditions that are long or shared."""
    numbers: dict[str, int] = {}

    def grounds(verdict: Verdict) -> str:
        short = [condition for condition in verdict.conditions if len(condition) <= _SHORT_CONDITION]
        long = sorted(numbers.setdefault(c, len(numbers) + 1) for c in verdict.conditions if c not in short)
        conditions = [*short, *([f"({', '.join(map(str, long))})"] if long else [])]
        return _grounds(verdict) + (f", if {', '.join(conditions)}" if conditions else "")

    rows = [[name, v.claim.equation.source, status(v), grounds(v) if whole else ""] for name, v in verdicts.items()]
    counts = "; ".join(f"{count} {kind}" for kind, count in Counter(map(status, verdicts.values())).most_common())
    parts: list[Part] = [
        Paragraph(f"{len(rows)} claim{'s' * (len(rows) != 1)}: {counts}."),
        Table(["claim", "source", "verdict", "grounds"], rows),
    ]
    if numbers:
        parts.append(Table(["no.", "condition"], [[f"({number})", condition] for condition, number in numbers.items()]))
    notes = [] if whole else ["For the grounds and conditions, add --whole or show(..., whole=True)."]
    if any(verdict.status == "refuted" for verdict in verdicts.values()):
        notes.append("Verify a refuted claim by name to search for its repair.")
    parts += [Paragraph(" ".join(notes))] if notes else []
    return Document(f"Claims of {verdicts.model.name}", parts, NARROW)
