"""A country's working days and moving feasts, from the holidays package."""

import re
import warnings
from collections import defaultdict
from datetime import date
from functools import cache
from typing import Any

import numpy as np

from sglmidas._calendar import day_number
from sglmidas._util._arrays import Floats, Ints

_YEARS = range(1950, 2061)
_FIRST, _END = day_number(date(_YEARS[0], 1, 1)), day_number(date(_YEARS[-1] + 1, 1, 1))
#: Days from a feast's first, from and up to: the month before it (Ramadan), the week before, the
#: week of it, the week after, and the fortnight in which work picks up again.
_WINDOWS = ((-30, 0), (-7, 0), (0, 7), (7, 14), (14, 28))
#: A holiday such as "the third Monday" moves by up to a week. A moving feast moves by more.
_WEEK = 7


def calendar_shares(country: str, starts: Ints, ends: Ints) -> Floats:
    """(periods, k) the share of each period's days that are working days, and that lie on or
    around each moving feast. NaN in years of which the package does not know that."""
    marked, known = _running_counts(country)
    low, high = (np.clip(days - _FIRST, 0, _END - _FIRST) for days in (starts, ends + 1))
    shares = (marked[high] - marked[low]) / (ends + 1 - starts)[:, None]
    return np.where((starts[:, None] >= known[0]) & (ends[:, None] <= known[1]), shares, np.nan)


@cache
def _running_counts(country: str) -> tuple[np.ndarray, Ints]:
    """(days + 1, k) how many days each column has marked before each day, and (2, k) the first and
    the last day of which it is known."""
    import holidays

    code, _, region = country.partition("-")
    asked: dict[str, Any] = {"subdiv": region or None, "years": _YEARS, "language": "en_US"}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Requested Holidays are available only")
        public = holidays.country_holidays(code, **asked)
        kinds = public.supported_categories  # Easter moves trade also where it is no day off
        every = holidays.country_holidays(code, **asked, categories=kinds, observed=False)
    days, off = np.arange(_FIRST, _END), np.array(sorted(map(day_number, public)) or [_END])
    working = ~np.isin((days + 3) % 7, list(public.weekend)) & ~np.isin(days, off)
    working |= np.isin(days, list(map(day_number, public.weekend_workdays)))
    columns, known = [working], [(off[0], off[-1])]

    by_name = defaultdict(list)
    for day in sorted(every):
        for name in every.get_list(day):
            by_name[re.sub(r" \((estimated|observed).*", "", name)].append(day_number(day))
    for own in (np.array(by_name[name]) for name in sorted(by_name)):
        firsts = own[np.diff(own, prepend=own[0] - 365) > 4 * _WEEK]
        if _moves(firsts):
            windows = [firsts[:, None] + np.arange(*window) for window in _WINDOWS]
            columns += [np.isin(days, each) for each in (own, *windows)]
            known += [(firsts[0] - 300, firsts[-1] + 300)] * (1 + len(windows))
    counts = np.cumsum(np.pad(np.array(columns).T, ((1, 0), (0, 0))), axis=0, dtype=np.int32)
    return counts, np.array(known).T


def _moves(firsts: Ints) -> bool:
    """Whether a holiday comes each year, and mostly over a week earlier or later than before."""
    gaps = np.diff(firsts)
    return len(gaps) > 3 and _WEEK < np.median(np.abs(gaps - 365.25)) < 4 * _WEEK
