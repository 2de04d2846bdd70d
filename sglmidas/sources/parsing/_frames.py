"""Data frames, Parquet files and Stata files to grids."""

import io
import re
import struct
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from sglmidas.sources.parsing import _limits
from sglmidas.sources.parsing._date_spellings import is_utc_instant
from sglmidas.sources.parsing._grid import File, Grid
from sglmidas.sources.parsing._table import PERIOD_NAMES, key

if TYPE_CHECKING:
    import pandas as pd


def frame_grid(frame: pl.DataFrame, file: File, names: list[str] | None = None) -> Grid:
    """The column names, or else `names`, as row 0, and the rows from 1."""
    _limits.check_count(file.origin, "columns", frame.width, _limits.COLUMNS)
    height = frame.height + 1
    _limits.check_count(file.origin, "cells", height * frame.width, _limits.CELLS)
    if not frame.width:
        raise file.error("is empty.")
    for name, kind in frame.schema.items():
        if kind.is_nested() or kind in (pl.Object, pl.Binary, pl.Duration):
            raise file.error(f"column {name!r} holds {kind}, not text, numbers or dates.")
    body = frame.select(pl.all().cast(pl.String))
    cells = pl.concat([pl.Series(names or frame.columns, dtype=pl.String), by_rows(body)])
    typed = pl.Series(np.tile([kind.is_numeric() for kind in frame.dtypes], height))
    return Grid(file, cells, np.full(height, frame.width), np.arange(height), typed)


def by_rows(frame: pl.DataFrame) -> pl.Series:
    """The cells of columns of one type, row after row."""
    order = np.arange(frame.height * frame.width).reshape(frame.width, frame.height).T.ravel()
    return pl.concat(frame.get_columns(), rechunk=True).gather(order)


def parquet_grid(content: bytes, file: File) -> Grid:
    """The grid of a Parquet file, whose size is checked before it is loaded."""
    try:
        scan = pl.scan_parquet(io.BytesIO(content))
        width = len(scan.collect_schema())
        height = scan.select(pl.len()).collect().item()
        _limits.check_count(file.origin, "cells", height * width, _limits.CELLS)
        if b'"numpy_type": "period[' in content[-(2**20) :]:  # stored as bare counts of periods
            import pandas as pd

            return pandas_grid(pd.read_parquet(io.BytesIO(content)), file)
        return frame_grid(scan.collect(), file)
    except (pl.exceptions.PolarsError, OSError) as error:
        cause = str(error).splitlines()[0]
        raise file.error(f"is not a Parquet file of plain columns ({cause}).") from None


def is_stata(content: bytes) -> bool:
    """Whether this begins as a .dta file does: with a tag, or its version and byte order."""
    return re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", content) is not None


def stata_grid(content: bytes, file: File) -> Grid:
    """The grid of a .dta file. Stata's months, quarters and years become their first days."""
    import pandas as pd

    try:
        frame = pd.read_stata(io.BytesIO(content))
    except (
        ValueError,
        LookupError,
        struct.error,
        OverflowError,
        MemoryError,
        StopIteration,
    ) as error:
        cause = str(error).strip().partition("\n")[0]
        raise file.error(f"is not a readable Stata file ({cause}).") from None
    return pandas_grid(frame, file)


def pandas_grid(data: "pd.DataFrame | pd.Series", file: File) -> Grid:
    """The grid of a frame or a series, with the levels of its index as the first columns."""
    import pandas as pd

    if isinstance(data, pd.Series):
        unnamed = "value" if data.index.nlevels > 1 else ""
        data = data.to_frame(unnamed if data.name in (None, 0) else data.name)
    names = [_heading(label) for label in data.columns]
    columns = [_column(data.iloc[:, n]) for n in range(data.shape[1])]
    for level in reversed(range(data.index.nlevels)):
        index = data.index.get_level_values(level)
        name = "" if index.name is None else str(index.name)
        dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
        has_dates = any(key(str(other)) in PERIOD_NAMES for other in [*names, *data.index.names])
        if not name and pd.api.types.is_integer_dtype(index):
            if has_dates or not len(index) or not 1750 <= index.min() <= index.max() <= 2110:
                continue  # the numbers of the rows
            name = "year"
        if name in names and _column(index.to_series()).equals(columns[names.index(name)]):
            continue
        names.insert(0, name or ("date" if dated and not has_dates else ""))
        columns.insert(0, _column(index.to_series()))
    return frame_grid(pl.DataFrame({str(n): c for n, c in enumerate(columns)}), file, names)


def _heading(label: Any) -> str:
    """One name for a column, from a label of any type or from several levels of them."""
    import pandas as pd

    if not isinstance(label, tuple):
        return _text(label) or ""
    dates = [part for part in label if isinstance(part, pd.Timestamp | pd.Period)]
    words = [text for part in label if part not in dates and (text := _text(part))]
    days = [f"{d:%Y%m%d}" if isinstance(d, pd.Timestamp) else _text(d) or "" for d in dates]
    return " ".join([".".join(words), *days]).strip()


def _text(cell: Any) -> str | None:
    """A cell as a file would have it. A period has both its ends, so a fiscal one keeps them."""
    import pandas as pd

    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return None
    if isinstance(cell, pd.Period):
        return f"{cell.start_time:%Y-%m-%d}/{cell.end_time:%Y-%m-%d}"
    if isinstance(cell, pd.Timestamp) and not is_utc_instant(str(cell)):  # which is refused
        return f"{cell:%Y-%m-%d}"
    return str(cell)


def _column(cells: "pd.Series") -> pl.Series:
    import pandas as pd

    cells = cells.infer_objects()
    if cells.dtype == np.float32:
        return pl.Series(cells.to_numpy(), nan_to_null=True)
    if pd.api.types.is_integer_dtype(cells) and not cells.hasnans:
        return pl.Series(cells.to_numpy(dtype=np.int64))
    if pd.api.types.is_float_dtype(cells) or pd.api.types.is_integer_dtype(cells):
        return pl.Series(cells.to_numpy(dtype=float, na_value=np.nan), nan_to_null=True)
    try:
        codes, distinct = pd.factorize(cells)
    except TypeError:  # lists and the like, which a reader refuses or passes over as text
        codes, distinct = pd.factorize(cells.astype(str))
    texts = pl.Series([*map(_text, distinct), None], dtype=pl.String)
    return texts.gather(np.where(codes < 0, len(distinct), codes))
