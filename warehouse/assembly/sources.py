"""A recipe's sources, read and checked as any data set is, with what must wait for the cut set aside in `given`."""

from pathlib import Path

import polars as pl

from gridmart.errors import InputError, some, suggest
from gridmart.solvers.system.settings import Row
from gridmart.warehouse.assembly.recipe import Recipe
from gridmart.warehouse.inputs.case_format import LINES, LINKS, TABLES
from gridmart.warehouse.inputs.declarations import Table
from gridmart.warehouse.inputs.intervals import state_minutes
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.loading import DataSource, absurd_values, land, open_sources
from gridmart.warehouse.inputs.parsing.names import name_key
from gridmart.warehouse.inputs.parsing.sheet import Sheet
from gridmart.warehouse.inputs.staging import check, map_sources, prepare
from gridmart.warehouse.store.connection import Connection, quote

# These tables name zones or nodes that the cut may leave out, or would be spread over all that it does.
_SET_ASIDE = (
    *("series", "ntc", "observed_prices", "zonal_generation", "zonal_outages", "sector_weights"),
    *("domain_rows", "domain_ptdfs", "line_outages", "long_term_allocations"),
)
_USED = (
    *("nodes", "lines", "links", "line_types", "zones", "fuels", "contingencies", "assembly_log", "published_ptdfs"),
    *("plant_list", "substation_list", "zonal_capacity", "observed_generation", "observed_exchanges"),
    "observed_redispatch",
)
_USED_SERIES = (
    *("zonal_demand", "zonal_demand_forecast", "fuel_prices", "heat_profile", "sector_profiles"),
    *("observed_net_positions", "observed_regional_positions", "export_limits", "import_limits"),
)
_ZONE_COLUMNS = ("zone", "from_zone", "to_zone", "hub", "area")
_RECIPE = "the recipe"


def stage_sources(con: Connection, recipe: Recipe, folder: Path, scratch: Path) -> list[str]:
    """Returns the readers' warnings. Raises InputError with every problem."""
    first, *more = (folder / source for source in recipe.sources)
    sources, layout = open_sources(DataSource(first, None, tuple(more), recipe.options), scratch)
    landing, formats = land(con, recipe.options, sources, layout)
    if not landing.problems.structural:
        with absurd_values(landing):
            mappings = map_sources(landing, formats)
            _rename_zones(con)
            _set_aside(landing)
            _require_known_names(con, recipe)
            _add_neighbours(con, recipe)
            _add_branches(landing, LINES, recipe.add_lines)
            _add_branches(landing, LINKS, recipe.add_links)
            _add_plant_nodes(con, recipe)
            prepare(landing)
            check(landing, mappings)
            _report_repeats(landing)
    landing.problems.raise_any("Nothing was assembled: the recipe's data")
    return [note for note in landing.notes if "mart.assembly" not in note]


def _rename_zones(con: Connection) -> None:
    renamed = "coalesce(getvariable('zone_names')[{0}], {0})"
    for table in TABLES.values():
        for column in (column.name for column in table.columns if column.name in _ZONE_COLUMNS):
            con.execute(f"update mapped.{table.name} set {column} = {renamed.format(column)}")
    con.execute(f"update mapped.series set id = {renamed.format('id')} where series <> 'fuel_prices'")


def _set_aside(landing: Landing) -> None:
    con = landing.con
    con.execute("create schema given")
    for name in ("series", "ntc", "observed_prices", "zonal_generation", "zonal_outages"):
        state_minutes(con, name)
    for name in _SET_ASIDE:
        con.execute(f"create table given.{name} as from mapped.{name}; delete from mapped.{name}")
    unused = [name for name in TABLES if name not in (*_SET_ASIDE, *_USED)]
    found = [name for name in unused if con.execute(f"delete from mapped.{name}").fetchall()[0][0]]
    query = "select distinct series from given.series where not list_contains(?, series) order by series"
    found += [name for (name,) in con.execute(query, [list(_USED_SERIES)]).fetchall()]
    if found:
        landing.note(f"Assembly does not use these, and leaves them out: {some(found, 30)}. A study can add them.")


def _report_repeats(landing: Landing) -> None:
    query = """select max(source_file), arg_max(source_row, source_file), id, min(source_file), time from given.series
        where time is not null group by series, id, time, minutes having count(*) > 1 order by time limit 100"""
    for file, row, name, other_file, time in landing.con.execute(query).fetchall():
        landing.problems.add(file, row, name, f"{time} UTC is also in {other_file}. Remove one, or add them up")


def _require_known_names(con: Connection, recipe: Recipe) -> None:
    def names(query: str) -> list[str]:
        return sorted(name for (name,) in con.execute(query).fetchall() if name)

    zones = names("select distinct zone from mapped.nodes")
    branches = names("select line from mapped.lines union select link from mapped.links")
    for unknown in sorted(set(recipe.zones) - set(zones)):
        raise InputError(f"`zones`: no source has a node in '{unknown}'. {suggest(unknown, zones)}")
    for both in sorted(set(recipe.zones) & set(recipe.neighbours)):
        raise InputError(f"'{both}' is in `zones` and in `neighbours`. Remove it from one.")
    for unknown in sorted(set(recipe.remove_lines) - set(branches)):
        raise InputError(f"`remove_lines`: no source has '{unknown}'. {suggest(unknown, branches)}")


def _add_neighbours(con: Connection, recipe: Recipe) -> None:
    con.execute(
        "insert into mapped.nodes by name select zone as node, zone, $file as source_file"
        " from (select unnest($zones::varchar[]) as zone) where zone not in (select node from mapped.nodes)",
        {"zones": recipe.neighbours, "file": _RECIPE},
    )


def _add_branches(landing: Landing, table: Table, rows: list[Row]) -> None:
    if not rows:
        return
    con, known = landing.con, [column.name for column in table.columns]
    header = list(dict.fromkeys(name for row in rows for name in row))
    for unknown in (name for name in header if name not in known):
        raise InputError(f"`add_{table.name}`: '{unknown}' is no column. {suggest(unknown, known)}")
    sheet = Sheet.of(f"{_RECIPE}, `add_{table.name}`", header, [[row.get(name) for name in header] for row in rows])
    frame = landing.table(sheet, table.columns)
    ends = {name: _node_named(con, name) for name in (*frame["from_node"], *frame["to_node"]) if name}
    con.register("added", frame.with_columns(pl.col("from_node", "to_node").replace(ends)).to_arrow())
    con.execute(f"insert into mapped.{table.name} by name from added")
    con.execute(
        f"""insert into mapped.assembly_log by name
        select '{table.name}' as subject, 'guessed' as action, 'added by the recipe' as reason,
            {quote(table.key[0])} as item, nullif(capacity_mw, 'inf') as mw from added"""
    )


def _add_plant_nodes(con: Connection, recipe: Recipe) -> None:
    con.execute("create table given.plant_nodes (name varchar, node varchar, share double)")
    listed = [name for (name,) in con.execute("select coalesce(name, plant) from mapped.plant_list").fetchall()]
    for name, weights in recipe.plant_nodes.items():
        if name not in listed:
            raise InputError(f"`plant_nodes`: no list has the plant '{name}'. {suggest(name, listed)}")
        for node, weight in weights.items():
            row = [name, _node_named(con, node), weight / sum(weights.values())]
            con.execute("insert into given.plant_nodes values (?, ?, ?)", row)


def _node_named(con: Connection, name: str) -> str:
    """A substation stands for its highest voltage. What names nothing stays, for the checks to report."""
    query = "select node, substation from mapped.nodes order by node = ? desc, nominal_kv desc, length(node), node"
    for node, substation in con.execute(query, [name]).fetchall():
        if name == node or name_key(substation or "") == name_key(name):
            return str(node)
    return name
