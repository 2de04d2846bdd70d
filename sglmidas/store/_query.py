"""Users' own queries."""

import re
from itertools import pairwise

import duckdb
import polars as pl

from sglmidas._errors import StoreError
from sglmidas.store._database import Connection, Store

_EXPLAIN = re.compile(r"explain\s*(analy[sz]e\b|\(\s*(analy[sz]e|format)\b[^()]*\))?", re.I)
#: The words that may open a MULTI. A PIVOT is one, since it first makes a type of its columns.
_OPENINGS = {"select", "from", "with", "pivot", "pivot_wider", "describe", "summarize", "show", "("}
#: The table functions that only read. Others write logs and profiles, or run text as a query.
_READING_FUNCTION = re.compile(
    r"(read|duckdb|pragma|parquet|icu|pg)_\w+|json_(each|tree)|repeat(_row)?"
    r"|range|generate_series|unnest|glob|sniff_csv|summary|query_table"
)
_TABLE_FUNCTIONS: set[str] = set()  # all of them, once they have been asked for


def _only_reads(connection: Connection, query: str) -> bool:
    statements = connection.duck.extract_statements(query)
    if len(statements) != 1:
        return False
    text = query.encode()  # the places of tokens count bytes
    tokens = [
        text[start:end].decode()
        for (start, kind), (end, _) in pairwise([*duckdb.tokenize(query), (None, None)])
        if kind != duckdb.token_type.comment
    ]
    words = [re.split(r"(?<=.)[^\w]", token.lstrip('"').lower())[0] for token in tokens]
    kind = statements[0].type
    if words[0] == "explain":  # with ANALYZE it runs what it explains
        opening = _EXPLAIN.match(statement := "".join(tokens))
        return opening is not None and _only_reads(connection, statement[opening.end() :])
    if kind != duckdb.StatementType.SELECT and not (
        kind == duckdb.StatementType.MULTI and words[0] in _OPENINGS and "copy" not in words
    ):
        return False
    called = [word for word, following in pairwise(words) if following.startswith("(")]
    doubtful = {word for word in called if not _READING_FUNCTION.fullmatch(word)}
    if doubtful and not _TABLE_FUNCTIONS:
        listed = "SELECT function_name FROM duckdb_functions() WHERE function_type = 'table'"
        _TABLE_FUNCTIONS.update(name for (name,) in connection.rows(listed))
    return doubtful.isdisjoint(_TABLE_FUNCTIONS)


def run_query(store: Store, query: str, params: list[object] | None = None) -> pl.DataFrame:
    """The result of one statement that only reads."""
    with store.read() as connection:
        try:
            if not _only_reads(connection, query):
                raise StoreError(
                    "queries are read-only: give one SELECT statement. To write its result to a "
                    "file, use 'sglmidas export --query'."
                )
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
