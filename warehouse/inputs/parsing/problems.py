"""Everything that is wrong with some input, gathered so that the user sees it all at once, and each cause once."""

import re
from dataclasses import dataclass, field

from gridmart.errors import InputError

SHOWN_A_CAUSE = 5  # more problems of one kind in one file are taken to have one cause
SHOWN = 60
PARTICULARS = r"'[^']*'|-?[0-9][0-9.e+:-]*"  # quoted cells and numbers, without which the texts of one kind are equal


@dataclass(frozen=True)
class Problem:
    file: str
    row: int | None
    column: str | None
    text: str

    def __str__(self) -> str:
        place = [self.file, f"row {self.row}" if self.row else "", f"column '{self.column}'" if self.column else ""]
        return f"{', '.join(filter(None, place))}: {self.text.rstrip('.')}{'' if self.text.endswith('?') else '.'}"


@dataclass
class _Kind:
    first: list[Problem] = field(default_factory=list)
    count: int = 0

    def lines(self) -> list[tuple[Problem, str]]:
        """Each problem to show, with what it stands for."""
        first = self.first[0]
        in_one_row = first.row is not None and all(
            (each.row, each.text) == (first.row, first.text) for each in self.first
        )
        if self.count == 1 or (self.count <= SHOWN_A_CAUSE and not in_one_row):
            return [(problem, "") for problem in self.first]
        if all(problem.row == first.row for problem in self.first):
            example = f", such as column '{self.first[-1].column}'" if self.first[-1].column else ""
        else:
            example = f", such as row {self.first[-1].row}"
        return [(first, f" The same holds in {self.count - 1:,} more places{example}.")]


class Problems:
    def __init__(self) -> None:
        self._kinds: dict[tuple[str, str], _Kind] = {}
        self._seen: set[tuple[object, ...]] = set()
        self.structural = False  # a table or column is missing, so that further checks would only echo it

    def __bool__(self) -> bool:
        return bool(self._kinds)

    def add(
        self, file: str, row: int | None, column: str | None, text: str, structural: bool = False, more: int = 0
    ) -> None:
        """`more` counts further problems of its kind that are not added. A cell has only its first problem."""
        self.structural |= structural
        identity = (file, row, column) if row and column else (file, row, column, text)
        if identity in self._seen:
            return
        self._seen.add(identity)
        kind = self._kinds.setdefault((file, re.sub(PARTICULARS, "", text) if row or column else text), _Kind())
        kind.count += 1 + more
        if len(kind.first) < SHOWN_A_CAUSE:
            kind.first.append(Problem(file, row, column, text))

    def raise_any(self, what: str) -> None:
        if not self:
            return
        lines = [line for kind in self._kinds.values() for line in kind.lines()]
        lines.sort(key=lambda line: (line[0].file, line[0].row or 0))
        rest = [f"... and {len(lines) - SHOWN:,} more."] if len(lines) > SHOWN else []
        heading = f"{what} has {len(lines):,} problem{'s' if len(lines) > 1 else ''}:"
        raise InputError("\n  ".join([heading, *(f"{problem}{others}" for problem, others in lines[:SHOWN]), *rest]))


def shown(value: object) -> str:
    """A cell as a message quotes it."""
    written = str(value)
    return repr(written if len(written) <= 60 else written[:57] + "...")
