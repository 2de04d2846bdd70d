from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference answers that sits beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs ../shared, whose providers' data may not be redistributed")
    return SHARED
