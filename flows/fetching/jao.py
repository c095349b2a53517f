"""What a region asks of JAO's publication tool for Core, and the history's rows in its replies."""

import io
import json
import os
import zipfile
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Any

import polars as pl

from gridmart.errors import InputError
from gridmart.flows.fetching.service import Answer, RefusedError, Service
from gridmart.flows.run.monitor import Monitor
from gridmart.warehouse.growth.history import ROWS
from gridmart.warehouse.growth.region import Region
from gridmart.warehouse.growth.replies import Saved

URL = "https://publicationtool.jao.eu/core/api/data"
PAGE_ROWS = 5000
_PAGED = ("finalComputation", "shadowPrices")
# By page and the start of a field's name: the history's kind. The other pages serve `gridmart replay` as they are.
_KINDS = {
    "lta": {"border": "long_term"},
    "allocationConstraint": {"limitUp": "export_limit", "limitDown": "import_limit"},
    "netPos": {"hub": "regional_position"},
    "finalComputation": {},
    "shadowPrices": {},
}


def jao_service(monitor: Monitor) -> Service:
    return Service("JAO", os.environ.get("GRIDMART_JAO_URL") or URL, 90, 60, monitor)


@dataclass(frozen=True)
class JaoSeries:
    region: Region
    page: str
    by_day = True  # two days over a clock change would be refused
    revised_days = 0

    @property
    def name(self) -> str:
        return f"jao-{self.page}"

    def ask(self, service: Service, first: date, stop: date) -> tuple[dict[str, bytes], Answer]:
        """One document with the rows of all pages, and the last answer."""
        start, end = self.region.calendar.at(first), self.region.calendar.at(stop)
        parameters = {"FromUtc": f"{start:%FT%T}.000Z", "ToUtc": f"{end:%FT%T}.000Z"}
        parameters |= {"Filter": json.dumps({"Presolved": True})} if self.page == "finalComputation" else {}
        records: list[Any] = []
        while True:
            paging = {"Skip": str(len(records)), "Take": str(PAGE_ROWS)} if self.page in _PAGED else {}
            answer = service.get(self.page, parameters | paging)
            try:
                reply = json.loads(answer.content)
                if reply.get("rejected"):
                    raise RefusedError(f"JAO rejects it: {str(reply.get('messages'))[:200]}")
                records += reply["data"]
                total = int(reply.get("totalRowsWithFilter") or 0) if paging else 0
            except (ValueError, KeyError, TypeError, AttributeError):
                raise RefusedError("JAO's answer has no rows under 'data'") from None
            if len(records) >= total:
                content = json.dumps(reply | {"data": records}).encode()
                return {f"{self.page}.json": content}, replace(answer, content=content if records else b"")
            if not reply["data"]:
                raise RefusedError(f"JAO counts {total} rows, and gives {len(records)}")

    def rows(self, content: bytes, saved: Saved, monitor: Monitor) -> pl.DataFrame:
        """A null is no limit."""
        names, zones, rows = self.region.recipe.options.zone_names, self.region.recipe.zones, []
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                records = json.loads(archive.read(f"{self.page}.json"))["data"]
            for record in records if _KINDS[self.page] else ():
                time = datetime.fromisoformat(record["dateTimeUtc"]).replace(tzinfo=None)
                for field, value in record.items():
                    prefix, *hubs = (names.get(part, part) for part in field.split("_"))
                    if (kind := _KINDS[self.page].get(prefix)) and value is not None and set(hubs) <= set(zones):
                        mw = abs(float(value)) if kind.endswith("limit") else float(value)
                        rows.append((kind, hubs[0], "".join(hubs[1:]), time, mw))
        except (ValueError, LookupError, TypeError, zipfile.BadZipFile) as error:
            raise InputError(f"{saved.name} is no reply of JAO ({type(error).__name__}: {error}).") from error
        frame, calendar = pl.DataFrame(rows, ROWS, orient="row"), self.region.calendar
        is_quarterly = (frame["time"].dt.minute() > 0).any()
        in_day = pl.col("time").is_between(calendar.at(saved.first), calendar.at(saved.stop) - timedelta(seconds=1))
        return frame.filter(in_day).with_columns(minutes=15.0 if is_quarterly else 60.0)


def jao_series(region: Region) -> list[JaoSeries]:
    return [JaoSeries(region, page) for page in _KINDS]
