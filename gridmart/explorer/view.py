"""What the explorer shows. The address holds all of it, and anything that it lacks or gets wrong has a default."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any
from urllib.parse import parse_qsl, urlencode

import polars as pl

from gridmart.errors import InputError
from gridmart.explorer.reading import Reader, Scenario
from gridmart.reporting.study import local_text, utc

SPANS_DAYS = {"day": 1, "week": 7, "month": 31, "all": 36_500}
KINDS = ("zone", "line", "link", "node")
TIME_FORMAT = "%Y-%m-%dT%H:%MZ"


@dataclass(frozen=True)
class View:
    scenario: Scenario
    against: Scenario | None
    stage: str
    position: int  # among the scenario's steps
    kind: str  # of what is selected
    name: str
    span: str
    x: str  # the domain's two borders, as FROM>TO
    y: str
    remarks: tuple[str, ...]  # on what the address asked for in vain

    @property
    def step(self) -> dict[str, Any]:
        return self.scenario.steps.row(self.position, named=True)

    @property
    def time(self) -> datetime:
        return self.step["time"]  # type: ignore[no-any-return]

    @property
    def local_time(self) -> str:
        return local_text(self.time, self.scenario.time_zone)

    @property
    def zone(self) -> str | None:
        """The selected one, or that of the selected node."""
        if self.kind == "node":
            return str(self.scenario.nodes.filter(node=self.name)["zone"][0])
        return self.name if self.kind == "zone" else None

    @property
    def around(self) -> pl.DataFrame:
        """The steps of its series: whole local days around its hour."""
        days, today = SPANS_DAYS[self.span], self.step["local_time"].date()
        first = today - timedelta(days=days // 2)
        return self.scenario.steps.filter(pl.col("local_time").dt.date().is_between(first, first + timedelta(days - 1)))

    def stage_of(self, scenario: Scenario) -> str:
        """A scenario without this stage shows its market."""
        return self.stage if self.stage in scenario.stages else "market"

    @property
    def keys(self) -> dict[str, str]:
        keys = {
            "study": self.scenario.study,
            "scenario": self.scenario.name,
            "against": self.against.name if self.against else "",
            "stage": self.stage,
            "time": self.time.strftime(TIME_FORMAT),
            self.kind: self.name,
            "span": self.span,
            "x": self.x,
            "y": self.y,
        }
        return {key: value for key, value in keys.items() if value}

    @property
    def address(self) -> str:
        return "?" + urlencode(self.keys, safe=":")


def parsed(address: str | None) -> dict[str, str]:
    return dict(parse_qsl((address or "").removeprefix("?")))


def view_of(reader: Reader, keys: Mapping[str, str]) -> View:
    remarks: list[str] = []

    def one_of(key: str, known: list[str], otherwise: str) -> str:
        if keys.get(key) and keys[key] not in known:
            remarks.append(f"There is no {key} '{keys[key]}' here.")
        return keys[key] if keys.get(key) in known else otherwise

    if not len(listed := reader.scenarios()):
        raise InputError("Nothing is published in this warehouse yet. Run a study, and it will show here.")
    study = one_of("study", listed["study"].to_list(), listed["study"][0])
    names = listed.filter(study=study)["scenario"].to_list()
    scenario = reader.scenario(study, one_of("scenario", names, names[0]))
    against = one_of("against", names, "")
    nodes, branches = scenario.nodes, scenario.branches
    known = {
        "zone": scenario.zones,
        "line": branches.filter(~pl.col("is_link"))["name"].to_list(),
        "link": branches.filter("is_link")["name"].to_list(),
        "node": nodes["node"].to_list(),
    }
    largest_zone = nodes["zone"].value_counts().sort("count", "zone", descending=[True, False])["zone"][0]
    selected = [(kind, name) for kind in KINDS if (name := one_of(kind, known[kind], ""))]
    kind, name = selected[0] if selected else ("zone", largest_zone)
    return View(
        scenario=scenario,
        against=reader.scenario(study, against) if against not in ("", scenario.name) else None,
        stage=one_of("stage", scenario.stages, "market"),
        position=_nearest(scenario, keys.get("time"), remarks),
        kind=kind,
        name=name,
        span=one_of("span", list(SPANS_DAYS), "week"),
        x=keys.get("x", ""),
        y=keys.get("y", ""),
        remarks=tuple(remarks),
    )


def _nearest(scenario: Scenario, written: str | None, remarks: list[str]) -> int:
    if not written:
        return 0
    try:
        gaps = (scenario.steps["time"] - utc(written)).abs()
    except (InputError, OverflowError):
        remarks.append(f"'{written}' is not a time.")
        return 0
    if gaps.min() != timedelta(0):
        remarks.append(f"This scenario has no step at {written}, so the nearest is shown.")
    return gaps.arg_min() or 0
