"""`gridmart assemble`: from a recipe file to a case folder."""

from pathlib import Path

import polars as pl

from gridmart.errors import InputError
from gridmart.flows.regions.secure_demand import with_secure_demand
from gridmart.flows.run.monitor import Monitor
from gridmart.flows.study.file import read_settings_file
from gridmart.warehouse.assembly.recipe import Recipe
from gridmart.warehouse.assembly.steps import assemble
from gridmart.warehouse.inputs.case_format import SERIES
from gridmart.warehouse.outputs.export import wide_series, write_case

MOST_CSV_CELLS = 200_000  # larger tables are for no spreadsheet, and load faster from Parquet


def assemble_case(recipe_file: Path, out: Path, monitor: Monitor) -> pl.DataFrame:
    """Returns the log."""
    if out.exists() and not (out.is_dir() and not any(out.iterdir())):
        raise InputError(f"{out} exists, and may hold your own changes. Remove it, or give another `--out`.")
    recipe = read_settings_file(recipe_file, Recipe)
    monitor.say(f"Assembling from {len(recipe.sources)} sources.")
    assembled = assemble(recipe, recipe_file.parent)
    for note in assembled.notes:
        monitor.warn(note)
    case = with_secure_demand(assembled.tables, monitor) if recipe.secure_demand else assembled.tables
    frames = as_files(case)
    large = [name for name, frame in frames.items() if frame.height * frame.width > MOST_CSV_CELLS]
    write_case(frames, out, parquet=large)
    return case["assembly_log"]


def as_files(case: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """Each series apart, and nothing that is empty."""
    frames = {
        name: frame.select(column.name for column in frame if column.null_count() < len(frame) or not len(frame))
        for name, frame in case.items()
        if name != "series" and (len(frame) or name == "lines")
    }
    for (name,), rows in case["series"].partition_by("series", as_dict=True, include_key=False).items():
        frames[str(name)] = wide_series(SERIES[str(name)], rows)
    return frames
