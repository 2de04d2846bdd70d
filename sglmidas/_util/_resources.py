"""Find the SQL, suites, deployments and presets, in a wheel or in a checkout."""

from pathlib import Path

from sglmidas._errors import ConfigError

_PACKAGE = Path(__file__).resolve().parents[1]


def resource(relative: str) -> Path:
    """The path of a file or folder such as ``sql/views.sql``."""
    bundled = _PACKAGE / "_bundled"
    return (bundled if bundled.is_dir() else _PACKAGE.parent) / relative


def presets() -> list[str]:
    """The names that `init --preset` takes."""
    return sorted(path.stem for path in (_PACKAGE / "presets").glob("*.toml"))


def preset_path(name: str) -> Path:
    """The config file of a preset."""
    if name not in presets():
        raise ConfigError(f"there is no preset '{name}'; choose from {', '.join(presets())}")
    return _PACKAGE / "presets" / f"{name}.toml"
