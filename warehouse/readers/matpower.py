"""MATPOWER cases of version 2, as `.m` or `.mat`. A `.m` file is read as data and never run."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from solvers.errors import InputError
from warehouse.declarations import number
from warehouse.landing import Landing
from warehouse.parsing.problems import shown
from warehouse.parsing.sheet import Sheet, guard
from warehouse.parsing.source import Source

Matrix = list[tuple[int, list[float]]]  # each row with its line in the file

# Columns in order, and how many of them a row must have.
_MATRICES = {
    "bus": ("bus_i type pd qd gs bs area vm va base_kv zone vmax vmin", 7),
    "gen": (
        "bus pg qg qmax qmin vg mbase status pmax pmin pc1 pc2 qc1min qc1max qc2min qc2max ramp_agc ramp_10 ramp_30",
        10,
    ),
    "branch": ("fbus tbus r x b rate_a rate_b rate_c ratio angle status angmin angmax", 11),
    "gencost": ("model startup shutdown n", 4),
    "dcline": ("fbus tbus status pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt loss0 loss1", 17),
}
_COMMENT = re.compile(r"('[^'\n]*')|%[^\n]*")
_STATEMENT = re.compile(
    r"""[\s;,]*(?: function\b[^\n]* | (?:end|return)\b
      | \w+\.(?P<field>[\w.]+) \s*=\s*
        (?: \[(?P<matrix>[^\]]*)\] | \{[^}]*\} | '(?P<text>[^'\n]*)' | (?P<number>[-+\d.eE]+) )
        (?=[ \t]*(?:[;,\n]|$)) )""",
    re.VERBOSE,
)


def detects(source: Source) -> bool:
    return source.has_suffix(".m", ".mat")


def read(source: Source, landing: Landing) -> None:
    file = source.only_file
    if file is None:
        raise InputError(f"{source.name} holds several files; point to one MATPOWER case.")
    fields = dict(
        _mat_fields(source, file) if file.lower().endswith(".mat") else _m_fields(source.text(file), file, landing)
    )
    base = fields.get("baseMVA")
    if not base or not base[0][1] or not 0 < base[0][1][0] < np.inf:
        raise InputError(f"{file}: `mpc.baseMVA` is missing or not positive. Only MATPOWER's case format 2 is read.")
    landing.land("matpower_case", pl.DataFrame({"base_mva": [base[0][1][0]]}))
    for name, (header, needed) in _MATRICES.items():
        if name not in fields and name != "dcline":
            cure = "A market needs costs; add it" if name == "gencost" else "Add it"
            landing.problems.add(file, None, None, f"`mpc.{name}` is missing. {cure}", structural=True)
        rows, names = fields.get(name, []), header.split()
        if name == "gencost":
            rows = _active_costs(rows, len(fields.get("gen", [])), file, landing)
        columns = [number(column, required=index < needed) for index, column in enumerate(names)]
        sheet = Sheet.of(file, names, [values[: len(names)] for _, values in rows], [line for line, _ in rows])
        frame = landing.table(sheet, columns).with_row_index("position", 1)
        if name == "gencost" and len(frame) == len(rows):
            frame = frame.with_columns(
                parameters=pl.Series([values[4:] for _, values in rows], dtype=pl.List(pl.Float64))
            )
        landing.land(f"matpower_{name}", frame)
    if fields.get("dcline"):
        landing.note(f"{file}: its DC lines are used. MATPOWER itself ignores them without `toggle_dcline`.")


def _active_costs(rows: Matrix, generators: int, file: str, landing: Landing) -> Matrix:
    """A second block of rows prices reactive power."""
    if rows and len(rows) not in (generators, 2 * generators):
        landing.problems.add(
            file,
            rows[0][0],
            None,
            f"`mpc.gencost` has {len(rows)} rows for {generators} generators. Give each one row",
            structural=True,
        )
    for line, values in rows[:generators]:
        model, count = (values[0], values[3]) if len(values) > 3 else (0, 0)
        needed = count * (2 if model == 1 else 1)
        if model not in (1, 2) or not 0 <= needed <= len(values) - 4 or count % 1 or (model == 1 and count < 2):
            landing.problems.add(
                file, line, None, "this cost needs model 1 or 2 and as many parameters as its N says", structural=True
            )
        elif model == 2 and any(values[4 : 4 + max(int(count) - 3, 0)]):
            landing.problems.add(
                file, line, None, "this cost is cubic or higher. Give a quadratic or piecewise-linear one"
            )
        elif model == 1 and not (np.diff(values[4 : 4 + int(needed) : 2]) > 0).all():
            landing.problems.add(file, line, None, "the points of this cost curve must rise in MW")
    return rows[:generators]


def _m_fields(code: str, file: str, landing: Landing) -> Iterator[tuple[str, Matrix]]:
    code = re.sub(
        r"(?ms)^\s*%\{\s*$.*?^\s*%\}\s*$",
        lambda block: "\n" * block[0].count("\n"),
        code.replace("\r\n", "\n").replace("\r", "\n"),
    )
    code, at = _COMMENT.sub(lambda found: found[1] or "", code), 0
    while statement := _STATEMENT.match(code, at):
        at = statement.end()
        if (
            statement["field"] in (*_MATRICES, "baseMVA")
            and (part := "matrix" if statement["matrix"] is not None else "number")
            and statement[part] is not None
        ):
            yield (
                statement["field"],
                _matrix(statement[part], code.count("\n", 0, statement.start(part)) + 1, file, landing),
            )
    if rest := code[at:].lstrip(" \t\n;,"):
        line = code.count("\n", 0, len(code) - len(rest)) + 1
        raise InputError(
            f"{file}, row {line}: {shown(rest.splitlines()[0])} is code that may change the data, and code is not run."
            " Load the case in MATPOWER and write it out again with `savecase`."
        )


def _matrix(body: str, first_line: int, file: str, landing: Landing) -> Matrix:
    rows: Matrix = []
    carried = ""
    for line, written in enumerate(body.split("\n"), first_line):
        if "..." in written:
            carried += written.split("...")[0] + " "
            continue
        for words in filter(None, (part.replace(",", " ").split() for part in (carried + written).split(";"))):
            try:
                rows.append((line, [float(word) for word in words]))
            except ValueError as error:
                landing.problems.add(
                    file,
                    line,
                    None,
                    f"{str(error).rsplit(': ', 1)[-1][:60]} is not a number. Write its value",
                    structural=True,
                )
        carried = ""
    return rows


def _mat_fields(source: Source, file: str) -> Iterator[tuple[str, Matrix]]:
    from scipy.io import loadmat

    def fields() -> Iterator[tuple[str, Matrix]]:
        content: dict[str, Any] = loadmat(source.files[file], simplify_cells=True)
        case = next((value for value in content.values() if isinstance(value, dict) and "bus" in value), content)
        for name in case.keys() & {*_MATRICES, "baseMVA"}:
            yield (
                name,
                [
                    (row, values)
                    for row, values in enumerate(np.atleast_2d(case[name]).astype(float).tolist(), 1)
                    if values
                ],
            )

    return guard(file, "MAT-file of version 7 or below", fields)
