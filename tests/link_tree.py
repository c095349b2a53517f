"""`python -m tests.link_tree FOLDER`: the package as a wheel lays it out, in links, for mypy and import-linter."""

import shutil
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent


def link_tree(folder, root=ROOT):
    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))
    mapping = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    shutil.rmtree(folder / "gridmart", ignore_errors=True)
    for source, target in mapping.items():
        (folder / target).mkdir(parents=True, exist_ok=True)
        for entry in (root / source).iterdir():
            if entry.name != "__pycache__":
                (folder / target / entry.name).symlink_to(entry.absolute())
    return folder


if __name__ == "__main__":
    link_tree(Path(sys.argv[1]))
