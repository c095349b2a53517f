"""A region's saved replies. Each is a ZIP whose name says what was asked for, and when."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from gridmart.warehouse.growth.calendar import DAY
from gridmart.warehouse.store.connection import file_errors

_NAME = re.compile(r"(.+)\.(\d{4}-\d\d-\d\d)\.(\d{4}-\d\d-\d\d)\.(\d{8}T\d{6})Z(\.empty)?\.zip")


@dataclass(frozen=True)
class Saved:
    series: str
    first: date
    stop: date
    fetched_at: datetime
    is_empty: bool

    @property
    def name(self) -> str:
        ending = ".empty.zip" if self.is_empty else ".zip"
        return f"{self.series}.{self.first}.{self.stop - DAY}.{self.fetched_at:%Y%m%dT%H%M%S}Z{ending}"


class Replies:
    """A reply lies in `new` until the history has its values, and then in the folder of its first day's month."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.new = folder, folder / "new"

    def save(self, reply: Saved, content: bytes) -> None:
        with file_errors(self.new):
            self.new.mkdir(parents=True, exist_ok=True)
            (partial := self.new / "partial").write_bytes(content)
            partial.replace(self.new / reply.name)

    def waiting(self) -> list[Saved]:
        return sorted(_listed(self.new), key=lambda reply: (reply.fetched_at, reply.name))

    def file_away(self, reply: Saved) -> None:
        with file_errors(path := self.path(reply)):
            path.parent.mkdir(exist_ok=True)
            (self.new / reply.name).replace(path)

    def path(self, reply: Saved) -> Path:
        return self.folder / f"{reply.first:%Y-%m}" / reply.name

    def of_days(self, days: Iterable[date]) -> dict[str, list[Saved]]:
        """By series: those of these days' months, the latest last."""
        found = [reply for month in {f"{day:%Y-%m}" for day in days} for reply in _listed(self.folder / month)]
        by_series = defaultdict(list)
        for reply in sorted(found, key=lambda reply: (reply.fetched_at, reply.name)):
            by_series[reply.series].append(reply)
        return by_series


def packed(documents: Mapping[str, bytes]) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in documents.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _listed(folder: Path) -> Iterator[Saved]:
    for found in filter(None, (_NAME.fullmatch(path.name) for path in folder.glob("*.zip"))):
        first, last = date.fromisoformat(found[2]), date.fromisoformat(found[3])
        yield Saved(found[1], first, last + DAY, datetime.fromisoformat(found[4]), bool(found[5]))
