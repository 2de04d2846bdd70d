"""Designs made straight from arrays."""

from datetime import date

import numpy as np

from sglmidas._calendar import Period
from sglmidas.design._blocks import Block
from sglmidas.design._design import Design
from sglmidas.design._prepared import Recipe
from sglmidas.design._timeline import RaggedEdge


def design_of(X, y):
    """The last row of X is the one being nowcast."""
    each = np.eye(X.shape[1])
    return Design(
        period=Period(8000 + len(y), 3),
        as_of=date(2024, 1, 1),
        rows=8000 + np.arange(len(y)),
        y=y,
        X=X,
        known=np.ones(X.shape),
        blocks=[Block("x", "macro", "x", "x", Recipe("x", "level"), RaggedEdge(), each, "lag")],
    )
