"""Starting and stopping a server on Windows and macOS, with their system calls mocked."""

import signal
import subprocess
import sys
from unittest.mock import Mock

import pytest

from sglmidas._util import _processes


@pytest.fixture
def start(monkeypatch):
    started = Mock(return_value=Mock(pid=1234))
    monkeypatch.setattr(_processes, "python_process", started)
    monkeypatch.setattr(_processes, "_is_free", lambda port: True)
    monkeypatch.setattr(_processes, "_listens", lambda port: True)
    return started


def test_on_windows_a_server_is_out_of_reach_of_ctrl_c(start, monkeypatch, tmp_path):
    monkeypatch.setattr(_processes, "sys", Mock(platform="win32"))
    monkeypatch.setattr(_processes, "subprocess", system := Mock(CREATE_NEW_PROCESS_GROUP=512))
    with _processes.server("any", port=4200, log=tmp_path / "log"):
        assert start.call_args.kwargs["creationflags"] == 512
    assert system.run.call_args.args[0][-1] == "1234"


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize("error", [PermissionError, ProcessLookupError])
def test_a_server_that_has_ended_is_collected(start, monkeypatch, tmp_path, error):
    monkeypatch.setattr(_processes.os, "killpg", send := Mock(side_effect=error))
    with _processes.server("any", port=4200, log=tmp_path / "log") as process:
        assert start.call_args.kwargs["stdin"] == subprocess.PIPE
    assert [call.args[1] for call in send.call_args_list] == [signal.SIGTERM, signal.SIGKILL]
    process.communicate.assert_called_once()
