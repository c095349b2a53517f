"""What all of a study's figures share: its scenarios, its baseline, and scales on which they can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd
import polars as pl

from gridmart.errors import InputError, suggest
from gridmart.reporting.style import MONEY, label
from gridmart.reporting.technologies import colours
from gridmart.starter import SYNTHETIC
from gridmart.warehouse.store.connection import Connection, fetch_frame

MAP_HOURS = 8
_ACCOUNTS = "intermediate.zone_accounts"
_BENEFITS = (
    "consumers",
    "producers",
    "storages",
    "congestion_rent",
    "redispatch",
    "net_benefit",
    "markups",
    "total_benefit",
)


@dataclass(frozen=True)
class Study:
    con: Connection
    indicators: pl.DataFrame  # one row per scenario, with its settings
    chosen_zones: tuple[str, ...] = ()  # to which the figures by zone are cut; none for all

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
            """select * from mart.indicators join mart.scenarios using (study, scenario, run_id)
            join (select run_id, sum(consumption_mwh) as demand_mwh from mart.summary where is_final group by run_id)
                using (run_id)
            where study = ?
            qualify sort_order is not null or count(sort_order) over () = 0 order by sort_order, run_id""",
            [name or studies[-1]],
        )
        return Study(con, indicators)

    def narrowed(self, scenarios: Sequence[str], zones: Sequence[str]) -> "Study":
        """A sweep's name stands for its scenarios, and a zone of the data for its parts too."""
        names = self.indicators["scenario"].to_list()
        for unknown in sorted(set(scenarios) - {*names, *(name.split("[")[0] for name in names)}):
            raise InputError(f"There is no published scenario '{unknown}'. {suggest(unknown, names)}")
        kept = [name for name in names if not scenarios or {name, name.split("[")[0]} & set(scenarios)]
        study = replace(self, indicators=self.indicators.filter(pl.col("scenario").is_in(kept)))
        pairs = study.frame(
            """select distinct zone, data_zone
            from intermediate.data_zones join mart.scenarios using (run_id) where {own}"""
        ).rows()
        known = sorted({name for pair in pairs for name in pair})
        for unknown in sorted(set(zones) - set(known)):
            raise InputError(f"There is no zone '{unknown}'. {suggest(unknown, known)}")
        return replace(
            study, chosen_zones=tuple(sorted({name for pair in pairs if set(pair) & set(zones) for name in pair}))
        )

    @property
    def in_chosen_zones(self) -> pl.Expr:
        return pl.col("zone").is_in(self.chosen_zones) if self.chosen_zones else pl.lit(True)

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """By baseline: itself and the scenarios compared with it. The first stands in for one that is absent."""
        groups: dict[str, list[str]] = {}
        for (named,), own in self.indicators.group_by("baseline", maintain_order=True):
            baseline = str(named if named in self.indicators["scenario"] else own["scenario"][0])
            groups[baseline] = list(dict.fromkeys([baseline, *groups.get(baseline, ()), *own["scenario"]]))
        return groups

    def baseline_of(self, scenario: str) -> str:
        return next((baseline for baseline, members in self.groups.items() if scenario in members[1:]), scenario)

    @cached_property
    def dataset(self) -> dict[str, Any]:
        """Its `time_zone`, and its `terms` if it may not be passed on."""
        query = """select coalesce(time_zone, 'UTC') as time_zone, options ->> '$.terms' as terms
            from meta.datasets join meta.runs using (dataset_id) where run_id in ? order by terms nulls last"""
        return fetch_frame(self.con, query, [self.indicators["run_id"].to_list()]).row(0, named=True)

    @property
    def is_invented(self) -> bool:
        return bool(self.indicators["dataset"][0] == SYNTHETIC)

    def local(self, time: Any) -> str:
        return local_text(time, self.dataset["time_zone"])

    @cached_property
    def sampled_days(self) -> int:
        """Zero without a sample."""
        return int(
            self.frame("select count(distinct local_date) from mart.times where {own} and sample_half > 0").item()
        )

    @property
    def time_axis(self) -> dict[str, Any]:
        return time_axis(self.dataset["time_zone"], has_gaps=bool(self.sampled_days))

    @property
    def local_times(self) -> pl.Expr:
        return local_times(self.dataset["time_zone"])

    @cached_property
    def benefits(self) -> pl.DataFrame:
        """By scenario and zone of the data, against `baseline_of`, for those that have all their figures."""
        # DuckDB would work out the accounts of every run in the warehouse before it picks the study's.
        (model,) = self.con.execute("select source from meta.models where name = 'mart.benefits'").fetchall()[0]
        runs = self.con.execute("select distinct run_id from intermediate.shown_steps where study = ?", [self.name])
        accounts = f"(from {_ACCOUNTS} where run_id in ({', '.join(str(run_id) for (run_id,) in runs.fetchall())}))"
        mart = model.replace(f"from {_ACCOUNTS}", f"from {accounts}")
        rows = self.frame(f"select scenario, baseline, zone, {', '.join(_BENEFITS)} from ({mart}) where {{own}}")
        stand_in = pl.col("scenario").replace_strict(
            {name: self.baseline_of(name) for name in self.indicators["scenario"]}
        )
        rows = rows.with_columns(against=stand_in).filter(pl.col("net_benefit").is_not_null().all().over("scenario"))
        rows = rows.join(rows, left_on=["against", "zone"], right_on=["scenario", "zone"], how="left")
        is_own = pl.col("against") == pl.col("baseline")
        gains = (pl.col(name) - pl.when(is_own).then(0.0).otherwise(f"{name}_right") for name in _BENEFITS)
        rows = rows.filter(pl.col("scenario") != pl.col("against")).select("scenario", "zone", *gains)
        real = pl.col("net_benefit") - pl.col("markups").fill_null(0)
        return rows.drop_nulls("net_benefit").with_columns(real_benefit=real).sort("scenario", "zone")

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
    def by_zone(self) -> pl.DataFrame:
        columns = "consumption_mwh, base_price, net_export_mwh, redispatch_volume_mwh"
        return self.frame(f"select scenario, zone, {columns} from mart.zone_indicators where {{own}} order by zone")

    @cached_property
    def has_observations(self) -> bool:
        query = """select exists (from intermediate.observations
            where dataset_id in (select dataset_id from meta.runs where run_id in ?))"""
        return bool(self.con.execute(query, [self.indicators["run_id"].to_list()]).fetchall()[0][0])

    @cached_property
    def backtest_scores(self) -> pl.DataFrame:
        return self.frame("from mart.backtest_scores where {own} order by run_id")

    @cached_property
    def backtest_errors(self) -> pl.DataFrame:
        return self.frame("from mart.backtest_errors where {own} order by run_id, zone, item")

    @cached_property
    def observed_prices(self) -> pl.DataFrame:
        columns = "scenario, zone, time, modelled, observed"
        return self.frame(f"select {columns} from intermediate.compared_steps where {{own}} and quantity = 'price'")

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


def local_text(time: datetime, time_zone: str) -> str:
    return f"{time.replace(tzinfo=UTC).astimezone(ZoneInfo(time_zone)):%Y-%m-%d %H:%M %Z}"


def local_times(time_zone: str) -> pl.Expr:
    return pl.col("time").dt.replace_time_zone("UTC").dt.convert_time_zone(time_zone).dt.strftime("%Y-%m-%d %H:%M")


def time_axis(time_zone: str, has_gaps: bool) -> dict[str, Any]:
    """A sample's days stand next to each other."""
    if not has_gaps:
        return {"title": f"Time ({label(time_zone)})"}
    order = {"type": "category", "categoryorder": "category ascending", "nticks": 3, "tickangle": 0}
    return {"title": f"The sample's days in turn ({label(time_zone)})"} | order


def utc(moment: str | date | datetime) -> datetime:
    try:
        if pd.isna(stamp := pd.Timestamp(moment)):
            raise ValueError(moment)
    except ValueError as error:
        raise InputError(
            f"'{moment}' is not a time. Write it like 2024-02-01 13:00, in UTC or with an offset."
        ) from error
    return (stamp.tz_convert(None) if stamp.tzinfo else stamp).to_pydatetime()
