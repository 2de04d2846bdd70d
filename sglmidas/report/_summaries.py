"""Nowcasts and news as text for a terminal."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any

import polars as pl

from sglmidas._config import Config
from sglmidas._context import Context
from sglmidas._util._text import printable, text_table
from sglmidas.models._protocol import BASELINE
from sglmidas.nowcasting._answers import CONSTRAINT
from sglmidas.report import _words
from sglmidas.report._drivers import CAUSES, Amount, components, makeup
from sglmidas.report._implied import CARRY_OVER, Implied, implied
from sglmidas.report._words import chance, fixed, listing, model_name, phrases
from sglmidas.store._results import rows_of

_LARGEST = 15


def nowcast_text(context: Context, run_id: str) -> str:
    """A run's nowcasts with their caveats, what they imply, and what the first is made of."""
    config = context.config
    with context.store.read() as connection:
        table = rows_of(connection, "nowcasts", run_id)
        first = table.row(0, named=True)
        digits = 3 if first["is_probability"] else _digits(table)
        parts = makeup(connection, config, first, _words.smallest(digits))
        members, follows = components(connection, first), implied(connection, config, first)
    name, period = model_name(config, first["model"]), first["period_label"]
    sums = []
    if parts:
        amounts = [Amount(BASELINE, parts.baseline), *(parts.categories or parts.series)]
        sums.append((f"{name}, {period}", [*amounts, Amount("Nowcast", first["value"])]))
    for member, amounts in members.items():
        total = "Total" if member == first["model"] else f"Total of {member}, one member of {name}"
        rows = [*amounts, Amount(total, sum(amount.value for amount in amounts))]
        sums.append((f"Components, {period}", rows))
    scale, adds, digits = (
        (100, "adds, points", 1) if first["is_probability"] else (1, "adds", digits)
    )
    more = [
        text_table((heading, adds), [(row.name, scale * row.value) for row in rows], digits)
        for heading, rows in sums
    ]
    return _nowcasts(config, table, f"run {run_id}", _implied(name, follows), *more)


def what_if_text(context: Context, table: pl.DataFrame) -> str:
    """Nowcasts under assumed values, each with the `change` that the assumptions make."""
    text = _nowcasts(context.config, table, "a what-if")
    note = "The change is what the assumptions make. Nothing was stored or published."
    return f"{text}\n\n{note}"


def _digits(nowcasts: pl.DataFrame) -> int:
    return max(2, *map(_words.nowcast_decimals, nowcasts.iter_rows(named=True)))


def _nowcasts(config: Config, table: pl.DataFrame, origin: str, *more: str) -> str:
    """The title, a row a nowcast, and the notes, with `more` sections among them."""
    probability, digits = table["is_probability"].all(), _digits(table)
    rows = [
        _columns(config, row, digits)
        for row in table.sort("period", maintain_order=True).iter_rows(named=True)
    ]
    title = f"{_words.target_with_unit(config, probability)} as of {table['as_of'][0]}, {origin}"
    sections = [
        f"{printable(title)}\n{printable(_words.what_is_nowcast(config, probability))}",
        text_table(list(rows[0]), [list(row.values()) for row in rows]),
        _notes("Caveats", table, "caveats"),
        *more,
        _notes("Left out", table, "left_out"),
    ]
    return "\n\n".join(filter(None, sections))


def _columns(config: Config, row: dict[str, Any], digits: int) -> dict[str, object]:
    """What is shown of one nowcast, by heading."""
    value, probability = row["value"], row["is_probability"]
    shown = {"period": row["period_label"], "horizon": row["horizon"]}
    shown["model"] = model_name(config, row["model"])
    if probability:
        shown["probability"] = chance(value)
    else:
        shown["nowcast"] = fixed(value, _words.never_zero(value, digits)).rjust(len("nowcast"))
    if (change := row.get("change")) is not None:
        points = f"{100 * change:+z.1f} points"
        shown["change"] = points if probability else f"{change:+z.{digits}f}"
    if not probability:
        for level in (68, 90):
            low, high = (fixed(row[f"{side}_{level}"], digits) for side in ("lower", "upper"))
            shown[f"{level}% interval"] = f"{low} to {high}"
        shown["P(< 0)"] = f"{row['prob_negative']:.0%}"
    return shown | {"": "see caveats" if phrases(row["caveats"]) else ""}


def _implied(model: str, found: Implied | None) -> str:
    if found is None:
        return ""

    def cell(value: str, interval: str) -> str:
        return f"{value} ({interval})" if value else "-"

    years = [
        (y.label, cell(*y.growth), y.carry_over or "-", y.with_nowcasts or "-") for y in found.years
    ]
    periods = [(label, *(cell(*each) for each in row)) for label, row in found.periods.items()]
    tables: dict[tuple[str, ...], Sequence[Sequence[str]]] = {
        ("year", "growth, %", "carry-over", "with the nowcasts"): years,
        ("period", *map(str.lower, found.headings)): periods,
    }
    grids = "\n\n".join(text_table(header, rows) for header, rows in tables.items() if rows)
    note = textwrap.fill(" ".join(found.notes + [CARRY_OVER] * bool(years)), 100)
    return f"What {printable(model)} implies, with 90% intervals\n{grids}\n{note}".rstrip()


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


def news_text(config: Config, news: pl.DataFrame) -> str:
    """The rows of one run of `news`: totals by cause, and the largest steps."""
    first = news.row(0, named=True)
    start, end = first["from_value"], first["to_value"]
    digits = _words.decimals(max(abs(start), abs(end), *news["impact"].abs()), 3, 3)
    title = [
        f"{_words.target_with_unit(config)}, run {first['run_id']}",
        _words.what_is_nowcast(config),
        f"{model_name(config, first['model'])} for {first['period_label']}: "
        f"{fixed(start, digits)} on {first['from_date']}, "
        f"{fixed(end, digits)} on {first['to_date']}",
    ]
    totals = [
        (name, float(news.filter(kind=kind)["impact"].sum()))
        for kind, name in CAUSES.items()
        if kind != CONSTRAINT or kind in news["kind"]
    ]
    sections = [
        "\n".join(map(printable, title)),
        text_table(("cause", "impact"), [*totals, ("Change", end - start)], digits),
    ]
    steps = news.filter(pl.col("series_id").is_not_null(), pl.col("impact") != 0)
    if steps.height:
        largest = steps.sort(pl.col("impact").abs(), descending=True).head(_LARGEST)
        columns = ("kind", "series_id", "observed", "released", "impact")
        sections.append(text_table(columns, largest.select(columns).iter_rows(), digits))
    if steps.height > _LARGEST:
        sections[-1] += f"\n{steps.height - _LARGEST} smaller steps are in the table news."
    if first["caveats"]:
        sections.insert(1, printable(f"Caveats: {first['caveats']}."))
    return "\n\n".join(sections)
