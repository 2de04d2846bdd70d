"""Put a release of the target in the units of an earlier day, so that it can score a nowcast."""

from math import prod

import numpy as np

from sglmidas._calendar import day_from
from sglmidas.design._history import History, Observed
from sglmidas.store._base_rule import Values, Verdict, judge_overlap, rounding, surprises_of


def in_units_of(history: History, days: list[int], today: int, now: Observed) -> Observed:
    """Today's vintage in the units of the last of some earlier days, with its caveats."""
    verdicts = {day: _restatement(history, day, today, now) for day in {min(days), max(days)}}
    first, last = verdicts[min(days)], verdicts[max(days)]
    if verdict := first or last:
        said = (
            f"{now.series_id} was restated by a factor of {verdict[1]:.3g} by "
            f"{day_from(int(now.released.max()))}, so its errors are not all in one unit"
        )
        now = now._replace(caveats=(*now.caveats, said))
    return now._replace(values=now.values / last[1]) if last and last[0] == "linked" else now


def _restatement(history: History, day: int, today: int, now: Observed) -> Verdict:
    """Whether a whole history has changed its base since a day, by a link or by its provider."""
    if (then := history.on(day)) is None:
        return None
    ends, was, held = np.intersect1d(then.ends, now.ends, True, return_indices=True)
    old, new = then.values[was], now.values[held]
    telling = (old != 0) & (new != 0)
    ends, old, new = ends[telling], old[telling], new[telling]
    if len(ends) < 2 or np.mean(old != new) <= 0.5:
        return None
    before, after = history.links_on(day), history.links_on(today)
    factor = prod(link.factor for link in after - before)
    with np.errstate(all="ignore"):
        _, usual = surprises_of(Values(ends, old), len(ends) - 1)
        verdict = judge_overlap(old, new, usual, rounding(old))
        if verdict and verdict[0] == "linked":
            return verdict
        # A new link is a new base however small, if it has moved the latest values with the rest.
        shifts = np.log(np.array([np.median(new / old), new[-1] / old[-1]]) / factor)
    is_linked = before < after and (np.abs(shifts) < abs(np.log(factor)) / 2).all()
    return ("linked", factor) if is_linked else verdict
