"""Getting public files by their checksums: from the cache, from the user's folders, or from their addresses."""

import hashlib
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import pooch
import requests
from tqdm import tqdm

from gridmart.errors import InputError, RunError
from gridmart.flows.fetching.service import LONGEST_WAIT_SECONDS, MOST_WAITS, asked_wait_seconds
from gridmart.flows.run.monitor import Monitor
from gridmart.warehouse.store.connection import file_errors

HOST = "https://raw.githubusercontent.com"
ATTEMPTS = 3
PATIENCE_SECONDS = 60


@dataclass(frozen=True)
class Origin:
    repository: str
    commit: str
    terms: str


@dataclass(frozen=True)
class PublicFile:
    origin: Origin
    path: str
    size: int  # in bytes
    sha256: str
    needed: bool = True  # the others only serve backtests or the ready studies

    @property
    def name(self) -> str:
        return PurePosixPath(self.path).name

    @property
    def cache_name(self) -> str:
        return f"{self.sha256[:12]}-{self.name}"

    def address(self, host: str = HOST) -> str:
        return f"{host.rstrip('/')}/{self.origin.repository}/{self.origin.commit}/{self.path}"


def cache_folder() -> Path:
    return Path(os.environ.get("GRIDMART_CACHE") or pooch.os_cache("gridmart"))


def find_files(files: Sequence[PublicFile], folders: Sequence[Path], monitor: Monitor) -> dict[PublicFile, Path]:
    """Under any name, anywhere in these folders or in the cache. Nothing is contacted."""
    for folder in (folder for folder in folders if not folder.is_dir()):
        raise InputError(f"`--from`: {folder} is no folder. Check the path.")
    by_checksum, sizes, names = (
        {file.sha256: file for file in files},
        {file.size for file in files},
        {file.name for file in files},
    )
    found: dict[PublicFile, Path] = {}
    namesakes: dict[str, Path] = {}
    for folder in (*folders, cache_folder()):
        for parent, _, members in os.walk(folder):
            for path in (Path(parent, member) for member in sorted(members)):
                if match := by_checksum.get(_checksum_if_sized(path, sizes)):
                    found.setdefault(match, path)
                elif path.name in names:
                    namesakes.setdefault(path.name, path)

    def described(file: PublicFile) -> str:
        other = f" ({namesakes[file.name]} is another version, or damaged)" if file.name in namesakes else ""
        return f"{file.address()}{other}"

    if missing := [described(file) for file in files if file.needed and file not in found]:
        raise InputError(
            "\n  ".join(["These files are in none of the folders. Add them, or leave out `--from`:", *missing])
        )
    for file in (file for file in files if file not in found):
        monitor.warn(
            f"This file is in none of the folders, so backtests or ready studies go without it: {described(file)}"
        )
    return found


def _checksum_if_sized(path: Path, sizes: set[int]) -> str:
    try:
        if not path.is_file() or path.stat().st_size not in sizes:
            return ""
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:  # one that cannot be read is reported as missing, if it is wanted
        return ""


def fetch_files(
    files: Sequence[PublicFile], host: str, progress: bool, monitor: Monitor | None = None
) -> dict[PublicFile, Path]:
    """Files that the cache lacks are downloaded. One that is not needed may fail."""
    pooch.get_logger().setLevel("WARNING")
    monitor, found = monitor or Monitor(), {}
    for file in files:
        try:
            found[file] = _fetch(file, host, progress, monitor)
        except RunError as error:
            if file.needed:
                raise
            monitor.warn(f"Backtests or ready studies go without {file.name}: {error}")
    return found


def _fetch(file: PublicFile, host: str, progress: bool, monitor: Monitor) -> Path:
    """What an earlier request left may have been a proxy's page, so a resumed file that is wrong begins afresh."""
    cache, address = cache_folder(), file.address(host)
    for _attempt in range(2):
        download = _Resuming(cache / f"{file.cache_name}.part", file, progress, monitor)
        try:
            with file_errors(cache):
                return Path(
                    pooch.retrieve(address, f"sha256:{file.sha256}", file.cache_name, cache, downloader=download)
                )
        except ValueError:
            if not download.has_resumed:
                break
    raise RunError(
        f"{address} is not the file that it should be: its checksum differs. It was not kept. Try again, or get it"
        " another way and give `--from`."
    )


def _asked_wait_seconds(response: requests.Response | None, earlier_waits: int) -> float | None:
    """None unless the server says that it is busy."""
    if response is None or response.status_code not in (requests.codes.too_many, requests.codes.unavailable):
        return None
    return asked_wait_seconds(response, float(2**earlier_waits))


@dataclass
class _Resuming:
    """A downloader for pooch. What has arrived stays in `part`, also from one command to the next."""

    part: Path
    file: PublicFile
    progress: bool
    monitor: Monitor
    has_resumed: bool = False

    def __call__(self, url: str, output_file: str, _: Any) -> None:
        reason, failures, waits = "the transfer ended early", 0, 0
        while failures < ATTEMPTS:
            wait_seconds = None
            try:
                self._extend(url)
            except requests.RequestException as error:
                status = error.response.status_code if error.response is not None else None
                reason = f"the server answers {status}" if status else type(error).__name__
                wait_seconds = _asked_wait_seconds(error.response, waits)
                if status == requests.codes.range_not_satisfiable:
                    self.part.unlink(missing_ok=True)
            if self._arrived() >= self.file.size:
                self.part.replace(output_file)
                return
            if wait_seconds is None:
                failures += 1
                continue
            if wait_seconds > LONGEST_WAIT_SECONDS or waits == MOST_WAITS:
                reason += f", and asks to wait {wait_seconds:,.0f} s"
                break
            self.monitor.say(f"The server is busy. Waiting {wait_seconds:.0f} s before asking again.")
            time.sleep(wait_seconds)
            waits += 1
        raise RunError(
            f"{url} could not be downloaded ({reason}). {self._arrived():,} of {self.file.size:,} bytes are kept, and"
            " the same command goes on from there. Without a connection, give `--from`."
        )

    def _arrived(self) -> int:
        return self.part.stat().st_size if self.part.exists() else 0

    def _extend(self, url: str) -> None:
        if (arrived := self._arrived()) >= self.file.size:
            self.has_resumed = True
            return
        headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={arrived}-"} if arrived else {})
        with requests.get(url, headers=headers, stream=True, timeout=PATIENCE_SECONDS) as response:
            response.raise_for_status()
            resumes = response.status_code == requests.codes.partial_content
            self.has_resumed |= resumes
            bar = tqdm(
                desc=self.file.name,
                total=self.file.size,
                initial=arrived * resumes,
                unit="B",
                unit_scale=True,
                disable=not self.progress,
            )
            with bar, self.part.open("ab" if resumes else "wb") as stream:
                for block in response.iter_content(1 << 14):
                    bar.update(stream.write(block))
                    if stream.tell() > self.file.size:
                        break
