"""The process that talks to MLflow, as seen by its parent.

MLflow takes seconds to import, and keeps its settings in globals and the environment. In a process
of its own it starts up while the parent fits models, and the caller's own use of it is untouched.
This module imports nothing large, so that the command line can start that process first.
"""

import atexit
import json
import logging
import os
import subprocess
import threading
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from sglmidas._util._processes import python_process

_log = logging.getLogger(__name__)

_lock = threading.Lock()
#: By the id of the parent, since a fork must not share its parent's pipes.
_processes: dict[int, "subprocess.Popen[bytes]"] = {}


def warm_up(root: Path, *, figures: bool = False) -> None:
    """Have MLflow loaded by the time that a run is stored. Whatever fails here is said later."""
    with suppress(OSError, ValueError, AttributeError), _lock:
        settings = tomllib.loads((root / "sglmidas.toml").read_text(encoding="utf-8-sig"))
        if settings.get("tracking", {}).get("enabled", True):
            _send(root, action="prepare", figures=figures)


def deliver(root: Path, target: str) -> list[str]:
    """Log a target's pending runs, and return the problems that a later try may overcome.

    A tracking URI that can never work is warned of here.
    """
    with _lock:
        try:
            process = _send(root, action="log", target=target)
            assert process.stdout is not None
            if reply := process.stdout.readline():
                answer = json.loads(reply)
                if "warning" in answer:
                    _log.warning("The results are stored, but %s", answer["warning"])
                return list(answer.get("problems", []))
            problem = f"the logging process ended with status {process.wait()}"
        except OSError as error:
            problem = f"the logging process failed: {error}"
        except BaseException:
            dismiss()  # or its answer would be taken for the next one
            raise
        dismiss()
        return [problem]


@atexit.register
def dismiss() -> None:
    """End the process. It may be stopped at any moment: the next one takes up what it left."""
    if process := _processes.pop(os.getpid(), None):
        process.kill()
        with suppress(OSError):
            process.communicate()


def _send(root: Path, **request: Any) -> "subprocess.Popen[bytes]":
    process = _processes.get(os.getpid())
    if process is None or process.poll() is not None:
        dismiss()
        process = _processes[os.getpid()] = python_process(
            "sglmidas.tracking._session",
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # MLflow's own messages may quote a password
        )
    request |= {"root": str(root.resolve()), "cwd": str(Path.cwd()), "environ": dict(os.environ)}
    assert process.stdin is not None
    process.stdin.write(json.dumps(request).encode() + b"\n")
    process.stdin.flush()
    return process
