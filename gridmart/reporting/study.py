"""What all of a study's figures share: its scenarios, its baseline, and scales on which they can be compared."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any

import pandas as pd
import polars as pl

from gridmart.errors import InputError, suggest
from gridmart.reporting.style import MONEY, label
from gridmart.reporting.technologies import colours
from gridmart.warehouse.store.connection import Connection, fetch_frame

MAP_HOURS = 8


@dataclass(frozen=True)
class Study:
    con: Connection
    indicators: pl.DataFrame  # one row per scenario, with its settings

    @staticmethod
    def of(con: Connection, name: str | None) -> "Study":
        """With the scenarios that the study file had when it last ran."""
        found = con.execute("select study from mart.scenarios group by study order by max(run_id)").fetchall()
        studies = [study for (study,) in found]
        if not studies:
            raise InputError("Nothing is published in this warehouse yet. Run a study first.")
        if name is not None and name not in studies:
            raise InputError(f"There is no study '{name}'. {suggest(name, studies)}")
        indicators = fetch_frame(
            con,
            """select * from mart.indicators join mart.scenarios using (study, scenario, run_id) where study = ?
            qualify sort_order is not null or count(sort_order) over () = 0 order by sort_order, run_id""",
            [name or studies[-1]],
        )
        return Study(con, indicators)

    @property
    def name(self) -> str:
        return str(self.indicators["study"][0])

    @property
    def baseline(self) -> str:
        return str(self.indicators.sort("is_baseline", descending=True, maintain_order=True)["scenario"][0])

    @property
    def money(self) -> str:
        return label(self.indicators["currency"][0] or MONEY)

    def frame(self, query: str, scenario: str | None = None, **values: Any) -> pl.DataFrame:
        """`{own}` in the query stands for the rows of one scenario, or of all."""
        own = "study = $study and " + (
            "list_contains($scenario, scenario)" if scenario is None else "scenario = $scenario"
        )
        scenarios = self.indicators["scenario"].to_list() if scenario is None else scenario
        return fetch_frame(self.con, query.format(own=own), {"study": self.name, "scenario": scenarios, **values})

    @cached_property
    def by_node(self) -> pl.DataFrame:
        """By scenario and node: its place, its mean price in the market, and its net redispatch."""
        return self.frame(
            """select scenario, node, zone, lon, lat, price, coalesce(net_mwh, 0) as net_mwh
            from (from mart.nodes where {own})
            left join (select scenario, node, weighted_avg(price, weight_hours) as price from mart.prices
                where {own} and stage = 'market' group by all) using (scenario, node)
            left join (select scenario, node, up_mwh - down_mwh - added_curtailment_mwh as net_mwh
                from mart.redispatch_by_node where {own}) using (scenario, node)
            order by scenario, node"""
        )

    @cached_property
    def hours(self) -> list[datetime]:
        """The steps that the maps offer: the most congested of each part of the period."""
        return self.frame(
            """with steps as (
                select time, sum(abs(overload_mw)) as overload_mw, ntile($parts) over (order by time) as part
                from intermediate.shown_steps join intermediate.stage_steps using (run_id, step)
                where {own} and stage = 'market' group by time)
            select arg_max(time, (overload_mw, time)) as time from steps group by part order by time""",
            parts=MAP_HOURS,
        )["time"].to_list()

    @cached_property
    def hourly_prices(self) -> pl.DataFrame:
        query = (
            "select scenario, time, node, price from mart.prices where {own} and stage = 'market' and time in $hours"
        )
        return self.frame(query, hours=self.hours)

    @cached_property
    def colours(self) -> dict[str, str]:
        """By technology, in the order of stacking."""
        return colours(self.frame("select distinct technology from mart.plants where {own}")["technology"])


def utc(moment: str | date | datetime) -> datetime:
    try:
        if pd.isna(stamp := pd.Timestamp(moment)):
            raise ValueError(moment)
    except ValueError as error:
        raise InputError(
            f"'{moment}' is not a time. Write it like 2024-02-01 13:00, in UTC or with an offset."
        ) from error
    return (stamp.tz_convert(None) if stamp.tzinfo else stamp).to_pydatetime()
