"""The errors and warnings that a user can cause."""

import inspect
import warnings
from collections.abc import Iterable
from difflib import get_close_matches

TOO_DEEP = "Split it into named parts with define."


class ModelError(Exception):
    """Something is wrong in a model or in the inputs of an analysis.

    This is the base class of eqmodel's errors, so catching it catches them all.

    Examples
    --------
    >>> model = eq.Model("plate")
    >>> T_a = model.parameter("T_a", "25 degC")
    >>> try:
    ...     model["Ta"]
    ... except eq.ModelError as error:
    ...     print(error)
    Model plate has no symbol Ta. Did you mean T_a?
    """


class UnitError(ModelError):
    """A unit is missing, unknown or of the wrong dimension.

    Examples
    --------
    >>> model = eq.Model("pipe")
    >>> L = model.parameter("L", "10 m")
    >>> try:
    ...     eq.solve(model, {"L": "5 kg"})
    ... except eq.UnitError as error:
    ...     print(error)
    L is in m, and kg does not convert to that.
    """


class StructureError(ModelError):
    """The equations do not determine the unknowns, whatever the values.

    There are too few or too many equations for some of the unknowns, or boundary conditions for a field.

    Examples
    --------
    >>> model = eq.Model("sum")
    >>> x, y = model.variable("x", ""), model.variable("y", "")
    >>> total = model.equation("total", sp.Eq(x + y, 1))
    >>> try:
    ...     eq.solve(model)
    ... except eq.StructureError as error:
    ...     print(error)
    Model sum cannot be solved...: 1 equation(s) for 2 unknown(s).
      Under-determined by 1: x, y, ...
    """


class SolveError(ModelError):
    """The problem is well formed, but no solution, optimum or closed form was found.

    Examples
    --------
    >>> model = eq.Model("no_root")
    >>> x, a = model.variable("x", ""), model.parameter("a", 2)
    >>> sine = model.equation("sine", sp.Eq(sp.sin(x), a))
    >>> try:
    ...     eq.solve(model)
    ... except eq.SolveError:
    ...     print("no solution")
    no solution
    """


class ValidityWarning(UserWarning):
    """A result was computed, but may not be valid.

    Typical causes are a correlation used outside its range, a violated limit, a grid that is too coarse, or a likely
    mistake in a declaration. Python's ``warnings`` filters can silence it or turn it into an error.

    Examples
    --------
    >>> import warnings
    >>> model = eq.Model("tube")
    >>> Re = model.parameter("Re", 500)
    >>> f = model.define("f", "", eq.valid(0.316 * Re**-0.25, "Blasius", Re=(Re, 4000, 1e5)))
    >>> with warnings.catch_warnings(record=True, action="always", category=eq.ValidityWarning) as caught:
    ...     solution = eq.solve(model)
    >>> print(caught[0].message)
    Blasius is used outside 4000 <= Re <= 100000
    """


class MistakeWarning(ValidityWarning):
    """A declaration or an input is valid, but is probably not what was meant. Results do not record this warning."""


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
    """Issue a warning that is attributed to the first caller outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "eqmodel":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, kind, stacklevel=level)
