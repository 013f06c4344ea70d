"""Finds models and studies: by name through entry points, or in a user's file."""

from __future__ import annotations

import os
import runpy
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from eqmodel.errors import ModelError, suggestion
from eqmodel.model.expressions.symbols import AS_DATA
from eqmodel.model.model import Model
from eqmodel.model.values_file import read_values
from eqmodel.threads import exclusive


def installed(kind: str) -> dict[str, EntryPoint]:
    """The entry points for "models" or "studies", by name."""
    return {point.name: point for point in sorted(entry_points(group=f"eqmodel.{kind}"), key=lambda p: p.name)}


def load_installed(kind: str, name: str) -> Any:
    points = installed(kind)
    if name not in points:
        raise ModelError(f"{name} is not among the installed {kind}: {', '.join(points)}.{suggestion(name, points)}")
    packages = {
        point.module.partition(".")[0] for group in ("models", "studies") for point in installed(group).values()
    }
    with _unshadowed(packages):
        return points[name].load()


@exclusive
def load(model: str | os.PathLike[str], values: str | os.PathLike[str] | None = None) -> Model:
    """Load an installed model by name, or a model from a Python file.

    Parameters
    ----------
    model : str or path
        The name of an installed model, such as ``"calise"``, or the path of a .py file that defines a variable called
        ``model``. The file is run as Python, so load only files that you trust.
    values : str or path, optional
        A .json file saved from a fit or an optimum. Its values replace the declared ones.

    Returns
    -------
    Model
        A model of your own: changing it does not affect later calls.

    Raises
    ------
    ModelError
        If the model is not found, the file raises an error or defines no model, or the values do not fit the model.

    Examples
    --------
    >>> tank = eq.load("mixed_tank")
    >>> tank.name, "T_top" in tank
    ('mixed_tank', True)
    """
    if not isinstance(model, str | os.PathLike):
        raise ModelError(f"load takes a name or a path; got {model!r}. For other values in a model, use its copy.")
    if values is not None:
        found = load(model)
        owner, saved = read_values(values)
        try:
            return found.copy(saved)
        except ModelError as error:
            raise type(error)(f"{values}, saved from the model {owner}: {error}") from None
    path = Path(model)
    if path.suffix == ".py":
        return _run(path)
    if str(model) not in installed("models") and (path.suffix or path.with_name(f"{path.name or 'm'}.py").is_file()):
        raise ModelError(f"{model} is not an installed model, and the path of a model file ends in .py.")
    shipped: Model = load_installed("models", str(model))
    return shipped.copy()


@contextmanager
def _unshadowed(packages: set[str]) -> Iterator[None]:
    """Hide a user's own equations.py, or the like, while the installed package of that name is imported."""

    def is_single_file(spec: ModuleSpec | None) -> bool:
        return spec is not None and spec.submodule_search_locations is None

    hiding = [d for d in sys.path if any(is_single_file(PathFinder.find_spec(name, [d or "."])) for name in packages)]
    own = {}
    for name in packages:
        if is_single_file(getattr(sys.modules.get(name), "__spec__", None)):
            own[name] = sys.modules.pop(name)
    path = sys.path[:]
    sys.path[:] = [directory for directory in path if directory not in hiding]
    try:
        yield
    finally:
        sys.path[:] = path
        for name in packages:
            if any(is_single_file(PathFinder.find_spec(name, [directory or "."])) for directory in hiding):
                sys.modules.pop(name, None)
        sys.modules.update(own)


def _run(path: Path) -> Model:
    if not path.is_file():
        raise ModelError(f"There is no model file {path}.")
    # Last on the path: the file can import modules in its folder, and none of them shadows an installed package.
    folder = str(path.resolve().parent)
    sys.path.append(folder)
    try:
        found = runpy.run_path(str(path), run_name="eqmodel_user_model")
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        where = f"{path}, line {line}" if line else str(path)
        if isinstance(error, ModelError):
            raise type(error)(f"{where}: {error}") from error
        raise ModelError(f"{where}: {type(error).__name__}: {error}{_remedy(error)}") from error
    finally:
        sys.path.remove(folder)
    if not isinstance(found.get("model"), Model):
        raise ModelError(f'{path} must define a variable called model: model = eq.Model("name").')
    return found["model"]


def _remedy(error: BaseException) -> str:
    remedies = {
        "truth value of Relational": "Use sp.Piecewise, sp.Max or sp.Min in place of if, max and min.",
        **dict.fromkeys(("convert expression to float", "loop of ufunc", "ufunc '", "PropsSI", "array data"), AS_DATA),
        "Cannot convert from": 'In an equation, write a quantity as eq.constant("5 m").',
        "'str' and": 'In an equation, write a quantity as eq.constant("60 degC").',
        "object is not callable": "Write a value at a place as T.subs(x, L), and a product with *.",
        "object is not subscriptable": "Write a neighbour's value as T.subs(i, i + 1).",
        "unsupported operand type(s) for ^": "Python writes a power as **.",
    }
    return "".join(f". {remedy}" for sign, remedy in remedies.items() if sign in str(error))
