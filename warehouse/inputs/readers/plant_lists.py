"""Lists of real plants: powerplantmatching's, and the JRC's of hydro power."""

import polars as pl

from gridmart.warehouse.inputs.declarations import number, numbers, text, texts
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.problems import shown
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.readers.fields import Fields, Format, read_table
from gridmart.warehouse.inputs.readers.vocabulary import country_code

POWERPLANTMATCHING = Format(
    "powerplantmatching",
    (
        Fields(
            "powerplants",
            (
                *(*texts("id", "name", "technology"), *texts("fueltype", "country", required=True)),
                *numbers("capacity", "efficiency", "datein", "dateretrofit", "dateout", "lat", "lon"),
                *numbers("duration", "storagecapacity_mwh"),
            ),
            "set volume_mm3 damheight_m eic projectid datemothball",
        ),
    ),
)
JRC_HYDRO = Format(
    "the JRC's hydro list",
    (
        Fields(
            "hydro",
            (
                *(
                    *texts("id", "type", required=True),
                    text("name"),
                    text("country", "", True, aliases=("country_code",)),
                ),
                number("installed_capacity_mw", required=True),
                *numbers("pumping_mw", "lat", "lon", "storage_capacity_mwh"),
            ),
            "dam_height_m volume_mm3 avg_annual_generation_gwh pypsa_id geo wri",
        ),
    ),
)


def _has_header(source: Source, *names: str) -> bool:
    return source.is_one_table and next(iter(source.sheets.values())).has_header(*names)


def detects_powerplantmatching(source: Source) -> bool:
    return _has_header(source, "fueltype", "country", "capacity")


def detects_jrc(source: Source) -> bool:
    return _has_header(source, "installed_capacity_mw", "pumping_mw", "country_code")


def read_powerplantmatching(source: Source, landing: Landing) -> None:
    _read(source, landing, POWERPLANTMATCHING, "powerplantmatching")


def read_jrc(source: Source, landing: Landing) -> None:
    _read(source, landing, JRC_HYDRO, "jrc_hydro")


def _read(source: Source, landing: Landing, layout: Format, raw_name: str) -> None:
    for sheet in source.sheets.values():
        frame = read_table(landing, layout, layout.tables[0].table, sheet)
        codes = {name: country_code(name) for name in frame["country"].drop_nulls().unique()}
        renamed = landing.options.zone_names
        zones = {name: renamed.get(name) or renamed.get(code or "", code) for name, code in codes.items()}
        unknown = frame.filter(pl.col("country").is_in([name for name, zone in zones.items() if zone is None]))
        for row, name in unknown.select("source_row", "country").iter_rows():
            problem = f"{shown(name)} is no country. Correct it, or name its zone in `options.zone_names`"
            landing.problems.add(sheet.file, row, "country", problem)
        zone = pl.col("country").replace_strict(zones, default=None, return_dtype=pl.String)
        landing.land(raw_name, frame.with_columns(zone=zone))
