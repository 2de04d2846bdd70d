"""Start Python processes and servers that end with the block that needs them."""

import gc
import os
import runpy
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sglmidas._errors import ConfigError, SglmidasError

HOST = "127.0.0.1"
_START_SECONDS = 180
_STOP_SECONDS = 15


def collect_garbage_rarely() -> None:
    """For a process of our own: the libraries make a million objects, and none is garbage."""
    gc.set_threshold(100_000, 50)


def python_process(
    module: str, *arguments: str, env: Mapping[str, str] | None = None, **options: Any
) -> "subprocess.Popen[bytes]":
    """Run a module with this interpreter and this copy of the package, whatever the folder."""
    environ = {**os.environ, "PYTHONIOENCODING": "utf-8", **(env or {})}
    home = Path(__file__).resolve().parents[2]
    if home.name not in ("site-packages", "dist-packages"):
        paths = filter(None, [str(home), environ.get("PYTHONPATH")])
        environ["PYTHONPATH"] = os.pathsep.join(paths)
    command = [sys.executable, "-P", "-m", module, *arguments]
    return subprocess.Popen(command, env=environ, **options)


@contextmanager
def server(
    module: str, *arguments: str, port: int, log: Path, **options: Any
) -> Iterator["subprocess.Popen[bytes]"]:
    """Run a module that takes --host and --port on loopback, with its output in `log`."""
    if not 0 < port < 65536:
        raise ConfigError(f"--port must be from 1 to 65535, not {port}")
    if not _is_free(port):
        raise ConfigError(f"port {port} is in use; choose another with --port")
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("wb") as output:
        process = python_process(
            *(__name__, module, *arguments, "--host", HOST, "--port", str(port)),
            stdin=subprocess.PIPE,  # its lifeline
            stdout=output,
            stderr=output,
            **_own_group() | options,
        )
    try:
        with _terminate_as_interrupt():
            deadline = time.monotonic() + _START_SECONDS
            while not _listens(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise SglmidasError(f"the server on port {port} did not start; see {log}")
                time.sleep(0.05)
            yield process
    finally:
        _stop(process)


def _own_group() -> dict[str, Any]:
    """Options that keep Ctrl-C from a server, so that its clients can finish before it stops."""
    if sys.platform == "win32":  # which ignores `start_new_session`
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def free_port(preferred: int | None = None) -> int:
    """A port of loopback that nothing holds: `preferred`, if that is one."""
    if preferred and _is_free(preferred):
        return preferred
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def _is_free(port: int) -> bool:
    # Both tests are needed: macOS lets one bind beside a server that listens on all addresses,
    # and Windows reserves ports on which nothing listens.
    try:
        socket.create_server((HOST, port)).close()
    except OSError:
        return False
    return not _listens(port)


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """Let a service manager's stop signal, or a closed terminal, clean up as Ctrl-C does."""
    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    fatal = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in fatal:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)


def _stop(process: "subprocess.Popen[bytes]") -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    else:
        # Where a group holds only processes that have ended, macOS raises `PermissionError`.
        gone = (ProcessLookupError, PermissionError)
        with suppress(*gone, subprocess.TimeoutExpired):
            os.killpg(process.pid, signal.SIGTERM)
            process.wait(_STOP_SECONDS)
        with suppress(*gone):
            os.killpg(process.pid, signal.SIGKILL)
    process.communicate()


def _end_with_parent() -> None:
    """Nothing is ever written to standard input: it closes when the parent ends, even by a kill."""
    os.read(0, 1)
    os.killpg(0, signal.SIGTERM)


if __name__ == "__main__":
    if sys.platform != "win32":
        threading.Thread(target=_end_with_parent, daemon=True).start()
    collect_garbage_rarely()
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
