"""Stop, with the cause, if sglmidas cannot be installed with the Python that runs this.

It must itself run on any Python, so it keeps to old syntax.
"""

import platform
import sys
import sysconfig

OLDEST, NEWEST = (3, 11), (3, 14)


def obstacle(version, build):
    """`build` is as sysconfig gives it, such as "win-amd64"."""
    if not OLDEST <= version <= NEWEST:
        return (
            "sglmidas needs Python %d.%d to %d.%d, and this is %d.%d. "
            % (OLDEST + NEWEST + version)
            + "Delete .venv if there is one, and name another: make PYTHON=python3.13"
        )
    if build.startswith("macosx") and build.endswith("x86_64"):
        return "numba has no build for Intel Macs. On Apple silicon, use a Python for arm64."
    if build in ("win32", "win-arm64"):
        return "On Windows, sglmidas needs the 64-bit Python for Intel and AMD (x86-64)."
    return None


if __name__ == "__main__":
    this_build = sysconfig.get_platform().replace("universal2", platform.machine())
    sys.exit(obstacle(sys.version_info[:2], this_build))
