"""The sections for MLflow and the schedule. Neither changes a number."""

import re

from pydantic import field_validator

from sglmidas.settings._section import Section


class Tracking(Section):
    """Where runs are logged, and the alias of the published model."""

    enabled: bool = True
    uri: str | None = None
    experiment: str | None = None
    alias: str = "published"

    @field_validator("alias")
    @classmethod
    def _fit_for_mlflow(cls, value: str) -> str:
        if not re.fullmatch(r"(?!latest$|v\d+$)[\w-]+", value, re.IGNORECASE):
            raise ValueError("MLflow takes letters, digits, _ and -, but not 'latest' or 'v1'")
        return value


class Schedule(Section):
    """When `serve` runs the flow."""

    cron: str = "0 9 * * 1-5"
    timezone: str = "UTC"
