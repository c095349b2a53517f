"""The data's tables as one scenario sees them, after its changes and under its settings."""

from collections.abc import Mapping

import polars as pl

from gridmart.solvers.system.settings import Settings
from gridmart.warehouse.scenario.borders import trading
from gridmart.warehouse.scenario.candidates import with_built
from gridmart.warehouse.scenario.change_log import ChangeLog
from gridmart.warehouse.scenario.changes import changed
from gridmart.warehouse.scenario.demand import DemandData
from gridmart.warehouse.scenario.extract import Extract
from gridmart.warehouse.scenario.fuel_prices import log_repricing
from gridmart.warehouse.scenario.line_model import with_outage_ratings, within_angle_limits
from gridmart.warehouse.scenario.plant_model import cost_curves, modelled_plants
from gridmart.warehouse.scenario.set_points import SetPointData


class ScenarioTables:
    def __init__(
        self, data: Extract, settings: Settings, shortest_step_h: float, built_mw: Mapping[str, float] | None
    ) -> None:
        self.data, self.settings = data, settings
        self.log = ChangeLog()
        tables = changed(data, settings.changes, settings.zones, self.log)
        self.tables = tables = tables if built_mw is None else with_built(tables, built_mw)
        zone_of = dict(zip(tables["nodes"]["node"], tables["nodes"]["zone"], strict=True))
        end_zones = [pl.col(f"{end}_node").replace_strict(zone_of).alias(f"{end}_zone") for end in ("from", "to")]
        tables["links"] = tables["links"].with_columns(end_zones)
        lines = within_angle_limits(with_outage_ratings(tables["lines"], settings.grid)).with_columns(end_zones)
        tables["lines"] = lines.with_columns(monitored=_is_monitored(settings))
        plants = modelled_plants(tables, settings, shortest_step_h, data.series_ids.get("marginal_costs", []))
        tables["plants"], self.cost_steps = cost_curves(plants, tables["cost_steps"], settings)
        self.data_zones: list[str] = tables["nodes"]["data_zone"].unique(maintain_order=True).to_list()
        log_repricing(tables["plants"], self.data_zones, settings.costs, self.log)
        self.zones: list[str] = tables["nodes"]["zone"].unique(maintain_order=True).to_list()
        self.trading = trading(data, tables, self.zones, settings.ntc.source == "table")
        self.demand = DemandData(data, tables, settings)
        self.set_points = SetPointData(data, tables)


def _is_monitored(settings: Settings) -> pl.Expr:
    lines, zones = settings.redispatch.monitored_lines, settings.redispatch.monitored_zones
    if lines is None and zones is None:
        return pl.lit(True)
    return pl.col("line").is_in(lines or []) | pl.any_horizontal(pl.col("from_zone", "to_zone").is_in(zones or []))
