"""Finished windows on disk, so that memory does not grow with the horizon and a stopped run resumes."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from gridmart.warehouse.results.encoding import Piece
from gridmart.warehouse.store.connection import work_folder


class Spill:
    """One study's folder. Only the run that has the study's turn uses it."""

    def __init__(self, db: Path, study: str) -> None:
        self.name = "study-" + hashlib.sha256(study.encode()).hexdigest()[:12]
        self.folder = work_folder(db) / self.name

    def _place(self, key: str, batch: int, part: int) -> Path:
        return self.folder / key / f"{batch:06}-{part:06}"

    def has(self, key: str, batch: int, part: int = 0) -> bool:
        return self._place(key, batch, part).is_dir()

    def write(self, key: str, batch: int, part: int, piece: Piece) -> None:
        """A piece appears whole or not at all."""
        partial = self.folder / "partial"
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir(parents=True)
        files = {f"{name}.parquet": content for name, content in piece.tables.items()}
        for name, content in (
            files | {"plans": piece.plans, "state": piece.state, "notes": json.dumps(piece.notes).encode()}
        ).items():
            (partial / name).write_bytes(content)
        (self.folder / key).mkdir(exist_ok=True)
        os.replace(partial, self._place(key, batch, part))

    def read(self, key: str, batch: int, name: str) -> bytes:
        return (self._place(key, batch, 0) / name).read_bytes()

    def notes(self, key: str) -> list[str]:
        return [note for file in sorted((self.folder / key).glob("*/notes")) for note in json.loads(file.read_bytes())]

    def tables(self, key: str, batches: Iterable[int], parts: int) -> dict[str, list[Path]]:
        found: dict[str, list[Path]] = {}
        places = (self._place(key, batch, part) for batch in batches for part in range(parts))
        for file in (file for place in places for file in sorted(place.glob("*.parquet"))):
            found.setdefault(file.stem, []).append(file)
        return found

    def discard(self, *keys: str) -> None:
        for key in keys:
            shutil.rmtree(self.folder / key, ignore_errors=True)

    def keys(self) -> set[str]:
        return {entry.name for entry in self.folder.glob("*")}

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
