"""Series that are told apart by several labels, such as a measure, a unit and a country."""

import re

import polars as pl

from sglmidas.sources.formats._assemble import named
from sglmidas.sources.parsing._columns import RELEASED_NAMES
from sglmidas.sources.parsing._date_spellings import parse_stamp
from sglmidas.sources.parsing._frequency import frequency_named
from sglmidas.sources.parsing._grid import File, Grid, quote

#: What describes a series or an observation without identifying it, as `key` spells it.
_ATTRIBUTE = re.compile(
    r"""obs(?!value$).* | .*(status|flags?|flagcodes|footnotes?|footnotecodes|notes?|comments?)
    | structure(name)? | action | valid(from|to) | lastupdated?(date)? | updated? | decimals?
    | unitmult(iplier)? | powercode(code)? | scal(e|ing|ar)(factor|id)? | time(format|percollect)
    | baseper(iod)? | baseyear | unitindexbase | referenceperiod(code)? | title.* | breaks
    | collection | coverage | compil.* | dissorg | domserids | publ(ecb|mu|public) | remarks?
    | source(agency|pub|detail)? | description | terminated | dguid | coordinate | uomid
    | availability | unnamed\d+ | bbk(title|unit|decimals|diff).* | valueq""",
    re.VERBOSE,
)
_EDITIONS = {"revdate", "revisiondate", "edition", "edi", *RELEASED_NAMES}


def is_attribute(name: str) -> bool:
    """Whether a column of this name, as `key` spells it, is no part of a series' id."""
    return _ATTRIBUTE.fullmatch(name) is not None


def is_edition(name: str, codes: pl.Series) -> bool:
    """Whether a dimension counts vintages: it is named so, and its codes are days or months."""
    if name not in _EDITIONS:
        return False
    stamps = [parse_stamp(code) for code in codes.drop_nulls().unique()]
    dated = [stamp is not None and stamp.grain in ("day", "month") for stamp in stamps]
    # An edition may be an ordinary code. Under the other names, an odd code is a damaged date.
    return bool(dated) and (all(dated) if name.startswith("edi") else any(stamps))


def join_ids(file: File, parts: list[pl.Series], count: int) -> pl.Series:
    """`count` ids, each its labels joined by points, once --series is applied."""
    ids = pl.repeat("", count, eager=True)
    if parts:
        labels = pl.DataFrame({str(n): part.replace("", None) for n, part in enumerate(parts)})
        ids = labels.select(pl.concat_str(pl.all(), separator=".", ignore_nulls=True)).to_series()
    if parts and file.options.series is None:
        return ids.replace("", None)
    return pl.repeat(named(file, ids.unique().sort().to_list())[0], count, eager=True)


def stated_frequencies(ids: pl.Series, said: pl.Series) -> dict[str, str]:
    """The frequency of each series for which `said` gives exactly one."""
    words = {text: frequency_named(text) for text in said.drop_nulls().unique()}
    stated = said.replace_strict(words, default=None, return_dtype=pl.String)
    pairs = pl.DataFrame({"id": ids, "frequency": stated}).drop_nulls().unique()
    return dict(pairs.filter(pl.col("id").is_unique()).iter_rows())


def clashes(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows that give one series, period and release different values, side by side."""
    same = [name for name in ("series_id", "period", "grain", "date_0") if name in rows.columns]
    values = rows.drop_nulls(["series_id", "period", "value"]).unique([*same, "value"])
    return values.filter(pl.len().over(same) > 1).sort(*same, "line")


def refuse_clashes(grid: Grid, rows: pl.DataFrame) -> None:
    """Refuse rows that their labels do not tell apart: one would pass for the other's revision."""
    found = clashes(rows)
    if found.height:
        first, second = found.head(2).iter_rows(named=True)
        raise grid.error(
            f"gives {quote(first['series_id'])} another value for {first['period']} than line "
            f"{first['line']} does, and no label tells the two apart.",
            second["line"],
        )
