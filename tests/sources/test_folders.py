"""Folders, archives, panels of vintages, and the limits."""

import gzip
import hashlib
import io
import random
import tarfile
import zipfile
from pathlib import Path

import pytest

from sglmidas._errors import SourceError
from sglmidas.sources._read import list_inputs, read_path
from sglmidas.sources.parsing import _limits
from tests.sources.helpers import as_of, column, months, read, rows, workbook

SMALL = column(months(2020, 3))


def fred_md(series):
    """A file from {name: values}, monthly from 2015."""
    lines = [["sasdate", *series], ["Transform:", *"5" * len(series)]]
    for day, *cells in zip(months(2015, 99), *series.values(), strict=False):
        lines.append([f"{day.month}/1/{day.year}", *("" if c is None else str(c) for c in cells)])
    return "\n".join(map(",".join, lines))


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def tarred(files, mode="w:gz"):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode=mode) as archive:
        for name, text in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text.encode()))
    return content.getvalue()


def test_a_folder_is_read_in_order_without_its_clutter(tmp_path):
    clutter = ["README.txt", "LICENSE", ".hidden.csv", ".git/config", "~$book.xlsx", "notes.pdf"]
    clutter += ["a.csv.crdownload", "c.csv", "c.csv.part", "__MACOSX/a.csv", "a.csv~"]
    data = ["a.csv", "b/license_plates.csv", "z.csv"]
    folder = write(tmp_path / ".cache", dict.fromkeys(clutter, "x") | dict.fromkeys(data, SMALL))
    assert list_inputs(folder) == [folder / name for name in data]
    assert [Path(batch.origin) for batch in read_path(folder)] == list_inputs(folder)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(SourceError, match=r"gone\.csv: cannot be read"):
        list(read_path(tmp_path / "gone.csv"))


@pytest.mark.parametrize("pack", ["folder", zipped, tarred])
def test_a_panel_gives_back_every_vintage_from_its_changes(tmp_path, pack):
    draw = random.Random(0)
    truth, files = {}, {}
    for n, month in enumerate(months(2017, 12)):
        series = {name: draw.choices([1, 2, None], [8, 1, 1], k=20 + n) for name in "ABC"}
        series["D" if n > 5 else "C"] = series.pop("C")
        truth[month] = series
        # The folders' order is not the vintages'.
        files[f"{draw.choice('xyz')}/{month:%Y-%m}.csv"] = fred_md(series)
    files = dict(sorted(files.items()))
    if pack == "folder":
        path = write(tmp_path, files)
    else:
        (path := tmp_path / "all").write_bytes(pack(files))
    assert list_inputs(path) == [path]
    (batch,) = read_path(path)
    for month, series in truth.items():
        known = as_of(batch, f"{month:%Y-%m}-31")
        for name, cells in series.items():
            held = {period: value for (s, period), value in known.items() if s == name}
            assert held == {str(p): v for p, v in zip(months(2015, 99), cells, strict=False) if v}
    assert batch.snapshots.height == 36
    assert batch.observations.height < sum(3 * (20 + n) for n in range(12)) / 2
    assert max(row[3] for row in rows(batch) if row[0] == "C") == "2017-06-30"
    if pack != "folder":
        assert batch.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()


def test_a_panel_among_other_files_is_one_unit(tmp_path):
    panel = {
        "2017-01.csv": fred_md({"AMBSL": [1] * 14}),
        "2017-02.csv": fred_md({"BOGMBASE": [2] * 14}),
    }
    others = {"2017-03.csv": SMALL, "bad.csv": "?", "current.csv": fred_md({"A": [3] * 14})}
    units = list_inputs(write(tmp_path, panel | others))
    assert [unit.name for unit in units] == ["[fred_md files]", *others]
    (batch,) = read_path(units[0])
    assert {row[3] for row in rows(batch)} == {"2017-01-31", "2017-02-28"}
    assert "BOGMBASE takes the place of AMBSL from 2017-02-28" in batch.notes[0]
    assert next(read_path(tmp_path)).origin == batch.origin


def test_a_vintage_twice_must_be_the_same(tmp_path):
    text = fred_md({"A": [1] * 14})
    (batch,) = read_path(write(tmp_path, {"a/2017-01.csv": text, "b/2017-01.csv": text}))
    assert batch.observations.height == 14
    write(tmp_path, {"b/2017-01.csv": fred_md({"A": [2] * 14})})
    with pytest.raises(SourceError, match="the two differ"):
        list(read_path(tmp_path))


def test_a_bad_vintage_is_named_inside_its_archive():
    files = {
        "md/2017-01.csv": fred_md({"A": [1] * 14}),
        "md/2017-02.csv": fred_md({"A": [1] * 13 + ["x"]}),
    }
    with pytest.raises(SourceError, match=r"all\.zip/md/2017-02\.csv, line 16, column 'A'"):
        read(zipped(files), "all.zip")


def test_an_archive_writes_nothing_where_its_names_point(tmp_path):
    target = tmp_path / "escaped.csv"
    assert len(rows(read(tarred({str(target): SMALL})))) == 3
    assert not target.exists()


def test_an_archive_that_is_cut_off_empty_or_nested_is_refused():
    two = {"a.csv": SMALL, "b.csv": SMALL}
    for content, cause in [
        (tarred(two, "w")[:1024], "cut off"),
        (tarred(two)[:-10], "cut off"),
        (zipped(two)[:-30], "cut off"),
        (zipped({"README": "x"}), "no data files"),
        (zipped({"a.zip": zipped({"b.zip": zipped(two)})}), "nested too deep"),
    ]:
        with pytest.raises(SourceError, match=cause):
            read(content)


LONG = SMALL + " " * 5000


@pytest.mark.parametrize(
    ("limit", "size", "content", "cause"),
    [
        ("FILE_BYTES", 4000, LONG, "the file is over"),
        ("FILE_BYTES", 4000, gzip.compress(LONG.encode()), "unpacked file is over"),
        ("FILE_BYTES", 4000, zipped({"a.csv": LONG}), "unpacked file is over"),
        ("FILE_BYTES", 9000, workbook({"D": [["date", "x"], ["2020Q1", 1]]}), "unpacked workbook"),
        ("ARCHIVE_BYTES", 4000, tarred({"a.csv": LONG}), "unpacked archive is over"),
        ("ARCHIVE_FILES", 1, zipped({"a.csv": SMALL, "README": ""}), "1 files"),
        ("COLUMNS", 1, SMALL, "1 columns"),
        ("CELLS", 7, SMALL, "7 cells"),
    ],
    ids=range(8),
)
def test_limits(monkeypatch, limit, size, content, cause):
    assert rows(read(content))
    monkeypatch.setattr(_limits, limit, size)
    with pytest.raises(SourceError, match=cause):
        read(content)


def test_a_stray_cell_in_a_sheets_far_corner_is_refused_before_it_is_loaded():
    sheet = [["date", "x"], ["2020Q1", 1], *[[]] * 9000, [None] * 16000 + ["stray"]]
    with pytest.raises(SourceError, match="100,000,000 cells"):
        read(workbook({"D": sheet}))
