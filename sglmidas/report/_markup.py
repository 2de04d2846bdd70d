"""One table, set as plain text, Markdown or LaTeX. Every name stays text in each."""

import re
from dataclasses import dataclass, field
from itertools import groupby

from sglmidas._util._text import printable

_LATEX = str.maketrans(
    {char: "\\" + char for char in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # After the \\ that ends a row, these would be read as its options.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)
#: An underscore inside a word starts no emphasis.
_MARKDOWN = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")
_NUMBER = re.compile(r"-?\d+(\.\d+)?%?\*?")


@dataclass(frozen=True)
class Table:
    """Rows of text in panels. The first column names the row, and the others hold numbers."""

    title: str
    columns: list[tuple[str, str]]  # the heading over a run of columns, and the column's own
    panels: dict[str, list[list[str]]]  # by heading, which may be empty
    notes: list[str] = field(default_factory=list)

    @property
    def spans(self) -> list[tuple[str, range]]:
        """Each upper heading, with the columns under it."""
        spans, first = [], 0
        for heading, run in groupby(upper for upper, _ in self.columns):
            spans.append((heading, range(first, first := first + len(list(run)))))
        return spans


def to_text(table: Table, width: int) -> str:
    """The grid alone. Runs of columns that do not fit in `width` go into a further grid."""
    header = [name for _, name in table.columns]
    rows = [header, *(row for panel in table.panels.values() for row in panel)]
    columns = [[printable(cell) for cell in column] for column in zip(*rows, strict=True)]
    for k, column in enumerate(columns):
        if k and any(cell.endswith("*") for cell in column):  # keep the digits in line
            column = [cell if cell.endswith("*") else cell + " " for cell in column]
        size = max(map(len, column))
        columns[k] = [cell.rjust(size) if k else cell.ljust(size) for cell in column]
    blocks = []
    for heading, span in table.spans:
        gap = " " if heading else "  "
        lines = [printable(heading), *map(gap.join, zip(*(columns[k] for k in span), strict=True))]
        blocks.append([line.rjust(max(map(len, lines))) for line in lines])
    grids = [[blocks[0]]]
    for block in blocks[1:]:
        if len(grids[-1]) > 1 and sum(len(b[0]) + 3 for b in grids[-1]) + len(block[0]) > width:
            grids.append([blocks[0]])
        grids[-1].append(block)
    return "\n\n".join(_grid(table, grid) for grid in grids)


def _grid(table: Table, blocks: list[list[str]]) -> str:
    lines = ("   ".join(parts).rstrip() for parts in zip(*blocks, strict=True))
    out = [line for line in (next(lines), next(lines)) if line]
    for heading, panel in table.panels.items():
        out += [f"-- {heading}"] * bool(heading) + [next(lines) for _ in panel]
    return "\n".join(out)


def markdown_text(text: str) -> str:
    """Text that Markdown shows as it is."""
    escaped = _MARKDOWN.sub(r"\\\g<0>", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def to_markdown(table: Table) -> str:
    """A table with its caption and notes, as Markdown."""

    def line(cells: list[str]) -> str:
        return f"| {' | '.join(cells)} |"

    header = [markdown_text(", ".join(filter(None, column[::-1]))) for column in table.columns]
    blank = [""] * (len(header) - 1)
    lines = [line(header), line([":--", *("--:" for _ in blank)])]
    for heading, panel in table.panels.items():
        if heading:
            lines.append(line([f"**{markdown_text(heading)}**", *blank]))
        lines += [line([markdown_text(cell) for cell in row]) for row in panel]
    notes = map(markdown_text, table.notes)
    return "\n\n".join([f"## {markdown_text(table.title)}", "\n".join(lines), *notes]) + "\n"


def latex_text(text: str) -> str:
    return printable(text).translate(_LATEX)


def _latex_number(cell: str) -> str:
    if not _NUMBER.fullmatch(cell):
        return latex_text(cell)
    return cell.replace("-", "$-$").replace("%", r"\%").replace("*", r"\rlap{$^*$}")


def to_latex(table: Table) -> str:
    """A `table` environment that needs the package booktabs and no other."""

    def line(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    size = len(table.columns)
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{latex_text(table.title)}}}",
        rf"\begin{{tabular}}{{l{'r' * (size - 1)}}}",
        r"\toprule",
    ]
    if rules := [rf"\cmidrule(lr){{{s.start + 1}-{s.stop}}}" for name, s in table.spans if name]:
        upper = [rf"\multicolumn{{{len(s)}}}{{c}}{{{latex_text(name)}}}" for name, s in table.spans]
        lines += [line(upper), "".join(rules)]
    lines.append(line([latex_text(name) for _, name in table.columns]))
    for heading, panel in table.panels.items():
        lines.append(r"\midrule")
        if heading:
            lines.append(line([rf"\multicolumn{{{size}}}{{l}}{{\emph{{{latex_text(heading)}}}}}"]))
        lines += [line([latex_text(name), *map(_latex_number, cells)]) for name, *cells in panel]
    lines += [r"\bottomrule", r"\end{tabular}", r"\par\smallskip\raggedright"]
    lines += [latex_text(note) + r"\par" for note in table.notes]
    return "\n".join([*lines, r"\end{table}", ""])
