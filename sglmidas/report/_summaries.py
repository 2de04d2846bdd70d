"""Nowcasts and news as text for a terminal."""

from collections import Counter

import polars as pl

from sglmidas._context import Context
from sglmidas._util._text import printable, text_table
from sglmidas.models._protocol import BASELINE
from sglmidas.report._words import listing, phrases
from sglmidas.store._results import rows_of

_LARGEST = 15


def nowcast_text(context: Context, run_id: str) -> str:
    """A run's nowcasts with their caveats, and what the first one is made of."""
    target = context.config.target
    with context.store.read() as connection:
        table = rows_of(connection, "nowcasts", run_id)
        first = table.row(0, named=True)
        which = {"model": first["model"], "period": first["period"]}
        parts = rows_of(connection, "category_contributions", run_id, **which)
    unit = f" ({target.unit})" if target.unit else ""
    rows = [
        (
            row["period_label"],
            row["horizon"],
            row["model"],
            row["value"],
            *("{:z.2f} to {:z.2f}".format(row[f"lower_{c}"], row[f"upper_{c}"]) for c in (68, 90)),
            f"{row['prob_negative']:.0%}",
            "see caveats" if phrases(row["caveats"]) else "",
        )
        for row in table.sort("period", maintain_order=True).iter_rows(named=True)
    ]
    header = ("period", "horizon", "model", "nowcast", "68% interval", "90% interval", "P(< 0)", "")
    title = f"{target.label or target.series}{unit} as of {table['as_of'][0]}, run {run_id}"
    size = pl.col("contribution").abs()
    parts = parts.filter(size > 0).sort(pl.col("category") != BASELINE, -size)
    sections = [
        printable(title),
        text_table(header, rows, 2),
        _notes("Caveats", table, "caveats"),
        text_table(
            (f"{first['model']}, {first['period_label']}", "adds"),
            parts.select("category", "contribution").iter_rows(),
            2,
        ),
        _notes("Left out", table, "left_out"),
    ]
    return "\n\n".join(filter(None, sections))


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
