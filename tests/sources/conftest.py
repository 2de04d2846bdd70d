import pytest

from sglmidas.sources.remote._fred import THROTTLE
from sglmidas.sources.remote._transport import PATIENCE


@pytest.fixture
def waits(monkeypatch):
    """Take the waiting out of requests, and list the back-offs that were asked for."""
    asked = []
    monkeypatch.setattr(THROTTLE, "interval", 0.0)
    monkeypatch.setattr(PATIENCE, "sleep", asked.append)
    return asked
