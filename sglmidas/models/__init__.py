"""Dictionaries, tuning, estimators and comparison models. Internal: see docs/python.md."""
