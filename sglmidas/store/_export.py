"""Tables as CSV and Parquet."""

from pathlib import Path

import polars as pl

from sglmidas._errors import ConfigError
from sglmidas._util._files import replacing
from sglmidas.store._database import Connection

#: A spreadsheet runs a cell that opens with one of these as a formula.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def to_csv(frame: pl.DataFrame) -> str:
    """CSV in which text stays text: an apostrophe goes before whatever would start a formula."""
    guarded = frame.select(_as_cell(column) for column in frame)
    names = _guard(pl.Series(frame.columns, dtype=pl.String)).to_list()
    header = pl.DataFrame([names], orient="row").write_csv(include_header=False)
    return header + guarded.write_csv(include_header=False)


def _guard(text: pl.Series) -> pl.Series:
    return text.str.replace(_FORMULA, "'${1}")


def _as_cell(column: pl.Series) -> pl.Series:
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration):
        cells = [None if cell is None else str(cell) for cell in column.to_list()]
        column = pl.Series(column.name, cells, dtype=pl.String)
    is_text = column.dtype in (pl.String, pl.Categorical, pl.Enum)
    return _guard(column.cast(pl.String)) if is_text else column


def with_period_ends(connection: Connection, rows: pl.DataFrame) -> pl.DataFrame:
    """Exported rows, with a column `period_end` if any series is fiscal.

    By its first day alone, a quarter from March to May would be read back as the calendar's first.
    """
    ends = connection.frame(
        "SELECT DISTINCT series_id, period, period_end(period, frequency) AS period_end,"
        " (frequency = 'quarterly' AND month(period) % 3 <> 1)"
        " OR (frequency = 'annual' AND month(period) <> 1) AS fiscal"
        " FROM vintages JOIN series USING (series_id)"
    )
    if not ends["fiscal"].any():
        return rows
    return rows.join(ends.drop("fiscal"), ["series_id", "period"], maintain_order="left")


def write_table(frame: pl.DataFrame, path: Path) -> None:
    """Write a .csv or .parquet file, whole or not at all."""
    kind = path.suffix.lower()
    if kind not in (".csv", ".parquet"):
        raise ConfigError(f"{path}: the name must end in .csv or .parquet")
    with replacing(path) as scratch:
        if kind == ".csv":
            scratch.write_text(to_csv(frame), encoding="utf-8", newline="")
        else:
            frame.write_parquet(scratch)
