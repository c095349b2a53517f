"""A Prefect server on loopback, for as long as a command needs it. Its history stays beside the warehouse."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gridmart.errors import RunError
from gridmart.flows.run.processes import die_with
from gridmart.warehouse.store.connection import file_errors, work_folder

HOST = "127.0.0.1"
USUAL_PORT = 4200
START_SECONDS = 180


def _free_port() -> int:
    with socket.socket() as probe:
        try:
            probe.bind((HOST, USUAL_PORT))
        except OSError:
            probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


@contextmanager
def local_server(db: Path) -> Iterator[str]:
    """Yields the URL of its API."""
    home, port = work_folder(db).absolute() / "prefect", _free_port()
    url = f"http://{HOST}:{port}/api"
    settings = {
        "PREFECT_HOME": str(home),
        "PREFECT_API_URL": url,
        "PREFECT_SERVER_UI_API_URL": url,
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    }
    with file_errors(home):
        home.mkdir(parents=True, exist_ok=True)
        with (home / "server.log").open("wb") as log:
            command = [sys.executable, "-P", "-m", __name__, str(port), str(os.getpid())]
            # In a session of its own, Ctrl-C leaves it up until the flow has reported its end.
            process = subprocess.Popen(
                command,
                env=os.environ | settings,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
    try:
        deadline = time.monotonic() + START_SECONDS
        while not listens(port):
            if process.poll() is not None or time.monotonic() > deadline:
                raise RunError(f"The local Prefect server did not start; see {home / 'server.log'}.")
            time.sleep(0.2)
        yield url
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


if __name__ == "__main__":
    import uvicorn
    from prefect.server.api.server import create_app

    die_with(int(sys.argv[2]))
    uvicorn.run(create_app(), host=HOST, port=int(sys.argv[1]), log_level="warning", timeout_graceful_shutdown=3)
