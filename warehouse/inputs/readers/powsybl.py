"""Grid operators' files, through pypowsybl. Its tables land as they are, in ohms, kV and amperes."""

import re
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

import polars as pl

from gridmart.errors import InputError
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.parsing.times import to_utc
from gridmart.warehouse.inputs.readers.powsybl_files import load_network

if TYPE_CHECKING:
    import pandas as pd

_BRANCH = "voltage_level1_id voltage_level2_id bus1_id bus2_id connected1 connected2"
_LEG = "voltage_level{0}_id bus{0}_id connected{0} rho{0} alpha{0} r{0}_at_current_tap x{0}_at_current_tap"
_UNIT = "bus_id connected target_p min_p max_p"
# By pypowsybl's name for a table: the columns that a DC load flow needs, apart from its index.
COLUMNS = {
    "buses": "voltage_level_id fictitious_p0",
    "voltage_levels": "substation_id nominal_v",
    "substations": "name country",
    "areas": "name area_type",
    "areas_voltage_levels": "voltage_level_id",
    "lines": f"{_BRANCH} r x",
    "2_windings_transformers": f"{_BRANCH} rho alpha r_at_current_tap x_at_current_tap",
    "3_windings_transformers": " ".join(["rated_u0", *map(_LEG.format, "123")]),
    "boundary_lines": "voltage_level_id bus_id connected r x p0 paired",
    "boundary_lines_generation": "target_p",
    "tie_lines": "boundary_line1_id boundary_line2_id",
    "phase_tap_changers": "side oltc",
    "phase_tap_changer_steps": "side alpha",
    "operational_limits": "value selected",
    "hvdc_lines": "converters_mode target_p max_p nominal_v r converter_station1_id converter_station2_id",
    "lcc_converter_stations": "bus_id connected loss_factor",
    "vsc_converter_stations": "bus_id connected loss_factor",
    "generators": f"{_UNIT} energy_source",
    "batteries": _UNIT,
    "loads": "bus_id connected p0",
}
_ALL_SETS = {"operational_limits": {"show_inactive_sets": True}}
EXTENSIONS = (
    "activePowerControl",
    "hvdcAngleDroopActivePowerControl",
    "hvdcOperatorActivePowerRange",
    "substationPosition",
)
_TEXTS = re.compile(r"(.*_)?(id|name|type)|side|country|converters_mode|energy_source")
_FLAGS = re.compile(r"connected\d?|paired|oltc|participate|enabled|selected")


def detects(source: Source) -> bool:
    return bool(source.grids) and "nodes" not in source.sheets


def read(source: Source, landing: Landing) -> None:
    if "powsybl_buses" in landing.raw_tables or not source.grids:
        raise InputError(f"{source.name}: name one grid operator's file as the data set's path, and add the others.")
    began = datetime.now(UTC)
    network = load_network(source, landing)
    if network.get_buses(attributes=[]).index.empty:
        raise InputError(f"{source.name}: no line, transformer, plant or load is connected in it. Give a whole grid.")
    if len(network.get_dc_nodes()):
        raise InputError(f"{source.name} has a detailed DC grid, which is not modelled. Give it HVDC lines instead.")
    for name, columns in COLUMNS.items():
        frame = getattr(network, f"get_{name}")(attributes=columns.split(), **_ALL_SETS.get(name, {}))
        landing.land(f"powsybl_{name}", _numbered(frame, source.name))
    for name in EXTENSIONS:
        landing.land(f"powsybl_{name.lower()}", _numbered(network.get_extensions(name), source.name))
    # A file without a date gets the time of its reading.
    if network.case_date < began - timedelta(seconds=1) or network.case_date > datetime.now(UTC):
        landing.con.execute("set variable snapshot_time = ?::timestamp", [to_utc(network.case_date)])


def _numbered(frame: "pd.DataFrame", file: str) -> pl.DataFrame:
    """A row's number is its place in pypowsybl's table. Unset text and numbers become nulls."""
    flat, columns = frame.reset_index(), []
    for name in flat.columns:  # by name, since an empty table has no types
        if _TEXTS.fullmatch(name):
            columns.append(pl.Series(name, [each or None for each in flat[name]], pl.String))
        else:
            kind = bool if _FLAGS.fullmatch(name) else float
            columns.append(pl.Series(name, flat[name].to_numpy(kind), nan_to_null=True))
    return pl.DataFrame(columns).with_columns(source_file=pl.lit(file), source_row=pl.int_range(1, pl.len() + 1))
