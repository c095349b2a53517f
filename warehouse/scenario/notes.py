"""Where a scenario's settings would quietly change what the data means."""

from collections.abc import Iterator

import numpy as np

from gridmart.errors import some
from gridmart.solvers.system.areas import region
from gridmart.solvers.system.settings import Costs, Settings
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.scenario.extract import Extract
from gridmart.warehouse.scenario.layout import with_polygons_as_table
from gridmart.warehouse.scenario.zone_parts import with_parts_of_zones


def _dearest_cost(data: Extract) -> float:
    return float(
        max(
            data.tables[name]["marginal_cost"].drop_nulls().to_numpy().max(initial=0)
            for name in ("plants", "cost_steps")
        )
    )


def settled(settings: Settings, data: Extract) -> Settings:
    """The settings as they apply to this data, which is how a run stores them."""
    nodes = data.tables["nodes"]
    settings = settings.model_copy(update={"zones": with_polygons_as_table(settings.zones, nodes)})
    return with_parts_of_zones(_with_lost_load_last(settings, data), nodes)


def _with_lost_load_last(settings: Settings, data: Extract) -> Settings:
    """Unless a study sets its cost, load is lost only after every plant, the data's own load shedding included."""
    dearest = _dearest_cost(data)
    if "lost_load" in settings.costs.model_fields_set or dearest < settings.costs.lost_load:
        return settings
    return settings.model_copy(update={"costs": settings.costs.model_copy(update={"lost_load": 2 * dearest})})


def scenario_notes(data: ScenarioData, windows: int) -> Iterator[str]:
    plants, storages, settings = data.system.plants, data.system.storages, data.settings
    dearest, lost_load = _dearest_cost(data.data), settings.costs.lost_load
    if dearest > lost_load:
        yield f"Plants cost up to {dearest:,g}, more than `costs.lost_load`, so load is lost before they run."
    elif dearest >= Costs().lost_load and lost_load == 2 * dearest:
        yield f"Plants cost up to {dearest:,g}, so lost load costs {lost_load:,g}. `costs.lost_load` says otherwise."
    if dearest > (settings.costs.price_cap or np.inf):
        yield f"Plants cost up to {dearest:,g}, more than `costs.price_cap`, so the market cuts demand before they run."

    if not plants.has_cost.all():
        yield (
            f"{(~plants.has_cost).sum():,} plant(s) have no cost and count as free, so there is no redispatch."
            " A `plant_costs` table in `dataset.add` gives them one."
        )
    yield from data.log.warnings()
    yield from _forgotten_parts(settings)
    yield from data.line_outages.notes
    limited_zones = {zone for name in ("export_limits", "import_limits") for zone in data.data.series_ids.get(name, ())}
    unheld = sorted(limited_zones - set(data.system.zone_origin[region(data.system, settings)]))
    if unheld and settings.market == "fbmc":
        yield f"These zones are merged or outside the region, so their net positions have no limit: {some(unheld)}."
    hours = data.steps["duration_hours"].sum()
    cure = f"Set `window_hours = {np.ceil(float(hours)):.0f}` to solve all steps together"
    cyclic = storages.id[storages.storage_end == "cyclic"]
    if len(cyclic) and windows > 1 and settings.horizon.mode not in ("coarse", "levels"):
        yield f"Cyclic storages do not cycle over the horizon, which {windows:,} windows cut: {some(cyclic)}. {cure}."
    limited = plants.id[np.isfinite([plants.min_mean_mw, plants.max_mean_mw]).any(axis=0)]
    if len(limited) and windows > 1:
        yield f"Each of {windows:,} windows takes its share of the energy limits of: {some(limited)}. {cure}."
    if len(limited) and len(data.steps) < len(data.data.tables["steps"]):
        yield f"The scenario covers part of the data's steps, and so of the energy limits of: {some(limited)}."


def _forgotten_parts(settings: Settings) -> Iterator[str]:
    listed = settings.fbmc.region if settings.market == "fbmc" and settings.fbmc.region else ()
    for split in settings.zones.split:
        if split.zone in listed and split.new_zone not in (*listed, *settings.fbmc.hub_zones):
            yield (
                f"{split.new_zone} is not in `fbmc.region`, where {split.zone} means only the rest of that zone."
                " Give the split a `rest`, and both parts take its place in every list."
            )
