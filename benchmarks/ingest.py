"""How the time and memory of ingesting grow with a file's size, on simulated files.

    python benchmarks/ingest.py [--store] [LAYOUT ...]

Each layout is read at one size and at ten times that, each in a process of its own after a small
file has warmed it up. Linear growth is a ratio of ten or less. With --store the file also passes
the gate and is stored. Peak memory is read from /proc, so this runs on Linux.
"""

import argparse
import json
import multiprocessing
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import xlsxwriter

MONTHS = [f"{year}-{month:02}" for year in range(1995, 2020) for month in range(1, 13)]
SERIES = 300  # times 300 months: more values than the largest office file that was tried


def sdmx_csv(path: Path, values: np.ndarray) -> None:
    lines = (
        f"X:SIM(1.0),M,S{n},{month},{value},A\n"
        for n, row in enumerate(values)
        for month, value in zip(MONTHS, row, strict=True)
    )
    path.write_text("DATAFLOW,FREQ,ITEM,TIME_PERIOD,OBS_VALUE,OBS_STATUS\n" + "".join(lines))


def keyed(path: Path, values: np.ndarray) -> None:
    sdmx_csv(path, values)
    body = path.read_text().partition("\n")[2].replace("X:SIM(1.0),", "")
    path.write_text("frequency,country,date,pay,status\n" + body)


def sdmx_ml(path: Path, values: np.ndarray) -> None:
    def series(n: int) -> str:
        pairs = zip(MONTHS, values[n], strict=True)
        inside = "".join(f'<Obs TIME_PERIOD="{m}" OBS_VALUE="{v}"/>' for m, v in pairs)
        return f'<Series FREQ="M" ITEM="S{n}">{inside}</Series>'

    body = "".join(map(series, range(len(values))))
    path.write_text(f"<StructureSpecificData><DataSet>{body}</DataSet></StructureSpecificData>")


def json_stat(path: Path, values: np.ndarray) -> None:
    codes = {"item": [f"S{n}" for n in range(len(values))], "time": MONTHS}
    cube = {"id": list(codes), "size": list(values.shape), "value": values.ravel().tolist()}
    cube["dimension"] = {name: {"category": {"index": index}} for name, index in codes.items()}
    path.write_text(json.dumps(cube))


def editions(path: Path, values: np.ndarray) -> None:
    """Twenty flagged vintages of each series, with the periods across."""
    lines = (
        f"M,2020-01-{n % 20 + 1:02},S{n // 20}\t" + " p\t".join(map(str, row))
        for n, row in enumerate(values)
    )
    path.write_text("\n".join(["freq,revdate,item\\TIME_PERIOD\t" + "\t".join(MONTHS), *lines]))


def stacked(path: Path, values: np.ndarray) -> None:
    top = [
        ["Unit", *["Index"] * len(values)],
        ["Series ID", *(f"S{n}" for n in range(len(values)))],
    ]
    body = [[month, *map(str, row)] for month, row in zip(MONTHS, values.T, strict=True)]
    path.write_text("\n".join(",".join(row) for row in top + body))


def workbook(path: Path, values: np.ndarray) -> None:
    """Periods across."""
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["name", *MONTHS])
        for n, row in enumerate(values):
            sheet.write_row(n + 1, 0, [f"S{n}", *row])


LAYOUTS = {
    f.__name__: f for f in (sdmx_csv, keyed, sdmx_ml, json_stat, editions, stacked, workbook)
}


def megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def measure(small: Path, path: Path, store: bool) -> tuple[float, float]:
    """CPU seconds, and the megabytes by which the process grew."""
    from sglmidas.sources._read import read_path

    if store:
        from sglmidas import Workspace

        workspace = Workspace.init(path.with_name(path.name + "-workspace"), preset="us-gdp")
        workspace.ingest(small, prefix="warm_")
    list(read_path(small))
    before, start = megabytes("VmRSS"), time.process_time()
    if store:
        workspace.ingest(path)
    else:
        list(read_path(path))
    return time.process_time() - start, megabytes("VmHWM") - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("layouts", nargs="*", metavar="LAYOUT", help=", ".join(LAYOUTS))
    parser.add_argument("--store", action="store_true")
    args = parser.parse_args()
    spawn = multiprocessing.get_context("spawn")
    print(f"{'layout':10} {'values':>17} {'CPU s':>12} {'ratio':>6} {'memory MB':>12} {'ratio':>6}")
    for name in args.layouts or LAYOUTS:
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, str(count)) for count in (2, SERIES, 10 * SERIES)]
            for path in paths:
                shape = (int(path.name), len(MONTHS))
                LAYOUTS[name](path, np.random.default_rng(0).normal(100, 1, shape).round(3))
            with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
                one, ten = (
                    pool.submit(measure, paths[0], p, args.store).result() for p in paths[1:]
                )
        count = SERIES * len(MONTHS)
        print(
            f"{name:10} {count:8,} {10 * count:8,} {one[0]:5.1f} {ten[0]:6.1f} "
            f"{ten[0] / one[0]:6.1f} {one[1]:5.0f} {ten[1]:6.0f} {ten[1] / one[1]:6.1f}"
        )


if __name__ == "__main__":
    main()
