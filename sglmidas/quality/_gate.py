"""Run a Great Expectations suite on a table of evidence, and act on the outcome."""

import json
import threading
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import polars as pl

from sglmidas._errors import ConfigError, DataWarning, QualityError
from sglmidas._util._imports import deferring, heavy_import
from sglmidas._util._resources import resource

_EXAMPLES = 5
_ROWS_AT_A_TIME = 1_000_000
_ONE_AT_A_TIME = threading.Lock()  # a context holds one active batch


@dataclass(frozen=True)
class Check:
    """The outcome of one expectation: a row of the table `validations`."""

    subject: str
    suite: str
    expectation: str
    severity: str
    success: bool
    n_checked: int
    n_failed: int
    examples: str | None

    @property
    def blocks(self) -> bool:
        return not self.success and self.severity == "critical"

    def __str__(self) -> str:
        more = ", ..." if self.n_failed > _EXAMPLES else ""
        return (
            f"expected that {self.expectation}; {self.n_failed} of {self.n_checked} fail: "
            f"{self.examples}{more}"
        )


@cache
def _batch_definition() -> Any:
    # Only its distribution tests need scipy.stats, which takes half a second to import.
    with heavy_import(), deferring("scipy.stats"):
        import great_expectations as gx
        from great_expectations.data_context.types import base

    settings = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(project_config=settings, mode="ephemeral")
    asset = context.data_sources.add_pandas("sglmidas").add_dataframe_asset("evidence")
    return asset.add_batch_definition_whole_dataframe("whole")


class Gate:
    """The suites of a workspace: its own files in `folder`, else the package's.

    `known_ahead` says of a series id whether its values may come before their periods.
    """

    def __init__(self, folder: Path, known_ahead: Callable[[str], bool] = lambda _: False) -> None:
        self._folder = folder
        self.known_ahead = known_ahead

    def load(self) -> None:
        """Start Great Expectations now. That takes seconds, which the first `run` would spend."""
        with _ONE_AT_A_TIME:
            _batch_definition()

    def run(
        self,
        suite: str,
        subject: str,
        evidence: pl.DataFrame,
        describe: Callable[[dict[str, Any], str], str],
    ) -> list[Check]:
        """Check `evidence`. `describe` names a failing row, given the column that failed."""
        if not evidence.height:
            return []
        path = self._folder / f"{suite}.json"
        path = path if path.exists() else resource(f"expectations/{suite}.json")
        failures: dict[tuple[str, str], tuple[int, list[str]]] = {}
        for part in evidence.iter_slices(_ROWS_AT_A_TIME):
            for outcome in _validate(path, part):
                config, result = outcome.expectation_config, outcome.result
                key = (config.description or config.type, config.severity.value)
                count, examples = failures.get(key, (0, []))
                if not outcome.success:
                    column = config.kwargs.get("column", "")
                    rows = result.get("partial_unexpected_index_list") or []
                    examples += [describe(part.row(row, named=True), column) for row in rows]
                    count += result.get("unexpected_count") or 1
                failures[key] = count, examples
        return [
            Check(
                subject,
                suite,
                expectation,
                severity,
                not count,
                evidence.height,
                count,
                "; ".join(examples[:_EXAMPLES]) or None,
            )
            for (expectation, severity), (count, examples) in failures.items()
        ]


def _validate(path: Path, evidence: pl.DataFrame) -> Any:
    with _ONE_AT_A_TIME:
        definition = _batch_definition()
        import great_expectations as gx

        try:
            content = json.loads(path.read_text(encoding="utf-8-sig"))
            suite = gx.ExpectationSuite(content["name"], content["expectations"])
        except Exception as error:
            raise ConfigError(f"{path}: not a Great Expectations suite: {error}") from None
        batch = definition.get_batch({"dataframe": evidence.to_pandas()})
        # Asking which rows fail doubles an expectation's cost, so only those that fail are asked.
        results = batch.validate(suite, result_format="BOOLEAN_ONLY").results
        detail = {"result_format": "SUMMARY", "partial_unexpected_count": _EXAMPLES}
        for outcome in results:
            if not outcome.success:
                expectation = outcome.expectation_config.to_domain_obj()
                outcome.result = batch.validate(expectation, result_format=detail).result
    for outcome in results:
        if not outcome.success and not outcome.result:  # it could not be evaluated
            raise ConfigError(
                f"{path}: {outcome.expectation_config.type} cannot be checked; the columns are "
                f"{', '.join(evidence.columns)}"
            )
    return results


def enforce(checks: Iterable[Check], consequence: str, remedy: str = "") -> None:
    """Raise if a blocking check failed; else warn of the other failures."""
    failed = [check for check in checks if not check.success]
    if blocking := [check for check in failed if check.blocks]:
        reasons = "\n  ".join(str(check) for check in blocking)
        raise QualityError(f"{blocking[0].subject}: {consequence}:\n  {reasons}{remedy}")
    for check in failed:
        warnings.warn(f"{check.subject}: {check}", DataWarning, stacklevel=2)
