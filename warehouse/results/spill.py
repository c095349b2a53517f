"""Finished tasks on disk, so that memory does not grow with the horizon and a stopped run resumes."""

import hashlib
import json
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path

from gridmart.warehouse.store.connection import file_errors, work_folder

OUTPUT_FILE = "output"  # a stage's, for the tasks that need it
FINDINGS_FILE = "findings.json"  # an audit's, beside a Parquet file for each table
_SIZES_FILE = "sizes.json"


class Spill:
    """One study's folder. Only the run that has the study's turn uses it. A place is a folder of one task's files."""

    def __init__(self, db: Path, study: str) -> None:
        self.name = "study-" + hashlib.sha256(study.encode()).hexdigest()[:12]
        self.folder = work_folder(db) / self.name

    @staticmethod
    def place(key: str, batch: int, part: int = 0) -> str:
        return f"{key}/{batch:06}-{part:06}"

    def has(self, place: str) -> bool:
        """The sizes are written last, and tell a whole place from one that a kill or a crash has cut short."""
        try:
            sizes = json.loads((self.folder / place / _SIZES_FILE).read_bytes())
            return all((self.folder / place / name).stat().st_size == size for name, size in sizes.items())
        except (OSError, ValueError):
            return False

    def write(self, place: str, files: Mapping[str, bytes]) -> None:
        sizes = json.dumps({name: len(content) for name, content in files.items()})
        with file_errors(self.folder):
            shutil.rmtree(self.folder / place, ignore_errors=True)
            (self.folder / place).mkdir(parents=True)
            for name, content in {**files, _SIZES_FILE: sizes.encode()}.items():
                (self.folder / place / name).write_bytes(content)

    def read(self, place: str, name: str) -> bytes:
        with file_errors(self.folder):
            return (self.folder / place / name).read_bytes()

    def tables(self, place: str) -> list[Path]:
        names = json.loads(self.read(place, _SIZES_FILE))
        return [self.folder / place / name for name in names if name.endswith(".parquet")]

    def keep_only(self, keys: Collection[str]) -> None:
        for entry in self.folder.glob("*") if keys else [self.folder]:
            if entry.name not in keys:
                shutil.rmtree(entry, ignore_errors=True)
