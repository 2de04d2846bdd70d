"""The Great Expectations gate. Internal: see docs/python.md."""
