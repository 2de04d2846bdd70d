"""The largest inputs that are read. Each is far above real use, and checked before the work."""

from sglmidas._errors import SourceError

MIB = 2**20

FILE_BYTES = 512 * MIB  # a file or a download, as it comes and once unpacked
ARCHIVE_BYTES = 8192 * MIB  # all the files of an archive, unpacked
XML_BYTES = 256 * MIB
JSON_BYTES = 64 * MIB  # parsed whole, which takes about ten times that in memory
NESTING = 32  # levels of XML or JSON
ARCHIVE_FILES = 20_000
COLUMNS = 20_000
CELLS = 100_000_000


def check_bytes(origin: str, what: str, size: int, limit: int) -> None:
    """Refuse `what` if its size in bytes is over the limit."""
    if size > limit:
        raise SourceError(
            f"{origin}: {what} is over the limit of {limit / MIB:,.0f} MiB. Split it into parts."
        )


def check_count(origin: str, things: str, count: int, limit: int) -> None:
    """Refuse a file with more of these things than the limit."""
    if count > limit:
        raise SourceError(f"{origin}: over the limit of {limit:,} {things}. Split it into parts.")
