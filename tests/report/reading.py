"""The workspace that the report's tests share, and a reader of its page."""

import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

from sglmidas.report import _history
from sglmidas.report._published import latest_published

SCRIPT = "<script>x</script>"
SQL = "a'; DROP TABLE"
#: A formula to a spreadsheet, a broken one to matplotlib and LaTeX, and a cell's end to Markdown.
FORMULA = "=$x_{<b>&|$"
DAY = "2024-11-20"
CONFIG = f"""
simulated = true

[target]
series = "SIM_GDP"
transform = "pca"
label = "Growth <i>in</i> $^$"
unit = "% a year"

[nowcast]
models = ["wide", "narrow"]

[backtest]
models = ["wide", "narrow", "../dense"]
outside = ["{FORMULA}"]
benchmarks = ["ar1", "{FORMULA}", "narrow"]
recessions = "SIM_RECESSION"

[models]
wide = {{ type = "sglasso", l1_ratios = [0.5], n_lambdas = 8 }}
narrow = {{ type = "sglasso", l1_ratios = [0.5], n_lambdas = 8, kinds = ["macro"] }}
"../dense" = {{ type = "ridge", n_lambdas = 8 }}
mean = {{ type = "combination", members = ["narrow", "../dense"] }}
ar1 = {{ type = "ar", ar_lags = 1 }}
factor = {{ type = "dfm", include = ["SIM_PAYROLLS", "{SQL}"], window = 24 }}

[[predictors]]
category = "Spending"
transform = "pch"
lags = 6
degree = 2
series = ["{SCRIPT}", "{SQL}"]

[[predictors]]
category = "Jobs"
transform = "pch"
lags = 6
degree = 2
series.SIM_PAYROLLS = "Payrolls in $_$"

[[predictors]]
category = "News"
kind = "text"
match = "SIM_NEWS_*"
group = "category"
lags = 3
degree = 1
publication_lag = 1
"""


class Page(HTMLParser):
    """What a browser would make of a report: its tags, text, table rows and charts."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.tables = set(), [], []
        self._text, self._cell = [], None
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "srcset", "href")]
        if tag == "table":
            self.tables.append([])
        elif tag == "tr":
            self.tables[-1].append([])
        elif tag in ("th", "td"):
            self._cell = []

    def handle_endtag(self, tag):
        if tag in ("th", "td"):
            self.tables[-1][-1].append(" ".join("".join(self._cell).split()))
            self._cell = None
        if tag == "dt":
            self._text.append(" ")

    def handle_data(self, data):
        self._text.append(data)
        if self._cell is not None:
            self._cell.append(data)

    @property
    def text(self):
        return " ".join("".join(self._text).split())

    @property
    def charts(self):
        prefix = "data:image/svg+xml;base64,"
        images = [a.removeprefix(prefix) for a in self.addresses if a.startswith(prefix)]
        return [ElementTree.fromstring(base64.b64decode(image)) for image in images]

    def tables_from(self, opening):
        return [table for table in self.tables if table[0][0].startswith(opening)]


def path_of(workspace):
    with workspace._context.store.read() as connection:
        published = latest_published(connection, workspace._context.config)
        return _history.complete_path(
            connection, published, _history.stored_path(connection, published)
        )


def number(text):
    return float(text.replace("−", "-"))
