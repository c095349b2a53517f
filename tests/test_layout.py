"""One import name, and linters that still see every file."""

import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from gridmart.solvers.system.window import Hook
from tests.helpers import ROOT, near, solve, two_nodes
from tests.link_tree import link_tree

FOLDERS = ("gridmart", "flows", "expectations", "warehouse", "solvers", "models_sql")


def sources(folder):
    return {
        file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.suffix in (".py", ".sql", ".html")
    }


def test_the_wheel_has_one_top_level_name_and_every_file(wheel):
    names = set(zipfile.ZipFile(next(wheel.glob("*.whl"))).namelist())
    assert {name.split("/")[0] for name in names if ".dist-info" not in name} == {"gridmart"}
    for folder in FOLDERS:
        prefix = "gridmart/" if folder == "gridmart" else f"gridmart/{folder}/"
        assert {prefix + name for name in sources(ROOT / folder)} <= names


def test_the_wheel_runs_the_demo(wheel, tmp_path):
    command = shutil.which("gridmart", path=next(wheel.glob("env/[bS]*")))
    assert "Try next" in subprocess.check_output([command, "demo"], cwd=tmp_path, encoding="utf-8")


def test_a_script_beside_its_own_flows_and_solvers_gets_both_theirs_and_ours(wheel, tmp_path):
    (tmp_path / "flows").mkdir()
    (tmp_path / "gridmart").mkdir()  # as a checkout looks from its parent folder
    (tmp_path / "flows" / "daily.py").write_text("WHOSE = 'theirs'")
    (tmp_path / "solvers.py").write_text("WHOSE = 'theirs'")
    (tmp_path / "script.py").write_text(
        "import flows.daily, solvers, gridmart.flows.study.periods, gridmart.solvers.algebra\n"
        "print(flows.daily.WHOSE, solvers.WHOSE, gridmart.solvers.__doc__[:9])"
    )
    editable, from_wheel = sys.executable, shutil.which("python", path=next(wheel.glob("env/[bS]*")))
    for python in (editable, from_wheel):
        assert subprocess.check_output([python, "script.py"], cwd=tmp_path, text=True) == "theirs theirs Arrays in\n"


@pytest.mark.outside
def test_the_linters_find_errors_planted_in_each_folder(tmp_path):
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    config = shutil.copy(ROOT / "pyproject.toml", tmp_path)
    planted = [
        "solvers/algebra/planted.py",
        "warehouse/store/planted.py",
        "flows/planted.py",
        "expectations/planted.py",
    ]
    for file in planted:
        (tmp_path / file).write_text("count: int = 'text'\n")
    (tmp_path / "solvers/system/upward.py").write_text("import gridmart.solvers.markets.nodal\n")
    (tmp_path / "warehouse/inputs/upward.py").write_text("import gridmart.warehouse.results.runs\n")
    tree = link_tree(tmp_path / "tree", tmp_path)

    def findings(tool, *arguments):
        command = [Path(sys.executable).with_name(tool), *arguments]
        return subprocess.run(command, cwd=tree, capture_output=True, text=True).stdout.replace("\\", "/")

    types = findings("mypy", "--config-file", config, "--no-site-packages")  # which spares it the libraries
    assert all(f"gridmart/{file}:1: error: Incompatible types" in types for file in planted)
    checked = int(re.search(r"checked (\d+) source files", types)[1])  # it counts folders of SQL too
    assert checked >= sum(len(list((tmp_path / each).rglob("*.py"))) for each in FOLDERS)
    (tmp_path / "planted.sql").write_text("with unused as (select 1 as a)\n\nSELECT 1 as b where a = null\n")
    found = findings("sqlfluff", "lint", "--config", config, tmp_path / "planted.sql")
    assert all(rule in found for rule in ("unused_cte", "capitalisation.keywords", "is_null"))
    imports = findings("lint-imports", config)
    assert "The rooms of solvers BROKEN" in imports and "The rooms of warehouse BROKEN" in imports


def test_an_own_constraint_may_import_from_where_the_first_release_kept_things():
    source = """if True:
        from solvers.blocks.hooks import Model
        from solvers.expr import Expr
        def cap(model: Model):
            model.constrain("cap", Expr.join(model.generation_mw[[0]]), upper=25)"""
    stages = solve(two_nodes(), 'market = "nodal"', hooks=(Hook("own.py", "cap", source),))
    assert stages["market"].output == near([[25, 75]])
