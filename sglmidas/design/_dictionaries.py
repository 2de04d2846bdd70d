"""Designs use the library's dictionaries."""

from sglmidas.estimators._dictionaries import dictionary

__all__ = ["dictionary"]
