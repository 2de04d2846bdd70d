"""Users' own queries."""

import duckdb
import polars as pl

from sglmidas._errors import StoreError
from sglmidas.store._database import Store

#: A PIVOT counts as MULTI, since it first makes a temporary type of its columns' names.
_READING = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN, duckdb.StatementType.MULTI)


def run_query(store: Store, query: str, params: list[object] | None = None) -> pl.DataFrame:
    """The result of one statement that only reads."""
    with store.read() as connection:
        try:
            statements = connection.duck.extract_statements(query)
            if len(statements) != 1 or statements[0].type not in _READING:
                raise StoreError("queries are read-only: give one SELECT statement")
            result = connection.duck.sql(query, params=params)
            # polars has no type for these two.
            columns = [
                f"CAST(#{place} AS VARCHAR)" if str(kind) in ("INTERVAL", "BIT") else f"#{place}"
                for place, kind in enumerate(result.types, start=1)
            ]
            names = [name.replace('"', '""') for name in result.columns]
            selection = ", ".join(f'{c} AS "{n}"' for c, n in zip(columns, names, strict=True))
            return result.project(selection).pl()
        except duckdb.Error as error:
            raise StoreError(f"the query failed: {error}") from None
