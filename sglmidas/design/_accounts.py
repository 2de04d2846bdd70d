"""Split the target's past values into the contributions of its components."""

import numpy as np

from sglmidas._errors import ConfigError
from sglmidas._util._arrays import Floats
from sglmidas.design._design import Design
from sglmidas.design._formulas import Unavailable
from sglmidas.design._matrix import FEWEST_PERIODS
from sglmidas.design._panel import Vintage
from sglmidas.design._prepared import Recipe, prepare
from sglmidas.design._readings import Reading, reading_of
from sglmidas.design._timeline import SlowSeries
from sglmidas.design._transforms import transform
from sglmidas.settings._facts import can_be_had
from sglmidas.settings._matrix import Accounts
from sglmidas.settings._section import FILE_NAME
from sglmidas.settings._series import Target


def past_contributions(
    vintage: Vintage, accounts: Accounts, target: Target, design: Design
) -> tuple[dict[str, Floats], list[Reading]]:
    """By component, (T,) its part of `design.y`, with NaN in the rows that the accounts do not
    cover; and what was read for that.

    A component's part of a growth rate is its change over the total's earlier level, which is its
    own growth times its share. Raises `Unavailable` if the accounts are absent or too short.
    """
    period = design.period
    ends = period.last_month + (design.rows - period.index) * period.months
    back = design.span * period.months
    readings: list[Reading] = []

    def levels(series_id: str) -> Floats:
        """(2, T) the earlier level, and the row's own."""
        facts = vintage.facts_of(series_id)
        if not can_be_had("level", facts.published_as):
            raise ConfigError(
                f"{FILE_NAME}: accounts need levels, but {series_id} is published as "
                f"'{facts.published_as}'. Name a series of levels as the total and each component."
            )
        seasonal = bool(facts.seasonal) and back < 12
        try:
            made = prepare(
                vintage, Recipe(series_id, "level", facts.published_as, seasonal=seasonal)
            )
        except Unavailable as reason:
            raise Unavailable(f"{series_id}: {reason}") from None
        if not isinstance(made, SlowSeries) or made.months != period.months:
            raise Unavailable(f"{series_id} is not {target.frequency}")
        readings.append(reading_of(vintage, series_id, made))
        return np.array([made.at(ends - back), made.at(ends)])

    per_change: Floats | float = 1.0
    if target.transform not in ("level", "diff"):
        before, total = levels(accounts.total or target.series)
        per_change = _growth_per_change(before, total, target, design.logs)
    parts = {}
    for name, terms in accounts.components.items():
        before, now = np.sum([sign * levels(series) for sign, series in accounts.signed(terms)], 0)
        parts[name] = now if target.transform == "level" else (now - before) * per_change
    covered = np.isfinite(np.sum(list(parts.values()), axis=0))
    if covered.sum() < FEWEST_PERIODS:
        raise Unavailable(f"they cover {covered.sum()} training periods")
    return {name: np.where(covered, part, np.nan) for name, part in parts.items()}, readings


def _growth_per_change(before: Floats, total: Floats, target: Target, logs: bool) -> Floats:
    """(T,) the total's growth, on the design's scale, for each unit by which it changed."""
    name: str = "pch" if target.transform == "yoy" else target.transform
    name = {"pch": "dlog", "pca": "dlog_annual"}[name] if logs else name
    total = np.where(total == before, before * (1 + 1e-9), total)
    pairs = np.column_stack([before, total]).ravel()
    return transform(pairs, name, 12 / target.months)[1::2] / (total - before)
