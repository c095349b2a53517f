"""MATPOWER cases of version 2, as `.m` or `.mat`."""

import numpy as np
import polars as pl

from gridmart.errors import InputError
from gridmart.solvers.algebra.arrays import Floats
from gridmart.warehouse.inputs.declarations import numbers
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.sheet import Sheet
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.readers.fields import Unsupported, note_unknown, refuse
from gridmart.warehouse.inputs.readers.matpower_fields import MATPOWER, MATRICES, NEEDED, OWN_CONSTRAINTS, TOGGLED
from gridmart.warehouse.inputs.readers.matpower_syntax import Matrix, m_fields, mat_fields

ROUNDING = 1e-4  # of a curve's largest cost: by how much printing may have lifted a point
_NO_COST = [2.0, 0.0, 0.0, 0.0]  # for what is out of service, whose own may be anything
_PRICED = {"gencost": "gen", "dclinecost": "dcline"}


def detects(source: Source) -> bool:
    return source.has_suffix(".m", ".mat")


def read(source: Source, landing: Landing) -> None:
    file = source.only_file
    if file is None:
        raise InputError(f"{source.name} holds several files; point to one MATPOWER case.")
    is_binary = file.lower().endswith(".mat")
    fields = dict(
        mat_fields(source.files[file], file) if is_binary else m_fields(source.text(file), file, landing.problems)
    )
    base = fields.get("baseMVA")
    if not base or not base[0][1] or not 0 < base[0][1][0] < np.inf:
        raise InputError(f"{file}: `mpc.baseMVA` is missing or not positive. Only MATPOWER's case format 2 is read.")
    landing.land("matpower_case", pl.DataFrame({"base_mva": [base[0][1][0]]}))
    for name in MATRICES:
        if name not in fields and not name.startswith("dcline"):
            cure = "A market needs costs; add it" if name == "gencost" else "Add it"
            landing.problems.add(file, None, None, f"`mpc.{name}` is missing. {cure}", structural=True)
        rows = fields.get(name, [])
        if name in _PRICED:
            rows = _active_costs(name, rows, fields.get(_PRICED[name], []), file, landing)
        _land_matrix(name, rows, file, landing)
    if fields.get("dcline"):
        landing.note(f"{file}: its DC lines are used. MATPOWER itself ignores them without `toggle_dcline`.")
    _account_for_other_fields(fields, file, landing)


def _land_matrix(name: str, rows: Matrix, file: str, landing: Landing) -> None:
    names = MATRICES[name].split()
    sheet = Sheet.of(file, names, [values[: len(names)] for _, values in rows], [line for line, _ in rows])
    frame = landing.table(sheet, numbers(*names)).with_row_index("position", 1)
    is_out = pl.col("type") == 4 if name == "bus" else pl.col("status") == 0 if "status" in names else pl.lit(False)
    for column in NEEDED[name].split():
        for row in frame.filter(is_out.ne_missing(True), pl.col(column).is_null())["source_row"]:
            landing.problems.add(file, row, column, "it is empty. Give a value")
    if name in _PRICED and len(frame) == len(rows):
        frame = frame.with_columns(parameters=pl.Series([values[4:] for _, values in rows], dtype=pl.List(pl.Float64)))
    elif name not in _PRICED and any(any(values[len(names) :]) for _, values in rows):
        landing.note(f"{file}: `mpc.{name}` has values beyond the format's {len(names)} columns, which are left out.")
    landing.land(f"matpower_{name}", frame)


def _account_for_other_fields(fields: dict[str, Matrix], file: str, landing: Landing) -> None:
    own = [name for name in fields if name in OWN_CONSTRAINTS]
    if own:
        listed = ", ".join(f"`mpc.{name}`" for name in own)
        matter = f"({listed}) are the user's own constraints or costs, which are not modelled"
        refuse(landing, "MATPOWER", Unsupported("own_constraints", file, fields[own[0]][0][0] or None, matter))
    for name in (name for name in TOGGLED if name in fields):
        landing.note(f"{file}: `mpc.{name}` is left out, as MATPOWER leaves it out unless it is toggled on.")
    unknown = [f"mpc.{name}" for name in fields if MATPOWER["mpc"].status(name) == "unknown"]
    note_unknown(landing, "MATPOWER", file, "fields", unknown)


def _active_costs(name: str, rows: Matrix, owners: Matrix, file: str, landing: Landing) -> Matrix:
    """A second block of rows prices reactive power. Piecewise curves come back convex."""
    if rows and len(rows) not in (len(owners), 2 * len(owners)):
        problem = f"`mpc.{name}` has {len(rows)} rows for the {len(owners)} of `mpc.{_PRICED[name]}`. Give each one row"
        landing.problems.add(file, rows[0][0], None, problem, structural=True)
    status = MATRICES[_PRICED[name]].split().index("status")
    return [
        (line, _NO_COST if owner[status : status + 1] == [0] else _checked_cost(values, file, line, landing))
        for (line, values), (_, owner) in zip(rows, owners, strict=False)
    ]


def _checked_cost(values: list[float], file: str, line: int, landing: Landing) -> list[float]:
    model, count = (values[0], values[3]) if len(values) > 3 else (0, 0)
    needed = count * (2 if model == 1 else 1)
    if model not in (1, 2) or not 0 <= needed <= len(values) - 4 or count % 1 or (model == 1 and count < 2):
        problem = "this cost needs model 1 or 2 and as many parameters as its N says"
    elif model == 2:
        if not any(values[4 : 4 + max(int(count) - 3, 0)]):
            return values
        problem = "this cost is cubic or higher. Give a quadratic or piecewise-linear one"
    else:
        points = np.reshape(values[4 : 4 + int(needed)], (-1, 2))
        if not (np.isfinite(points).all() and (np.diff(points[:, 0]) > 0).all()):
            problem = "the points of this cost curve must be finite, and rise in MW"
        elif (convex := _convex(points)) is None:
            problem = "this cost curve gets flatter as the output rises. Cost curves must be convex"
        else:
            return [*values[:3], float(len(convex)), *convex.ravel().tolist()]
    landing.problems.add(file, line, None, problem, structural=True)
    return values


def _convex(points: Floats) -> Floats | None:
    """Without the points that rounding has lifted above their neighbours' chord; None if one lies higher than that."""
    kept = [points[0]]
    for point in points[1:]:
        while len(kept) > 1 and np.interp(kept[-1][0], *np.transpose([kept[-2], point])) < kept[-1][1]:
            kept.pop()
        kept.append(point)
    hull = np.array(kept)
    lifted = points[:, 1] - np.interp(points[:, 0], hull[:, 0], hull[:, 1])
    return hull if lifted.max() <= ROUNDING * np.abs(points[:, 1]).max() else None
