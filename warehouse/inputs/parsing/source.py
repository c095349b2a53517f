"""What a user points at: a file, a folder, a zip or some data frames, as named files and sheets."""

import hashlib
import os
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from gridmart.errors import InputError, suggest
from gridmart.warehouse.inputs.parsing.grid_files import GRID_FILES, is_grid_file, is_service_reply
from gridmart.warehouse.inputs.parsing.sheet import (
    Sheet,
    frame_sheet,
    guard,
    normal,
    parquet_sheet,
    read_text,
    text_sheet,
    workbook_sheets,
)

MOST_BYTES = 20 * 2**30  # of a data set, unpacked
MOST_WORKBOOK_BYTES = 2 * 2**30  # unpacked; a workbook is held in memory
MOST_FILES = 10_000
TEXT, WORKBOOK = (".csv", ".tsv", ".txt"), (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
DATA = (*TEXT, *WORKBOOK, ".parquet", ".m", ".mat", ".nc", ".json", *GRID_FILES)


@dataclass
class Source:
    name: str
    files: dict[str, Path] = field(default_factory=dict)  # by their path inside it
    frames: Mapping[str, Any] = field(default_factory=dict)
    encoding: str | None = None
    grids: dict[str, Path] = field(default_factory=dict)  # a grid operator's files, apart from the others
    added_grids: list[dict[str, Path]] = field(default_factory=list)  # those of the sources that are added to it
    label: str = ""  # tells its files from others of the same name

    @property
    def only_file(self) -> str | None:
        return next(iter(self.files)) if len(self.files) == 1 else None

    @property
    def is_one_table(self) -> bool:
        return len(self.files) + len(self.frames) == 1 and len(self.sheets) == 1

    def has_suffix(self, *suffixes: str) -> bool:
        return self.only_file is not None and self.only_file.lower().endswith(suffixes)

    def alone(self, file: str) -> "Source":
        """One of its files or frames."""
        if file in self.frames:
            return Source(file, frames={file: self.frames[file]})
        return Source(file, {file: self.files[file]}, encoding=self.encoding, label=self.label)

    def find(self, path: str) -> str | None:
        """A file by its path in any letter case. Only the data set's own files can be found."""
        wanted = os.path.normpath(path.replace("\\", "/")).replace("\\", "/").casefold()
        return next((file for file in self.files if file.casefold() == wanted), None)

    def text(self, file: str) -> str:
        return read_text(self.files[file], file, self.encoding)

    def sheet(self, file: str) -> Sheet:
        if file.lower().endswith(".parquet"):
            return parquet_sheet(self.files[file], file + self.label)
        return text_sheet(self.files[file], file + self.label, self.encoding)

    @cached_property
    def sheets(self) -> dict[str, Sheet]:
        """The tables at its top level, by normalised name."""
        if self.frames:
            return {normal(name): frame_sheet(name, frame) for name, frame in self.frames.items()}
        top = [file for file in self.files if "/" not in file]
        named = [
            (PurePosixPath(file).stem, self.sheet(file))
            for file in top
            if file.lower().endswith((".csv", ".tsv", ".parquet"))
        ]
        named += [
            (file[:-4], self.sheet(file))
            for file in top
            if file.lower().endswith(".txt") and " " not in file and "readme" not in file.lower()
        ]
        for file in (file for file in top if file.lower().endswith(WORKBOOK)):
            _check_workbook(self.files[file], file)
            book = workbook_sheets(self.files[file], file + self.label)
            named += [(PurePosixPath(file).stem, next(iter(book.values())))] if len(book) == 1 else book.items()
        sheets: dict[str, Sheet] = {}
        for name, sheet in named:
            if sheets.setdefault(normal(name), sheet) is not sheet:
                raise InputError(f"{sheets[normal(name)].file} and {sheet.file} are the same table. Remove one.")
        return sheets

    def digest(self) -> bytes:
        digest = hashlib.sha256()
        groups = (self.files, self.grids, *self.added_grids)
        for file, path in (entry for group in groups for entry in sorted(group.items())):
            with path.open("rb") as stream:
                digest.update(file.encode(errors="replace") + hashlib.file_digest(stream, "sha256").digest())
        for name, sheet in self.sheets.items() if self.frames else ():
            for row in sheet.rows():
                digest.update(repr((name, row)).encode())
        return digest.digest()


def require_path(path: Path) -> None:
    if not path.exists():
        siblings = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        hint = suggest(path.name, siblings)
        raise InputError(f"{path} does not exist. {hint if hint.startswith('Did') else 'Check the path.'}")


def open_source(path: Path, scratch: Path, encoding: str | None) -> Source:
    """A zip is unpacked into `scratch`."""
    require_path(path)
    if path.is_dir():
        files = dict(_limited(path, _walk(path)))
    elif path.suffix.lower() == ".zip":
        files = dict(guard(str(path), "zip archive", lambda: _unpack(path, scratch)))
    else:
        files = dict(_limited(path, iter([(path.name, path)])))
    grids = {file: place for file, place in files.items() if is_grid_file(file, place)}
    files = {
        file: place
        for file, place in files.items()
        if not file.lower().endswith(GRID_FILES) or is_service_reply(file, place)
    }
    while files and len({file.split("/")[0] for file in files}) == 1 and all("/" in file for file in files):
        files = {file.split("/", 1)[1]: place for file, place in files.items()}
    if not files and not grids:
        raise InputError(
            f"{path} holds no data file. Known endings: {', '.join(DATA)};"
            " XML and inner zips must be CGMES, or replies of ENTSO-E."
        )
    return Source(path.name or path.resolve().name, files, encoding=encoding, grids=grids)


def _is_clutter(name: str) -> bool:
    return name.startswith((".", "~$", "__")) or name.endswith(".work")


def _walk(folder: Path) -> Iterator[tuple[str, Path]]:
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not _is_clutter(name))
        for name in sorted(names):
            if name.lower().endswith(DATA) and not _is_clutter(name):
                yield Path(parent, name).relative_to(folder).as_posix(), Path(parent, name)


def _limited(path: Path, files: Iterator[tuple[str, Path]]) -> Iterator[tuple[str, Path]]:
    size = 0
    for count, (name, place) in enumerate(files, 1):
        size += place.stat().st_size
        check_size(path, count, size)
        yield name, place


def check_size(path: Path, files: int, size: int) -> None:
    if files > MOST_FILES or size > MOST_BYTES:
        raise InputError(
            f"{path} is beyond the limits of {MOST_FILES:,} files and {MOST_BYTES >> 30} GB unpacked."
            " Point to the data set's own folder, or split it by year."
        )


def _unpack(path: Path, scratch: Path) -> Iterator[tuple[str, Path]]:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        check_size(path, len(members), sum(member.file_size for member in members))
        scratch.mkdir(parents=True, exist_ok=True)
        for index, member in enumerate(members):
            name = PurePosixPath(member.filename.replace("\\", "/"))
            if name.is_absolute() or ".." in name.parts or ":" in member.filename[:2]:
                raise InputError(
                    f"{path}: the entry '{member.filename}' points outside the archive. Pack the folder again."
                )
            if name.name.lower().endswith(DATA) and not member.is_dir() and not any(map(_is_clutter, name.parts)):
                # Its own name never becomes a path on disk.
                place = scratch / f"{index}{name.suffix}"
                with archive.open(member) as packed, place.open("wb") as unpacked:
                    while block := packed.read(1 << 20):
                        unpacked.write(block)
                yield name.as_posix(), place


def _check_workbook(path: Path, file: str) -> None:
    def sizes() -> Iterator[int]:
        with zipfile.ZipFile(path) as archive:
            yield from (member.file_size for member in archive.infolist())

    if zipfile.is_zipfile(path) and sum(guard(file, "workbook", sizes)) > MOST_WORKBOOK_BYTES:
        raise InputError(
            f"{file} unpacks to more than {MOST_WORKBOOK_BYTES >> 30} GB, the limit for a workbook. Use CSV or Parquet."
        )
