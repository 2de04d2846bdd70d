"""Nowcasts and news as text for a terminal."""

import polars as pl

from sglmidas._context import Context
from sglmidas._util._text import printable, text_table
from sglmidas.models._protocol import BASELINE
from sglmidas.nowcasting._results import nowcasts_of

_LARGEST = 15


def nowcast_text(context: Context, run_id: str) -> str:
    table, target = nowcasts_of(context, run_id), context.config.target
    unit = f" ({target.unit})" if target.unit else ""
    rows = [
        (
            row["period_label"],
            row["horizon"],
            row["model"],
            row["value"],
            *("{:z.2f} to {:z.2f}".format(row[f"lower_{c}"], row[f"upper_{c}"]) for c in (68, 90)),
            f"{row['prob_negative']:.0%}",
        )
        for row in table.sort("period", maintain_order=True).iter_rows(named=True)
    ]
    header = ("period", "horizon", "model", "nowcast", "68% interval", "90% interval", "P(< 0)")
    title = f"{target.label or target.series}{unit} as of {table['as_of'][0]}, run {run_id}"
    first = table.row(0, named=True)
    parts = context.store.frame(
        "SELECT category, contribution FROM category_contributions"
        " WHERE run_id = ? AND model = ? AND period = ? AND contribution <> 0"
        " ORDER BY category <> ?, abs(contribution) DESC",
        run_id,
        first["model"],
        first["period"],
        BASELINE,
    )
    notes = [
        f"{label}, {', '.join(models)}: {text}."
        for label, column in (("Caveats", "caveats"), ("Left out", "left_out"))
        for text, models in table.drop_nulls(column)
        .group_by(column, maintain_order=True)
        .agg(pl.col("model").unique(maintain_order=True))
        .iter_rows()
    ]
    sections = [
        printable(title),
        text_table(header, rows, 2),
        text_table((f"{first['model']}, {first['period_label']}", "adds"), parts.iter_rows(), 2),
        "\n".join(map(printable, notes)),
    ]
    return "\n\n".join(filter(None, sections))


def news_text(news: pl.DataFrame) -> str:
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
        sections.append(f"Caveats: {first['caveats']}.")
    return "\n\n".join(sections)
