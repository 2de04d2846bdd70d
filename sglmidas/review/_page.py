"""Write ``reports/series.html``, which needs no network and no scripts."""

from pathlib import Path

from sglmidas import _calendar
from sglmidas._context import Context
from sglmidas.design._panel import Panel
from sglmidas.drafting._held import reading_everything
from sglmidas.drafting._sheet import CHECK, reasons
from sglmidas.ingestion._follow import follow_desk
from sglmidas.report._templates import write_page
from sglmidas.report._words import minus
from sglmidas.review._cards import Card, Cards
from sglmidas.review._sparks import HEIGHT, WIDTH
from sglmidas.settings._facts import SHEET_NAME
from sglmidas.store._vintages import last_ingestion


def write_review(context: Context) -> Path:
    """Write the page for what the workspace holds today, and return its path."""
    config, today = context.dated().config, _calendar.today()
    follow_desk(context)
    with context.store.read() as connection:
        ingest_id = last_ingestion(connection)
        everything = Panel(connection, reading_everything(), ingest_id)
        config.require_held([*everything.held, *context.desk.named_series])
        read = Panel(connection, config, ingest_id).as_of(today)
    vintage = read.with_series(everything.as_of(today).series | read.series)
    cards = Cards(config, everything, vintage, reasons(context.root / SHEET_NAME))
    target = cards.target()
    rest = [*cards.predictors(), *cards.others()]
    plain = (card for card in rest if not card.doubts and not card.left_out)
    content = {
        "config": config,
        "today": today,
        "target": target,
        "doubtful": sorted((card for card in rest if card.doubts), key=_is_only_a_guess),
        "left_out": [card for card in rest if card.left_out],
        "plain": sorted(plain, key=lambda card: card.category),
        "assumed": sum(series.assumed for series in read.series.values()),
        "box": (WIDTH, HEIGHT),
    }
    path = context.root / "reports" / "series.html"
    return write_page(path, "review/series.html", content, {"short": _short})


def _is_only_a_guess(card: Card) -> bool:
    """Whether its doubts are all the draft's. Faults in the values go before those."""
    return all(text.startswith(CHECK) for text in card.doubts)


def _short(value: float) -> str:
    """Three digits or so, with a letter for thousands and beyond."""
    for letter, unit in (("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if 10 * unit <= abs(value) < 1e16:
            return minus(f"{value / unit:.0f}{letter}")
    return minus(f"{value:.0f}" if 100 <= abs(value) < 1e4 else f"{value:z.3g}")
