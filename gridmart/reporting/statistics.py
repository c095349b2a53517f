"""A study's tables for Python. Each is a query on the marts, so it shows what is published now."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import TypedDict, Unpack

import pandas as pd

from gridmart.errors import InputError, suggest
from gridmart.notebook import Text
from gridmart.reporting.explaining import explain_price
from gridmart.reporting.study import utc
from gridmart.warehouse.models.model import built_in
from gridmart.warehouse.models.twins import SHOWN
from gridmart.warehouse.outputs.queries import fetch, query
from gridmart.warehouse.outputs.ranking import comparison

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
        columns = "generation_mwh, capacity_factor, curtailed_share"
        return self._by_technology("capacity_factors", columns, "final", filters)

    def market_values(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        """The same rows: what an MWh earns at its node's price, and that as a share of its zone's mean price."""
        return self._by_technology("market_values", "market_value, value_factor", "market", filters)

    def revenues(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        """The same rows: revenue at the nodes' prices, the costs of generating and of charging, and what is left."""
        return self._by_technology("revenues", "revenue, generation_cost, charging_cost, margin", "market", filters)

    def benefits(self) -> pd.DataFrame:
        """By scenario and zone of the data: who gains against the baseline."""
        rows = """select * exclude (study, run_id, baseline) from mart.benefits
            where study = $1 and scenario <> baseline order by list_position($2, scenario), zone"""
        with query(self.db, rows, [self.study, self.scenarios]) as result:
            return result.df().set_index(["scenario", "zone"])

    def explain(self, zone: str, time: str | date | datetime, scenario: str | None = None) -> str:
        """Why a zone has its price in the market at a time, by default in the baseline."""
        return Text(explain_price(self.db, self.study, scenario, zone, time))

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

    def _by_technology(self, mart: str, columns: str, stage: str, filters: Filters) -> pd.DataFrame:
        """The mart's own SQL, over the chosen steps and with the chosen stage as the final one."""
        (model,) = (model for model in built_in("mart") if model.name == f"mart.{mart}")
        sql = f"""with chosen as (
                select * replace (if($stage = 'final', final_stage, $stage) as final_stage) from {SHOWN}
                where study = $study and list_contains($scenarios, scenario) and time >= $start and time < $end)
            select {", ".join(_KEYS)}, {columns} from ({model.sql(lambda read: "chosen" if read == SHOWN else read)})
            where is_final and list_contains($zones, zone) order by all"""
        return self._frame(sql, stage, filters).set_index(_KEYS)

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
            "start": utc(filters.get("start") or datetime.min),
            "end": utc(filters.get("end") or datetime.max),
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
