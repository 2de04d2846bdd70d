"""Build the design of one model, for one period, from one vintage."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sglmidas._calendar import Period
from sglmidas._errors import NotEnoughDataError
from sglmidas.design._aim import aim_of
from sglmidas.design._assumptions import target_limits
from sglmidas.design._blocks import Block, Columns, Rows, lagged_columns, predictor_columns
from sglmidas.design._design import Design
from sglmidas.design._formulas import Unavailable
from sglmidas.design._gaps import gap_around
from sglmidas.design._panel import Vintage
from sglmidas.design._readings import reading_of
from sglmidas.design._timeline import RaggedEdge
from sglmidas.settings._data import DataSettings
from sglmidas.settings._matrix import MatrixKeys
from sglmidas.settings._series import Predictors

OWN_LAGS = "Own lags"
FEWEST_PERIODS = 12


def build_design(
    config: DataSettings, keys: MatrixKeys, vintage: Vintage, period: Period
) -> Design:
    """The design for `period`. It is built once for all models with the same `keys`."""
    key = (period, keys.text)
    design = vintage.memo.get(key)
    if not isinstance(design, Design):
        design = vintage.memo[key] = _build(config, keys, vintage, period)
    if keys.train_on == "ragged" and design.early is not None:
        return replace(design, X=np.vstack([design.early[:-1], design.X[-1]]), early=None)
    return design


def _build(config: DataSettings, keys: MatrixKeys, vintage: Vintage, period: Period) -> Design:
    chosen = list(_chosen(config, keys, vintage))
    aim = aim_of(config.target, vintage, period, [spec for spec, _ in chosen], keys)
    recipe, target = aim.recipe, aim.own
    edge = RaggedEdge(months=max(target.edge(period).months, period.months))
    usable = ~np.isnan(aim.y) & (aim.last_months < period.last_month)
    if keys.ar_lags:
        usable &= aim.last_months - edge.months >= target.last_months[0]
    places = np.flatnonzero(usable)[0 if keys.window == "expanding" else -keys.window :]
    if len(places) < FEWEST_PERIODS:
        raise NotEnoughDataError(
            f"as of {vintage.day}, {config.target.series} gives {len(places)} training periods for "
            f"{period}, and {FEWEST_PERIODS} are needed"
        )
    y, last_months = aim.y[places], np.append(aim.last_months[places], period.last_month)
    rows = Rows(period, last_months, aim.span, by_changes=aim.by_changes)

    parts: list[Columns] = []
    left_out: dict[str, str] = {}
    # A year of its own lags lets a model follow the target's season, but no predictor's.
    unadjusted = keys.ar_lags * period.months < 12 and target.is_seasonal
    readings = [reading_of(vintage, config.target.series, target, unadjusted=unadjusted)]
    if keys.ar_lags:
        each_lag = np.eye(keys.ar_lags)
        own = Block(OWN_LAGS, "target", OWN_LAGS, OWN_LAGS, recipe, edge, each_lag, "lag")
        try:
            parts.append(lagged_columns(own, target, keys, rows))
        except Unavailable as reason:
            raise NotEnoughDataError(
                f"as of {vintage.day}, the target's own lags cannot be used: {reason}"
            ) from None
    for spec, series_id in chosen:
        name = spec.name_of(series_id)
        try:
            parts.append(predictor_columns(vintage, spec, series_id, keys, rows))
        except Unavailable as reason:
            if not spec.optional:
                left_out[name] = str(reason)
        else:
            made = parts[-1].series
            flags = {"hindsight": spec.hindsight, "unadjusted": made.is_seasonal}
            readings.append(reading_of(vintage, name, made, **flags))

    none = np.empty((len(y) + 1, 0))
    X = np.hstack([none, *(part.values for part in parts)])
    known = np.hstack([none, *(part.known for part in parts)])
    early = None
    if any(part.early is not None for part in parts):
        early = np.hstack([part.values if part.early is None else part.early for part in parts])
    steps_back = (rows.last_months[:-1] - period.last_month) // period.months
    design = Design(
        period=period,
        as_of=vintage.day,
        rows=period.index + steps_back,
        target=config.target.formula(config.target.series),
        y=y,
        X=X,
        known=known,
        early=early,
        blocks=[part.block for part in parts],
        doubts={k: part.doubts for k, part in enumerate(parts) if len(part.doubts)},
        logs=aim.logs,
        span=aim.span,
        known_parts=aim.known,
        binary=target.transform == "level" and set(np.unique(aim.y[usable])) <= {0, 1},
        left_out=left_out,
        readings=tuple(readings),
        limits=target_limits(config.target, vintage, period),
        gap=gap_around(config.target, vintage, period),
    )
    if keys.outliers:
        ordinary = design.turbulence[:-1] <= keys.outliers
        if ordinary.sum() >= FEWEST_PERIODS:
            return design.with_rows(ordinary)
    return design


def _chosen(
    config: DataSettings, keys: MatrixKeys, vintage: Vintage
) -> Iterator[tuple[Predictors, str]]:
    """The model's predictors, each with its block's keys as the series' facts complete them."""
    for block in config.predictors:
        matched = (s for s in vintage.series if any(b is block for b in config.blocks_of(s)))
        for series_id in matched if block.match else block.series:
            spec, name = config.use(block, series_id), block.name_of(series_id)
            wanted = name not in keys.exclude and (keys.include is None or name in keys.include)
            if wanted and (keys.kinds is None or spec.kind in keys.kinds):
                yield spec, series_id
