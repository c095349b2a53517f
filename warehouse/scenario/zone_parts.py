"""Where a layout has replaced a zone by its parts, the parts take its place in every setting that names it."""

from typing import Any

import polars as pl

from gridmart.solvers.system.settings import ZONE_KEYS, Settings
from gridmart.warehouse.scenario.layout import laid_out


def with_parts_of_zones(settings: Settings, nodes: pl.DataFrame) -> Settings:
    """A part's own entry in a table stands. A name that the layout keeps, for the rest of a zone, means that rest."""
    nodes = laid_out(nodes, settings.zones)
    whole = nodes.filter(
        pl.col("data_zone").n_unique().over("zone") == 1, ~pl.col("data_zone").is_in(nodes["zone"].to_list())
    )
    parts = dict(whole.group_by("data_zone").agg(pl.col("zone").unique(maintain_order=True)).iter_rows())
    for section_name, name in (key.split(".") for key in ZONE_KEYS if parts):
        section = getattr(settings, section_name)
        if isinstance(named := getattr(section, name), list | dict) and parts.keys() & set(named):
            changed = section.model_copy(update={name: _expanded(named, parts)})
            settings = settings.model_copy(update={section_name: changed})
    return settings


def _expanded(named: list[str] | dict[str, Any], parts: dict[str, list[str]]) -> list[str] | dict[str, Any]:
    if isinstance(named, list):
        return list(dict.fromkeys(part for zone in named for part in parts.get(zone, [zone])))
    return {part: named.get(part, value) for zone, value in named.items() for part in parts.get(zone, [zone])}
