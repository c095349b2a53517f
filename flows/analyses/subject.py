"""What an analysis is about: a stored scenario or data set, and times of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from gridmart.errors import InputError, suggest
from gridmart.solvers.system.settings import Settings
from gridmart.warehouse.database import connect
from gridmart.warehouse.inputs.parsing.times import localise, parse_time
from gridmart.warehouse.outputs.export import find_dataset
from gridmart.warehouse.scenario.extract import Extract, extract
from gridmart.warehouse.store.connection import Connection


@dataclass(frozen=True)
class Subject:
    """A scenario's latest run, or a data set by itself."""

    dataset_id: int
    run_id: int | None = None
    study: str | None = None
    scenario: str | None = None


def find_subject(
    con: Connection, scenario: str | None, study: str | None, dataset: str | None, market: str | None = None
) -> Subject:
    """Without a name: the only scenario, of `market` if one is given, or else the only data set."""
    if dataset is not None:
        return Subject(find_dataset(con, dataset))
    rows = con.execute(
        "select market, dataset_id, run_id, shown.study, shown.scenario from mart.scenarios as shown"
        " join meta.runs using (run_id) where $study is null or shown.study = $study order by run_id",
        {"study": study},
    ).fetchall()
    market_of = {Subject(*fields): design for design, *fields in rows}
    if scenario:
        found = [each for each in market_of if each.scenario == scenario]
    else:
        found = [each for each, design in market_of.items() if market in (None, design)]
    if len(found) == 1:
        return found[0]
    if scenario and found:
        studies = ", ".join(str(each.study) for each in found)
        raise InputError(f"Several studies have a scenario '{scenario}'. Choose one with `--study`: {studies}.")
    if scenario or found or study:
        problem = f"There is no published scenario '{scenario}'." if scenario else "Name a scenario with `--scenario`."
        raise InputError(f"{problem} {suggest(scenario or '', [str(each.scenario) for each in found or market_of])}")
    return Subject(find_dataset(con, None))


def chosen_times(written: Sequence[str], known: list[datetime], kind: str) -> list[datetime]:
    """`written` may be ["all"], or empty for the first."""
    if list(written) == ["all"]:
        return known
    chosen = set()
    for each in written:
        moment = parse_time(each)
        if moment is None or (time := localise(moment, ZoneInfo("UTC"))[0]) not in known:
            raise InputError(
                f"There is no {kind} for '{each}'. Give a time"
                f" from {known[0]:%Y-%m-%d %H:%M} to {known[-1]:%Y-%m-%d %H:%M} UTC, or `all`."
            )
        chosen.add(time)
    return sorted(chosen) or known[:1]


def stored_scenario(db: Path, subject: Subject, folder: Path) -> tuple[Extract, Settings, dict[str, float] | None]:
    """The subject's data, with series in `folder`; its settings, or the defaults; and what a siting built."""
    with connect(db) as con:
        stored = con.execute("select settings from meta.runs where run_id = ?", [subject.run_id]).fetchall()
        built_mw = con.execute(
            "select plant, built_mw from result.siting where run_id = ?", [subject.run_id]
        ).fetchall()
        zones = con.execute("select time_zone from meta.datasets where dataset_id = ?", [subject.dataset_id])
        data = extract(con, subject.dataset_id, folder, zones.fetchall()[0][0] or "UTC")
    if stored:
        return data, Settings.model_validate_json(stored[0][0]), dict(built_mw) or None
    has_costs = not data.tables["plants"]["marginal_cost"].has_nulls()
    return data, Settings(market="nodal" if has_costs else "given"), None
