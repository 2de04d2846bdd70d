"""The paper's Monte Carlo study and the demo economy. Internal: see docs/python.md."""
