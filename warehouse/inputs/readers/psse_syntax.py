"""A PSS/E file, RAW or RAWX, as records by section. They hold the fields that are used, and their `row` in the file."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from gridmart.errors import InputError
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.problems import shown
from gridmart.warehouse.inputs.readers.fields import note_unknown
from gridmart.warehouse.inputs.readers.psse_fields import PSSE, SUBSTATION_PARTS, VERSIONS, layouts

Record = dict[str, Any]
Sections = dict[str, list[Record]]
Cells = list[str | None]

_CELL = re.compile(r"""\s*(?:'(.*?)'(?=[\s,/]|$)|"(.*?)"|([^\s,/]+)|(?=,))\s*,?""")
_READ_IN_PART = ("facts", "gne", "indmach", *PSSE.harmless_tables)  # their layouts end with the last field that is used


def read_sections(text: str, file: str, landing: Landing) -> Sections:
    written = _rawx(text, file) if file.lower().endswith(".rawx") else _RawFile(text, file, landing).records()
    sections: Sections = defaultdict(list)
    unknown: dict[str, None] = {}
    used = {fields.table: {column.name: column.kind for column in fields.used} for fields in PSSE.tables}
    seen: set[tuple[str, str]] = set()
    for section, row, cells in written:
        if section not in used:
            unknown |= {} if PSSE.declares(section) else {section: None}
            continue
        record: Record = {"row": row}
        for name, cell in cells.items():
            if cell is not None and name in used[section]:
                record[name] = str(cell) if used[section][name] == "text" else _number(cell, file, row, name, landing)
            elif cell and (section, name) not in seen:
                seen.add((section, name))
                unknown |= {f"{section}.{name}": None} if PSSE[section].status(name) == "unknown" else {}
        sections[section].append(record)
    note_unknown(landing, PSSE.title, file, "sections or fields", list(unknown))
    landing.problems.raise_any(f"Nothing was loaded: {file}")
    return sections


def _number(cell: object, file: str, row: int, name: str, landing: Landing) -> float:
    try:
        if math.isfinite(value := float(str(cell).lower().replace("d", "e"))):
            return int(value) if value.is_integer() else value
    except ValueError:
        pass
    landing.problems.add(
        file, row, name, f"{shown(cell)} is not a number. Correct it, or the version in the first line"
    )
    return 0


def _version(written: object, file: str) -> int:
    version = int(str(written).split(".")[0]) if re.fullmatch(r"\d\d(\.\d+)?", str(written)) else None
    if version not in VERSIONS:
        found = f"it is of version {version}" if version else "its first line names no version"
        raise InputError(f"{file}: {found}, and PSS/E's versions 32 to 35 are read. Save it as one of these.")
    return version


def _rawx(text: str, file: str) -> Iterator[tuple[str, int, Record]]:
    """A row's number is its place in its section."""
    try:
        tables = json.loads(text)["network"]
        records = [
            (section, row, dict(zip(table["fields"], cells, strict=False)))
            for section, table in tables.items()
            for row, cells in enumerate([table["data"]] if _is_one_row(table) else table.get("data", []), 1)
        ]
        rev = next(cells.get("rev") for section, _, cells in records if section == "caseid")
    except (ValueError, KeyError, TypeError, AttributeError, StopIteration, RecursionError) as error:
        raise InputError(
            f"{file} is no RAWX file with a `network` and its `caseid` ({error}). Export it again."
        ) from error
    _version(rev, file)
    return iter(records)


def _is_one_row(table: Record) -> bool:
    return bool(table.get("data")) and not isinstance(table["data"][0], list)


def _cells(line: str) -> Cells:
    """Commas or blanks part them, and a slash begins a comment."""
    cells: Cells = []
    place = 0
    while (found := _CELL.match(line, place)) and found.end() > place:
        cells.append(next((each for each in found.groups() if each is not None), None))
        place = found.end()
    return cells


class _RawFile:
    def __init__(self, text: str, file: str, landing: Landing) -> None:
        self.file, self.landing, self.row, self.has_ended = file, landing, 0, False
        self.lines = (
            (row, line) for row, line in enumerate(re.split(r"\r\n?|\n", text), 1) if not line.startswith("@!")
        )
        self.waiting: list[Cells] = []

    def _line(self) -> Cells | None:
        """The next with cells; None at `Q` and at the file's end."""
        if self.waiting:
            return self.waiting.pop()
        for row, line in () if self.has_ended else self.lines:
            self.row = row
            if (cells := _cells(line)) and line.strip().upper().split("/")[0].strip() != "Q":
                return cells
            if cells:
                break
        self.has_ended = True
        return None

    def _further_line(self) -> Cells:
        if (cells := self._line()) is None:
            raise InputError(f"{self.file}, row {self.row}: the file ends within a record. Export it again.")
        return cells

    def _first_lines(self) -> Iterator[Cells]:
        """Of each record, up to the zero that ends the section."""
        while (cells := self._line()) is not None and cells[0] != "0":
            yield cells

    def _named(self, section: str, names: Sequence[str], cells: Cells) -> Record:
        if section not in _READ_IN_PART and any(cells[len(names) :]):
            self.landing.note(f"{self.file}: records of `{section}` have values beyond its fields, which are left out.")
        return dict(zip(names, cells, strict=False))

    def records(self) -> Iterator[tuple[str, int, Record]]:
        case = dict(zip(("ic", "sbase", "rev"), self._line() or (), strict=False))
        version = _version(case.get("rev"), self.file)
        yield "caseid", self.row, case
        for _title in range(2):
            next(self.lines, None)
        if version >= 34 and (first := self._line()):
            self.waiting.append(first)
            if first[0] == "0" or not (first[0] or "").isdigit():  # the solver's settings, which may be absent
                list(self._first_lines())
        for section, lines in layouts(version).items():
            own = {"impcor": self._corrections, "gne": self._devices, "sub": self._substations}.get(section)
            yield from own(version) if own else self._section(section, lines)
            if section == "generator" and self.has_ended:
                raise InputError(f"{self.file}, row {self.row}: the file ends before its branches. Export it again.")

    def _section(self, section: str, lines: list[list[str]]) -> Iterator[tuple[str, int, Record]]:
        for first in self._first_lines():
            row, record = self.row, self._named(section, lines[0], first)
            has_two_windings = section == "transformer" and record.get("kbus") in (None, "0")
            for names in lines[1 : -1 if has_two_windings else None]:
                record |= self._named(section, names, self._further_line())
            if section == "ntermdc":
                for _ in range(sum(int(each) for each in first[1:4] if each and each.isdigit())):
                    self._further_line()
            yield section, row, record

    def _corrections(self, version: int) -> Iterator[tuple[str, int, Record]]:
        """From version 34, factors are complex, and a table goes on over full lines until a point of zeros."""
        width = 3 if version >= 34 else 2
        for table, *cells in self._first_lines():
            row, last = self.row, cells
            while width == 3 and len(last) >= 18 and any(map(_is_nonzero, last[15:18])):
                cells = [*cells, *(last := self._further_line())]
            for start in range(0, len(cells) - 1, width):
                if not any(map(_is_nonzero, (point := cells[start : start + width])[1:])):
                    break
                yield "impcor", row, dict(zip(("itable", "tap", "refact", "imfact"), (table, *point), strict=False))

    def _devices(self, _: int) -> Iterator[tuple[str, int, Record]]:
        """A device's further lines may begin with a zero, but only its first has a name, a model and a count."""
        while (cells := self._line()) is not None and cells != ["0"]:
            if len(cells) > 3 and not _is_numeric(cells[1]) and _is_numeric(cells[2]):
                yield "gne", self.row, {"name": cells[0]}

    def _substations(self, version: int) -> Iterator[tuple[str, int, Record]]:
        for first in self._first_lines():
            yield "sub", self.row, self._named("sub", layouts(version)["sub"][0], first)
            for part, names in SUBSTATION_PARTS.items():
                for cells in self._first_lines():
                    if part == "subterm":  # a terminal names only the buses that its equipment has
                        *buses, equipment = (each for each in cells if each is not None)
                        cells = [*buses, *[None] * (len(names) - 1 - len(buses)), equipment]
                    yield part, self.row, {"isub": first[0]} | self._named(part, names, cells)


def _is_numeric(cell: str | None) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.]+([eEdD][-+]?\d+)?", cell or ""))


def _is_nonzero(cell: str | None) -> bool:
    return bool(re.search("[1-9]", cell or ""))
