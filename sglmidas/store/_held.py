"""What a scheduled run asks of the store, so as to do no work twice."""

from datetime import date

from sglmidas.store._database import Connection

_DESIGN_OF_THE_MONTH = """
SELECT 1 FROM runs JOIN nowcasts n USING (run_id) JOIN designs d USING (model)
WHERE kind = 'nowcast' AND fingerprint = $1 AND config = $2 AND model = $3
  AND n.as_of BETWEEN date_trunc('month', $4) AND d.as_of AND d.as_of <= $4
LIMIT 1
"""


def data_checksum(connection: Connection) -> str:
    """Text that changes with the data held, and not with the results stored."""
    tables = ("vintages", "series", "ingestions")
    return repr([connection.rows(f"SELECT count(*), sum(hash(t)) FROM {t} t") for t in tables])


def holds_design(
    connection: Connection, model: str, day: date, *, fingerprint: str, specification: str
) -> bool:
    """Whether `designs` has the model's matrix from these data and this config, kept in the month
    of `day` and no later than it.

    That table names neither, so a nowcast from them, made by the matrix's day, vouches for it.
    """
    return bool(connection.rows(_DESIGN_OF_THE_MONTH, fingerprint, specification, model, day))
