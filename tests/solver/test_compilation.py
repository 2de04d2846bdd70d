import os
import shutil
import subprocess
import sys
from pathlib import Path

import sglmidas
from sglmidas.solver._path import ensure_compiled

THREADS = """
import sys
from concurrent.futures import ThreadPoolExecutor
import sglmidas.estimators._tuning
from sglmidas.solver._path import ensure_compiled, sgl_path

def work(_):
    ensure_compiled(print)
    return sgl_path([[0], [1]], [0, 1], [0], l1_ratio=1, lambdas=[0.125]).coef.item()

print([round(value, 6) for value in ThreadPoolExecutor(2).map(work, range(2))])
assert not {"sklearn", "pandas", "scipy.stats"} & set(sys.modules)
"""
STOP_AT_NOTICE = """
import sys
from sglmidas.solver._path import ensure_compiled
ensure_compiled(lambda message: (print(message, flush=True), sys.exit()))
"""


def run(script, folder=None, **settings):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment = {**inherited, **settings} if folder else None
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


def read_only_install(folder):
    """A copy of the package where no cache can be written, not even by root."""
    ignore = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(sglmidas.__file__).parent, folder / "sglmidas", ignore=ignore)
    (package / "solver" / "__pycache__").touch()
    return package


def test_a_compiled_solver_loads_in_silence():
    ensure_compiled()
    assert run(THREADS) == "[0.5, 0.5]\n"


def test_read_only_install_compiles_once_until_a_kernel_changes(tmp_path):
    package = read_only_install(tmp_path)
    home = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    notice, result = run(THREADS, tmp_path, **home).splitlines()
    assert "This happens once" in notice
    assert result == "[0.5, 0.5]"
    assert run(STOP_AT_NOTICE, tmp_path, **home) == ""

    with (package / "solver" / "_linalg.py").open("a") as kernels:
        kernels.write("# changed\n")
    assert "Compiling" in run(STOP_AT_NOTICE, tmp_path, **home)


def test_without_any_writable_folder_it_says_what_to_set(tmp_path):
    read_only_install(tmp_path)
    (tmp_path / "home").touch()
    home = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    assert "NUMBA_CACHE_DIR" in run(STOP_AT_NOTICE, tmp_path, **home)
