"""Files by URL, and what the store keeps of any download: its address and its checksum."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from email.message import Message
from pathlib import PurePosixPath
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from sglmidas._errors import SourceError
from sglmidas.sources._batch import Batch
from sglmidas.sources._read import DEFAULTS, check_options, read_bytes
from sglmidas.sources.parsing._options import ReadOptions
from sglmidas.sources.remote._client import open_client
from sglmidas.sources.remote._transport import describe, get

#: Query parameters that say what a file holds. Any other might be a secret.
_PUBLIC = {"id", "series_id", "vintage_date", "cosd", "coed", "fq", "fam", "transformation"}
_PUBLIC |= {"format", "file_type", "sc_lang", "la"}


def public_url(url: str) -> str:
    """The address without its user, password and fragment, and with unknown parameters masked."""
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    if not valid:
        raise SourceError("A source's url is not a valid http or https address.")
    pairs = [(k, v if k.lower() in _PUBLIC else "***") for k, v in parse_qsl(parts.query)]
    query = "?" + urlencode(pairs, safe="*,") if pairs else ""
    path = parts.path.partition(";")[0]
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{path}{query}"


def signed(batch: Batch) -> Batch:
    """Take the checksum of what was learnt, as replies carry the day they were asked for."""
    learnt = batch.observations.drop("line").write_csv()
    if batch.outside.height:
        learnt += batch.outside.drop("line").write_csv()
    return replace(batch, sha256=hashlib.sha256(learnt.encode()).hexdigest())


def read_url(url: str, options: ReadOptions = DEFAULTS) -> Iterator[Batch]:
    """Download a file or archive, and read it as if it were on disk."""
    check_options(options)
    origin = public_url(url)
    with open_client(follow_redirects=True) as client:
        reply = get(client, url, origin)
    if reply.status != 200:
        hint = " If it refuses scripts, download the file in a browser." * (reply.status == 403)
        raise SourceError(f"{origin}: the server answers {describe(reply.status)}.{hint}")
    header = Message()
    header["content-disposition"] = reply.headers.get("content-disposition", "")
    name = header.get_filename() or unquote(urlsplit(origin).path)
    yield from read_bytes(reply.content, PurePosixPath(name).name, origin, options)
