"""The package's errors and warnings."""


class SglmidasError(Exception):
    """A problem that the user can put right. The command line prints it without a traceback."""


class ConfigError(SglmidasError):
    """The workspace's configuration, or an option, is wrong."""


class SourceError(SglmidasError):
    """A file or a provider's reply cannot be read without guessing."""


class QualityError(SglmidasError):
    """A blocking expectation failed."""


class StoreError(SglmidasError):
    """The store cannot be opened or written, or a batch contradicts it."""


class IngestError(SglmidasError):
    """Some batches were not stored. `summary` says what became of each."""

    def __init__(self, message: str, summary: object = None) -> None:
        super().__init__(message)
        self.summary = summary


class NotEnoughDataError(SglmidasError):
    """Too little was known on a date to fit a model."""


class ConvergenceWarning(UserWarning):
    """A fit stopped before its duality gap reached the tolerance."""


class TuningWarning(UserWarning):
    """Tuning chose the empty model, or a penalty at the edge of the grid."""


class DataWarning(UserWarning):
    """The data were used, but something in them deserves a look."""
