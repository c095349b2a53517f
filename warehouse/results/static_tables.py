"""The system as a scenario saw it, stored with its run so that marts and checks need nothing else."""

import numpy as np
import polars as pl

from gridmart.solvers.capacity.critical import base_case_margins
from gridmart.solvers.capacity.reduction import ReducedGrid
from gridmart.solvers.markets.redispatch import move_penalties
from gridmart.solvers.stages import ON_GRID, Stage
from gridmart.solvers.system.areas import ZONAL_MARKETS, price_areas, region_areas
from gridmart.solvers.system.window import Window
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.store.tables import SYSTEM


def static_tables(data: ScenarioData, stages: list[Stage]) -> dict[str, pl.DataFrame]:
    """The tables with rows, and of each the columns that are stored."""
    frames = _frames(data, [stage for stage in stages if stage.is_stored])
    return {name: frames[name].select(*columns) for name, columns in SYSTEM.items() if len(frames[name])}


def _frames(data: ScenarioData, stages: list[Stage]) -> dict[str, pl.DataFrame]:
    system, settings, tables = data.system, data.settings, data.tables
    starts = [window.first for window in data.windows]
    kinks = pl.DataFrame(
        {
            "plant": pl.Series(system.plants.id[system.cost_steps.plant].tolist(), dtype=pl.String),
            "from_mw": system.cost_steps.from_mw,
            "rise": system.cost_steps.cost_increase,
        }
    )
    uses_outages = (
        settings.reports_n1
        or (settings.market == "fbmc" and settings.fbmc.outages != "none")
        or settings.grid.security != "n-0"
    )
    zone_of_node, zone_of_plant = (
        dict(tables[name].select(name[:-1], "zone").iter_rows()) for name in ("nodes", "plants")
    )
    heat_zone = pl.coalesce(
        pl.col(name).replace_strict(zones, default=None, return_dtype=pl.String)
        for name, zones in (("plant", zone_of_plant), ("node", zone_of_node))
    )
    return {
        "stages": pl.DataFrame(
            [
                (stage.name, stage.recipe, stage.recipe in ON_GRID, settings.security(stage.name))
                for stage in stages
                if stage.name == stage.role
            ],
            schema=["stage", "recipe", "holds_lines", "security"],
            orient="row",
        ),
        "steps": data.steps.with_columns(window_index=np.searchsorted(starts, np.arange(len(data.steps)), "right") - 1),
        **{name: tables[name] for name in ("nodes", "links")},
        "lines": _lines(data),
        "contingencies": tables["contingencies"].join(tables["lines"], on="line", how="semi"),
        "action_ranges": pl.DataFrame({name: values.tolist() for name, values in vars(system.actions).items()}),
        "siting": tables.get("siting", pl.DataFrame()),
        "region_ptdfs": _region_ptdfs(data),
        "changes": data.log.frame(),
        "zone_groups": tables["zone_groups"],
        "price_areas": _price_areas(data, stages),
        "skipped_outages": pl.DataFrame(
            {"outage": system.grid.outages.left_out.tolist() if uses_outages and len(system.lines.id) else []}
        ),
        "plants": tables["plants"].with_columns(is_binary="binary", move_penalty=move_penalties(system, settings)),
        "cost_segments": kinks.with_columns(
            to_mw=pl.col("from_mw").shift(-1).over("plant").fill_null(np.inf),
            extra_cost=pl.col("rise").cum_sum().over("plant"),
            offset_per_h=(pl.col("rise") * pl.col("from_mw")).cum_sum().over("plant"),
        ),
        "heat_units": tables["heat_units"]
        .with_columns(zone=heat_zone)
        .with_columns(pl.col("zone").fill_null(pl.col("zone").min().over("heat_area")).fill_null(data.zones[0])),
    }


def _lines(data: ScenarioData) -> pl.DataFrame:
    if not data.settings.has_base_case_margins:
        return data.tables["lines"].with_columns(base_case_margin=pl.lit(None, pl.Float64))
    return data.tables["lines"].with_columns(base_case_margin=base_case_margins(_first_step(data)))


def _first_step(data: ScenarioData) -> Window:
    return Window(data.system, data.settings, data.series(0, 1, forecast=False))


def _region_ptdfs(data: ScenarioData) -> pl.DataFrame:
    if data.system.region is None:
        return pl.DataFrame()
    grid = ReducedGrid.of(_first_step(data))
    areas, nodes = grid.areas, data.system.nodes.id
    region = np.append(np.arange(len(areas.id)), areas.of_node[grid.converter])
    node = np.append(np.full(len(areas.id), None), nodes[grid.converter])
    border, column = np.nonzero(areas.group[grid.from_region, None] == areas.group[region])
    names = {"from_region": grid.from_region[border], "to_region": grid.to_region[border], "region": region[column]}
    return pl.DataFrame({name: areas.id[each].tolist() for name, each in names.items()}).with_columns(
        node=pl.Series(node[column].tolist(), dtype=pl.String),
        ptdf=np.hstack([grid.ptdf, grid.converter_ptdf])[border, column],
    )


def _price_areas(data: ScenarioData, stages: list[Stage]) -> pl.DataFrame:
    frames = []
    for stage in (stage for stage in stages if stage.recipe in (*ZONAL_MARKETS, "regions")):
        areas = (
            region_areas(data.system)
            if stage.recipe == "regions"
            else price_areas(data.system, data.settings, stage.recipe)
        )
        columns = {"area": areas.id[areas.of_node].tolist(), "island": areas.group[areas.of_node]}
        nodes = data.tables["nodes"].select("node", stage=pl.lit(stage.name)).hstack(pl.DataFrame(columns))
        frames.append(nodes.filter(~areas.is_node[areas.of_node]))
    return pl.concat(frames) if frames else pl.DataFrame()
