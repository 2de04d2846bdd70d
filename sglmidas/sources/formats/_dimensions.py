"""Series that are told apart by several labels, such as a measure, a unit and a country."""

import re

import polars as pl

from sglmidas.sources.formats._assemble import named
from sglmidas.sources.parsing._columns import RELEASED_NAMES, VALUE_NAMES
from sglmidas.sources.parsing._date_spellings import parse_stamp
from sglmidas.sources.parsing._frequency import frequency_named
from sglmidas.sources.parsing._grid import File, Grid, quote
from sglmidas.sources.parsing._table import key

#: What describes a series or an observation without identifying it, as `key` spells it.
_ATTRIBUTE = re.compile(
    r"""obs(?!value$).* | .*(status|flags?|flagcodes|footnotes?|footnotecodes|notes?|comments?)
    | structure(name)? | action | valid(from|to) | lastupdated?(date)? | updated? | .*mise[aà]jour
    | decimals? | unitmult(iplier)? | powercode(code)? | scal(e|ing|ar)(factor|id)?
    | time(format|percollect) | baseper(iod)? | baseyear | unitindexbase | referenceperiod(code)?
    | title.* | description | (series|subject)descriptor | remarks? | source(agency|pub|detail)?
    | breaks | collection | coverage | compil.* | dissorg | domserids | publ(ecb|mu|public)
    | terminated | dguid | coordinate | uomid | availability | countryiso3code | estimatesstartafter
    | (time|zeit)code | \d+(variable|merkmal)code | valueq | bbk(title|unit|decimals|diff).*""",
    re.VERBOSE,
)
#: Those of them that no provider has as a dimension, wherever the column stands.
_NEVER_DIMENSION = re.compile(
    r"""obs.* | (conf|data|value)status | (foot)?notes? | comments? | remarks? | flags?
    | structure(name)? | action | valid(from|to) | .*update.* | .*mise[aà]jour | decimals?
    | unitmult(iplier)? | powercode(code)? | timeformat | title.* | description | bbk.*""",
    re.VERBOSE,
)
#: The status of people, which is a dimension, unlike that of a value.
_PEOPLES_STATUS = re.compile(
    r"(w|mar|.*(labou?r(force)?|lfs|employment|activity|work(ing)?|professional|marital))status"
)
_PLACE = re.compile(
    r"(country|geo|location|refarea|region|entity|economy|iso[23]?c?|land|pays|país|paese)"
    r"(code|name|id)?"
)
#: The note for a file whose ids could be those of any other measure.
PLACES_ONLY = "The ids name only places. --prefix keeps them apart from those of another measure."
_WHOLE_KEYS = ("seriesid", "key", "serieskey", "idbank", "vector", "cdid", "mnemonic")
_EDITIONS = {"revdate", "revisiondate", "edition", "edi", *RELEASED_NAMES}


def is_attribute(name: str) -> bool:
    """Whether a column of this name, as `key` spells it, is no part of a series' id."""
    return was_attribute(name) and not _PEOPLES_STATUS.fullmatch(name)


def was_attribute(name: str) -> bool:
    """Whether an earlier release left a column of this name out of an id."""
    return _ATTRIBUTE.fullmatch(name) is not None


def is_never_dimension(name: str) -> bool:
    """Whether a column of this name is an attribute even where it stands among the dimensions."""
    return was_attribute(name) and _NEVER_DIMENSION.fullmatch(name) is not None


def is_place(name: str) -> bool:
    """Whether a column of this name, as `key` spells it, says which country or region."""
    return _PLACE.fullmatch(name) is not None


def spelt_out(names: list[str]) -> set[int]:
    """The columns that give in words what another gives as a code."""
    keys = [key(name) for name in names]
    coded = {
        re.sub(r"(codes?|id)$", "", name) for name in keys if name.endswith(("code", "codes", "id"))
    }
    stems = [re.sub(r"(names?|labels?|title)$", "", name) for name in keys]
    twins = {
        n
        for n, stem in enumerate(stems)
        if stem in coded and keys[n] and keys[n] not in VALUE_NAMES
    }
    # The OECD and the BIS put each name after its code: LOCATION, Country, SUBJECT, Subject.
    capitals = [name.isupper() for name in names]
    pairs = [
        n
        for n in range(1, len(names))
        if capitals[n - 1] and names[n][:1].isupper() and not capitals[n]
    ]
    alike = any(keys[n].startswith(keys[n - 1]) for n in pairs)
    return twins | set(pairs if alike and len(pairs) > 1 else ())


def identifying(names: list[str], cells: list[pl.Series]) -> list[int]:
    """Which of these columns of labels make the ids: one of whole keys, or else every dimension."""
    keys = [key(name) for name in names]
    twins = spelt_out(names)
    kept = [n for n, name in enumerate(keys) if n not in twins and cells[n].is_not_null().any()]
    places = [cells[n] for n in kept if is_place(keys[n])]
    for n in kept:
        has_place = all(
            pl.select(pl.lit(cells[n]).str.contains(pl.lit(place), literal=True).all()).item()
            for place in places
        )
        whole = keys[n] in _WHOLE_KEYS or (
            keys[n] in ("series", "seriescode") and places and has_place
        )
        if whole and not cells[n].has_nulls():
            return [n]
    kept = [n for n in kept if not is_attribute(keys[n])] or kept[:1]
    # Of a description and a code under no names, the code.
    codes = [
        n for n in kept if cells[n].str.contains(r"^[A-Z][A-Z0-9_.]{4,}$").fill_null(False).all()
    ]
    return codes if len(codes) == 1 and not any(keys[n] for n in kept) else kept


def is_edition(name: str, codes: pl.Series) -> bool:
    """Whether a dimension counts vintages: it is named so, and its codes are days or months."""
    if name not in _EDITIONS:
        return False
    stamps = [parse_stamp(code) for code in codes.drop_nulls().unique()]
    dated = [stamp is not None and stamp.grain in ("day", "month") for stamp in stamps]
    # An edition may be an ordinary code. Under the other names, an odd code is a damaged date.
    return bool(dated) and (all(dated) if name.startswith("edi") else any(stamps))


def joined(parts: list[pl.Series], count: int) -> pl.Series:
    """For each of `count` rows, its labels joined by points."""
    if not parts:
        return pl.repeat("", count, eager=True)
    labels = pl.DataFrame({str(n): part.replace("", None) for n, part in enumerate(parts)})
    return labels.select(pl.concat_str(pl.all(), separator=".", ignore_nulls=True)).to_series()


def join_ids(file: File, parts: list[pl.Series], count: int) -> pl.Series:
    """The same as ids, once --series is applied."""
    ids = joined(parts, count)
    if parts and file.options.series is None:
        return ids.replace("", None)
    distinct = ids.unique().sort()
    return ids.replace(distinct, named(file, distinct.to_list()))


def stated_frequencies(ids: pl.Series, said: pl.Series) -> dict[str, str]:
    """The frequency of each series for which `said` gives exactly one."""
    words = {text: frequency_named(text) for text in said.drop_nulls().unique()}
    stated = said.replace_strict(words, default=None, return_dtype=pl.String)
    pairs = pl.DataFrame({"id": ids, "frequency": stated}).drop_nulls().unique()
    return dict(pairs.filter(pl.col("id").is_unique()).iter_rows())


def clashes(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows that give one series, period and release different values, side by side."""
    same = [name for name in ("series_id", "period", "grain", "date_0") if name in rows.columns]
    values = rows.drop_nulls(["series_id", "period", "value"]).select(*same, "value", "line")
    values = values.filter(pl.struct(same).is_duplicated()).unique([*same, "value"], keep="first")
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
