"""ENTSO-E and JAO on loopback, in the shapes of their replies. They know only what was published by their clock."""

import io
import json
import threading
import zipfile
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import polars as pl
from entsoe.mappings import Area

TOKEN = "an-invented-token-0000"
HOUR = timedelta(hours=1)
_NAMESPACE = 'xmlns="urn:iec62325.351:tc57wg16:451-6:document:3:0"'
_TYPES = {"biomass": "B01", "lignite": "B02", "gas": "B04", "hard_coal": "B05", "oil": "B06", "hydro_pumped": "B10"}
_TYPES |= {"hydro_river": "B11", "hydro_reservoir": "B12", "nuclear": "B14", "solar": "B16", "waste": "B17"}
_TYPES |= {"wind_offshore": "B18", "wind_onshore": "B19"}
_KINDS = {"A65A16": "load", "A65A01": "load_forecast", "A69A01": "weather_forecast", "A75A16": "generation"}
_KINDS |= {"A68A33": "capacity", "A72A16": "reservoir", "A44": "price", "A25": "net_position", "A61": "ntc"}
_KINDS |= {"A11": "flow", "A80": "outage", "A77": "none"}
# The local hour of the day before at which each is out. Any other follows its hour.
_OUT_AT = dict.fromkeys(
    ("load_forecast", "weather_forecast", "ntc", "outage", "capacity", "long_term", "export_limit"), 8
)
_OUT_AT |= dict.fromkeys(("price", "net_position", "regional_position"), 13)


def document(root, body):
    return f'<?xml version="1.0" encoding="UTF-8"?><{root}_MarketDocument {_NAMESPACE}>{body}</{root}_MarketDocument>'


def acknowledgement(text="No matching data found for Data item"):
    return document("Acknowledgement", f"<Reason><code>999</code><text>{text}</text></Reason>")


def period(start, end, resolution, values, field="quantity", tag="Period"):
    """A curve of type A03, which leaves out a value that repeats."""
    points = "".join(
        f"<Point><position>{place + 1}</position><{field}>{value}</{field}></Point>"
        for place, value in enumerate(values)
        if not place or value != values[place - 1]
    )
    interval = f"<timeInterval><start>{start:%FT%H:%M}Z</start><end>{end:%FT%H:%M}Z</end></timeInterval>"
    return f"<curveType>A03</curveType><{tag}>{interval}<resolution>{resolution}</resolution>{points}</{tag}>"


def outage(name, start, end, available_mw, nominal_mw, area=Area.DE_LU, kind="B04", revision=1, status=None, unit=None):
    resource = "production_RegisteredResource."
    facts = {
        "biddingZone_Domain.mRID": area.code,
        f"{resource}mRID": unit or name,
        f"{resource}pSRType.psrType": kind,
        f"{resource}pSRType.powerSystemResources.nominalP": nominal_mw,
    }
    series = "".join(f"<{tag}>{value}</{tag}>" for tag, value in facts.items())
    series += period(start, end, "PT60M", available_mw, tag="Available_Period")
    head = f"<mRID>{name}</mRID><revisionNumber>{revision}</revisionNumber><type>A80</type>"
    head += f"<docStatus><value>{status}</value></docStatus>" if status else ""
    return document("Unavailability", f"{head}<TimeSeries>{series}</TimeSeries>")


def zipped(documents):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for number, each in enumerate(documents):
            archive.writestr(f"{number:03}.xml", each)
    return buffer.getvalue()


class Services:
    """`rows` are hourly, by kind, zone, item and time. `domain` gives an hour's rows of JAO's final computation."""

    def __init__(self, rows, areas, domain=None):
        local = pl.col("time").dt.replace_time_zone("UTC").dt.convert_time_zone("Europe/Brussels")
        hours = pl.col("kind").replace_strict(_OUT_AT, default=None, return_dtype=pl.Int64)
        midnight = local.dt.truncate("1d").dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        out = pl.coalesce(midnight + pl.duration(hours=hours - 24), pl.col("time") + 2 * HOUR)
        self.rows, self.domain = rows.with_columns(out=out).sort("time"), domain or (lambda time: [])
        self.zones = {area.code: area.name for area in Area} | {Area[area].code: zone for zone, area in areas.items()}
        self.clock, self.quarter_hours = datetime(2100, 1, 1), False
        self.missing, self.faults, self.asked = set(), [], []  # the first are kinds with their zones

    def known(self, kind, start, end, **equal):
        in_span = pl.col("time").is_between(start, end, closed="left")
        return self.rows.filter(in_span, pl.col("out") <= self.clock, kind=kind, **equal)

    def entsoe(self, query):
        head = {"type": query["documentType"], "process.processType": query.get("processType", "")}
        kind, (start, end) = _KINDS["".join(head.values())], (query[f"period{each}"] for each in ("Start", "End"))
        start, end = (datetime.strptime(each, "%Y%m%d%H%M") for each in (start, end))
        if end - start > timedelta(days=366 if kind in ("capacity", "reservoir") else 32):
            return 400, acknowledgement("The amount of requested data exceeds allowed limit.")
        keys = ("out_Domain", "outBiddingZone_Domain", "biddingZone_Domain", "in_Domain")
        code = next(query[key] for key in keys if key in query)
        far = {"item": self.zones[query["in_Domain"]]} if kind in ("ntc", "flow") else {}
        rows = self.known(kind, start, end, zone=self.zones[code], **far)
        rows = rows if far else rows.filter(pl.col("item").is_in(["", *_TYPES]))
        if not len(rows) or (kind, self.zones[code]) in self.missing:
            return 200, acknowledgement()
        runs = rows.with_columns(run=(pl.col("time").diff() != HOUR).fill_null(True).cum_sum().over("item"))
        if kind == "outage":
            return 200, self._outages(runs, Area(code), int(query["offset"]))
        if kind == "net_position":
            runs = runs.with_columns(
                item=(pl.col("value") < 0).cast(pl.String), run=pl.struct("run", pl.col("value") < 0).rle_id()
            )
        series = "".join(self._series(kind, run, code, query) for run in runs.partition_by("item", "run"))
        return 200, document("GL", "".join(f"<{tag}>{value}</{tag}>" for tag, value in head.items()) + series)

    def _series(self, kind, run, code, query):
        item, start, end, values = run["item"][0], run["time"][0], run["time"][-1] + HOUR, run["value"].to_list()
        facts = {"outBiddingZone_Domain.mRID" if kind.startswith("load") else "inBiddingZone_Domain.mRID": code}
        if "out_Domain" in query:
            facts = {"out_Domain.mRID": code, "in_Domain.mRID": query["in_Domain"], "currency_Unit.name": "EUR"}
        if kind == "net_position":
            facts |= {"businessType": "B09", f"{'out' if values[0] < 0 else 'in'}_Domain.mRID": "REGION_CODE-----"}
            values = [abs(value) for value in values]
        facts |= {"MktPSRType": f"<psrType>{_TYPES[item]}</psrType>"} if item in _TYPES else {}
        resolution = "PT60M"
        if kind == "capacity":
            end, resolution = start.replace(year=start.year + 1), "P1Y"
        elif self.quarter_hours:
            values, resolution = [value * (1 + tilt / 100) for value in values for tilt in (-3, -1, 1, 3)], "PT15M"
        curve = period(start, end, resolution, values, "price.amount" if kind == "price" else "quantity")
        return f"<TimeSeries>{''.join(f'<{tag}>{value}</{tag}>' for tag, value in facts.items())}{curve}</TimeSeries>"

    def _outages(self, runs, area, offset):
        """A message for every three hours, so that there are several pages."""
        thirds = runs.with_columns(third=pl.col("time").dt.truncate("3h")).partition_by("item", "run", "third")
        page = [
            outage(
                f"{run['item'][0]} {run['time'][0]}",
                run["time"][0],
                run["time"][-1] + HOUR,
                (50_000 - run["value"]).to_list(),
                50_000,
                area,
                _TYPES[run["item"][0]],
            )
            for run in thirds[offset : offset + 200]
        ]
        return zipped(page) if page else acknowledgement()

    def jao(self, page, query):
        start, end = (datetime.fromisoformat(query[key]).replace(tzinfo=None) for key in ("FromUtc", "ToUtc"))
        if end - start > 48 * HOUR:
            return 400, json.dumps({"title": "Invalid date range"})
        kind, prefix = {"lta": ("long_term", "border"), "allocationConstraint": ("export_limit", "limitUp")}.get(
            page, ("regional_position", "hub")
        )
        records = []
        for hour in self.known(kind, start, end).partition_by("time"):
            time, values = hour["time"][0], hour.select("zone", "item", "value").rows()
            fields = {f"{prefix}_{zone}_{far}".rstrip("_").replace("DE_LU", "DE"): mw for zone, far, mw in values}
            fields |= {"limitDown_BE": None} if kind == "export_limit" else {}
            minutes = range(0, 60, 15 if self.quarter_hours and page == "netPos" else 60)
            own = [{"dateTimeUtc": f"{time:%FT%H}:{minute:02}:00Z"} | fields for minute in minutes]
            if page == "finalComputation":
                assert json.loads(query["Filter"]) == {"Presolved": True}
                own = [own[0] | row for row in self.domain(time)]
                own = [{key: value for key, value in row.items() if key not in (*fields, "shadowPrice")} for row in own]
            elif page == "shadowPrices":
                own = [
                    {"dateTimeUtc": own[0]["dateTimeUtc"]}
                    | {key.replace("ptdf", "hub").replace("cneName", "cnecName"): value for key, value in row.items()}
                    for row in self.domain(time)
                    if row.get("shadowPrice")
                ]
            records += own
        skip, take = int(query.get("Skip", 0)), min(int(query["Take"]), 20) if "Take" in query else len(records)
        shown = [{"id": skip + number} | row for number, row in enumerate(records[skip : skip + take])]
        return 200, json.dumps(
            {"data": shown, "totalRowsWithFilter": len(records), "rejected": False, "messages": None}
        )

    def answer(self, address, token):
        path, query = urlsplit(address).path, dict(parse_qsl(urlsplit(address).query))
        self.asked.append(address)
        if self.faults and (fault := self.faults.pop(0)):
            return fault if isinstance(fault, tuple) else (fault, "")
        if path.startswith("/jao/"):
            return (400, "") if token else self.jao(path.removeprefix("/jao/"), query)
        return self.entsoe(query) if token == TOKEN else (401, f"<html>Unauthorized: {token}</html>")

    @contextmanager
    def serving(self):
        """Yields the environment that leads to it."""
        services = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                status, content = services.answer(self.path, self.headers["SECURITY_TOKEN"])
                self.send_response(status)
                self.send_header("Retry-After", "1")
                self.send_header("Location", "/elsewhere")
                self.end_headers()
                self.wfile.write(content.encode() if isinstance(content, str) else content)

            def date_time_string(self, timestamp=None):
                return format_datetime(services.clock.replace(tzinfo=UTC), usegmt=True)

            def log_message(self, *_):
                pass

        with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
            threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
            url = f"http://127.0.0.1:{server.server_port}"
            try:
                yield {"ENTSOE_ENDPOINT_URL": f"{url}/api", "GRIDMART_JAO_URL": f"{url}/jao", "ENTSOE_API_KEY": TOKEN}
            finally:
                server.shutdown()
