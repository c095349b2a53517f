"""A period joins its scenario's earlier runs. What it keeps of theirs, and where it differs from them."""

import json
from collections.abc import Iterator
from typing import Any

import polars as pl

from gridmart.errors import some
from gridmart.solvers.system.settings import Settings
from gridmart.warehouse.results.runs import stored_settings
from gridmart.warehouse.store.connection import Connection, fetch_frame

_PERIOD_KEYS = ("steps", "start", "end")
_JOINED_RUNS = """with own as (
        select study, scenario, min(time) as first_time, max(time) as last_time
        from intermediate.run_steps where run_id = $1 and appends group by study, scenario)
    select distinct run_id from intermediate.shown_steps join own using (study, scenario)
    where time not between first_time and last_time"""


def by_key(settings: dict[str, Any]) -> dict[str, Any]:
    """Stored settings under their keys in a study file."""
    return {
        f"{section}.{name}" if name else section: each
        for section, value in settings.items()
        for name, each in (value.items() if isinstance(value, dict) else [("", value)])
    }


def _differing_keys(stored: str, settings: Settings) -> list[str]:
    """A key that an earlier release did not have counts at its default."""
    before, now = (by_key(stored_settings(each)) for each in (Settings.model_validate(json.loads(stored)), settings))
    return [key for key in now if key not in _PERIOD_KEYS and now[key] != before[key]]


def joining_notes(con: Connection, run_id: int, settings: Settings) -> Iterator[str]:
    """For a pending run."""
    joined = con.execute(
        f"select run_id, settings from meta.runs where run_id in ({_JOINED_RUNS})", [run_id]
    ).fetchall()
    differences = {other: keys for other, stored in sorted(joined) if (keys := _differing_keys(stored, settings))}
    cure = "Run all days again with one `--period`, or give the scenario a new name."
    if differences:
        named = ", ".join(dict.fromkeys(f"`{key}`" for each in differences.values() for key in each))
        yield (
            f"This period joins runs with other settings ({some(map(str, differences))}), so the scenario's totals"
            f" mix them. These keys differ: {named}. {cure}"
        )
    plans = "select run_id, sum(hash(plant, round(built_mw, 3))) from result.siting where run_id in ? group by run_id"
    if len({plan for _, plan in con.execute(plans, [[run_id, *(other for other, _ in joined)]]).fetchall()}) > 1:
        yield f"This period joins runs for which siting built other plants. `mart.siting` has the latest plan. {cure}"


def earlier_plan(con: Connection, study: str, scenario: str, settings: Settings) -> pl.DataFrame | None:
    """The sites of the scenario's latest run, if that had these settings."""
    latest = con.execute(
        "select run_id, settings from mart.scenarios where study = ? and scenario = ?", [study, scenario]
    ).fetchall()
    if not latest or _differing_keys(latest[0][1], settings):
        return None
    return fetch_frame(con, "select * from result.siting where run_id = ?", [latest[0][0]])
