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

    Where one is certain to have new units, another that was restated much alike has them too.
    """
    verdicts = {
        day: {name: _restatement(histories[name], day, today, now) for name, now in known.items()}
        for day in {min(days), max(days)}
    }
    first, last = verdicts[min(days)], verdicts[max(days)]
    certain = [verdict[1] for verdict in last.values() if verdict and verdict[0] == "linked"]
    found = {}
    for name, now in known.items():
        if verdict := first[name] or last[name]:
            said = (
                f"{name} was restated by a factor of {verdict[1]:.3g} by "
                f"{day_from(int(now.released.max()))}, so its errors are not all in one unit"
            )
            now = now._replace(caveats=(*now.caveats, said))
        if certain and (verdict := last[name]):
            factor = _nearest(certain, verdict[1])
            if _is_about(verdict[1], factor):
                now = now._replace(values=now.values / factor)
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
    with np.errstate(all="ignore"):
        _, usual = surprises_of(Values(ends, old), len(ends) - 1)
        verdict = judge_overlap(old, new, usual, rounding(old))
    before, after = history.links_on(day), history.links_on(today)
    begun = [link for link in after if link not in before]
    if (verdict and verdict[0] == "linked") or not begun or history.estimates_units(today, day):
        return verdict
    # A new link is a new base however small, if it has moved the latest values with the rest.
    ratios = [float(np.median(new / old))]
    if any(link.period <= ends[-1] for link in begun):
        ratios.append(new[-1] / old[-1])
    # A link that has ended was either mended, or taken in by a new one.
    of_begun, of_all, of_earlier = (
        prod(c.factor for c in links) for links in (begun, after, before)
    )
    factor = _nearest([of_begun, of_all / of_earlier], ratios[0])
    return ("linked", factor) if all(_is_about(ratio, factor) for ratio in ratios) else verdict


def _nearest(factors: list[float], ratio: float) -> float:
    return min(factors, key=lambda factor: abs(np.log(abs(ratio) / factor)))


def _is_about(ratio: float, factor: float) -> bool:
    return bool(ratio > 0 and abs(np.log(ratio / factor)) < abs(np.log(factor)) / 2)
