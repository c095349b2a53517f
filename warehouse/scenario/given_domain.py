"""A published flow-based domain, from its long tables to arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from gridmart.solvers.algebra.arrays import ids
from gridmart.solvers.system.components import GivenHubs
from gridmart.solvers.system.window import GivenDomain
from gridmart.warehouse.scenario.extract import Extract, places

_ANY_STEP = -1


def given_hubs(tables: Mapping[str, pl.DataFrame], zones: list[str]) -> GivenHubs:
    hubs, links = tables["domain_ptdfs"]["hub"].unique().sort(), tables["links"]
    at_from, at_to = (places(hubs, links[column]) for column in ("from_hub", "to_hub"))
    return GivenHubs(ids(hubs), places(hubs, zones), np.maximum(at_from, at_to), at_to >= 0)


def given_domain(data: Extract, hubs: GivenHubs, steps: list[int]) -> GivenDomain:
    """A step with rows of its own uses only those."""
    rows, ptdfs = (
        data.timed(name, steps[0], steps[-1] + 1).with_columns(pl.col("step").fill_null(_ANY_STEP))
        for name in ("domain_rows", "domain_ptdfs")
    )
    timed = set(rows["step"])
    sources = [step if step in timed else _ANY_STEP for step in steps]
    asked = pl.DataFrame({"step": sources}, schema={"step": pl.Int32}).with_row_index("at")
    rows = asked.join(rows, on="step", maintain_order="left_right")
    rows = rows.with_columns(place=pl.int_range(pl.len()).over("at"))
    at, place = rows["at"].to_numpy(), rows["place"].to_numpy()
    shape = len(steps), int(place.max(initial=0)) + 1

    def padded(column: pl.Series, filler: object) -> Any:
        values = np.full(shape, filler, dtype=object if column.dtype == pl.String else float)
        values[at, place] = column.to_numpy()
        return values

    entries, ptdf = rows.join(ptdfs, on=["step", "cnec"]), np.zeros((*shape, len(hubs.id)))
    cells = entries["at"].to_numpy(), entries["place"].to_numpy(), places(entries["hub"], hubs.id)
    ptdf[cells] = entries["ptdf"].to_numpy()
    is_reverse = (rows["direction"] == "reverse").cast(pl.Float64)
    return GivenDomain(
        line=padded(rows["line"], None),
        outage=padded(rows["outage"], None),
        direction=padded(1.0 - 2 * is_reverse, 1),
        ptdf=ptdf,
        ram_mw=padded(rows["ram_mw"], np.inf),
        **{name: padded(rows[name], np.nan) for name in ("fmax_mw", "frm_mw", "fref_mw", "amr_mw", "fuaf_mw")},
    )
