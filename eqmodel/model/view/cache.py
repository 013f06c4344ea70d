"""Caches what analyses compute from a model, until the model changes or is freed."""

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
    """The cached result of `build(model)`. Of each kind, only the `most` recently used results are kept."""
    cache = _kept.setdefault(model.identity, {}).setdefault(kind, {})
    # What is built may refer to the model only weakly, or neither would ever be freed.
    found = cache.pop(key) if key in cache else build(model.weakly())
    cache[key] = found
    if len(cache) > (most or _MOST_OF_A_KIND):
        del cache[next(iter(cache))]
    return cast(Kept, found)
