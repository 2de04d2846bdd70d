"""The latest nowcast as one HTML page, which needs no network and no scripts."""

import math
import re
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
from threadpoolctl import threadpool_limits

from sglmidas import _calendar
from sglmidas._config import Config
from sglmidas._context import Context
from sglmidas._errors import ConfigError
from sglmidas.design._panel import panel_of
from sglmidas.design._target import first_releases
from sglmidas.ingestion._status import GRACE_DAYS
from sglmidas.report import _history, _words
from sglmidas.report._charts import path_chart
from sglmidas.report._drivers import bars, causes, components, makeup
from sglmidas.report._implied import CARRY_OVER, implied
from sglmidas.report._index import drop_index
from sglmidas.report._published import Input, PublishedNowcast, inputs, latest_published
from sglmidas.report._tables import SIGNIFICANT
from sglmidas.report._templates import write_page
from sglmidas.report._track_record import track_record
from sglmidas.report._upcoming import upcoming, what_if_command
from sglmidas.store._database import Connection
from sglmidas.store._results import failed_checks, outside_path


def write_report(context: Context, path: Path | None = None) -> Path:
    """Write the page for the published model's latest stored nowcast, and return its path."""
    if path is None:
        path = context.report_path
        drop_index(context)
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise ConfigError(f"{path}: the report needs a file whose name ends in .html")
    present = context.dated().config.specification()
    # One BLAS thread, as when the nowcast was fitted: on these matrices more are slower.
    with context.store.read() as connection, threadpool_limits(1, "blas"):
        published = latest_published(connection, context.config, context.cache)
        numbers = _words.Numbers.of(published.headline)
        smallest = numbers.smallest
        obstacle, read = _history.obstacle(published, smallest), inputs(published)
        due = published.as_of - timedelta(days=GRACE_DAYS)
        overdue = [item for item in read if item.expected and item.expected < due]
        on_time = [item for item in read if item not in overdue]
        headline = _headline(published, read)
        coming = [] if obstacle else upcoming(published, on_time, headline["due"])
        content = {
            **headline,
            **_movement(connection, published, obstacle, smallest),
            **_data(connection, published, read),
            "overdue": overdue,
            "upcoming": [item for item in coming if abs(item.effect) >= smallest],
            "what_if_command": what_if_command(published),
            "reconfigured": not published.same_model(present),
            "makeup": makeup(connection, published.config, published.headline, smallest),
            "components": components(connection, published.headline),
            "as_bars": partial(bars, smallest=smallest),
            "smallest": smallest,
            "implied": implied(connection, published.config, published.headline),
            "sample_name": _words.sample_name,
            "carry_over": CARRY_OVER,
            "track": track_record(connection, published),
        }
    return write_page(path, "report/page.html", content, _filters(published.config, numbers))


def _headline(published: PublishedNowcast, read: list[Input]) -> dict[str, Any]:
    config, now = published.config, published.headline
    parts = config.parts(published.model)
    low, width = now["lower_90"], (now["upper_90"] - now["lower_90"]) or 1.0
    others = (pl.col("model") != published.model) | (pl.col("period") != now["period"])
    rows = published.nowcasts.filter(others).sort(pl.col("model") != published.model, "model")
    due = (item.expected for item in read if config.target.covers(item.series_id))
    return {
        "published": published,
        "config": config,
        "now": now,
        "target": _words.target_name(config),
        "unit": _words.unit_of(config, published.is_probability),
        "meaning": _words.what_is_nowcast(config, published.is_probability),
        "pooled": _words.pooled(config, published.model),
        "due": next(due, None) if published.previous[0] + 1 == published.period else None,
        "period_name": _words.period_name(now["period"], config.target.frequency),
        "noun": config.target.noun,
        "growth": config.target.transform in ("pch", "pca", "dlog", "yoy"),
        "place": lambda value: (value - low) / width,  # along the 90% interval
        "others": rows.to_dicts(),
        "previous": published.previous,
        "method": _method(config, published.model),
        "ragged": [name for name, part in parts.items() if part.matrix.train_on == "ragged"],
        "rescaled": _rescaled(published),
        "significant": SIGNIFICANT,
    }


def _method(config: Config, model: str) -> str:
    methods = config.models[model].describe(model, config.models)
    return methods[0] if len(methods) == 1 else f"the mean of {_words.listing(methods)}"


def _rescaled(published: PublishedNowcast) -> bool | None:
    """Whether real-time errors have sized the intervals; None if that cannot be told."""
    if published.config.models[published.model].intervals != "real_time":
        return False
    if published.refitted is None:
        return None
    low, high = published.refitted.distribution.interval(0.90)
    now = published.headline
    return not math.isclose(high - low, now["upper_90"] - now["lower_90"], rel_tol=1e-6)


def _movement(
    connection: Connection, published: PublishedNowcast, obstacle: str | None, smallest: float
) -> dict[str, Any]:
    path = _history.stored_path(connection, published)
    news = _history.stored_news(connection, published)
    if obstacle is None:
        path = _history.complete_path(connection, published, path)
        if news is None and published.abilities.explains_news:
            news = _history.recomputed_news(published, path, smallest)
    sources = published.config.backtest.outside
    outside = outside_path(connection, sources, published.period.start, published.as_of)
    start = _history.path_start(published)
    if path["as_of"][0] - start < timedelta(days=7):
        start = path["as_of"][0]
    # Of what was said before the chart begins, only the last word still stands.
    outside = outside.filter(pl.col("as_of").shift(-1).over("source").fill_null(date.max) > start)
    return {
        "obstacle": obstacle,
        "path": path.to_dicts(),
        "path_chart": path_chart(published.config, path, outside, start, published.is_probability),
        "outside": outside.unique("source", keep="last", maintain_order=True).to_dicts(),
        "news": news,
        "causes": causes(published, news, smallest) if news else [],
        "explains_news": published.abilities.explains_news,
    }


def _data(connection: Connection, published: PublishedNowcast, read: list[Input]) -> dict[str, Any]:
    names = [item.series_id for item in read]
    checks = failed_checks(connection, published.run.run_id, published.as_of, names)
    held, today = panel_of(connection, published.config), _calendar.today()
    outcome = first_releases(held).get(published.period)
    return {
        "inputs": read,
        "corrected": held.fingerprint(published.as_of)
        != published.panel.fingerprint(published.as_of),
        "outdated": held.fingerprint(today) != published.panel.fingerprint(published.as_of),
        "outcome": outcome if outcome and outcome.released <= today else None,
        "today": today,
        "checks": [row | {"subject": _file_name(row["subject"])} for row in checks.to_dicts()],
    }


def _file_name(subject: str) -> str:
    """Without folders, hosts and queries, as the page is meant to be passed on."""
    if "://" in subject:
        subject = subject.partition("?")[0]
    return re.split(r"[/\\]", subject)[-1] or subject


def _filters(config: Config, numbers: _words.Numbers) -> dict[str, Callable[..., object]]:
    styles = ("number", "headline", "outcome", "fine", "signed", "distance", "change")
    return {style: getattr(numbers, style) for style in styles} | {
        "css": lambda share: f"{100 * share:.1f}%",
        "label": partial(_words.label, config),
        "model": partial(_words.model_name, config),
        "horizon": partial(_words.horizon_name, config),
        "when": partial(_words.horizon_phrase, config),
        "period": partial(_words.period_name, frequency=config.target.frequency),
        "score": partial(_words.fixed, digits=3),
    }
