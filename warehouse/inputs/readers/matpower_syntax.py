"""A MATPOWER file's fields, from `.m` or `.mat`. A `.m` file is read as data and never run."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gridmart.errors import InputError
from gridmart.warehouse.inputs.parsing.problems import Problems, shown
from gridmart.warehouse.inputs.parsing.sheet import guard
from gridmart.warehouse.inputs.readers.matpower_fields import MATRICES, OWN_CONSTRAINTS

Matrix = list[tuple[int, list[float]]]  # each row with its line in the file; one empty row for a field that is not read

_NUMERIC = (*MATRICES, "baseMVA")
_COMMENT = re.compile(r"('[^'\n]*')|%[^\n]*")
_STATEMENT = re.compile(
    r"""[\s;,]*(?: function\b[^\n]* | (?:end|return)\b
      | \w+\.(?P<field>[\w.]+) \s*=\s*
        (?: \[(?P<matrix>[^\]]*)\] | \{[^}]*\} | '(?P<text>[^'\n]*)' | (?P<number>[-+\d.eE]+)
          | (?P<call>(?:sparse|zeros|ones)\([^\n]*\)) )
        (?=[ \t]*(?:[;,\n]|$)) )""",
    re.VERBOSE,
)


def m_fields(code: str, file: str, problems: Problems) -> Iterator[tuple[str, Matrix]]:
    code = re.sub(
        r"(?ms)^\s*%\{\s*$.*?^\s*%\}\s*$",
        lambda block: "\n" * block[0].count("\n"),
        code.replace("\r\n", "\n").replace("\r", "\n"),
    )
    code, at = _COMMENT.sub(lambda found: found[1] or "", code), 0
    while statement := _STATEMENT.match(code, at):
        name = (statement["field"] or "").split(".")[0]
        if statement["call"] and name not in OWN_CONSTRAINTS:
            break
        at = statement.end()
        part = "matrix" if statement["matrix"] is not None else "number"
        if name in _NUMERIC and statement[part] is not None:
            yield name, _matrix(statement[part], code.count("\n", 0, statement.start(part)) + 1, file, problems)
        elif name and (statement["matrix"] is None or statement["matrix"].strip()):
            yield name, [(code.count("\n", 0, statement.start("field")) + 1, [])]
    if rest := code[at:].lstrip(" \t\n;,"):
        line = code.count("\n", 0, len(code) - len(rest)) + 1
        raise InputError(
            f"{file}, row {line}: {shown(rest.splitlines()[0])} is code that may change the data, and code is not run."
            " Load the case in MATPOWER and write it out again with `savecase`."
        )


def _matrix(body: str, first_line: int, file: str, problems: Problems) -> Matrix:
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
                problems.add(
                    file,
                    line,
                    None,
                    f"{str(error).rsplit(': ', 1)[-1][:60]} is not a number. Write its value",
                    structural=True,
                )
        carried = ""
    return rows


def mat_fields(path: Path, file: str) -> Iterator[tuple[str, Matrix]]:
    from scipy.io import loadmat

    def fields() -> Iterator[tuple[str, Matrix]]:
        content: dict[str, Any] = loadmat(path, simplify_cells=True)
        case = next((value for value in content.values() if isinstance(value, dict) and "bus" in value), content)
        for name, value in case.items():
            if name in _NUMERIC:
                rows = enumerate(np.atleast_2d(value).astype(float).tolist(), 1)
                yield name, [(row, values) for row, values in rows if values]
            elif not name.startswith("__") and 0 not in getattr(value, "shape", ()):
                yield name, [(0, [])]

    return guard(file, "MAT-file of version 7 or below", fields)
