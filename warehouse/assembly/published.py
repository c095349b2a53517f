"""Published lines on our grid: their names matched, and their PTDFs beside ours."""

from dataclasses import fields
from typing import Any

import numpy as np
import polars as pl

from gridmart.solvers.algebra.arrays import Floats, ids, shares
from gridmart.solvers.system.load_flow import Lines, LoadFlow
from gridmart.warehouse.assembly.matching import LineFinder, Match
from gridmart.warehouse.scenario.extract import places

Case = dict[str, pl.DataFrame]
_LOG = dict.fromkeys(("subject", "action", "reason", "item"), pl.String)
_COMPUTED: dict[str, Any] = dict.fromkeys(("element", "outage", "line", "hub"), pl.String) | {
    "computed_ptdf": pl.Float64
}


def matched_domain_rows(rows: pl.DataFrame, case: Case) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows with our ids for their lines and outages, and the log."""
    finder = LineFinder(case["lines"], case["nodes"])
    found = {name: finder.find(name) for name in sorted({*rows["line"], *rows["outage"]} - {None})}
    ours = {name: match.line for name, match in found.items() if match}
    return rows.with_columns(pl.col("line", "outage").replace(ours)), _log("domain", found)


def matched_outages(rows: pl.DataFrame, case: Case) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`line_outages` with our ids, and the log. A row may name a line as published, or by its code."""
    finder, known = LineFinder(case["lines"], case["nodes"]), set(case["lines"]["line"])
    found = {name: Match(name, 1) if name in known else finder.find(name) for name in sorted(set(rows["line"]))}
    ours = {name: match.line for name, match in found.items() if match}
    matched = rows.filter(pl.col("line").is_in(list(ours))).with_columns(pl.col("line").replace(ours))
    only_ways = sorted(set(case["lines"]["line"].filter(_load_flow(case).bridges)) & set(ours.values()))
    entries = [("line outages", "dropped", "the line is the only way to some nodes", line) for line in only_ways]
    log = pl.concat([_log("line outages", found), pl.DataFrame(entries, _LOG, orient="row")])
    return matched.filter(~pl.col("line").is_in(only_ways)).unique().sort(pl.all()), log


def compared_ptdfs(published: pl.DataFrame, case: Case) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`published_ptdfs` with its last two columns, and the log."""
    finder = LineFinder(case["lines"], case["nodes"])
    line_place = {line: place for place, line in enumerate(case["lines"]["line"])}
    grid, zones = _load_flow(case), case["nodes"]["zone"].unique(maintain_order=True).to_list()
    by_zone = grid.sensitivities(_shift_keys(case, zones)).T
    found: dict[str, Match | None] = {}
    rows = []
    for element, eic, outage in published.select("element", "eic", "outage").unique(maintain_order=True).iter_rows():
        match = found[element] = finder.find(element, eic)
        lost = {name: finder.find(name) for name in outage.split(" + ")} if outage else {}
        found = lost | found
        if match and all(lost.values()):
            out = sorted({line_place[each.line] for each in lost.values() if each})
            ptdf = match.direction * _after_outage(grid, by_zone, line_place[match.line], out)
            rows += [(element, outage, match.line, *cell) for cell in zip(zones, ptdf.round(5), strict=True)]
    computed, keys = pl.DataFrame(rows, _COMPUTED, orient="row").fill_nan(None), ["element", "outage", "hub"]
    bare = published.drop("line", "computed_ptdf")
    return bare.join(computed, keys, how="left", nulls_equal=True, maintain_order="left"), _log("ptdfs", found)


def _log(subject: str, found: dict[str, Match | None]) -> pl.DataFrame:
    matched = [("matched", "to a line of the grid", f"{name}: {match.line}") for name, match in found.items() if match]
    unmatched = [("dropped", "its name matches no line", name) for name, match in found.items() if not match]
    return pl.DataFrame([(subject, *entry) for entry in sorted(matched + unmatched)], _LOG, orient="row")


def _load_flow(case: Case) -> LoadFlow:
    lines, nodes = case["lines"], case["nodes"]["node"]
    given: dict[str, Any] = {end: places(lines[end], nodes) for end in ("from_node", "to_node")}
    given |= {"id": ids(lines["line"]), "reactance_pu": lines["reactance_pu"].to_numpy()}
    given["is_out"] = np.zeros(len(lines), dtype=bool)
    for field in fields(Lines):  # ratings and shifts do not move a PTDF
        given.setdefault(field.name, np.zeros(len(lines)))
    return LoadFlow(len(nodes), Lines(**given))


def _shift_keys(case: Case, zones: list[str]) -> Floats:
    """(zones, nodes)."""
    zone = places(case["nodes"]["zone"], zones)
    weight = shares(case["nodes"]["shift_key"].to_numpy()[None], zone, len(zones))
    return np.asarray(weight * (zone == np.arange(len(zones))[:, None]))


def _after_outage(grid: LoadFlow, by_zone: Floats, line: int, out: list[int]) -> Floats:
    """NaN if the outage takes the line itself."""
    if not out:
        return np.asarray(by_zone[line])
    transfers = grid.sensitivities(grid.incidence[out].toarray()).T  # (lines, those that are out)
    remaining = np.eye(len(out)) - transfers[out]
    if line in out:
        return np.full(by_zone.shape[1], np.nan)
    cancelling = np.linalg.lstsq(remaining, by_zone[out], rcond=1e-8)[0]  # all arms of a tee leave its node alone
    return np.asarray(by_zone[line] + transfers[line] @ cancelling)
