"""`gridmart download core`: the sources, the case, its fit and its study. A stopped command goes on where it was."""

import json
import shutil
from collections.abc import Sequence
from pathlib import Path

from gridmart.flows.regions.assembling import assemble_case
from gridmart.flows.regions.fitting import LINES_FILE, PLANTS_FILE, fit
from gridmart.flows.run.monitor import Monitor
from gridmart.flows.study.file import read_study
from gridmart.regions.core_files import core_files
from gridmart.regions.core_observations import observed_tables
from gridmart.regions.core_tables import core_tables
from gridmart.regions.transfer import HOST, PublicFile, fetch_files, find_files
from gridmart.warehouse.outputs.export import write_case
from gridmart.warehouse.store.connection import file_errors

FITTING_PERIOD = "2022-09-01..2022-12-31"
_READ_AS_THEY_ARE = ("jao_static_grid.xlsx", "powerplants.csv", "jrc-hydro-power-plant-database.csv")


def terms() -> str:
    origins = dict.fromkeys(file.origin for file in core_files())
    return "".join(f"{origin.repository} at {origin.commit[:7]}\n  {origin.terms}\n" for origin in origins)


def build_core(folder: Path, local: Sequence[Path], mirror: str | None, progress: bool, monitor: Monitor) -> Path:
    """Returns the study file. Whatever is already in the folder stays as it is."""
    monitor.say(f"The sources, and their terms:\n{terms()}")
    files = core_files()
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
    return study


def _write_sources(folder: Path, found: dict[PublicFile, Path]) -> None:
    paths = {key: path for file, path in found.items() for key in (file.name, file.path)}
    sources = folder / "sources"
    sources.mkdir(parents=True, exist_ok=True)
    if not (sources / "tables").exists():
        for name in _READ_AS_THEY_ARE:
            shutil.copyfile(paths[name], sources / name)
        write_case(core_tables(paths) | observed_tables(paths), sources / "tables", parquet=True)
    listed = "".join(f"    {json.dumps(f'sources/{name}')},\n" for name in (*_READ_AS_THEY_ARE, "tables"))
    texts = {name: Path(__file__).with_name(name).read_text(encoding="utf-8") for name in ("core.toml", "recipe.toml")}
    texts["recipe.toml"] = texts["recipe.toml"].replace("sources = []", f"sources = [\n{listed}]")
    for name, text in (texts | {"TERMS.txt": terms()}).items():
        if not (folder / name).exists():
            (folder / name).write_text(text, encoding="utf-8")
