"""Keep the store in step with the targets' files, which may be edited, added or removed."""

import warnings

from sglmidas._context import Context
from sglmidas._desk import Desk
from sglmidas._errors import DataWarning
from sglmidas._util._text import some
from sglmidas.ingestion._ingest import follow_publication_lags, is_in_step
from sglmidas.settings._facts import SHEET_NAME
from sglmidas.settings._seat import Seat
from sglmidas.store._database import Connection
from sglmidas.store._targets import note_targets, noted_targets

_SHOWN = 5


def follows_desk(connection: Connection, desk: Desk) -> bool:
    """Whether `follow_desk` has nothing to do."""
    return noted_targets(connection) == desk.specifications and is_in_step(connection, desk)


def follow_desk(context: Context) -> None:
    """Note which targets there are, and date the series by the lags that they now give."""
    desk = context.desk
    with context.store.read() as connection:
        if follows_desk(connection, desk):
            return
        noted = noted_targets(connection)
        if gone := sorted(noted.keys() - desk.names):
            _warn_of_shorter_lags(connection, desk, gone)
    if noted != desk.specifications:
        with context.store.write() as connection:
            note_targets(connection, desk.specifications)
    follow_publication_lags(context.store, desk)


def _warn_of_shorter_lags(connection: Connection, desk: Desk, gone: list[str]) -> None:
    held = connection.rows("SELECT series_id, frequency, lag_days FROM series ORDER BY 1")
    shorter = [
        f"{name} from {days} to {now} days"
        for name, frequency, days in held
        if days is not None and (now := desk.publication_lag(name, frequency)) < days
    ]
    if shorter:
        files = " and ".join(Seat(name=name).file for name in gone)
        message = (
            f"Without {files}, the publication lag gets shorter for "
            f"{some(shorter, _SHOWN)}. Nowcasts of the past now see those values "
            f"earlier. To keep a lag, state it in {SHEET_NAME}."
        )
        warnings.warn(message, DataWarning, stacklevel=2)
