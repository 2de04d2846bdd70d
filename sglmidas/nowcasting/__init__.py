"""Nowcasts, backtests, intervals, news and evaluation. Internal: see docs/python.md."""
