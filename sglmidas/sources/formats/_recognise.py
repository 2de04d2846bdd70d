"""Recognising one file's format by its content."""

import re

from sglmidas._util._text import some
from sglmidas.sources._batch import Batch
from sglmidas.sources.formats import _sdmx_ml, _spf
from sglmidas.sources.formats._assemble import companion
from sglmidas.sources.formats._json import read_json
from sglmidas.sources.formats._layouts import read_grid
from sglmidas.sources.formats._panel import Vintage, as_batch
from sglmidas.sources.formats._workbook import read_workbook
from sglmidas.sources.parsing import _delimited
from sglmidas.sources.parsing._frames import is_stata, parquet_grid, stata_grid
from sglmidas.sources.parsing._grid import File, quote
from sglmidas.sources.parsing._nested import XmlReader, xml_root
from sglmidas.sources.parsing._sheets import Workbook, is_workbook
from sglmidas.sources.parsing._xml_sheets import XmlWorkbook

#: How the files begin that Statistics Canada, the World Bank and INSEE pack beside their data.
_DESCRIPTIONS = re.compile(
    r"""Cube\ Title\W+Product\ Id | Titre\ du\ cube | Country\ Code\W+Region\W+IncomeGroup
    | INDICATOR_CODE\W+INDICATOR_NAME\W+SOURCE_NOTE
    | (Libellé|Label)\W+idBank\W+(Dernière\ mise\ à\ jour|Last\ update)\W+
      (?!Période|Period\b|\d)\w""",
    re.VERBOSE,
)
_OTHER_PROGRAMS = {
    "MATLAB": rb"MATLAB \d\.\d MAT-file|# Created by Octave",
    "R": rb"RD[ABX][23]\n|[XB]\n\0{0,3}[\2\3]\0|A\n[23]\n",
    "gretl": rb"<\?xml.{0,200}<(!DOCTYPE )?gretldata|gretl-(pure)?bin",
    "EViews": rb"New MicroTSP Workfile|EViews File V",
    "PC-Axis": rb'(\xef\xbb\xbf)?(CHARSET|AXIS-VERSION|CODEPAGE|DECIMALS|MATRIX) ?= ?["\d]',
    "SPSS": rb"\$FL[23]@",
    "SAS": rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB",
}


def read_file(content: bytes, file: File) -> Batch:
    """The batch of a file that is neither compressed nor an archive."""
    batch = as_batch(recognise(content, file))
    names = [name for name in file.options.skip if not name.rpartition("!")[2].isdecimal()]
    if unknown := [quote(name) for name in names if name not in file.skipped]:
        return batch.noting(f"Nothing in the file is called {some(unknown)}, as --skip says.")
    return batch


def recognise(content: bytes, file: File) -> Batch | Vintage:
    """The same, but a vintage of a panel is left so that it can be joined with others."""
    if is_workbook(content):
        return read_workbook(Workbook(content, file))
    if content.startswith(b"PAR1"):
        return read_grid(parquet_grid(content, file))
    if is_stata(content):
        return read_grid(stata_grid(content, file))
    for program, signature in _OTHER_PROGRAMS.items():
        if re.match(signature, content[:2000], re.DOTALL):
            raise file.error(
                f"is a file of {program}, which sglmidas does not read. Save its data from there "
                "as CSV, with a column of dates."
            )
    text, guessed = _delimited.decode(content, file)
    found = _read_text(text, file)
    if isinstance(found, Vintage):
        _delimited.check_guess(found.names if guessed else (), file)
    elif guessed:
        names = [*found.series["series_id"], *found.outside["source"].drop_nulls().unique()]
        given = file.options.series
        notes = _delimited.check_guess((name for name in names if name != given), file)
        return found.noting(*notes)
    return found


def _read_text(text: str, file: File) -> Batch | Vintage:
    root = xml_root(text)
    if root == "Workbook":
        return read_workbook(XmlWorkbook(text, file))
    if root and _sdmx_ml.ROOT.fullmatch(root):
        return _sdmx_ml.read_sdmx_ml(text, file)
    if root and root.lower() != "html" and text[:100].lstrip().startswith("<?xml"):
        XmlReader(file).read(text)
        raise file.error(f"is XML that begins with <{root}>, but neither SDMX data nor a workbook.")
    if is_web_page(text[:1000]):
        raise file.error(
            "is a web page, not data. The file may be unpublished, or its site may refuse "
            "scripts: download it in a browser."
        )
    if re.match(r"\s*(\{|\[\s*[{\[])", text):
        return read_json(text, file)
    if _spf.is_release_list(text):
        return companion(file, "spf", "The survey's release dates")
    if _DESCRIPTIONS.match(text[:500].lstrip('"')):
        return companion(file, "description", "A description of a table")
    return read_grid(_delimited.split(text, file))


def is_web_page(head: str) -> bool:
    """Whether text that begins so is HTML."""
    tag = r"\s*<(!doctype|!--|\?xml|html|head|body|meta|title|script|h1|div|table)"
    return re.match(tag, head, re.IGNORECASE) is not None
