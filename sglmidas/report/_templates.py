"""How the pages' templates are loaded, so that users' text stays text on each of them."""

import jinja2

from sglmidas._util._text import printable


def templates_of(package: str) -> jinja2.Environment:
    """For a package's folder `templates`. Values are escaped, and an unknown name is an error."""
    return jinja2.Environment(
        loader=jinja2.PackageLoader(package),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
