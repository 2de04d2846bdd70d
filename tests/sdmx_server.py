"""A loopback stand-in for the SDMX services of Eurostat, the ECB and the OECD."""

from collections import deque
from datetime import date, datetime
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit

from tests.network import LoopbackServer, QuietHandler

BASES = {"eurostat": "/estat/sdmx/2.1", "ecb": "/service", "oecd": "/public/rest"}
FLOWS = {"eurostat": "sim_q", "ecb": "SIM", "oecd": "OECD.SIM,DSD_SIM@DF_SIM,1.0"}
_FAULT = "<S:Fault xmlns:S='soap'><faultcode>{}</faultcode><faultstring>{}</faultstring></S:Fault>"
_QUEUED = "<ns0:syncResponse><queued><id>9a-1</id><status>SUBMITTED</status></queued>"
_STATUS = "<ns0:asyncResponse><ns1:status><ns1:key>9a-1</ns1:key><ns1:status>{}</ns1:status>"


class Change(NamedTuple):
    """A simulated quarterly value, with the key Q.<area>. None withdraws it."""

    area: str
    period: str
    value: float | None
    released: date


class SdmxServer(LoopbackServer):
    """Serves `changes` as each provider would on the day `today`.

    editions  whether Eurostat's and the OECD's flow is one of vintages
    faults    what the next requests get, one each: (status, headers, body)
    queue     the states that Eurostat reports of a request before it sends the data
    requests  the (path, query) of every request so far
    """

    def __init__(self, changes, today):
        super().__init__(_Handler)
        self.changes, self.today, self.editions = changes, today, True
        self.faults, self.queue, self.requests = deque(), deque(), []

    def answer(self, path, query):
        if path == "/estat/1.0/async/status/9a-1":
            return 200, _STATUS.format(self.queue.popleft())
        if path == "/estat/1.0/async/data/9a-1":
            return self._eurostat(self.changes, query)
        provider = next(name for name, base in BASES.items() if path.startswith(f"{base}/data/"))
        flow, _, key = path.removeprefix(f"{BASES[provider]}/data/").partition("/")
        if flow != FLOWS[provider]:
            return 404, "<html>Not found</html>"
        if key not in ("", "all") and key.count(".") != 1:
            return (422 if provider == "oecd" else 400), "Not enough key values in query"
        areas = key.partition(".")[2]
        known = [c for c in self.changes if c.released <= self.today]
        known = [c for c in known if not areas or c.area in areas.split("+")]
        if not known:
            fault = _FAULT.format(100, "NO_RESULTS")
            return (400, fault) if provider == "eurostat" else (404, "NoResultsFound")
        if self.queue:
            return 200, _QUEUED
        return getattr(self, f"_{provider}")(known, query)

    def _vintages(self, known):
        """Each release day with the values that then stood."""
        for day in sorted({c.released for c in known})[0 if self.editions else -1 :]:
            held = {(c.area, c.period): c.value for c in known if c.released <= day}
            yield from ((day, *key, "" if value is None else value) for key, value in held.items())

    def _eurostat(self, known, query):
        lines = [f"DATAFLOW,LAST UPDATE,freq,{'revdate,' * self.editions}geo,TIME_PERIOD,OBS_VALUE"]
        lines += [
            f"ESTAT:SIM_Q(1.0),{self.today:%d/%m/%y} 23:00:00,Q,{f'{day},' * self.editions}"
            f"{area},{period},{value}"
            for day, area, period, value in self._vintages(known)
        ]
        return 200, "\r\n".join(lines)

    def _oecd(self, known, query):
        lines = [
            f"OECD.SIM:DSD_SIM@DF_SIM(1.0),Q,{area},{day:%Y%m},{period},{value},0"
            for day, area, period, value in self._vintages(known)
        ]
        header = "DATAFLOW,FREQ,REF_AREA,EDITION,TIME_PERIOD,OBS_VALUE,UNIT_MULT"
        return 200, "\n".join([header, *reversed(lines)])

    def _ecb(self, known, query):
        if query.get("includeHistory") != "true":
            held = {(c.area, c.period): c.value for c in known}
            lines = [f"SIM.Q.{a},Q,{a},{p},{v}" for (a, p), v in held.items() if v is not None]
            return 200, "\n".join(["KEY,FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE", *lines])
        after = datetime.fromisoformat(query.get("updatedAfter", "1900-01-01")).date()
        lines = []
        for c in (c for c in known if c.released >= after):
            stamp = f"{c.released}T15:30:00.000+01:00"
            rest = f",Delete,,{stamp}" if c.value is None else f"{c.value},Replace,{stamp},"
            lines.append(f"SIM.Q.{c.area},Q,{c.area},{c.period},{rest}")
        header = "KEY,FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE,ACTION,VALID_FROM,VALID_TO"
        return (200, "\n".join([header, *lines])) if lines else (304, "")


class _Handler(QuietHandler):
    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        path, query = unquote(url.path), dict(parse_qsl(url.query))
        server.requests.append((path, query))
        if server.faults:
            status, headers, body = server.faults.popleft()
        else:
            (status, body), headers = server.answer(path, query), {}
        self.reply(status, body.encode(), headers)
