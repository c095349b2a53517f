"""A study's tables for Python. Each is a query on the marts, so it shows what is published now."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import TypedDict, Unpack

import pandas as pd

from gridmart.errors import InputError, suggest
from gridmart.warehouse.outputs.queries import comparison, fetch, query

STAGES = ("final", "base_case", "market", "redispatch")


class Filters(TypedDict, total=False):
    scenario: str | Sequence[str]
    zone: str | Sequence[str]
    start: str | date | datetime
    end: str | date | datetime
    stage: str


_CHOSEN = """study = $study and list_contains($scenarios, scenario) and time >= $start and time < $end
    and (stage = $stage or ($stage = 'final' and is_final))"""
_IN_ZONES = f"{_CHOSEN} and list_contains($zones, zone)"
_BALANCE = f"""
    select scenario, zone, technology as item, generation_mwh as mwh from mart.dispatch where {_IN_ZONES}
    union all
    select scenario, zone, 'charging', -charge_mwh
    from mart.storage join (select run_id, plant, zone from result.plants) using (run_id, plant) where {_IN_ZONES}
    union all
    select scenario, zone, unnest(['demand', 'power to heat', 'lost load', 'last resort', 'dumped', 'net imports']),
        unnest(totals)
    from (
        select scenario, zone, [
            -sum(demand_mwh + bid_mwh), -sum(power_to_heat_mwh), sum(lost_load_mwh), sum(last_resort_mwh),
            -sum(dumped_mwh), -sum(injection_mwh)] as totals
        from mart.node_balances where {_IN_ZONES} group by all)"""
_EARNINGS = f"""
    select
        scenario, zone, technology, sum(generation_mwh) as generation_mwh, sum(generation_cost) as generation_cost,
        sum(price * generation_mwh) as revenue, coalesce(sum(price * charge_mwh), 0) as charging_cost,
        sum(capacity_mw * weight_hours) as capacity_mwh, sum(available_mwh) as available_mwh,
        sum(curtailed_mwh) as curtailed_mwh
    from (from mart.dispatch where {_IN_ZONES})
    join (select run_id, plant, capacity_mw from result.plants) using (run_id, plant)
    join (select run_id, time, node, price from mart.prices where {_IN_ZONES}) using (run_id, time, node)
    left join (select run_id, time, plant, charge_mwh from mart.storage where {_CHOSEN}) using (run_id, time, plant)
    group by all"""
_KEYS = ["scenario", "zone", "technology"]


@dataclass(frozen=True)
class Statistics:
    db: Path
    study: str

    @property
    def scenarios(self) -> list[str]:
        """In the study's order."""
        return self._column("select scenario from mart.scenarios where study = ? order by sort_order, run_id")

    def comparison(self) -> pd.DataFrame:
        """One row per scenario, best first."""
        columns, rows = comparison(self.db, self.study, self.scenarios)
        return pd.DataFrame(rows, columns=columns).set_index("scenario").dropna(axis="columns", how="all")

    def energy_balance(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        """MWh by zone and item, with a column for each scenario. Supply is positive, and a zone sums to zero."""
        totals = (
            f"select zone, item, scenario, sum(mwh) as mwh from ({_BALANCE}) group by all having abs(sum(mwh)) > 1e-6"
        )
        long = self._frame(totals, "final", filters)
        wide = long.pivot_table("mwh", ["zone", "item"], "scenario", aggfunc="sum", fill_value=0.0)
        return wide[[name for name in self.scenarios if name in wide]]

    def capacity_factors(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        """By scenario, zone and technology: output as a share of capacity, and curtailment of what was available."""
        columns = """generation_mwh, generation_mwh / nullif(capacity_mwh, 0) as capacity_factor,
            curtailed_mwh / nullif(available_mwh, 0) as curtailed_share"""
        return self._by_technology(columns, _EARNINGS, "final", filters)

    def market_values(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        """The same rows: what an MWh earns at its node's price, and that as a share of its zone's mean price."""
        means = (
            f"select scenario, zone, weighted_avg(price, weight_hours) as mean from mart.zonal_prices where {_IN_ZONES}"
        )
        columns = """if(generation_mwh > 1e-6, revenue / generation_mwh, null) as market_value,
            market_value / nullif(mean, 0) as value_factor"""
        source = f"from ({_EARNINGS}) join ({means} group by all) using (scenario, zone)"
        return self._by_technology(columns, source, "market", filters)

    def revenues(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        """The same rows: revenue at the nodes' prices, the costs of generating and of charging, and what is left."""
        columns = "revenue, generation_cost, charging_cost, revenue - generation_cost - charging_cost as margin"
        return self._by_technology(columns, _EARNINGS, "market", filters)

    def prices(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        """Per MWh by time, with a column for each scenario and zone."""
        long = self._frame(
            f"select time, scenario, zone, price from mart.zonal_prices where {_IN_ZONES}", "market", filters
        )
        return (
            long.set_index(["time", "scenario", "zone"])["price"]
            .unstack([1, 2])
            .sort_index()
            .sort_index(axis="columns")
        )

    def flows(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        """Physical MW by time, with a column for each scenario and border, positive out of the chosen zones."""
        borders = f"""select time, scenario, list_contains($zones, zone_a) as is_first,
                if(is_first, zone_a || '>' || zone_b, zone_b || '>' || zone_a) as border,
                if(is_first, physical_mw, -physical_mw) as mw
            from mart.exchanges where {_CHOSEN} and list_has_any($zones, [zone_a, zone_b])"""
        long = self._frame(borders, "final", filters)
        return (
            long.set_index(["time", "scenario", "border"])["mw"].unstack([1, 2]).sort_index().sort_index(axis="columns")
        )

    def _by_technology(self, columns: str, source: str, stage: str, filters: Filters) -> pd.DataFrame:
        keys = ", ".join(_KEYS)
        return self._frame(f"select {keys}, {columns} from ({source}) order by {keys}", stage, filters).set_index(_KEYS)

    def _column(self, sql: str) -> list[str]:
        return [value for (value,) in fetch(self.db, sql, [self.study])[1]]

    def _frame(self, sql: str, usual_stage: str, filters: Filters) -> pd.DataFrame:
        for name in sorted(set(filters) - set(Filters.__annotations__)):
            raise InputError(f"There is no filter '{name}'. {suggest(name, Filters.__annotations__)}")
        zones = self._column("select distinct zone from mart.nodes where study = ? order by zone")
        values = {
            "study": self.study,
            "scenarios": _chosen("scenario", filters.get("scenario"), self.scenarios),
            "zones": _chosen("zone", filters.get("zone"), zones),
            "stage": _chosen("stage", filters.get("stage") or usual_stage, STAGES)[0],
            "start": _utc(filters.get("start")) or datetime.min,
            "end": _utc(filters.get("end")) or datetime.max,
        }
        with query(self.db, sql, values) as result:
            frame = result.df()
        if frame.empty:
            raise InputError(f"The study '{self.study}' has no such rows. Check the filters, and `mart.scenarios`.")
        return frame


def _chosen(kind: str, wanted: str | Sequence[str] | None, known: Sequence[str]) -> list[str]:
    names = list(known if wanted is None else [wanted] if isinstance(wanted, str) else wanted)
    for name in (name for name in names if name not in known):
        raise InputError(f"There is no {kind} '{name}'. {suggest(name, known)}")
    return names


def _utc(moment: str | date | datetime | None) -> datetime | None:
    if moment is None:
        return None
    try:
        stamp = pd.Timestamp(moment)
    except ValueError as error:
        raise InputError(
            f"'{moment}' is not a time. Write it like 2024-02-01 13:00, in UTC or with an offset."
        ) from error
    return (stamp.tz_convert(None) if stamp.tzinfo else stamp).to_pydatetime()
