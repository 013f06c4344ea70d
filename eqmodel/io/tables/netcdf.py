"""Writes classic netCDF files, and reads classic and netCDF-4 files by the CF conventions."""

from __future__ import annotations

import io
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eqmodel.errors import ModelError, UnitError
from eqmodel.model.units.unit import parse_unit

if TYPE_CHECKING:
    import xarray as xr

STARTS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
# What a classic file cannot hold is kept in these attributes: a name beyond ASCII, and the type of long integers.
_NAME, _TYPE = "eqmodel_name", "eqmodel_type"
# From netcdf.h. Bytes have none that a reader should assume.
_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295, "i8": -9223372036854775806}
_DEFAULT_FILLS |= dict.fromkeys(("f4", "f8"), 15 * 2**119)
_OF_HDF5 = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_Netcdf4Dimid", "_Netcdf4Coordinates")


def _spelt_out(sign: re.Match[str]) -> str:
    return "_" if sign[0].isascii() else f"u{ord(sign[0]):04x}"


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    dataset, names = dataset.copy(), dict[str, str]()
    for name in map(str, list(dataset.variables)):
        variable = dataset.variables[name]
        if variable.dtype.kind in "iu" and (variable.values.astype(np.int32) != variable.values).any():
            dataset[name] = variable.dims, variable.values.astype(str), variable.attrs | {_TYPE: str(variable.dtype)}
        elif variable.dtype.kind == "M" and (variable.values.astype("datetime64[s]") != variable.values).any():
            variable.encoding = {"dtype": "float64"}
        # A dot before a letter joins a part to its symbol, and netCDF allows it.
        plain = re.sub(r"(?!(?<=\w)\.[A-Za-z])\W", _spelt_out, name, flags=re.ASCII)
        while plain != name and (plain in dataset.variables or plain in names.values()):
            plain += "_"
        if plain != name:
            names[name] = plain
            dataset.variables[name].attrs = dataset.variables[name].attrs | {_NAME: name}
    dataset.rename(names).to_netcdf(path, engine="scipy")


def open_netcdf(content: bytes, source: str) -> xr.Dataset:
    import xarray as xr

    if content.startswith(b"CDF\x05"):
        raise ModelError(f"{source} is in the 64-bit data form of netCDF. Convert it, as with: nccopy -k nc4.")
    try:
        raw = (
            _of_hdf5(content)
            if content.startswith(b"\x89HDF")
            else xr.load_dataset(io.BytesIO(content), decode_cf=False)
        )
        return _restored(xr.decode_cf(raw if "model" in raw.attrs else _masked(raw), decode_timedelta=False).load())
    except Exception as error:  # each backend has errors of its own
        raise ModelError(f"{source} cannot be read as netCDF ({str(error).partition(chr(10))[0][:200]}).") from None


def _masked(raw: xr.Dataset) -> xr.Dataset:
    """Set values that are unwritten or outside their valid range to NaN, since xarray would take them as data."""
    for name, variable in list(raw.variables.items()):
        if variable.dtype.kind not in "fiu" or name in raw.dims:
            continue
        values, about = variable.values, variable.attrs
        low, high = about.get("valid_range", (about.get("valid_min", -np.inf), about.get("valid_max", np.inf)))
        # CF gives the range of packed values; many files give it unpacked, and show that by its type.
        is_unpacked = values.dtype.kind != "f" and any(
            np.isfinite(b) and np.asarray(b).dtype.kind == "f" for b in (low, high)
        )
        judged = values * about.get("scale_factor", 1) + about.get("add_offset", 0) if is_unpacked else values
        is_missing = (judged < low) | (judged > high)
        if "_FillValue" not in about and (fill := _DEFAULT_FILLS.get(values.dtype.str[1:])):
            is_missing |= values == values.dtype.type(fill)
        if is_missing.any():
            raw[name] = variable.dims, np.where(is_missing, np.nan, values), about
    return raw


def _of_hdf5(content: bytes) -> xr.Dataset:
    import h5py
    import xarray as xr

    def plain(value: Any) -> Any:
        value = (
            value.item() if isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "SO" else value
        )
        value = value.ravel()[0] if isinstance(value, np.ndarray) and value.size == 1 else value
        return (
            value.decode(errors="replace")
            if isinstance(value, bytes)
            else ""
            if isinstance(value, h5py.Empty)
            else value
        )

    variables = {}

    def visit(path: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or "not a netCDF variable" in str(item.attrs.get("NAME", "")):
            return
        scales = [[scale.name for scale in axis.values()] for axis in item.dims]
        own = [path] if item.is_scale else [f"rows of {count}" for count in item.shape]
        axes = [(scales[k] or own[k:] or own)[0].strip("/").replace("/", ".") for k in range(item.ndim)]
        is_text = h5py.check_string_dtype(item.dtype) and item.dtype.itemsize > 1
        attributes = {key: plain(item.attrs[key]) for key in item.attrs if key not in _OF_HDF5}
        variables[path.replace("/", ".")] = (axes, item.asstr()[()] if is_text else item[()], attributes)

    with h5py.File(io.BytesIO(content)) as file:
        file.visititems(visit)
        return xr.Dataset(variables, attrs={key: plain(file.attrs[key]) for key in file.attrs})


def _restored(dataset: xr.Dataset) -> xr.Dataset:
    """Restore eqmodel's names and types, convert CF's unit notation, and drop the variables of cell bounds."""
    bounds = [v.attrs.get("bounds", v.encoding.get("bounds")) for v in dataset.variables.values()]
    dataset, names = dataset.drop_vars([name for name in bounds if name in dataset.variables]), {}
    for name in map(str, list(dataset.variables)):
        variable = dataset.variables[name]
        # A file without the attribute has only the escaped letters.
        spelt = re.sub(r"u([01][0-9a-f]{3})", _letter, name) if "model" in dataset.attrs else name
        names[name] = variable.attrs.pop(_NAME, spelt)
        if "units" in variable.attrs:
            variable.attrs["units"] = _of_cf(str(variable.attrs["units"]))
        if variable.dtype.kind == "M" and "model" not in dataset.attrs:
            variable.attrs.setdefault("time_zone", "UTC")
        if kind := variable.attrs.pop(_TYPE, None):
            dataset[name] = variable.dims, variable.values.astype(kind), variable.attrs
    return dataset.rename({old: new for old, new in names.items() if old != new})


def _letter(code: re.Match[str]) -> str:
    sign = chr(int(code[1], 16))
    return sign if not sign.isascii() and f"a{sign}".isidentifier() else code[0]


def _of_cf(unit: str) -> str:
    """Convert a unit from CF's notation, which writes powers without a caret, as in J kg-1 K-1."""
    try:
        parse_unit(unit)
    except UnitError:
        unit = re.sub(r"^degrees?_?(north|east|N|E)$", "deg", unit)
        unit = re.sub(r"^deg(?:ree)?s?_?(C|F|K)\w*$", lambda m: "K" if m[1] == "K" else f"deg{m[1]}", unit)
        return re.sub(r"(?<=[A-Za-z])(-?\d)(?!\w)", r"^\1", unit.replace(".", " "))
    return unit
