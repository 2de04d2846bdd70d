"""Figures, tables and the HTML page. Internal: see docs/python.md."""
