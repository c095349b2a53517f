"""Installing into a new environment, outside the checkout. `make wheel` and `make lowest` run this."""

import subprocess
import sys
import sysconfig
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parent.parent


def environment(folder):
    builder = venv.EnvBuilder(with_pip=True)
    builder.create(folder)
    return builder.ensure_directories(folder).env_exe


def call(*command, cwd):
    subprocess.run([str(part) for part in command], cwd=cwd, check=True)


def built(folder):
    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


def installed_beside_our_dependencies(folder):
    """The wheel's command. Its environment borrows the dependencies of this one, but cannot see the checkout."""
    builder = venv.EnvBuilder()
    builder.create(folder / "env")
    python = builder.ensure_directories(folder / "env").env_exe
    call(sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-deps", built(folder), cwd=folder)
    own = sysconfig.get_path("purelib", "venv", {"base": folder / "env"})
    Path(own, "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return Path(python).with_name("gridmart")


def wheel(folder):
    """The demo, from a built wheel and from a git URL."""
    for name, source in (("wheel", built(folder)), ("git", f"git+{ROOT.as_uri()}")):
        python = environment(folder / name)
        call(python, "-m", "pip", "install", "--quiet", source, cwd=folder)
        call(Path(python).with_name("gridmart"), "demo", cwd=folder / name)


def lowest(folder):
    """The tests, on the lower bound of every dependency."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    bounds = [
        *(each for each in project["dependencies"] if not each.startswith("pandas")),  # PyPSA needs a later one
        *project["optional-dependencies"]["dask"],
        *project["optional-dependencies"]["postgres"],
    ]
    python = environment(folder / "lowest")
    call(
        python,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-compile",
        "-e",
        ".[dev]",
        *(each.replace(">=", "==") for each in bounds),
        cwd=ROOT,
    )
    call(python, "-m", "pytest", "-q", "-n", "auto", cwd=ROOT)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        {"wheel": wheel, "lowest": lowest}[sys.argv[1]](Path(scratch))
