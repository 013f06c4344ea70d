"""A fast path that parses a long file with pandas, if none of its cells is ambiguous."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from eqmodel.io.tables.cells import MISSING
from eqmodel.io.tables.columns import Column


def at_once(text: str, head: list[Column], is_wanted: Callable[[Column], bool]) -> list[Column] | None:
    """The complete columns, given those of the file's first rows. None if the file must be read cell by cell.

    A wanted column is returned as numbers if all its cells are plain numbers. Any other column stays text.
    """
    import pandas as pd

    layout = head[0].layout
    if not layout.rows or layout.notes or len(head) != len(layout.cells[0]):
        return None
    body = text.split("\n", layout.rows[0] - 1)[-1].rstrip("\n")
    marks = {"."} if layout.delimiter == "," else layout.marks
    if len(marks) > 1 or (not marks and re.search("[.,]", body)) or "#" in body:
        return None
    wanted = [k for k, column in enumerate(head) if is_wanted(column) and _is_plain(column)]
    gaps = [spelt for word in MISSING for spelt in (word, word.upper(), word.title(), "NaN")]
    # Before pandas 3.1, the last digit is right only on request.
    is_old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    exact = {"float_precision": "round_trip"} if is_old else {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            table = pd.read_csv(
                io.BytesIO(body.encode()),
                sep=layout.delimiter,
                decimal=min(marks, default="."),
                header=None,
                names=range(len(head)),
                index_col=False,
                dtype={k: float if k in wanted else object for k in range(len(head))},
                na_values=dict.fromkeys(wanted, gaps),
                keep_default_na=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                **exact,
            )
    except (ValueError, Warning):
        return None
    cells = [table[k].to_numpy() if k in wanted else _texts(table[k].to_numpy()) for k in range(len(head))]
    is_blank = np.all([np.isnan(own) if k in wanted else own == "" for k, own in enumerate(cells)], axis=0)
    if len(table) != body.count("\n") + 1 or is_blank.any():
        return None
    whole = replace(layout, rows=range(layout.rows[0], layout.rows[0] + len(table)))
    return [replace(column, cells=own, layout=whole) for column, own in zip(head, cells, strict=True)]


def _is_plain(column: Column) -> bool:
    return all(
        re.fullmatch(r"[-+]?\d*[.,]?\d*(?:[eE][-+]?\d+)?", cell) or cell.lower() in MISSING for cell in column.cells
    )


def _texts(cells: np.ndarray) -> np.ndarray:
    return np.array([cell.strip() if isinstance(cell, str) else "" for cell in cells.tolist()], dtype=object)
