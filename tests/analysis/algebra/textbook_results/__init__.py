"""Two benchmarks for ``eq.verify``: closed-form results from textbooks, and misprints of them.

Each model holds the governing balances, and each claim is in its usual printed form, whether or not ``verify`` can
prove it. ``RESULTS[name]()`` and ``MISPRINTS[name]()`` give a `Problem`. In tests/analysis/algebra, run
``python -m textbook_results results [NAME...]`` or ``python -m textbook_results misprints [NAME...]``.
"""

from . import circuits, conduction, exchangers, mechanics, reactors, solar, thermodynamics
from .misprints import TABLE, Misprint
from .problem import Result

__all__ = ["MISPRINTS", "RESULTS"]

RESULTS = {
    name: value
    for subject in (conduction, exchangers, solar, thermodynamics, circuits, mechanics, reactors)
    for name, value in vars(subject).items()
    if isinstance(value, Result)
}
MISPRINTS = {
    f"{name}.{kind.replace(' ', '_')}": Misprint(RESULTS[name], kind, *change)
    for kind, rows in TABLE.items()
    for name, *change in rows
}
