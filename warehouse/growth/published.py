"""JAO's domains, shadow prices and net positions for some days of a region, from its replies and from files."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from gridmart.errors import InputError, some
from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.analysis.replay import Auction
from gridmart.warehouse.growth.calendar import days_from
from gridmart.warehouse.growth.history import latest
from gridmart.warehouse.growth.own_series import landed
from gridmart.warehouse.growth.region import Region
from gridmart.warehouse.growth.replies import Replies
from gridmart.warehouse.store.connection import fetch_frame

_PAGES = ("jao-finalComputation", "jao-shadowPrices", "jao-netPos")
_ROWS = """select source_file, source_row, time, trim(coalesce(cnename, cnecname)) as line,
        nullif(nullif(trim(contname), 'NA'), '') as outage, ram as ram_mw, fmax as fmax_mw, shadowprice as shadow_price
    from raw.jao_rows where presolved is not false or shadowprice > 0 order by source_file, source_row"""


@dataclass(frozen=True)
class Step:
    time: datetime
    auction: Auction
    rows: pl.DataFrame  # `line`, `outage` and `fmax_mw`, in the auction's order
    shadow_price: Floats | None  # as published


@dataclass(frozen=True)
class Published:
    rows: pl.DataFrame  # with a column `ptdf HUB` for each hub
    positions: pl.DataFrame  # time, hub and value

    @staticmethod
    def of(region: Region, first: date, stop: date, added: list[Path]) -> "Published":
        days, replies = days_from(first, stop), Replies(region.replies)
        saved = replies.of_days(days)
        last = {(page, each.first): each for page in _PAGES for each in saved.get(page, []) if not each.is_empty}
        files = [*(replies.path(each) for (_, day), each in last.items() if day in days), *added]
        cure = "Get them with `gridmart fetch --jao`, or name JAO's files with `--add`."
        if not files:
            raise InputError(f"There is no published domain for this period, and no net positions. {cure}")
        with landed(files, region.recipe.options, "JAO's files") as landing:
            if "jao_rows" not in landing.raw_tables:
                raise InputError(f"None of the files is one of JAO's. {cure}")
            rows, ptdfs = fetch_frame(landing.con, _ROWS), fetch_frame(landing.con, "from raw.jao_ptdfs")
            query = "select distinct time, id[5:] as hub, value from raw.series where series = 'jao.net_positions'"
            positions = fetch_frame(landing.con, query).drop_nulls()
        if not len(rows) or not len(positions):
            raise InputError(f"A replay needs both JAO's domain and its net positions. {cure}")
        key = ["source_file", "source_row"]
        wide = ptdfs.with_columns(hub="ptdf " + pl.col("hub")).pivot("hub", index=key, values="ptdf")
        return Published(
            rows.join(wide, on=key, maintain_order="left").with_columns(pl.col("^ptdf .*$").fill_null(0)),
            positions.with_columns(pl.col("hub").replace(region.recipe.options.zone_names)),
        )

    def zones(self, region: Region) -> list[str]:
        return [zone for zone in region.recipe.zones if f"ptdf {zone}" in self.rows.columns]

    def steps(self, region: Region, first: date, stop: date, reference: str) -> Iterator[Step]:
        """The region's steps that have a domain, net positions and prices. Finer values are averaged."""
        calendar, zones = region.calendar, self.zones(region)
        prices = latest(region.history.versions(calendar.at(first), calendar.at(stop)).filter(kind="price"))
        for time in calendar.times(first, stop):
            in_step = pl.col("time").is_between(time, time + calendar.step, closed="left")
            of_hour = (pl.col("time") == time - timedelta(minutes=time.minute)) & pl.col("shadow_price").is_null()
            rows, positions = self.rows.filter(in_step | of_hour), self.positions.filter(in_step)
            if not len(rows) or not len(positions):
                continue
            position_mw = dict(positions.group_by("hub").agg(pl.col("value").mean()).iter_rows())
            price = dict(prices.filter(time=time).select("zone", "value").iter_rows())
            if lacking := [zone for zone in zones if zone not in price or zone not in position_mw]:
                raise InputError(
                    f"{time} UTC lacks the observed price or net position of {some(lacking)}. Get them with"
                    " `gridmart fetch --jao`, or add them to the recipe's `history.sources`."
                )
            hubs = [*zones, *sorted(hub for hub in position_mw if hub not in zones and f"ptdf {hub}" in rows.columns)]
            columns, hub_mw = [f"ptdf {hub}" for hub in hubs], np.array([position_mw[hub] for hub in hubs])
            rows = _once_each(rows, columns, hub_mw, positions["time"].n_unique())
            ptdf, zone_price = rows.select(columns).to_numpy(), np.array([price[zone] for zone in zones])
            auction = Auction(ptdf, rows["ram_mw"].to_numpy(), hub_mw, zone_price, zones.index(reference))
            shadow_price = rows["shadow_price"].to_numpy()
            yield Step(time, auction, rows, shadow_price if shadow_price.any() else None)


def _once_each(rows: pl.DataFrame, columns: list[str], position_mw: Floats, auctions: int) -> pl.DataFrame:
    """Rows that are equal become one. Of those that repeat a name and its shadow price, the tightest has it."""
    slack_mw = rows["ram_mw"].to_numpy() - rows.select(columns).to_numpy() @ position_mw
    is_tightest = pl.col("slack_mw").rank("ordinal").over("time", "line", "shadow_price") == 1
    rows = rows.with_columns(slack_mw=slack_mw).with_columns(pl.when(is_tightest).then("shadow_price"))
    return rows.group_by("ram_mw", *columns, maintain_order=True).agg(
        pl.col("line", "outage", "fmax_mw").drop_nulls().first(), pl.col("shadow_price").sum() / auctions
    )
