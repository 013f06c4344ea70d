"""Chooses which equation to solve for which unknown, and in what order.

A minimum-cost bipartite matching assigns the equations. The strongly connected components of the dependency graph then
give the block triangular form (Duff, Erisman and Reid, Direct Methods for Sparse Matrices).
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from graphlib import TopologicalSorter

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

_ABSENT = 1e9


def match(costs: Mapping[str, Mapping[str, float]]) -> dict[str, str]:
    """An equation for as many unknowns as possible, at the least total cost. `costs[equation][unknown]` is a cost."""
    equations = list(costs)
    unknowns = list(dict.fromkeys(unknown for row in costs.values() for unknown in row))
    matrix = np.array([[costs[e].get(u, _ABSENT) for u in unknowns] for e in equations]).reshape(
        len(equations), len(unknowns)
    )
    pairs = zip(*linear_sum_assignment(matrix), strict=True)
    return {unknowns[column]: equations[row] for row, column in pairs if matrix[row, column] < _ABSENT}


def in_blocks(dependencies: Mapping[str, Collection[str]]) -> list[list[str]]:
    """The strongly connected components of a dependency graph, each after those that it depends on."""
    names = list(dependencies)
    if not names:
        return []
    graph = np.array([[other in dependencies[name] for other in names] for name in names])
    labels = dict(zip(names, connected_components(graph, connection="strong")[1], strict=True))
    order: TopologicalSorter[int] = TopologicalSorter()
    for name in names:
        order.add(
            labels[name],
            *(labels[other] for other in names if other in dependencies[name] and labels[other] != labels[name]),
        )
    return [[name for name in names if labels[name] == label] for label in order.static_order()]
