"""Tables whose cells have types: Parquet, netCDF, a pandas DataFrame and an xarray Dataset."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sondebook.archive.files.unpack import Bytes
from sondebook.archive.soundings.tabular.columns import MEASURED, match_columns
from sondebook.archive.soundings.tabular.long import is_long
from sondebook.archive.typed.cells import Cells
from sondebook.archive.typed.numbers import cell_text
from sondebook.core.errors import InputError

_LARGEST_CELLS = 500_000_000  # a design choice: 4 GB as numbers, seven times all IGRA at one level
_TOO_LARGE = f"has over {_LARGEST_CELLS:,} cells; split it by station"


def _compact(column: pd.Series) -> Any:
    """Numbers and times stay as they are; anything else becomes text, held once for each value."""
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return column.dt.tz_convert(None).to_numpy()
    if column.dtype.kind in "iufM":
        is_plain = isinstance(column.dtype, np.dtype) or column.dtype.kind == "M"
        return column.to_numpy() if is_plain else column.to_numpy(float, na_value=np.nan)
    try:
        codes, values = pd.factorize(column, use_na_sentinel=False)
    except TypeError:  # lists and the like, which are no measurements
        codes, values = pd.factorize(column.map(str))
    merged, texts = pd.factorize(np.array([cell_text(value) for value in values], object))
    return pd.Categorical.from_codes(merged.astype(np.int32)[codes], texts)


def _cells(columns: list[tuple[str, pd.Series]], units: Mapping[str, Any]) -> Cells:
    headings, stated, arrays = [], [], []
    for heading, column in columns:
        unit = str(units.get(heading) or "")
        if column.dtype.kind == "m":
            column, unit = column.dt.total_seconds(), "s"
        elif isinstance(column.dtype, pd.DatetimeTZDtype):
            unit = "UTC"
        headings.append(heading)
        stated.append(unit)
        arrays.append(_compact(column))
    rows = pd.DataFrame(dict(enumerate(arrays)), copy=False)
    return Cells(headings, rows.set_axis(pd.RangeIndex(1, len(rows) + 1)), [], [], units=stated)


def frame_cells(frame: pd.DataFrame) -> Cells:
    """A DataFrame with its index. Units may come in ``attrs["units"]``, or as siphon sets them."""
    units = frame.attrs.get("units") or vars(frame).get("units")
    index = [
        (name or "time", pd.Series(level))
        for number, name in enumerate(frame.index.names)
        if (level := frame.index.get_level_values(number)).dtype.kind == "M" or name
    ]
    columns = [*((name, frame.iloc[:, at]) for at, name in enumerate(frame.columns)), *index]
    named = [(" ".join(map(str, n)) if isinstance(n, tuple) else str(n), c) for n, c in columns]
    return _cells(named, units if isinstance(units, Mapping) else {})


def parquet_cells(data: Bytes, file: str) -> Cells:
    """A Parquet file, a column at a time."""
    import pyarrow as pa  # slow to import, and seldom needed
    import pyarrow.parquet as pq

    try:
        schema = pq.read_schema(pa.BufferReader(data))
        texts = [field.name for field in schema if "string" in str(field.type)]
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=texts)
        if table.metadata.num_rows * len(schema) > _LARGEST_CELLS:
            raise InputError(_TOO_LARGE, file)
        columns = []
        for field in schema:
            is_index = field.name.startswith("__index_level_")
            if not is_index or pa.types.is_timestamp(field.type):
                column = table.read([field.name], use_threads=False).column(0).to_pandas()
                columns.append(("time" if is_index else field.name, column))
                pa.default_memory_pool().release_unused()
        units = (schema.pandas_metadata or {}).get("attributes", {}).get("units")
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, AttributeError) as error:
        raise InputError(f"is a damaged or cut-off Parquet file ({error})", file) from error
    return _cells(columns, units if isinstance(units, Mapping) else {})


def _unragged(data: xr.Dataset) -> xr.Dataset:
    """Repeat on each level what a contiguous ragged array holds once for each sounding."""
    for name, counts in data.variables.items():
        inner = counts.attrs.get("sample_dimension", "level" if name == "level_count" else None)
        if inner in data.dims and counts.ndim == 1 and counts.sum() == data.sizes[inner]:
            each = xr.Variable(inner, np.repeat(np.arange(counts.size), counts.to_numpy()))
            flat = data.drop_vars([name]).drop_indexes(list(data.indexes))
            return _unragged(flat.isel({counts.dims[0]: each}))
    return data


def dataset_cells(data: xr.Dataset, file: str, mapping: Mapping[str, str]) -> Cells:
    """A Dataset as a table with a row for each cell of its measurements."""
    if "sondebook_format" in data.attrs:
        raise InputError("is the output of a run; name the soundings that it was made of", file)
    data = _unragged(data)
    names = [str(name) for name in data.variables]
    if is_long(names):
        flat = [(name, data[name]) for name in names if data[name].ndim == 1]
        return _cells([(name, pd.Series(values.to_numpy())) for name, values in flat], {})
    headings = []
    for name in names:
        standard = data.variables[name].attrs.get("standard_name", "")
        is_known = match_columns([name], mapping) or not match_columns([standard], {})
        headings.append(name if is_known or standard in names else standard)
    stated = [str(data.variables[name].attrs.get("units", "")) for name in names]
    found = {
        q: data.variables[names[c.position]]
        for q, c in match_columns(headings, mapping, stated).items()
    }
    measured = [found[quantity] for quantity in MEASURED if quantity in found]
    axes = [found[q].dims for q in ("latitude", "longitude") if q in found and found[q].size > 1]
    if len(set(axes)) == 2:
        raise InputError("is a grid, not soundings; a grid goes to --reference", file)
    if not measured:
        raise InputError(
            "is no GRUAN product, and none of its variables is a known measurement; name them in "
            'the config file, as columns = { temperature = "..." } under [input]',
            file,
        )
    sizes = dict(max(measured, key=lambda variable: variable.size).sizes)
    if math.prod(sizes.values()) * len(found) > _LARGEST_CELLS:
        raise InputError(_TOO_LARGE, file)
    positions = {column.position for column in match_columns(headings, mapping, stated).values()}
    columns, units, others = [], {}, []
    for at, (name, heading) in enumerate(zip(names, headings, strict=True)):
        variable = data.variables[name]
        if not set(variable.dims) <= set(sizes) and variable.size == 1:
            variable = variable.squeeze()
        if set(variable.dims) <= set(sizes) and at in positions:
            columns.append((heading, pd.Series(variable.set_dims(sizes).to_numpy().ravel())))
            units[heading] = variable.attrs.get("units")
        else:
            others.append(name)
    cells = _cells(columns, units)
    held = [
        np.isfinite(v.set_dims(sizes).to_numpy().ravel())
        for v in measured
        if set(v.dims) <= set(sizes) and v.dtype.kind == "f"
    ]
    if len(held) == len(measured) and len(sizes) > 1:  # the padding of a rectangle is no level
        cells.rows = cells.rows[np.any(held, axis=0)]
    cells.above = [f"{key}: {value}" for key, value in data.attrs.items() if np.ndim(value) == 0]
    facility, _, place = str(data.attrs.get("facility_id", "")).partition(":")
    if facility:  # ARM's sites have several
        cells.above += [f"station: {data.attrs.get('site_id', '')}{facility}", f"name: {place}"]
    cells.passed_over = others
    return cells


def netcdf_cells(data: Bytes, file: str, mapping: Mapping[str, str]) -> Cells | None:
    """A netCDF file as `dataset_cells` reads it; None for GRUAN's, which have their own reader."""
    import netCDF4

    try:
        with netCDF4.Dataset("soundings", memory=data) as opened, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # xarray's, about conventions
            if any(name.startswith("g.") for name in opened.ncattrs()):
                return None
            store = xr.backends.NetCDF4DataStore(opened)
            return dataset_cells(
                xr.open_dataset(store, engine="store", decode_timedelta=False), file, mapping
            )
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, OverflowError) as error:
        raise InputError(f"cannot be read as netCDF ({error})", file) from error
