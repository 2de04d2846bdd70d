"""The penalised least-squares path: arrays in, arrays out. Internal: see docs/python.md."""
