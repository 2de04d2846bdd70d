"""Run sglmidas as a whole process, and measure it."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Measured:
    seconds: float
    cpu_seconds: float  # of the process and the children that it waited for
    megabytes: float  # the peak resident memory of the process and its children together
    messages: str


def measure(*words: object, checkout: Path | None = None) -> Measured:
    """Run a command, with the package in `checkout` if one is given."""
    env = os.environ | ({"PYTHONPATH": str(checkout)} if checkout else {})
    with tempfile.TemporaryFile("w+") as messages:
        command = [sys.executable, "-P", "-m", "sglmidas", *map(str, words)]
        start, spent, peak = time.perf_counter(), _children_cpu(), 0
        process = subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL, stderr=messages)
        while True:
            peak = max(peak, _resident(process.pid))
            try:
                process.wait(0.05)
                break
            except subprocess.TimeoutExpired:
                pass
        seconds = time.perf_counter() - start
        messages.seek(0)
        text = messages.read()
    if process.returncode:
        raise SystemExit(text)
    return Measured(seconds, _children_cpu() - spent, peak / 1e6, text)


def _children_cpu() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _resident(pid: int) -> int:
    """Bytes in memory, from Linux's /proc."""
    try:
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        lists = [path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children")]
    except OSError:
        return 0
    children = sum(_resident(int(child)) for text in lists for child in text.split())
    return pages * os.sysconf("SC_PAGE_SIZE") + children
