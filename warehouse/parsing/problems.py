"""Everything that is wrong with some input, gathered so that the user sees it all at once."""

from collections import Counter
from dataclasses import dataclass

from solvers.errors import InputError

SHOWN_A_COLUMN = 5
SHOWN = 60


@dataclass(frozen=True)
class Problem:
    file: str
    row: int | None
    column: str | None
    text: str

    def __str__(self) -> str:
        place = [self.file, f"row {self.row}" if self.row else "", f"column '{self.column}'" if self.column else ""]
        return f"{', '.join(filter(None, place))}: {self.text.rstrip('.')}{'' if self.text.endswith('?') else '.'}"


class Problems:
    def __init__(self) -> None:
        self.shown: list[Problem] = []
        self.counts: Counter[tuple[str, str | None]] = Counter()
        self.cells: set[tuple[str, int | None, str | None]] = set()
        self.structural = False  # a table or column is missing, so that further checks would only echo it

    def add(self, file: str, row: int | None, column: str | None, text: str, structural: bool = False) -> None:
        self.structural |= structural
        if row and column and (file, row, column) in self.cells:
            return
        self.cells.add((file, row, column))
        self.counts[file, column] += 1
        if self.counts[file, column] <= SHOWN_A_COLUMN or not row:
            self.shown.append(Problem(file, row, column, text))

    def add_unlisted(self, file: str, column: str | None, count: int) -> None:
        self.counts[file, column] += max(count, 0)

    def raise_any(self, what: str) -> None:
        if not self.shown:
            return
        listed = sorted(dict.fromkeys(self.shown), key=lambda problem: (problem.file, problem.row or 0))[:SHOWN]
        total = self.counts.total()
        rest = [f"... and {total - len(listed):,} more like these."] if total > len(listed) else []
        heading = f"{what} has {total:,} problem{'s' if total > 1 else ''}:"
        raise InputError("\n  ".join([heading, *map(str, listed), *rest]))


def shown(value: object) -> str:
    """A cell as a message quotes it."""
    written = str(value)
    return repr(written if len(written) <= 60 else written[:57] + "...")
