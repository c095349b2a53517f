"""Study files to start from: the demo's, and one for a user's own data."""

import json
import os
import tempfile
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from flows.study import data_source
from solvers.errors import InputError
from warehouse.connection import file_errors
from warehouse.loading import staged

_DEMO = """\
# Five market designs on a SYNTHETIC week: every node, line, plant and series is invented.
# Change something and run it again with `gridmart run`. docs/study.md lists every key.

[study]
baseline = "nodal"

[dataset]
path = "data"
name = "synthetic"
options.time_zone = "Europe/Berlin"

[defaults]
costs.curtailment = 5     # per MWh of wind or sun that is not used
redispatch.penalty = 30   # per MWh moved, so that redispatch only relieves congestion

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


def write_demo(folder: Path) -> Path:
    """What is there already stays, since the user may have changed it."""
    from gridmart.synthetic import Size, generate
    from warehouse.export import write_case

    study = folder / "demo.toml"
    with file_errors(folder):
        if folder.is_file() or ((folder / "data").exists() and not study.exists()):
            raise InputError(f"{folder} holds something that is not the demo. Name another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        if not study.exists():
            study.write_text(_DEMO, encoding="utf-8")
        if not (folder / "data").exists():
            write_case(generate(Size.of(), seed=1), folder / "data")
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


def write_study(data: Path, out: Path, options: Mapping[str, Any]) -> Path:
    """The data is read first, so that the scenarios fit it. No warehouse is made."""
    if out.exists():
        raise InputError(f"{out} exists. Remove it, or give another `--out`.")
    source = data_source(data, None, (), options)
    with (
        tempfile.TemporaryDirectory() as nowhere,
        staged(source, Path(nowhere, "none")) as found,
        found.read() as (con, _),
    ):
        zones, lines, steps, hours, ntcs, domains = con.execute(
            """select (select count(distinct zone) from staged.nodes), (select count(*)
            from staged.lines), count(*), min(duration_hours),
                (select count(*) from staged.ntc), (select count(*) from staged.domain_rows) from staged.steps"""
        ).fetchall()[0]
    if not zones:
        raise InputError(
            f"{data} has no grid. Give the grid's path, and then list this file under `add` in the study's [dataset]."
        )
    given = source.options.model_dump(exclude_defaults=True)
    given |= {
        name: _relative(Path(given[name]), out.parent)
        for name in ("zones", "pomato_options")
        if given.get(name) not in (None, "single", "areas")
    }
    day = min(steps, max(1, round(24 / hours)))
    text = [
        f"# Run it with `gridmart run`. The data has {zones} zone(s), {lines:,} lines and {steps:,} step(s).",
        "# docs/study.md lists every key.\n\n[dataset]",
        f"path = {_toml(_relative(data, out.parent))}  # relative to this file",
        *(f"options.{name} = {_toml(value)}" for name, value in given.items()),
        *(
            []
            if "time_zone" in given
            else ['# options.time_zone = "Europe/Berlin"  # of times without an offset; UTC otherwise']
        ),
        "\n[defaults]  # any scenario key, for all scenarios",
        f"steps = [0, {day}]  # the first day; remove this line for all steps"
        if day < steps
        else "# steps = [0, 1]  # first, and one past the last",
        "# costs.curtailment = 5  # per MWh of unused wind and sun",
        "# redispatch.penalty = 30  # per MWh that redispatch moves",
        '# grid.security = "n-1"',
        '\n[scenario.uniform]  # one price, then redispatch\nmarket = "uniform"',
    ]
    if zones > 1 and (ntcs or lines):
        text += [
            '\n[scenario.ntc]\nmarket = "ntc"',
            *(
                []
                if ntcs
                else [
                    'ntc.source = "nodal_flows"  # the data has no `ntc` table;'
                    ' or "grid", or "fixed" with ntc.capacity_mw'
                ]
            ),
        ]
    if zones > 1 and (domains or lines):
        text += [
            '\n[scenario.fbmc]\nmarket = "fbmc"',
            'fbmc.domain = "given"'
            if domains
            else "fbmc.min_ram = 0.2  # a list, such as [0.2, 0.7], makes a scenario of each",
        ]
    if lines:
        text.append('\n[scenario.nodal]\nmarket = "nodal"')
    with file_errors(out):
        out.absolute().parent.mkdir(parents=True, exist_ok=True)
        out.write_text("\n".join(text) + "\n", encoding="utf-8")
    return out
