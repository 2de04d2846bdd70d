"""Put a release of the target in the units of an earlier day, so that it can score a nowcast."""

from collections.abc import Mapping
from math import prod

import numpy as np

from sglmidas._calendar import day_from
from sglmidas.design._history import History, Observed
from sglmidas.store._base_rule import Values, Verdict, judge_overlap, rounding, surprises_of


def in_units_of(
    histories: Mapping[str, History], days: list[int], today: int, known: dict[str, Observed]
) -> dict[str, Observed]:
    """A target's series of today in the units of the last of some earlier days, with caveats.

    Once one of them is certain to have new units, a doubtful restatement of another is undone too.
    """
    verdicts = {
        day: {name: _restatement(histories[name], day, today, now) for name, now in known.items()}
        for day in {min(days), max(days)}
    }
    first, last = verdicts[min(days)], verdicts[max(days)]
    is_certain = any(verdict and verdict[0] == "linked" for verdict in last.values())
    found = {}
    for name, now in known.items():
        if verdict := first[name] or last[name]:
            said = (
                f"{name} was restated by a factor of {verdict[1]:.3g} by "
                f"{day_from(int(now.released.max()))}, so its errors are not all in one unit"
            )
            now = now._replace(caveats=(*now.caveats, said))
        if is_certain and (verdict := last[name]):
            now = now._replace(values=now.values / verdict[1])
        found[name] = now
    return found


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
    begun = [link for link in after if link not in before]
    factor = prod(link.factor for link in after) / prod(link.factor for link in before)
    with np.errstate(all="ignore"):
        _, usual = surprises_of(Values(ends, old), len(ends) - 1)
        verdict = judge_overlap(old, new, usual, rounding(old))
        if verdict and verdict[0] == "linked":
            return verdict
        # A new link is a new base however small, if it has moved the latest values with the rest.
        ratios = [np.median(new / old)]
        if any(link.period <= ends[-1] for link in begun):
            ratios.append(new[-1] / old[-1])
        shifts = np.log(np.array(ratios) / factor)
    is_new = begun and not history.estimates_units(today, day)
    is_linked = is_new and (np.abs(shifts) < abs(np.log(factor)) / 2).all()
    return ("linked", factor) if is_linked else verdict
