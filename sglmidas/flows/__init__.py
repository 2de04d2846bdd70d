"""The only code that imports Prefect. Internal: see docs/python.md."""
