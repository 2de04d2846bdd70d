"""Plain text for a terminal."""

from collections.abc import Iterable, Sequence
from numbers import Number


def printable(text: str) -> str:
    """Spell out control characters, so that a series' name cannot steer the terminal."""
    return (
        text
        if text.isprintable()
        else "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
    )


def some(items: Sequence[str], shown: int = 6) -> str:
    """The first few of a list, for a message."""
    more = f" and {len(items) - shown} more" if len(items) > shown else ""
    return ", ".join(items[:shown]) + more


def text_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], digits: int | None = None
) -> str:
    """Aligned columns, numbers to the right. Without `digits`, floats are shown in full."""

    def show(cell: object) -> str:
        if isinstance(cell, float) and digits is not None:
            return f"{cell:z.{digits}f}"
        return "" if cell is None else printable(str(cell))

    rows = list(rows)
    lines = [[show(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    numeric = [any(isinstance(row[k], Number) for row in rows) for k in range(len(header))]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(line, widths, numeric, strict=True)
        ).rstrip()
        for line in lines
    )
