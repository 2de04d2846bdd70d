"""Ingest all FRED-MD vintages, and then the same with ten times the series.

python benchmarks/archive.py
"""

import io
import tarfile
import tempfile
import time
from pathlib import Path

from _processes import DATA, measure

from sglmidas import Workspace

ARCHIVE = DATA / "extra" / "fred_md_vintages.tar.xz"


def widen(target: Path, times: int) -> None:
    """The archive with each file's columns repeated under new names."""
    with tarfile.open(ARCHIVE) as source, tarfile.open(target, "w:gz", compresslevel=1) as wide:
        for member in source:
            if (file := source.extractfile(member)) is None:
                continue
            header, *rows = (line.partition(b",") for line in file.read().splitlines())
            names = [b"%s_%d" % (n, k) for k in range(times) for n in header[2].split(b",")]
            lines = [b",".join([header[0], *names])]
            lines += [b",".join([first, *[rest] * times]) for first, _, rest in rows]
            content = b"\n".join(lines) + b"\n"
            member.size = len(content)
            wide.addfile(member, io.BytesIO(content))


def main(scratch: Path) -> None:
    widen(scratch / "tenfold.tar.gz", 10)
    runs = []
    for name, archive in (("FRED-MD", ARCHIVE), ("tenfold", scratch / "tenfold.tar.gz")):
        workspace = Workspace.init(scratch / name, preset="us-gdp")
        runs.append(run := measure("-w", workspace.path, "ingest", archive))
        start = time.perf_counter()
        vintage = workspace.sql("FROM as_of(DATE '2015-06-30')")
        seconds = time.perf_counter() - start
        rows = workspace.sql("SELECT count(*) FROM vintages").item()
        print(
            f"{name}: {rows} rows in {run.seconds:.1f} s and {run.megabytes:.0f} MB; "
            f"as_of gives {vintage.height} rows in {seconds:.2f} s"
        )
    small, large = runs
    print(
        f"ten times the data: {large.seconds / small.seconds:.1f}x the time, "
        f"{large.megabytes / small.megabytes:.1f}x the memory"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
