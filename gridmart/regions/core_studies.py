"""The ready studies beside `core.toml`, and their tables for 2030 from TYNDP 2024's workbook."""

import shutil
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from string import Template
from typing import Any

import polars as pl
from python_calamine import CalamineWorkbook

from gridmart.warehouse.growth.basis import Basis, Fleet
from gridmart.warehouse.outputs.export import write_case_csv

WORKBOOK = "tyndp2024_installed_capacities_raw.xlsx"
_SHIPPED = Path(__file__).with_name("studies")
_AREAS = {zone: (f"{zone}00",) for zone in ("AT", "CH", "CZ", "ES", "FR", "HR", "HU", "NL", "PL", "RO", "SI", "SK")} | {
    "BE": ("BE00", "BEOF"),
    "DE_LU": ("DE00", "DEKF", "LUG1"),
    "DK_1": ("DKW1",),
    "GB": ("UK00",),
    "IT_NORD": ("ITN1",),
}
# By technology: its sheet, and there the columns of the areas and of the best estimate or National Trends+ for 2030.
_CAPACITIES = {
    "solar": ("1.1.", 1, 5),
    "wind_onshore": ("1.2.", 1, 5),
    "wind_offshore": ("1.3.", 1, 7),
    "nuclear": ("1.4.", 1, 5),
}
_BATTERIES_MWH = (("1.5.", 2, 6), ("1.6.", 2, 6))  # in homes, and large ones
BATTERY_HOURS = 2
LEAST_BATTERY_MW = 200
_FUELS = {
    "gas": "Natural Gas",
    "hard_coal": "Hard coal",
    "lignite": "Lignite G2",
    "oil": "Light oil",
    "uranium": "Nuclear",
}
GJ_PER_MWH = 3.6
# Estimates, by zone and substation: the share of its offshore wind that lands there.
_LANDINGS = {
    "BE": {"STEVIN": 0.5, "GEZELLE": 0.5},
    "DE_LU": {
        "Emden/O": 0.17,
        "Diele": 0.1,
        "Hanekenfaehr": 0.1,
        "Wehrendorf": 0.07,
        "Fedderwarden": 0.1,
        "Unterweser": 0.1,
        "Conneforde/O": 0.07,
        "Wilster/W": 0.08,
        "Heide/W": 0.08,
        "Lubmin": 0.09,
        "Bentwisch": 0.04,
    },
    "FR": {"CORDEMAIS-POSTE": 0.3, "PENLY (POSTE EVACUATION)": 0.3, "MENUEL": 0.25, "WARANDE": 0.15},
    "HR": {"Melina": 1.0},
    "NL": {"Maasvlakte": 0.35, "Borssele": 0.25, "Beverwijk": 0.15, "Geertruidenberg": 0.15, "Eemshaven": 0.1},
    "PL": {"ZARNOWIEC": 0.5, "SLUPSK": 0.35, "DUNOWO": 0.15},
    "RO": {"Constanta Nord": 1.0},
}
_ELECTROLYSERS = (
    ("DE_LU", 10_000, "wind_onshore"),
    ("NL", 4000, "wind_offshore"),
    ("FR", 4000, "nuclear"),
)  # estimates
_TYNDP = "TYNDP 2024"
Row = dict[str, Any]


def write_studies(folder: Path, paths: Mapping[str, Path]) -> None:
    """Whatever is there already stays. Without the workbook, there is no 2030 and so no study."""
    for name in (name for name in paths if name.startswith("BZR_") and not (folder / "sources" / name).exists()):
        shutil.copyfile(paths[name], folder / "sources" / name)
    if WORKBOOK not in paths:
        return
    with paths[WORKBOOK].open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    (folder / "2030").mkdir(exist_ok=True)
    fleets = Basis(folder / "case").capacity_mw
    for name, rows in (("capacities", _capacities(book, fleets)), ("plants", _new_plants(book, fleets))):
        if not (out := folder / "2030" / f"{name}.csv").exists():
            write_case_csv(
                pl.DataFrame(list(rows), infer_schema_length=None).select(pl.exclude("source"), "source"), out
            )
    for shipped in (*_SHIPPED.glob("*.toml"), *_SHIPPED.glob("2030/*.csv")):
        if not (out := folder / shipped.relative_to(_SHIPPED)).exists():
            out.write_text(Template(shipped.read_text(encoding="utf-8")).substitute(_prices(book)), encoding="utf-8")


def _by_zone(book: CalamineWorkbook, sheet: str, area_column: int, column: int) -> dict[str, int]:
    rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    by_area = {row[area_column]: value for row in rows if isinstance(value := row[column], int | float)}
    return {zone: round(sum(by_area.get(area, 0) for area in areas)) for zone, areas in _AREAS.items()}


def _prices(book: CalamineWorkbook) -> dict[str, str]:
    rows = book.get_sheet_by_name("3.1.").to_python(skip_empty_area=False)

    def price(name: str) -> float:
        return next(float(str(row[3])) for row in rows if str(row[1]).startswith(name))

    fuels = ", ".join(f"{fuel} = {GJ_PER_MWH * price(name):.1f}" for fuel, name in _FUELS.items())
    return {"fuel_prices": fuels, "co2_price": f"{price('CO2 price'):.1f}"}


def _capacities(book: CalamineWorkbook, fleets: Collection[Fleet]) -> Iterator[Row]:
    for technology, place in _CAPACITIES.items():
        for zone, mw in _by_zone(book, *place).items():
            row, has_fleet = {"zone": zone, "technology": technology, "capacity_mw": mw}, (zone, technology) in fleets
            if technology == "wind_offshore" and zone in _LANDINGS:
                yield from [row | {"capacity_mw": 0, "source": "built anew in plants.csv"}] * has_fleet
            elif has_fleet and technology == "solar":
                yield row | {"spread": "demand", "source": f"{_TYNDP}; the places are an estimate"}
            elif has_fleet and (mw or zone != "DE_LU"):  # Germany's reactors closed in 2023
                yield row | {"source": _TYNDP}
            elif mw:
                yield row | {"like": "BE", "source": f"{_TYNDP}; Belgium's weather is an estimate"}
    for technology in ("gas", "hard_coal", "lignite"):
        yield {"technology": technology, "must_run_share": 0, "source": "estimate: heat no longer forces them to run"}


def _new_plants(book: CalamineWorkbook, fleets: Collection[Fleet]) -> Iterator[Row]:
    offshore_mw = _by_zone(book, *_CAPACITIES["wind_offshore"])
    for zone, shares in _LANDINGS.items():
        like = zone if (zone, "wind_offshore") in fleets else "BE" if zone == "FR" else "DE_LU"
        source = f"{_TYNDP}; {'the place is an estimate' if like == zone else 'place and weather are estimates'}"
        for node, share in shares.items():
            mw = round(share * offshore_mw[zone])
            yield {
                "zone": zone,
                "node": node,
                "technology": "wind_offshore",
                "capacity_mw": mw,
                "like": like,
                "source": source,
            }
    in_homes_mwh, large_mwh = (_by_zone(book, *place) for place in _BATTERIES_MWH)
    for zone in _AREAS:
        if (mw := round((in_homes_mwh[zone] + large_mwh[zone]) / BATTERY_HOURS)) >= LEAST_BATTERY_MW:
            source = f"{_TYNDP} for the energy; {BATTERY_HOURS} hours and the places are estimates"
            yield {
                "zone": zone,
                "kind": "battery",
                "capacity_mw": mw,
                "storage_mwh": BATTERY_HOURS * mw,
                "source": source,
            }
    for zone, mw, spread in _ELECTROLYSERS:
        yield {"zone": zone, "kind": "electrolyser", "capacity_mw": mw, "spread": spread, "source": "estimate"}
