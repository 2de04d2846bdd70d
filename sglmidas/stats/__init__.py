"""Forecast comparison tests and scores. Internal: see docs/python.md."""
