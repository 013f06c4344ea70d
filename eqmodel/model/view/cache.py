"""Keeps what analyses work out from a model, outside it, until the model changes or is dropped."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TypeVar, cast
from weakref import WeakKeyDictionary

from eqmodel.model.view.declarations import Declarations, Identity

Kept = TypeVar("Kept")
# Enough for every choice of knowns and sizes that one analysis goes back and forth between.
_MOST_OF_A_KIND = 32

_kept: WeakKeyDictionary[Identity, dict[str, dict[Hashable, object]]] = WeakKeyDictionary()


def kept(
    model: Declarations, kind: str, key: Hashable, build: Callable[[Declarations], Kept], *, most: int = 0
) -> Kept:
    """What `build` makes of the model, made once. Only the `most` recently used of a kind stay."""
    shelf = _kept.setdefault(model.identity, {}).setdefault(kind, {})
    # What is built may refer to the model only weakly, or neither would ever be freed.
    found = shelf.pop(key) if key in shelf else build(model.weakly())
    shelf[key] = found
    if len(shelf) > (most or _MOST_OF_A_KIND):
        del shelf[next(iter(shelf))]
    return cast(Kept, found)
