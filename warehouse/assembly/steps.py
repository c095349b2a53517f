"""The order of assembly: grid, series, fleet, placing, plants, and the case's tables."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from gridmart.errors import InputError, some
from gridmart.warehouse.assembly.placing import place_plants
from gridmart.warehouse.assembly.published import Case, compared_ptdfs, matched_domain_rows, matched_outages
from gridmart.warehouse.assembly.recipe import Recipe
from gridmart.warehouse.assembly.sources import stage_sources
from gridmart.warehouse.inputs.history_tables import ASSEMBLY_LOG
from gridmart.warehouse.inputs.parsing.names import name_key
from gridmart.warehouse.models.model import built_in, in_order
from gridmart.warehouse.store.connection import Connection, file_errors, in_memory

_PROVENANCE = "source_file, source_row"
_UNREACHED = "no line or link joins these zones to the rest: {}. Add one with `add_links`, or leave them out"
_NO_NODE = "`plant_nodes` names these, which are no node or substation of the case: {}. Correct them"
_NO_STEP = "the zones' loads have no {} in common. Check their periods, `options.start` and `options.end`"
_WITHOUT_LOAD = """select zone from assembly.zones
    where not is_neighbour and zone not in (select zone from assembly.measured where kind = 'demand')"""


@dataclass(frozen=True)
class Assembled:
    tables: Case  # in the case format; `series` holds all of them, long
    notes: list[str]


def assemble(recipe: Recipe, folder: Path) -> Assembled:
    """`folder` is what the recipe's paths are relative to."""
    with tempfile.TemporaryDirectory(prefix="gridmart-") as scratch, file_errors(folder), in_memory() as con:
        notes = stage_sources(con, recipe, folder, Path(scratch))
        # With one thread, sums are taken in one order, and the same sources give the same case.
        con.execute("set threads = 1; create schema assembly; create schema assembled")
        con.create_function("name_key", name_key, ["VARCHAR"], "VARCHAR")
        _set_variables(con, recipe)
        _build(con, "grid")
        _require(con, "select zone from assembly.zones anti join assembly.sites using (zone)", _UNREACHED)
        _require(con, "select node from given.plant_nodes anti join assembly.sites using (node)", _NO_NODE)
        _build(con, "series")
        _require(con, _WITHOUT_LOAD, "the sources have no load (`zonal_demand`) for these zones: {}. Add it")
        _require(con, "select 'step' where not exists (from assembly.steps)", _NO_STEP)
        con.execute(
            "set variable year = coalesce(?::int, (select year(median(time)) from assembly.steps))", [recipe.year]
        )
        _build(con, "fleet")
        placements = place_plants(con.sql("from assembly.to_place").pl(), con.sql("from assembly.sites").pl())
        con.register("placements", placements.to_arrow())
        con.execute("create table assembly.placements as from placements")
        _build(con, "plants")
        case = {name.split(".")[1]: con.sql(f"from {name}").pl() for name in _build(con, "case", "assembled")}
        return Assembled(_with_published_lines(con, case), notes)


def _require(con: Connection, offenders: str, problem: str) -> None:
    if names := sorted(name for (name,) in con.execute(offenders).fetchall()):
        raise InputError(f"Nothing was assembled: {problem.format(some(names, 20))}.")


def _set_variables(con: Connection, recipe: Recipe) -> None:
    lists = {"region": recipe.zones, "neighbours": recipe.neighbours, "remove_lines": recipe.remove_lines}
    for name, value in lists.items():
        con.execute(f"set variable {name} = ?::varchar[]", [value])
    for name in (
        "least_voltage_kv",
        "neighbour_ohm_per_km",
        "ntc_share",
        "least_plant_mw",
        "underlay_emergency_factor",
    ):
        con.execute(f"set variable {name} = ?::double", [getattr(recipe, name)])
    con.execute("set variable clock = ?", [recipe.options.time_zone])
    con.execute("set variable blocks = ?::int", [recipe.blocks])
    con.execute("set variable step = to_seconds(?::double)", [60 * (recipe.options.step_minutes or 60)])


def _build(con: Connection, folder: str, schema: str = "assembly") -> list[str]:
    models = in_order(built_in(f"assembly/{folder}", schema))
    for model in models:
        con.execute(f"create table {model.name} as {model.sql()}")
    return [model.name for model in models]


def _with_published_lines(con: Connection, case: Case) -> Case:
    """Also marks them, and gathers the log."""
    published = con.sql(f"select * exclude (dataset_id, {_PROVENANCE}) from staged.published_ptdfs").pl()
    ptdfs, ptdf_log = compared_ptdfs(published, case)
    given_rows = con.sql(f"select * exclude ({_PROVENANCE}) from given.domain_rows").pl()
    rows, domain_log = matched_domain_rows(given_rows, case)
    outages, outage_log = matched_outages(con.sql('select line, start, "end" from given.line_outages').pl(), case)
    columns = ", ".join(column.name for column in ASSEMBLY_LOG.columns)
    of_readers = "from staged.assembly_log where coalesce(list_contains(getvariable('region'), zone), true)"
    sources = (of_readers, "from assembly.grid_log", "from assembly.series_log", "from assembly.plant_log")
    logs = [con.sql(f"select {columns} {source} order by all").pl() for source in sources]
    log = pl.concat([*logs, ptdf_log, domain_log, outage_log], how="diagonal_relaxed").with_columns(
        pl.col("mw").round(1)
    )
    is_published = pl.col("published") | pl.col("line").is_in([*ptdfs["line"].drop_nulls(), *rows["line"].drop_nulls()])
    lines = case["lines"].with_columns(published=is_published)
    matched = {"published_ptdfs": ptdfs, "domain_rows": rows, "line_outages": outages}
    return case | matched | {"lines": lines, "assembly_log": log}
