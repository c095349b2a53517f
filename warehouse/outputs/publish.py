"""Copies of the marts for BI tools, so that no reader locks the warehouse or sees half a publication."""

import fnmatch
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from gridmart.errors import InputError, suggest
from gridmart.warehouse.database import connect
from gridmart.warehouse.models.dictionary import Mart, described_marts
from gridmart.warehouse.outputs.postgres import driver, load_postgres
from gridmart.warehouse.outputs.targets import MARKER, is_postgres, redacted
from gridmart.warehouse.store.connection import STORAGE_VERSION, Connection, file_errors, literal, quote


def check_target(target: str, db: Path) -> None:
    """Only a new place, or an earlier publication, is written to."""
    if is_postgres(target):
        driver()
        return
    path = Path(target)
    if "://" in target:
        raise InputError(
            f"{redacted(target)} is no target. Give a .duckdb file, a folder for Parquet, or a postgresql:// URL."
        )
    if path.resolve() == db.resolve() or path.resolve() in db.resolve().parents:
        raise InputError(f"{target} is, or holds, the warehouse itself. Publish somewhere else.")
    if path.suffix == ".duckdb":
        if path.stem.lower() == "mart":
            raise InputError(
                f"{target}: DuckDB would confuse this file's name with the schema `mart`. Choose another name."
            )
        if path.exists() and not _is_published_file(path):
            raise InputError(
                f"{target} exists and is not a copy that gridmart published. Remove it, or choose another name."
            )
    elif path.exists() and not (path.is_dir() and ((path / ".gridmart").exists() or not any(path.iterdir()))):
        raise InputError(
            f"{target} exists and is not a folder that gridmart published to. Choose a new or empty folder."
        )


def _is_published_file(path: Path) -> bool:
    """By its bytes, since a reader may have it locked."""
    with file_errors(path), path.open("rb") as file:
        tail = b""
        while block := file.read(1 << 22):
            if MARKER.encode() in tail + block:
                return True
            tail = block[-len(MARKER) :]
    return False


def _chosen_marts(con: Connection, patterns: Sequence[str]) -> list[Mart]:
    marts = described_marts(con)
    names = [mart.name for mart in marts]
    for unknown in (pattern for pattern in patterns if not fnmatch.filter(names, pattern)):
        raise InputError(f"`study.publish_marts`: no mart is named '{unknown}'. {suggest(unknown, names)}")
    return [mart for mart in marts if any(fnmatch.fnmatch(mart.name, pattern) for pattern in patterns or "*")]


def publish(db: Path, target: str, patterns: Sequence[str] = ()) -> list[str]:
    """Returns the marts' names. With patterns, only those that match."""
    check_target(target, db)
    if is_postgres(target):
        # The warehouse is free again before the server is contacted.
        with tempfile.TemporaryDirectory(prefix="gridmart-") as folder:
            with connect(db) as con:
                marts = _chosen_marts(con, patterns)
                for mart in marts:
                    con.execute(
                        f"copy mart.{quote(mart.name)} to {literal(Path(folder, mart.name))} (format csv,"
                        " header false, force_quote *)"
                    )
            load_postgres(target, marts, Path(folder))
        return [mart.name for mart in marts]
    with connect(db) as con, file_errors(Path(target)):
        marts = _chosen_marts(con, patterns)
        Path(target).absolute().parent.mkdir(parents=True, exist_ok=True)
        (_to_duckdb if target.endswith(".duckdb") else _to_parquet)(con, marts, Path(target).absolute())
    return [mart.name for mart in marts]


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A place beside `path` to write to. It takes `path`'s name only once it is whole."""
    partial = path.with_name(f".partial-{path.name}")
    try:
        for leftover in (partial, partial.with_name(partial.name + ".wal")):
            leftover.unlink(missing_ok=True)
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _to_duckdb(con: Connection, marts: list[Mart], path: Path) -> None:
    with replacing(path) as partial:
        con.execute(
            f"attach {literal(partial)} as published (type duckdb, storage_version '{STORAGE_VERSION}');"
            " create schema published.mart"
        )
        for mart in marts:
            table = f"published.mart.{quote(mart.name)}"
            con.execute(
                f"create table {table} as from mart.{quote(mart.name)};"
                f" comment on table {table} is {literal(mart.description)}"
            )
            con.execute(
                ";".join(
                    f"comment on column {table}.{quote(name)} is {literal(text)}" for name, _, text in mart.columns
                )
            )
        con.execute(
            f"create view published.main.origin as select {literal(MARKER)} as origin; checkpoint published;"
            " detach published"
        )


def _to_parquet(con: Connection, marts: list[Mart], path: Path) -> None:
    """The folder is a link to a whole publication, and is switched in one step. Without links, two renames do."""
    prefix = f".{path.name}-publication-"
    fresh = path.with_name(prefix + uuid.uuid4().hex[:8])
    fresh.mkdir()
    try:
        for mart in marts:
            entries = {"description": mart.description} | {f"column:{each.name}": each.meaning for each in mart.columns}
            metadata = ", ".join(f"{quote(name)}: {literal(text)}" for name, text in entries.items())
            options = f"format parquet, compression zstd, kv_metadata {{{metadata}}}"
            con.execute(f"copy mart.{quote(mart.name)} to {literal(fresh / f'{mart.name}.parquet')} ({options})")
        (fresh / ".gridmart").write_text(MARKER)
        previous = path.resolve().name
        _switch(path, fresh, path.with_name(prefix + "link"))
    except BaseException:
        if path.resolve() != fresh.resolve():
            shutil.rmtree(fresh, ignore_errors=True)
        raise
    # The publication before stays, for a reader who is in the middle of it.
    for old in path.parent.iterdir():
        if old.name.startswith(prefix) and old.name not in (fresh.name, previous):
            shutil.rmtree(old, ignore_errors=True)


def _switch(path: Path, fresh: Path, link: Path) -> None:
    link.unlink(missing_ok=True)
    if os.name != "nt":
        try:
            link.symlink_to(fresh.name, target_is_directory=True)
            fresh = link
        except OSError:
            pass  # this file system has no links
    if path.exists() and not path.is_symlink():
        path.rename(link.with_name(f"{link.name}-{uuid.uuid4().hex[:8]}"))
    fresh.replace(path)
