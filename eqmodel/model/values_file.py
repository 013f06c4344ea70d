"""The file of saved values: JSON with a format version, the model's name, and each value with its unit."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path

from eqmodel.errors import ModelError
from eqmodel.model.units.unit import Quantity, split

FORMAT = 1


def as_json(model: str, values: Mapping[str, Quantity]) -> str:
    entries = {
        name: {"value": number, "unit": unit.text} for name in values for number, unit in [split(values[name], name)]
    }
    return json.dumps({"format": FORMAT, "model": model, "values": entries}, indent=2, allow_nan=False) + "\n"


def read_values(path: str | os.PathLike[str]) -> tuple[str, dict[str, str]]:
    """The name of the model that the values were saved from, and the values as text."""
    try:
        saved = json.loads(Path(path).read_bytes())
        if str(saved["format"]) != str(FORMAT):
            raise ModelError(
                f"{path} has format {saved['format']}; this release reads format {FORMAT}. Upgrade eqmodel."
            )
        return saved.get("model", "?"), {name: f"{e['value']} {e['unit']}" for name, e in saved["values"].items()}
    except OSError as error:
        raise ModelError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ModelError(f"{path} is not a file of saved values ({cause}). Write one with fit or optimize.") from None
