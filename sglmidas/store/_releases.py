"""When a series is usually published, going by its first releases."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from sglmidas._calendar import MONTHS, month_end, month_of

Lags = Sequence[int] | NDArray[np.int64]

_RECENT_RELEASES = 12


def usual_lag(lags: Lags) -> int | None:
    """The median of some lags, in days from a period's end to its first release."""
    return int(np.median(lags)) if len(lags) else None


def next_release(last_day: date, frequency: str, lags: Lags) -> date | None:
    """When to expect the period after the one that ends on `last_day`. `lags` run oldest first."""
    lag = usual_lag(lags[-_RECENT_RELEASES:])
    if lag is None:
        return None
    if frequency in MONTHS:
        return month_end(month_of(last_day) + MONTHS[frequency]) + timedelta(lag)
    return last_day + timedelta(lag + (7 if frequency == "weekly" else 1))
