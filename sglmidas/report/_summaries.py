"""Nowcasts and news as text for a terminal."""

from collections import Counter
from typing import Any

import polars as pl

from sglmidas._config import Config
from sglmidas._context import Context
from sglmidas._util._text import printable, text_table
from sglmidas.models._protocol import BASELINE
from sglmidas.report._words import chance, listing, phrases, target_name
from sglmidas.store._results import rows_of

_LARGEST = 15


def nowcast_text(context: Context, run_id: str) -> str:
    """A run's nowcasts with their caveats, and what the first one is made of."""
    with context.store.read() as connection:
        table = rows_of(connection, "nowcasts", run_id)
        first = table.row(0, named=True)
        which = {"model": first["model"], "period": first["period"]}
        parts = rows_of(connection, "category_contributions", run_id, **which)
        components = rows_of(connection, "components", run_id, **which)
    size = pl.col("contribution").abs()
    parts = parts.filter(size > 0).sort(pl.col("category") != BASELINE, -size)
    scale, adds, digits = (100, "adds, points", 1) if first["is_probability"] else (1, "adds", 2)
    makeup = text_table(
        (f"{first['model']}, {first['period_label']}", adds),
        parts.select("category", scale * pl.col("contribution")).iter_rows(),
        digits,
    )
    members = (_components(first, rows) for rows in components.partition_by("member"))
    return _nowcasts(context.config, table, f"run {run_id}", makeup, *members)


def what_if_text(context: Context, table: pl.DataFrame) -> str:
    """Nowcasts under assumed values, each with the `change` that the assumptions make."""
    text = _nowcasts(context.config, table, "a what-if")
    note = "The change is what the assumptions make. Nothing was stored or published."
    return f"{text}\n\n{note}"


def _nowcasts(config: Config, table: pl.DataFrame, origin: str, *more: str) -> str:
    """The title, a row a nowcast, and the notes, with `more` sections among them."""
    probability = table["is_probability"].all()
    rows = [
        _columns(row, probability)
        for row in table.sort("period", maintain_order=True).iter_rows(named=True)
    ]
    unit = f" ({config.target.unit})" if config.target.unit else ""
    sections = [
        printable(f"{target_name(config)}{unit} as of {table['as_of'][0]}, {origin}"),
        text_table(list(rows[0]), [list(row.values()) for row in rows], 2),
        _notes("Caveats", table, "caveats"),
        *more,
        _notes("Left out", table, "left_out"),
    ]
    return "\n\n".join(filter(None, sections))


def _columns(row: dict[str, Any], probability: bool) -> dict[str, object]:
    """What is shown of one nowcast, by heading."""
    shown = {"period": row["period_label"], "horizon": row["horizon"], "model": row["model"]}
    shown |= {"probability": chance(row["value"])} if probability else {"nowcast": row["value"]}
    if "change" in row:
        change = row["change"]
        shown["change"] = f"{100 * change:+z.1f} points" if probability else f"{change:+z.2f}"
    if not probability:
        for level in (68, 90):
            low, high = row[f"lower_{level}"], row[f"upper_{level}"]
            shown[f"{level}% interval"] = f"{low:z.2f} to {high:z.2f}"
        shown["P(< 0)"] = f"{row['prob_negative']:.0%}"
    return shown | {"": "see caveats" if phrases(row["caveats"]) else ""}


def _components(nowcast: dict[str, Any], rows: pl.DataFrame) -> str:
    """One member's rows of `components`, and their sum."""
    member, model = rows["member"][0], nowcast["model"]
    total = "Total" if member == model else f"Total of {member}, one member of {model}"
    return text_table(
        (f"Components, {nowcast['period_label']}", "adds"),
        [*rows.select("component", "contribution").rows(), (total, rows["contribution"].sum())],
        2,
    )


def _notes(label: str, nowcasts: pl.DataFrame, column: str) -> str:
    """A line for each group of nowcasts that share phrases. It names periods unless all have it."""
    periods = Counter(nowcasts["model"])
    holders: dict[str, dict[str, list[str]]] = {}
    for model, period, text in nowcasts.select("model", "period_label", column).drop_nulls().rows():
        for phrase in dict.fromkeys(text.split("; ")):
            holders.setdefault(phrase, {}).setdefault(model, []).append(period)
    lines: dict[str, list[str]] = {}
    for phrase, models in holders.items():
        who = [m if len(p) == periods[m] else f"{m} for {listing(p)}" for m, p in models.items()]
        lines.setdefault(", ".join(who), []).append(phrase)
    return "\n".join(
        printable(f"{label}, {who}: {'; '.join(said)}.") for who, said in lines.items()
    )


def news_text(news: pl.DataFrame) -> str:
    """The rows of one run of `news`: totals by cause, and the largest steps."""
    first = news.row(0, named=True)
    title = (
        "{model} for {period_label}: {from_value:z.3f} on {from_date}, {to_value:z.3f} on {to_date}"
        ", run {run_id}"
    ).format(**first)
    totals = [
        (label, float(news.filter(kind=kind)["impact"].sum()))
        for label, kind in (
            ("New releases", "release"),
            ("Revisions", "revision"),
            ("Re-estimation", "reestimation"),
        )
    ]
    change = ("Change", first["to_value"] - first["from_value"])
    sections = [printable(title), text_table(("cause", "impact"), [*totals, change], 3)]
    steps = news.filter(pl.col("series_id").is_not_null(), pl.col("impact") != 0)
    if steps.height:
        largest = steps.sort(pl.col("impact").abs(), descending=True).head(_LARGEST)
        columns = ("kind", "series_id", "observed", "released", "impact")
        sections.append(text_table(columns, largest.select(columns).iter_rows(), 3))
    if steps.height > _LARGEST:
        sections[-1] += f"\n{steps.height - _LARGEST} smaller steps are in the table news."
    if first["caveats"]:
        sections.insert(1, printable(f"Caveats: {first['caveats']}."))
    return "\n\n".join(sections)
