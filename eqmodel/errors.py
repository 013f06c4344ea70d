"""The errors and warnings that a user can cause."""

import inspect
import warnings
from collections.abc import Iterable
from difflib import get_close_matches

TOO_DEEP = "Split it into named parts with define."


class ModelError(Exception):
    """Something in a model or its inputs is wrong. The message says what to do."""


class UnitError(ModelError):
    """A unit is missing, unknown or of the wrong dimension."""


class StructureError(ModelError):
    """The equations do not determine the unknowns."""


class SolveError(ModelError):
    """The problem is well formed, but no solution, optimum or closed form was found."""


class ValidityWarning(UserWarning):
    """A correlation was used outside its range of validity."""


class MistakeWarning(ValidityWarning):
    """What was written may not be what was meant. No result carries it."""


class HiddenDependenceWarning(MistakeWarning):
    """A derivative treated a definition as constant."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence offering the known names nearest to a mistyped one, or nothing."""
    known = list(known)
    near = [k for k in known if k.lower() == name.lower()] or get_close_matches(name, known, n=3)
    return f" Did you mean {' or '.join(near)}?" if near else ""


def listing(names: Iterable[str], most: int = 8) -> str:
    """Names joined by commas, without repeats and cut short if there are many."""
    names = list(dict.fromkeys(names))
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def warn_of_mistake(message: str) -> None:
    warn(message, MistakeWarning)


def warn(message: str, kind: type[ValidityWarning] = ValidityWarning) -> None:
    """A ValidityWarning, attributed to the first caller outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "eqmodel":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, kind, stacklevel=level)
