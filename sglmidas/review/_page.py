"""Write ``reports/series.html``."""

from pathlib import Path

from sglmidas._context import Context
from sglmidas._util._files import replacing
from sglmidas.ingestion._status import status


def write_review(context: Context) -> Path:
    """Write the page for what the workspace holds today, and return its path."""
    path = context.root / "reports" / "series.html"
    with replacing(path) as scratch:
        scratch.write_text(status(context).to_pandas().to_html(), encoding="utf-8")
    return path
