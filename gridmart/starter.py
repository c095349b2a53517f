"""Study files to start from: the demo's, and one for a user's own data."""

import json
import math
import os
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from gridmart.errors import InputError
from gridmart.flows.study.file import data_source
from gridmart.solvers.capacity.ntc import TRM_PER_ROOT_CIRCUIT_MW
from gridmart.warehouse.inputs.loading import DataSource, staged
from gridmart.warehouse.store.connection import Connection, fetch_frame, file_errors

SYNTHETIC = "synthetic"  # the name of the demo's data set
NOTE_MARK = "# Note: "
# A larger window takes minutes.
MOST_STEPS_AT_ONCE, MOST_NODE_STEPS_AT_ONCE = 750, 20_000
_DEMO = """\
# Five market designs on a SYNTHETIC week: every node, line, plant and series is invented.
# Change something and run it again with `gridmart run`. docs/study.md lists every key.

[study]
baseline = "nodal"

[dataset]
path = "data"
name = "synthetic"
options.time_zone = "Europe/Berlin"
options.currency = "EUR"

[defaults]
redispatch.penalty = 2   # per MWh moved, so that redispatch moves no plant for nothing

[scenario.uniform]
market = "uniform"

[scenario.ntc]
market = "ntc"

[scenario.fbmc20]
market = "fbmc"
fbmc.min_ram = 0.2

[scenario.fbmc70]
market = "fbmc"
fbmc.min_ram = 0.7

[scenario.nodal]
market = "nodal"
"""


_COUNTS = """select
    (select count(distinct zone) from staged.nodes) as zones,
    (select count(*) from staged.nodes) as nodes,
    (select count(*) from staged.lines) as lines,
    (select count(*) from staged.steps) as steps,
    (select sum(duration_hours) from staged.steps) as hours,
    (select count(*) from staged.domain_rows) as domains,
    (select count(*) from staged.plants where storage_mwh > 0) as storages,
    exists (from staged.nodes where carrier is not null) as has_other_carriers,
    not exists (from staged.plants where marginal_cost is null
        and plant not in (select id from staged.stored_series where series = 'marginal_costs')) as has_costs,
    exists (from information_schema.tables where table_name = 'powsybl_buses')
        or exists (from staged.stored_series where series = 'dispatch') as is_snapshot"""
_NODAL = '\n[scenario.nodal]\nmarket = "nodal"'
_GIVEN = """
[scenario.given]  # the data's own dispatch: see mart.line_flows and mart.n1_overloads
market = "given"
grid.report_n1 = true"""
_NO_COSTS = """
# Markets and redispatch need costs. Write plant_costs.csv, with `marginal_cost` by `plant` or `technology`,
# and list it under `add` in [dataset]."""


@dataclass(frozen=True)
class _Facts:
    zones: int
    nodes: int
    lines: int
    steps: int
    hours: float
    first_day_steps: int
    domains: int
    storages: int
    has_other_carriers: bool
    has_costs: bool
    is_snapshot: bool
    ntc_keys: list[str] | None
    fixed: list[str] | None  # what was done with a PyPSA network's investment; None for other formats


def write_demo(folder: Path) -> Path:
    """What is there already stays, since the user may have changed it."""
    from gridmart.synthetic import demo_case
    from gridmart.warehouse.outputs.export import write_case

    study = folder / "demo.toml"
    with file_errors(folder):
        if folder.is_file() or ((folder / "data").exists() and not study.exists()):
            raise InputError(f"{folder} holds something that is not the demo. Name another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        if not study.exists():
            study.write_text(_DEMO, encoding="utf-8")
        if not (folder / "data").exists():
            write_case(demo_case(), folder / "data")
    return study


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(name)} = {_toml(each)}" for name, each in value.items()) + "}"
    return value.isoformat() if isinstance(value, datetime) else json.dumps(value, ensure_ascii=False)


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()


def _ntc_keys(con: Connection, has_lines: bool) -> list[str] | None:
    """The lines of an NTC scenario under which neighbours can trade; None if there can be none."""
    borders = con.execute(
        """with branches as (
            select from_node, to_node, capacity_mw, circuits from staged.lines
            union all select from_node, to_node, capacity_mw, 0 from staged.links),
        borders as (
            select least(a.zone, b.zone) as zone_a, greatest(a.zone, b.zone) as zone_b, sum(capacity_mw) as rating_mw,
                sum(circuits) as circuits
            from branches join staged.nodes as a on from_node = a.node join staged.nodes as b on to_node = b.node
            where a.zone <> b.zone group by all)
        select zone_a, zone_b, rating_mw, circuits from borders"""
    ).fetchall()
    listed = con.execute("select from_zone, to_zone, max(capacity_mw) from staged.ntc group by all").fetchall()
    trading = {zone for start, end, capacity_mw in listed if capacity_mw > 0 for zone in (start, end)}
    cut_off = {zone for start, end, *_ in borders for zone in (start, end)} - trading
    if not has_lines:
        return [] if listed else None
    if listed and not cut_off:
        return []
    why = (
        f"the data's `ntc` table lets {len(cut_off)} zone(s) trade with nobody"
        if listed
        else "the data has no `ntc` table"
    )
    # On a small grid, the reliability margin would take all that the lines offer.
    if all(rating_mw >= 4 * TRM_PER_ROOT_CIRCUIT_MW * circuits**0.5 for *_, rating_mw, circuits in borders):
        return [f'ntc.source = "grid"  # {why}; or "nodal_flows", or "fixed" with ntc.capacity_mw']
    return [f'ntc.source = "nodal_flows"  # {why}; or "grid", or "fixed" with ntc.capacity_mw']


def _designs(facts: _Facts) -> list[str]:
    zones, lines, domains, ntc_keys = facts.zones, facts.lines, facts.domains, facts.ntc_keys
    if facts.has_other_carriers:
        return [_NODAL, "# Zonal markets cannot run, since some nodes are of another carrier than electricity."]
    text = ['\n[scenario.uniform]  # one price, then redispatch\nmarket = "uniform"']
    if zones > 1 and ntc_keys is not None:
        text += ['\n[scenario.ntc]\nmarket = "ntc"', *ntc_keys]
    if zones > 1 and (domains or lines):
        text += [
            '\n[scenario.fbmc]\nmarket = "fbmc"',
            'fbmc.domain = "given"'
            if domains
            else "fbmc.min_ram = 0.2  # a list, such as [0.2, 0.7], makes a scenario of each",
        ]
        if not domains:
            text.append('fbmc.outages = "none"  # as secure as the other designs; remove this line under N-1')
    if lines or facts.fixed is not None:
        text.append(_NODAL)
    return text


def _facts(source: DataSource) -> _Facts:
    """No warehouse is made."""
    with (
        tempfile.TemporaryDirectory() as nowhere,
        staged(source, Path(nowhere, "none")) as found,
        found.read() as (con, _),
    ):
        counts = fetch_frame(con, _COUNTS).row(0, named=True)
        times = [time.replace(tzinfo=UTC) for (time,) in con.execute("select time from staged.steps").fetchall()]
        next_day = min(times).astimezone(ZoneInfo(source.options.time_zone)) + timedelta(days=1)
        counts["is_snapshot"] |= "pandapower" in found.formats
        is_pypsa = "pypsa" in found.formats
        return _Facts(
            **counts,
            first_day_steps=sum(time < next_day for time in times),
            ntc_keys=_ntc_keys(con, has_lines=counts["lines"] > 0),
            fixed=[note for (note,) in con.execute("from raw.pypsa_fixed").fetchall()] if is_pypsa else None,
        )


def _defaults(facts: _Facts) -> list[str]:
    """A PyPSA network keeps its own costs and horizon, so that the nodal scenario has PyPSA's optimum."""
    text = ["\n[defaults]  # any scenario key, for all scenarios"]
    at_once = min(MOST_STEPS_AT_ONCE, max(MOST_NODE_STEPS_AT_ONCE // facts.nodes, facts.first_day_steps))
    if facts.fixed is not None and facts.steps <= at_once:
        text.append(f"window_hours = {math.ceil(facts.hours)}  # all steps together, as PyPSA solves them")
    elif facts.fixed is not None:
        text += [
            f"steps = [0, {min(at_once, 7 * facts.first_day_steps)}]  # the first days; remove this line for all steps",
            f"window_hours = {math.ceil(facts.hours)}  # the steps together, as PyPSA solves them",
            '# Quicker for all steps: `window_hours = 168`, with `horizon.mode = "coarse"` for the storages.',
        ]
    elif facts.first_day_steps < facts.steps:
        text.append(f"steps = [0, {facts.first_day_steps}]  # the first day; remove this line for all steps")
    else:
        text.append("# steps = [0, 1]  # first, and one past the last")
    return [
        *text,
        "# The penalties of Weinhold (2022, ch. 5). Without them, redispatch takes every design to the nodal optimum.",
        "costs.curtailment = 5  # per MWh of unused wind and sun"
        if facts.fixed is None
        else "# costs.curtailment = 5  # per MWh of unused wind and sun; PyPSA has no such cost",
        "redispatch.penalty = 30  # per MWh that redispatch moves",
        *["redispatch.storage = true  # or load is shed so that storages keep their schedule"] * bool(facts.storages),
        '# grid.security = "n-1"',
    ]


def write_study(data: Path, out: Path, options: Mapping[str, Any], add: Sequence[Path] = ()) -> Path:
    """The data is read first, so that the scenarios fit it."""
    if out.exists():
        raise InputError(f"{out} exists. Remove it, or give another `--out`.")
    facts = _facts(data_source(data, None, add, {"fixed_capacities": True, **options}))
    if not facts.zones:
        raise InputError(
            f"{data} has no grid. Give the grid's path, and then list this file under `add` in the study's [dataset]."
        )
    given = data_source(data, None, add, options).options.model_dump(exclude_defaults=True)
    given |= {
        name: _relative(Path(given[name]), out.parent)
        for name in ("zones", "pomato_options")
        if given.get(name) not in (None, "single", "areas")
    }
    given |= {"fixed_capacities": True} if facts.fixed else {}
    sizes = f"{facts.zones} zone(s), {facts.lines:,} lines and {facts.steps:,} step(s)"
    text = [
        f"# Run it with `gridmart run`. The data has {sizes}.",
        "# docs/study.md lists every key.\n\n[dataset]",
        f"path = {_toml(_relative(data, out.parent))}  # relative to this file",
        *([f"add = {_toml([_relative(path, out.parent) for path in add])}"] if add else []),
        *(f"options.{name} = {_toml(value)}" for name, value in given.items()),
        *(f"{NOTE_MARK}{' '.join(note.split())}" for note in facts.fixed or ()),
        *['# options.time_zone = "Europe/Berlin"  # of times without an offset; UTC otherwise']
        * ("time_zone" not in given),
        *_defaults(facts),
    ]
    text += [_GIVEN] if facts.is_snapshot or not facts.has_costs else []
    text += _designs(facts) if facts.has_costs else [_NO_COSTS]
    with file_errors(out):
        out.absolute().parent.mkdir(parents=True, exist_ok=True)
        out.write_text("\n".join(text) + "\n", encoding="utf-8")
    return out


def notes_in(study: Path) -> list[str]:
    """What `write_study` has noted about the data."""
    lines = study.read_text(encoding="utf-8").splitlines()
    return [line.removeprefix(NOTE_MARK) for line in lines if line.startswith(NOTE_MARK)]
