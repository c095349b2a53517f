"""Published series under the grid's own zone names, and without the zones that it lacks."""

import re

from gridmart.errors import some
from gridmart.warehouse.inputs.landing import Landing

# By table of `mapped`: the columns that name zones, and the rows that published files can give.
_ZONAL = {
    "series": (("id",), "series like 'zonal_demand%'"),
    "ntc": (("from_zone", "to_zone"), "true"),
    "observed_exchanges": (("from_zone", "to_zone"), "true"),
    **dict.fromkeys(("observed_prices", "observed_generation", "zonal_capacity"), (("zone",), "true")),
}


def _spelling(zone: str) -> str:
    return re.sub(r"[\W_]", "", zone.casefold())


def fit_zones(landing: Landing) -> None:
    """DE_LU is DE-LU. A file with half of Europe serves any grid that has some of its zones."""
    con = landing.con
    if not landing.raw_tables & {"entsoe", "jao_ptdfs"}:
        return
    zones = [
        zone
        for (zone,) in con.execute("select zone from mapped.nodes union select zone from mapped.zones").fetchall()
        if zone
    ]
    ends = con.execute("select unnest([from_hub, to_hub]) from mapped.links").fetchall()
    if "jao_ptdfs" in landing.raw_tables:
        _respell(landing, "domain_ptdfs", "hub", "true", [*zones, *(hub for (hub,) in ends if hub)])
    if "entsoe" not in landing.raw_tables:
        return
    for table, (columns, published) in _ZONAL.items():
        for column in columns:
            _respell(
                landing, table, column, f"{published} and source_file in (select source_file from raw.entsoe)", zones
            )
    for file in sorted(landing.files_of_many_zones):
        _keep_zones(landing, file, zones)


def _respell(landing: Landing, table: str, column: str, rows: str, own: list[str]) -> None:
    by_spelling = {_spelling(name): name for name in sorted(own)}
    for (name,) in landing.con.execute(f"select distinct {column} from mapped.{table} where {rows}").fetchall():
        if name and name not in own and (ours := by_spelling.get(_spelling(name))):
            landing.con.execute(f"update mapped.{table} set {column} = ? where {column} = ? and {rows}", [ours, name])


def _keep_zones(landing: Landing, file: str, zones: list[str]) -> None:
    con, foreign = landing.con, set()
    for table, (columns, _) in _ZONAL.items():
        query = f"select distinct unnest([{', '.join(columns)}]) from mapped.{table} where source_file = ?"
        named = {zone for (zone,) in con.execute(query, [file]).fetchall()}
        if named & set(zones):
            # A physical flow to a neighbour outside the grid is still part of a zone's trade.
            joined = " or " if table == "observed_exchanges" else " and "
            kept = joined.join(f"list_contains($zones, {column})" for column in columns)
            con.execute(
                f"delete from mapped.{table} where source_file = $file and not ({kept})", {"file": file, "zones": zones}
            )
            foreign |= named - set(zones)
    if foreign:
        landing.note(f"{file}: the grid lacks these zones, so their rows are left out: {some(sorted(foreign), 20)}.")
