"""The SQL that counts a run's stored rows, and finds the cells that should hold a value and do not.

Every column of every result table must be filled with a finite value, unless it is listed here. So a new column is
checked without anybody thinking of it.
"""

from gridmart.warehouse.store.schema import column_types

_GIVEN = "run_id in (select run_id from meta.runs where (settings ->> '$.fbmc.domain') = 'given')"
_UNPRICED = "(run_id, stage) in (select (run_id, stage) from result.stages where recipe = 'given')"
# A link has both shadow prices or neither. audit.link_prices checks which links must have them.
_OPEN_LINK = "(forward_shadow_price is null) = (reverse_shadow_price is null)"
# By column: when it may be null.
MAY_BE_NULL = {
    **dict.fromkeys(("nodes.lat", "nodes.lon", "lines.emergency_capacity_mw", "lines.voltage_kv"), "true"),
    **dict.fromkeys(("plants.fuel", "plants.full_load_hours", "plants.on_hours_before"), "true"),
    **dict.fromkeys(("plants.ramp_up_mw_per_h", "plants.ramp_down_mw_per_h"), "true"),
    **dict.fromkeys(("plants.start_max_mw", "plants.stop_max_mw", "plants.initial_output_mw"), "true"),
    **dict.fromkeys(("plants.min_mean_mw", "plants.max_mean_mw"), "true"),
    **dict.fromkeys(("lines.base_case_margin", "binding_limits.relief_mw", "region_ptdfs.node"), "true"),
    "balances.price": _UNPRICED,
    "plants.efficiency": "not is_storage",
    "heat_units.plant": "kind <> 'chp'",
    "heat_units.node": "kind <> 'power_to_heat'",
    "solves.mip_gap": "run_id not in (select run_id from result.plants where is_binary and run_id is not null)"
    f" or {_UNPRICED}",
    "solves.top_cost": "stage <> 'redispatch' or run_id in"
    " (select run_id from meta.runs where (settings ->> '$.redispatch.pricing') = 'cost')",
    **dict.fromkeys(("link_flows.forward_shadow_price", "link_flows.reverse_shadow_price"), _OPEN_LINK),
    "transfers.limiting_line": "limiting_outage is null",
    **dict.fromkeys(("transfers.limiting_outage", "binding_limits.outage", "flow_parts.outage"), "true"),
    **dict.fromkeys(("cnecs.outage", "idle_cnecs.outage"), "true"),
    **dict.fromkeys(("n1_overloads.risk_margin_mw", "n1_overloads.shadow_price", "hubs.island_total_mw"), "true"),
    **{f"cnecs.{name}_mw": _GIVEN for name in ("fmax", "frm", "fav", "fref", "f0", "amr")},
    "cnecs.fuaf_mw": f"{_GIVEN} or run_id in (select run_id from meta.runs where format < 5)",
    **dict.fromkeys(("idle_cnecs.mean_trade_share", "idle_cnecs.min_trade_share"), "mean_ram_share is null"),
    "idle_cnecs.hours_meeting_70": _GIVEN,
    "idle_cnecs.mean_ram_share": "min_ram_share is null",
    "idle_cnecs.min_ram_share": "mean_ram_share is null",
    **dict.fromkeys(("hubs.node", "hubs.min_mw", "hubs.max_mw"), "link is null"),
    "price_parts.element": "kind in ('losses', 'other')",
    "price_parts.outage": "true",
    "price_parts.direction": "kind not in ('cnec', 'line', 'link')",
    "price_parts.shadow_price": "kind in ('reference', 'losses', 'other')",
    "hubs.link": "node is null",
    "constraints.lower": "true",
    "constraints.upper": "kind <> 'joint_ntc'",
}
MAY_BE_INFINITE = {
    *("lines.capacity_mw", "lines.reverse_capacity_mw", "lines.emergency_capacity_mw", "cost_segments.to_mw"),
    *("balances.bid_max_mw", "exchanges.ntc_mw", "transfers.shift_mw", "constraints.upper"),
    *("region_flows.limit_mw", "region_flows.reverse_limit_mw"),
}
# The tables with a row for each stage, step and id of a static table.
DENSE = {
    "dispatch": "plant",
    "storage": "plant",
    "balances": "node",
    "line_flows": "line",
    "link_flows": "link",
    "heat": "unit",
}
# These are written by the gate itself, or on request after publishing.
NOT_SOLVED = {
    *("row_counts", "n1_replays", "outage_factors"),
    *("essential_cnecs", "domain_facets", "domain_ranges", "domain_exchanges", "domain_slices"),
    *("nodal_ptdfs", "lodfs", "shift_keys", "zonal_ptdfs", "ptdf_statistics"),
}


def solved_tables() -> dict[str, dict[str, str]]:
    """Each table that a run stores, with its columns' types."""
    tables = {name.removeprefix("result."): columns for name, columns in column_types().items() if "result." in name}
    return {name: columns for name, columns in tables.items() if name not in NOT_SOLVED}


def census_sql() -> str:
    selects = []
    for table, columns in solved_tables().items():
        blanks = " ".join(f"when {_is_blank(table, name, kind)} then '{name}'" for name, kind in columns.items())
        stage, step = (name if name in columns else "null" for name in ("stage", "step"))
        selects.append(
            f"select run_id, '{table}' as table_name, {stage}::varchar as stage, {step}::integer as step,"
            f" count(*) as stored_rows, sum({f'hash({DENSE[table]})' if table in DENSE else '0'}) as id_hash,"
            f" min(case {blanks} end) as blank_column from result.{table} group by all"
        )
    header = "-- view: One row per run, result table, stage and step: its rows, their ids, and a column with a blank.\n"
    return header + "\nunion all\n".join(selects)


def _is_blank(table: str, column: str, kind: str) -> str:
    name = f"{table}.{column}"
    is_null = f"({column} is null and not ({MAY_BE_NULL[name]}))" if name in MAY_BE_NULL else f"{column} is null"
    if kind == "double[]":
        return f"{is_null} or list_count({column}) < len({column}) or not isfinite(list_sum({column}))"
    if kind == "double":
        return f"{is_null} or " + (f"isnan({column})" if name in MAY_BE_INFINITE else f"not isfinite({column})")
    return is_null
