"""A million rows of four numbers, read and brought to SI, against pandas.read_csv on the same file."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from eqmodel.io.tables.reader import read_table
from eqmodel.model.units.unit import parse_unit

UNITS = {"G": "W/m^2", "T_a": "degC", "v": "m/s", "T_in": "degC"}


def least(run: Callable[[], object]) -> float:
    def once() -> float:
        start = time.perf_counter()
        run()
        return time.perf_counter() - start

    return min(once() for _ in range(3))


def compare(path: Path, separator: str, mark: str) -> None:
    numbers = np.random.default_rng(0).uniform(0, 90, (1_000_000, len(UNITS))).round(4)
    table = pd.DataFrame(numbers, columns=[f"{name} [{unit}]" for name, unit in UNITS.items()])
    table.to_csv(path, sep=separator, decimal=mark, index=False)
    peer = least(lambda: pd.read_csv(path, sep=separator, decimal=mark))
    ours = least(lambda: [column.si(parse_unit(UNITS[column.name]), column.name) for column in read_table(path, UNITS)])
    print(f"decimal {mark!r}: {ours:.2f} s, {ours / peer:.1f} times pandas.read_csv")


with tempfile.TemporaryDirectory() as folder:
    compare(Path(folder) / "points.csv", ",", ".")
    compare(Path(folder) / "commas.csv", ";", ",")
