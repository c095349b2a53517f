import gc
import glob
import os
import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

import gridmart
from tests.growing_region import growing, spring
from tests.helpers import EXAMPLES, cli, free_port, main
from tests.installing import installed_beside_our_dependencies
from tests.invented_region import backtested, write_region
from tests.prefect_server import prefect_server
from tests.rich import island_study, operator_study, rich_study, scheduled_study

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ.pop("PREFECT_API_URL", None)  # a developer's own server is none of the tests' business
gc.set_threshold(100_000)  # as the command does; the libraries leave millions of objects to look through
PASSWORD = "s3cr3t@word"


def pytest_xdist_auto_num_workers(config):
    """Tests of servers mostly wait, so they get one more than the cores."""
    return (os.cpu_count() or 1) + (config.option.markexpr == "outside")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"postgres", "wheel"} & set(item.fixturenames):
            item.add_marker("outside")


@pytest.fixture
def db(tmp_path):
    return tmp_path / "test.duckdb"


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """Builds a folder once for all test processes. Tests that change it take a copy."""
    base = tmp_path_factory.getbasetemp()
    root = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def make(name, build):
        folder = root / name
        with FileLock(root / f"{name}.lock"):
            if not (folder / "done").exists():
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir()
                build(folder)
                (folder / "done").touch()
        return folder

    return make


@pytest.fixture(scope="session", autouse=True)
def _cache_of_the_tests(made_once):
    os.environ["GRIDMART_CACHE"] = str(made_once("cache", lambda _: None))


@pytest.fixture(scope="session")
def demo(made_once):
    """The folder in which `gridmart demo` ran."""

    def build(folder):
        done = cli("demo", cwd=folder)
        assert done.returncode == 0, done.stderr
        (folder / "stdout").write_text(done.stdout, encoding="utf-8")

    return made_once("demo", build)


@pytest.fixture(scope="session")
def wheel(made_once):
    """A folder with the wheel, and an environment in which it is installed."""
    return made_once("wheel", installed_beside_our_dependencies)


@pytest.fixture(scope="session")
def example(made_once):
    """The warehouse of a study in `examples`, by its name; with all its scenarios unless some are named."""

    def warehouse(name, *scenarios):
        def build(folder):
            chosen = [f"--scenario={scenario}" for scenario in scenarios]
            assert main("run", EXAMPLES / f"{name}.toml", *chosen, "--db", folder / "example.duckdb") == 0

        return made_once("-".join(["example", name, *scenarios]), build) / "example.duckdb"

    return warehouse


@pytest.fixture
def three_node(example, db):
    """A warehouse of its own with the three-node example."""
    shutil.copyfile(example("three_node"), db)
    return db


@pytest.fixture(scope="session")
def rich(made_once):
    def build(folder):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            for study in (operator_study(), island_study(), scheduled_study(), rich_study()):
                gridmart.run(study, db=folder / "rich.duckdb")

    return made_once("rich", build) / "rich.duckdb"


@pytest.fixture(scope="session")
def region(made_once):
    """The invented region: assembled, fitted to its first two weeks, and run for two days of the third."""
    return made_once("region", lambda folder: backtested(write_region(folder).parent))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with prefect_server(tmp_path_factory.mktemp("prefect")) as env:
        yield env


@pytest.fixture(scope="session")
def forecasted(region, made_once):
    """The invented region's folder, after a week of forecasts."""

    def build(folder):
        study = growing(region, folder, spring())
        assert main("forecast", study, "--period", "2024-03-25..2024-04-01", "--db", folder / "db.duckdb") == 0

    return made_once("forecasted", build)


@pytest.fixture(scope="module")
def postgres():
    """The URL of a real server on loopback."""
    initdb = shutil.which("initdb") or max(glob.glob("/usr/lib/postgresql/*/bin/initdb"), default=None)
    if initdb is None:
        pytest.skip("PostgreSQL is not installed")
    user = {"user": "nobody"} if hasattr(os, "geteuid") and os.geteuid() == 0 else {}  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o777)
        Path(folder, "password").write_text(PASSWORD)
        port, control = free_port(), [Path(initdb).with_name("pg_ctl"), "-D", "data", "-l", "log", "-w"]
        subprocess.run(
            [initdb, "-D", "data", "-U", "analyst", "-A", "scram-sha-256", "--pwfile=password", "-N", "-E", "UTF8"],
            cwd=folder,
            check=True,
            **user,
        )
        subprocess.run([*control, "-o", f"-p {port} -h 127.0.0.1 -k '' -F", "start"], cwd=folder, check=True, **user)
        yield f"postgresql://analyst:{PASSWORD.replace('@', '%40')}@127.0.0.1:{port}/postgres"
        subprocess.run([*control, "-m", "immediate", "stop"], cwd=folder, check=True, **user)
