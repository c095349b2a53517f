"""What a region asks of ENTSO-E's Transparency Platform, and the history's rows in its replies."""

import os
import re
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl
from entsoe.mappings import Area

from gridmart.errors import InputError, suggest
from gridmart.flows.fetching.service import Answer, RefusedError, Service
from gridmart.flows.run.monitor import Monitor
from gridmart.warehouse.growth.calendar import DAY
from gridmart.warehouse.growth.history import ROWS
from gridmart.warehouse.growth.region import Region
from gridmart.warehouse.growth.replies import Saved
from gridmart.warehouse.inputs.readers.entsoe_api import DAY_AHEAD, members, read_reply
from gridmart.warehouse.inputs.readers.entsoe_replies import one_per_time, zonal_outages

URL = "https://web-api.tp.entsoe.eu/api"
PAGE_DOCUMENTS, MOST_OFFSET = 200, 4800
_TWO_AUCTIONS = ("AT", "DE_LU")
_DAILY = "contract_MarketAgreement.type=A01"
# By kind: the request, with its two areas, and for how many days after delivery its values may still change.
_KINDS = {
    "load_forecast": ("documentType=A65&processType=A01&outBiddingZone_Domain={0}", 1),
    "weather_forecast": ("documentType=A69&processType=A01&in_Domain={0}", 1),
    "price": (f"documentType=A44&{_DAILY}&in_Domain={{0}}&out_Domain={{0}}", 1),
    "outage": ("documentType=A80&biddingZone_Domain={0}", 7),
    "ntc": (f"documentType=A61&{_DAILY}&out_Domain={{0}}&in_Domain={{1}}", 1),
    "generation": ("documentType=A75&processType=A16&in_Domain={0}", 7),
    "load": ("documentType=A65&processType=A16&outBiddingZone_Domain={0}", 7),
    "net_position": (f"documentType=A25&businessType=B09&{_DAILY}&in_Domain={{0}}&out_Domain={{0}}", 1),
    "flow": ("documentType=A11&out_Domain={0}&in_Domain={1}", 7),
    "capacity": ("documentType=A68&processType=A33&in_Domain={0}", 1),
    "reservoir": ("documentType=A72&processType=A16&in_Domain={0}", 21),
}


def entsoe_service(monitor: Monitor) -> Service:
    if not re.fullmatch(r"[!-~]+", token := os.environ.get("ENTSOE_API_KEY", "").strip()):
        raise InputError(
            "Set ENTSOE_API_KEY to your token for ENTSO-E's Transparency Platform. Your account there makes one."
        )
    return Service("ENTSO-E", os.environ.get("ENTSOE_ENDPOINT_URL") or URL, 380, 600, monitor, token)


@dataclass(frozen=True)
class EntsoeSeries:
    region: Region
    kind: str
    zones: tuple[str, ...]  # one, or a border's two
    areas: tuple[Area, ...]
    by_day = False

    @property
    def name(self) -> str:
        return "-".join([self.kind, *(area.name for area in self.areas)])

    @property
    def revised_days(self) -> int:
        return _KINDS[self.kind][1]

    def ask(self, service: Service, first: date, stop: date) -> tuple[dict[str, bytes], Answer]:
        """The documents by name, and the last answer."""
        request = _KINDS[self.kind][0].format(*(area.code for area in self.areas))
        parameters = dict(pair.split("=") for pair in request.split("&"))
        if self.kind == "price" and self.areas[0].name in _TWO_AUCTIONS:
            parameters["classificationSequence_AttributeInstanceComponent.position"] = "1"
        if self.kind == "capacity":
            first, stop = date(first.year, 1, 1), date(first.year + 1, 1, 1)
        start, end = (
            self.region.calendar.at(first - 7 * DAY * (self.kind == "reservoir")),
            self.region.calendar.at(stop),
        )
        parameters |= {"periodStart": f"{start:%Y%m%d%H%M}", "periodEnd": f"{end:%Y%m%d%H%M}"}
        if self.kind != "outage":
            answer = service.get("", parameters)
            return members(answer.content, "reply.xml"), answer
        documents: dict[str, bytes] = {}
        for kind in ("A80", "A77"):  # of units, and of whole plants
            for offset in range(0, MOST_OFFSET + 1, PAGE_DOCUMENTS):
                answer = service.get("", parameters | {"documentType": kind, "offset": str(offset)})
                page = members(answer.content, "reply.xml").values()
                documents |= {f"{kind}-{offset + number}.xml": content for number, content in enumerate(page)}
                if len(page) < PAGE_DOCUMENTS:
                    break
            else:
                raise RefusedError("there are more outages than ENTSO-E gives at once; fetch a shorter period")
        return documents, answer

    def rows(self, content: bytes, saved: Saved, monitor: Monitor) -> pl.DataFrame:
        reply, options = read_reply(content, saved.name), self.region.recipe.options
        for note in reply.notes:
            monitor.warn(note)
        if self.kind == "outage":
            return self._outage_rows(reply.messages, saved)
        values = one_per_time(reply.values).filter(
            pl.col("sequence").fill_null(DAY_AHEAD) == DAY_AHEAD, quantity=self.kind
        )
        currency = self.region.source.options.currency or "EUR"
        if len(foreign := values.filter(pl.col("currency") != currency)) and self.kind == "price":
            monitor.warn(
                f"The prices of {self.zones[0]} are in {foreign['currency'][0]}, so they are saved and not used."
            )
            values = values.filter(pl.col("currency").fill_null(currency) == currency)
        item = pl.lit(self.zones[1]) if self.zones[1:] else pl.col("technology").replace(options.technology_names)
        rows = values.with_columns(kind="quantity", zone=pl.lit(self.zones[0]), item=item)
        return rows.group_by(*list(ROWS)[:4], "minutes", maintain_order=True).agg(pl.col("value").sum())

    def _outage_rows(self, messages: pl.DataFrame, saved: Saved) -> pl.DataFrame:
        """A fleet without a message has no outage, unless its zone reports none at all."""
        region, (zone,), calendar = self.region, self.zones, self.region.calendar
        start, end = calendar.at(saved.first), calendar.at(saved.stop)
        if not len(messages) and not len(region.history.versions(start, end).filter(kind="outage", zone=zone)):
            return pl.DataFrame(schema=ROWS)
        named = messages.with_columns(pl.col("technology").replace(region.recipe.options.technology_names))
        reported = zonal_outages(named, start, end, calendar.step).select("time", "value", item="technology")
        fleets = pl.DataFrame(
            {"item": [kind for own, kind in region.basis.thermal if own == zone]}, {"item": pl.String}
        )
        none = fleets.join(calendar.times(saved.first, saved.stop).to_frame(), how="cross").with_columns(value=0.0)
        rows = pl.concat([reported, none], how="diagonal").group_by("item", "time").agg(pl.col("value").sum())
        return rows.with_columns(kind=pl.lit("outage"), zone=pl.lit(zone), minutes=calendar.step / timedelta(minutes=1))


def entsoe_series(region: Region, monitor: Monitor) -> list[EntsoeSeries]:
    """Those that a forecast needs come first. A neighbour that only trades has its prices and borders."""
    basis, given = region.basis, region.recipe.history.areas
    for name in sorted({*given.values(), *(zone for zone in region.recipe.zones if zone not in given)}):
        if name not in Area.__members__:
            raise InputError(
                f"ENTSO-E has no area '{name}'. Name the zone's area in the recipe's `history.areas`."
                f" {suggest(name, Area.__members__)}"
            )

    def area(zone: str, kind: str) -> Area | None:
        return Area.__members__.get(given.get(f"{zone} {kind}", given.get(zone, zone)))

    if unknown := [zone for zone in basis.zones if area(zone, "price") is None]:
        monitor.say(f"ENTSO-E has no area for {', '.join(unknown)}; `history.areas` in the recipe can name one.")
    series = []
    for kind in _KINDS:
        zones = [(zone,) for zone in basis.zones if kind == "price" or zone in basis.load_mw]
        for own in basis.borders if kind in ("ntc", "flow") else zones:
            if len(areas := tuple(filter(None, (area(zone, kind) for zone in own)))) == len(own):
                series.append(EntsoeSeries(region, kind, own, areas))
    return series
