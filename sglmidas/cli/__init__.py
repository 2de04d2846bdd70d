"""The command line. Internal: see docs/python.md."""
