"""`gridmart download core`: the sources, the case, its fit and its study. A stopped command goes on where it was."""

import json
import shutil
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from gridmart.errors import InputError
from gridmart.flows.regions.assembling import assemble_case
from gridmart.flows.regions.fitting import LINES_FILE, PLANTS_FILE, fit
from gridmart.flows.regions.refitting import refit
from gridmart.flows.run.monitor import Monitor
from gridmart.flows.study.file import read_study
from gridmart.flows.study.regions import region_of
from gridmart.regions.core_files import LAST_DAY, WINTER_END, core_files
from gridmart.regions.core_history import history_rows
from gridmart.regions.core_observations import observed_tables
from gridmart.regions.core_studies import write_studies
from gridmart.regions.core_tables import core_tables
from gridmart.regions.transfer import HOST, PublicFile, fetch_files, find_files
from gridmart.warehouse.growth.calendar import DAY, days_from, due_on_or_before
from gridmart.warehouse.growth.region import LONGEST_PART_DAYS, Region
from gridmart.warehouse.outputs.export import write_case
from gridmart.warehouse.store.connection import file_errors

FITTING_PERIOD = "2022-09-01..2022-12-31"
_READ_AS_THEY_ARE = ("jao_static_grid.xlsx", "powerplants.csv", "jrc-hydro-power-plant-database.csv")


def terms() -> str:
    origins = dict.fromkeys(file.origin for file in core_files())
    return "".join(f"{origin.repository} at {origin.commit[:7]}\n  {origin.terms}\n" for origin in origins)


def last_day(until: str | date | None) -> date:
    try:
        day = WINTER_END if until is None else date.fromisoformat(str(until))
    except ValueError:
        day = date.max
    if not WINTER_END <= day <= LAST_DAY:
        raise InputError(
            f"`--until` takes a day from {WINTER_END} to {LAST_DAY}, where the public copies end, and not '{until}'."
            " `gridmart fetch` gets later days."
        )
    return day


def build_core(
    folder: Path, until: date, local: Sequence[Path], mirror: str | None, progress: bool, monitor: Monitor
) -> Path:
    """Returns the study file. Whatever is already in the folder stays as it is."""
    monitor.say(f"The sources, and their terms:\n{terms()}")
    files = core_files(until)
    found = find_files(files, local, monitor) if local else fetch_files(files, mirror or HOST, progress, monitor)
    monitor.say(f"{len(found)} files have the right checksums.")
    with file_errors(folder):
        _write_sources(folder, found)
    study, case = folder / "core.toml", folder / "case"
    if case.exists():
        monitor.say(f"{case} is there already. To assemble it anew, remove it.")
    else:
        assemble_case(folder / "recipe.toml", case, monitor)
    if not (case / PLANTS_FILE).exists():
        fit(read_study(study).source, FITTING_PERIOD, case / PLANTS_FILE, False, monitor)
    own = read_study(study)
    for scenario in (each for each in own.scenarios if each.name == "fbmc" and not (case / LINES_FILE).exists()):
        fit(own.source, FITTING_PERIOD, case / LINES_FILE, False, monitor, scenario.settings)
    with file_errors(folder):
        write_studies(folder, _by_name(found))
    if until > WINTER_END:
        _add_history(region_of(own.source), _by_name(found), until, monitor)
    return study


def _by_name(found: dict[PublicFile, Path]) -> dict[str, Path]:
    """By path in its repository too. Of two files with one name, the name means the first."""
    return {
        key: found[file] for file in reversed(core_files(LAST_DAY)) if file in found for key in (file.name, file.path)
    }


def _add_history(region: Region, paths: dict[str, Path], until: date, monitor: Monitor) -> None:
    """With a fit for every fourth week, each from what was known by then."""
    monitor.say(f"Writing the history up to {until}.")
    region.history.add(history_rows(region, paths, core_tables(paths) | observed_tables(paths), until))
    for day in sorted({due_on_or_before(day, LONGEST_PART_DAYS) for day in days_from(WINTER_END + DAY, until + DAY)}):
        refit(region, day, monitor)


def _write_sources(folder: Path, found: dict[PublicFile, Path]) -> None:
    sources = folder / "sources"
    sources.mkdir(parents=True, exist_ok=True)
    if not (sources / "tables").exists():
        paths = _by_name({file: found[file] for file in core_files() if file in found})  # the same for any `--until`
        for name in _READ_AS_THEY_ARE:
            shutil.copyfile(paths[name], sources / name)
        write_case(core_tables(paths) | observed_tables(paths), sources / "tables", parquet=True)
    listed = "".join(f"    {json.dumps(f'sources/{name}')},\n" for name in (*_READ_AS_THEY_ARE, "tables"))
    texts = {name: Path(__file__).with_name(name).read_text(encoding="utf-8") for name in ("core.toml", "recipe.toml")}
    texts["recipe.toml"] = texts["recipe.toml"].replace("\nsources = []", f"\nsources = [\n{listed}]", 1)
    for name, text in (texts | {"TERMS.txt": terms()}).items():
        if not (folder / name).exists():
            (folder / name).write_text(text, encoding="utf-8")
