"""Readers and clients that turn providers' data into batches. Internal: see docs/python.md."""
