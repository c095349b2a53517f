"""Getting public files: from a loopback server that may fail, and from the user's folders."""

import hashlib
import socket
import threading
import time
from dataclasses import replace
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from gridmart.errors import InputError, RunError
from gridmart.flows.run.monitor import Monitor
from gridmart.regions.core_files import core_files
from gridmart.regions.transfer import Origin, PublicFile, fetch_files, find_files
from tests.helpers import main

CONTENT = bytes(range(256)) * 1024
FILE = PublicFile(
    Origin("owner/name", "abc", "Free."), "data/file.bin", len(CONTENT), hashlib.sha256(CONTENT).hexdigest()
)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDMART_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    return tmp_path / "cache"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) * server.resumes
        server.starts.append(start)
        if server.waits:
            self.send_response(429)
            self.send_header("Retry-After", server.waits.pop(0))
            return self.end_headers()
        if self.path != "/owner/name/abc/data/file.bin":
            return self.send_error(404)
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(server.content) - start))
        self.end_headers()
        return self.wfile.write(server.content[start:][: server.breaks_after])

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content, server.breaks_after, server.resumes, server.starts = CONTENT, None, True, []
        server.waits = []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_file_is_fetched_once_with_progress(server, capsys):
    for _ in range(2):
        assert fetch_files([FILE], server.url, progress=True)[FILE].read_bytes() == CONTENT
    assert server.starts == [0] and "file.bin: 100%" in capsys.readouterr().err


@pytest.mark.parametrize("resumes", [True, False])
def test_a_broken_transfer_goes_on_where_it_was(server, resumes):
    server.breaks_after = 65_536
    with pytest.raises(RunError, match="196,608 of 262,144 bytes are kept"):
        fetch_files([FILE], server.url, progress=False)
    server.breaks_after, server.resumes = None, resumes
    assert fetch_files([FILE], server.url, progress=False)[FILE].read_bytes() == CONTENT
    assert server.starts == [0, 65_536, 131_072, 196_608 * resumes]


def test_a_wrong_file_is_not_kept_and_a_damaged_one_is_fetched_again(server, cache):
    server.content = CONTENT[::-1]
    with pytest.raises(RunError, match="its checksum differs"):
        fetch_files([FILE], server.url, progress=False)
    assert not list(cache.iterdir())
    server.content = CONTENT
    fetch_files([FILE], server.url, progress=False)[FILE].write_bytes(b"damaged")
    assert fetch_files([FILE], server.url, progress=False)[FILE].read_bytes() == CONTENT


def test_a_busy_server_is_asked_again_when_it_says(server, monkeypatch):
    slept = []
    monkeypatch.setattr("gridmart.regions.transfer.time.sleep", slept.append)
    server.waits = ["7", formatdate(time.time() + 300, usegmt=True), "soon", "0"]
    assert fetch_files([FILE], server.url, progress=False)[FILE].read_bytes() == CONTENT
    assert slept == [7, pytest.approx(300, abs=30), 4, 0]
    server.waits = ["86400"]
    with pytest.raises(RunError, match="answers 429, and asks to wait 86,400 s"):
        fetch_files([replace(FILE, path="other.bin")], server.url, progress=False)


def test_a_download_goes_on_without_an_optional_file(server):
    monitor, warnings = Monitor(), []
    monitor.warn = warnings.append
    found = fetch_files([replace(FILE, path="gone.csv", needed=False), FILE], server.url, False, monitor)
    assert list(found) == [FILE] and "Backtests or ready studies go without gone.csv" in warnings[0]


def test_a_file_that_began_as_a_login_page_is_fetched_afresh(server, cache):
    cache.mkdir()
    (cache / f"{FILE.cache_name}.part").write_bytes(b"<html>Log in</html>")
    assert fetch_files([FILE], server.url, progress=False)[FILE].read_bytes() == CONTENT
    assert server.starts == [19, 0]


def test_the_command_prints_the_terms_and_names_a_file_that_the_server_lacks(server, tmp_path, capsys):
    assert main("download", "core", tmp_path / "core", "--mirror", server.url) == 1
    printed = capsys.readouterr().err
    assert (
        "CC BY 4.0" in printed
        and f"{core_files()[0].address(server.url)} could not be downloaded (the server answers 404)" in printed
    )
    assert not (tmp_path / "core").exists()


def test_local_files_are_found_under_any_name_and_nothing_is_contacted(tmp_path, monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("it contacted something"))
    (tmp_path / "deep" / "down").mkdir(parents=True)
    (tmp_path / "file.bin").write_bytes(CONTENT[::-1])
    with pytest.raises(InputError, match=r"data/file\.bin \(.*file\.bin is another version"):
        find_files([FILE], [tmp_path], Monitor())
    (tmp_path / "deep" / "down" / "renamed").write_bytes(CONTENT)
    assert find_files([FILE], [tmp_path], Monitor()) == {FILE: tmp_path / "deep" / "down" / "renamed"}
    assert main("download", "core", tmp_path / "core", "--from", tmp_path) == 2
