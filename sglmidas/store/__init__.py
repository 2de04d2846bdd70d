"""The only code that opens DuckDB. Internal: see docs/python.md."""
