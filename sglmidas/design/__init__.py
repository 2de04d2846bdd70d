"""From a vintage to a design matrix. Internal: see docs/python.md."""
