"""Find the series that a drafted config should do without, each with the reason."""

from contextlib import suppress
from dataclasses import replace
from datetime import date
from itertools import product

import numpy as np

from sglmidas._util._arrays import Floats
from sglmidas.design._formulas import Unavailable
from sglmidas.design._matrix import FEWEST_PERIODS
from sglmidas.design._seasons import looks_seasonal
from sglmidas.design._timeline import RaggedEdge
from sglmidas.design._transforms import GROWTH, OF_RATIOS, convert, transform
from sglmidas.drafting._held import Held
from sglmidas.drafting._signs import codes_for_missing, is_interpolated, present, rank_correlation

#: The rank correlation with the target from which a series is the target itself: at the same
#: frequency, where vintages and rounding differ, and at another.
_SAME, _SAME_AGGREGATED = 0.95, 0.98
_NEAR = 0.6  # from which first releases are compared too
_LOST_IN_CHANGES = 0.05  # by rounding and revisions, when changes are taken
#: From which it may be a part of the target, by the months in a period. Slow series mostly come
#: from one set of accounts, and monthly ones from many releases.
_PART = {1: 0.8, 3: 0.5, 12: 0.5}
#: An identity leaves this share of the target's changes unexplained, with at most so many terms.
_UNEXPLAINED, _MOST_TERMS = 0.02, 8
_RANKED = 36  # so many values have the same order in no two series that differ
INTERPOLATED = (
    "it looks interpolated, so its values hold later news; in the file, keep only those that "
    "were published"
)


def unusable(held: Held, target: Held, newest: date) -> str | None:
    """Why a series is of no use, if it is stopped, constant or too short.

    `newest` is the latest day that the data reach.
    """
    if held.stated.in_model is False:
        return f"{held.stated.place} leaves it out of the model"
    for code in codes_for_missing(held.levels.sources[0].values):
        # A growth rate passes over a few zeros, but a month's mean of days would take them in.
        if code or held.is_fast or held.facts.transform not in OF_RATIOS:
            return f"it seems to have {code:.15g} for no value; if so, clear those cells"
    levels = held.levels
    if held.has_stopped_by(newest) and not held.facts.carry_forward:
        return f"it has stopped: it ends on {held.last_day}"
    shared = len(np.unique(levels.last_months[~np.isnan(levels.values)] // target.levels.months))
    if shared <= FEWEST_PERIODS:
        return f"it is too short: it covers {shared} of the target's periods"
    if not np.ptp(present(levels.values)):
        return "it is constant"
    try:
        held.transformed()
    except Unavailable as reason:
        return str(reason)
    return None


def repeats(series: list[Held]) -> dict[str, str]:
    """By id, which other series one merely repeats, as a sheet of growth rates does its levels.

    Their last values, once transformed, rank exactly alike.
    """
    first: dict[tuple[date, bytes], str] = {}
    found = {}
    for held in sorted(series, key=lambda held: len(held.series_id)):
        recent = held.transformed().values[-_RANKED:]
        # Two series that only rise, or often stand still, may rank alike by chance.
        turns = np.count_nonzero(np.diff(np.sign(np.diff(recent))))
        if len(np.unique(recent)) == _RANKED and turns > _RANKED // 4:
            name = first.setdefault((held.last_day, recent.argsort().tobytes()), held.series_id)
            if name != held.series_id:
                found[held.series_id] = "it repeats another predictor, perhaps in another form"
    return found


def giveaways(target: Held, others: list[Held]) -> dict[str, str]:
    """By id, why a series would let a backtest see the target early."""
    found = {}
    for held in others:
        if reason := _same_as_target(held, target):
            found[held.series_id] = reason
        elif held.is_assumed and is_interpolated(held.levels):
            found[held.series_id] = INTERPOLATED
        elif held.is_assumed and set(np.unique(held.levels.sources[0].values)) == {0, 1}:
            found[held.series_id] = "it is 0 or 1, like recession dates, which are set afterwards"
    beside = [
        held
        for held in others
        if held.series_id not in found
        and (held.is_assumed or target.is_assumed)
        and held.frequency == target.frequency
        and not held.runs_ahead_of(target)
    ]
    terms = _terms_of_identity(target, beside)
    for held in beside:
        is_survey = held.facts.transform == "level"
        likeness = 0.0 if is_survey else _likeness(held, target, changes_only=True)
        if held.series_id in terms or likeness >= _PART[target.levels.months]:
            found[held.series_id] = (
                "it looks like a part of the target that is released with it, and the release "
                "dates are only assumed"
            )
    return found


def _same_as_target(held: Held, target: Held) -> str | None:
    """Real dates make the target's own months a fair predictor, but not guessed ones."""
    same_frequency = held.frequency == target.frequency
    is_slower = held.levels.months > target.levels.months
    if not (same_frequency or is_slower or held.is_assumed or target.is_assumed):
        return None
    likeness = _likeness(held, target)
    if same_frequency and _NEAR <= likeness < _SAME:
        likeness = _likeness_of_first_releases(held, target)
    if likeness < (_SAME if same_frequency else _SAME_AGGREGATED):
        return None
    if same_frequency or is_slower:
        return f"it looks like the target under another name (rank correlation {likeness:.2f})"
    return (
        f"it looks like the target at a higher frequency (rank correlation {likeness:.2f}), and "
        "the release dates are only assumed"
    )


def _likeness_of_first_releases(held: Held, target: Held) -> float:
    """Revisions part two sources of one series, but they start from the same figure."""
    ours, theirs = _first_releases(held), _first_releases(target)
    pairs = np.array([(ours[month], theirs[month]) for month in ours if month in theirs])
    return _alike(*pairs.T) if len(pairs) >= FEWEST_PERIODS else 0.0


def _first_releases(held: Held) -> dict[int, float]:
    """By a period's last month, its transformed value in the vintage that brought it."""
    history, found = held.history, {}
    rows = history.rows.take(history.first_release & ~history.assumed)
    for month, day in list(zip(rows.months.tolist(), rows.released.tolist(), strict=True))[-100:]:
        with suppress(Unavailable):
            found[month] = float(held.transformed(day).at(np.array([month]))[0])
    return found


def _alike(a: Floats, b: Floats) -> float:
    """Their rank correlation, of either sign, or less if their changes agree much less.

    Two slow waves can be alike through the business cycle alone.
    """
    values, changes = (abs(rank_correlation(*pair)) for pair in ((a, b), np.diff([a, b])))
    return float(np.nan_to_num(np.minimum(values, changes + _LOST_IN_CHANGES)))


def _likeness(held: Held, target: Held, *, changes_only: bool = False) -> float:
    """The highest rank correlation, of either sign, between any forms of the two series."""
    slower = max(target, held, key=lambda series: series.levels.months)
    ours, theirs = (_forms(s, slower, changes_only) for s in (held, target))
    pairs = [(a, b) for a, b in product(ours, theirs) if np.isfinite(a + b).sum() >= FEWEST_PERIODS]
    if changes_only:
        return max((np.nan_to_num(abs(rank_correlation(*pair))) for pair in pairs), default=0.0)
    return max((_alike(*pair) for pair in pairs), default=0.0)


def _levels(held: Held, slower: Held) -> list[Floats]:
    """Levels in the periods of `slower`, as each period's mean and as its end.

    Of a series that is published as changes, their running total.
    """
    series, units = held.levels, held.units
    values = series.values
    if units in GROWTH:
        values = convert(values, units, "dlog", held.per_year) / 100
    if units in (*GROWTH, "diff"):
        values = np.where(np.isnan(values), np.nan, np.nancumsum(values))
        values = values if units == "diff" else np.exp(values.clip(-300, 300))
    parts = slower.levels.months // series.months
    series = replace(series, values=values, so_far=None)
    lags = series.lags(slower.levels.last_months, RaggedEdge(), parts)
    return [lags.mean(axis=1), lags[:, 0]][:parts]


def _forms(held: Held, slower: Held, changes_only: bool) -> list[Floats]:
    """What the series may be, or become, in each period of `slower`."""
    year, units = slower.per_year, held.units
    has_growth = units in GROWTH or (units == "level" and np.nanmin(held.levels.values) > 0)
    forms = []
    for levels in _levels(held, slower):
        path = np.log(levels) if has_growth else levels
        forms.append(transform(path, "diff", year))
        if changes_only:
            continue
        forms.append(path - np.append(np.full(year, np.nan), path)[: len(path)])
        if has_growth and units == "level":
            forms.append(transform(levels, "diff", year))
        if units == "yoy" or (units == "level" and held.facts.transform in ("level", "diff")):
            forms.append(levels)
    return [_without_season(form, year) for form in forms]


def _without_season(values: Floats, year: int) -> Floats:
    """Unrelated series can share a season."""
    if not looks_seasonal(values, year):
        return values
    season, seen = np.arange(len(values)) % year, ~np.isnan(values)
    totals = np.bincount(season[seen], values[seen], year)
    return values - (totals / np.maximum(np.bincount(season[seen], minlength=year), 1))[season]


def _terms_of_identity(target: Held, candidates: list[Held]) -> set[str]:
    """The few series whose changes add up to the target's, if there are such.

    They are picked one by one, each for explaining most of what is left.
    """

    def changes(held: Held) -> Floats:
        return np.diff(_levels(held, target)[0])[-max(15 * target.per_year, 30) :]

    y = changes(target)
    rows = np.isfinite(y)
    columns = {held.series_id: changes(held)[rows] for held in candidates}
    columns = {name: x - x.mean() for name, x in columns.items() if np.isfinite(x).all()}
    left = y[rows] - y[rows].mean()
    enough, terms = _UNEXPLAINED * (left @ left), set()
    for _ in range(min(_MOST_TERMS, len(left) // 5, len(columns))):
        name = max(columns, key=lambda n: (columns[n] @ left) ** 2 / (columns[n] @ columns[n] or 1))
        picked = columns.pop(name)
        picked = picked / (np.linalg.norm(picked) or 1)
        left = left - picked * (picked @ left)
        columns = {n: x - picked * (picked @ x) for n, x in columns.items()}
        terms.add(name)
        if left @ left <= enough:
            return terms
    return set()
